"""The fleet of a TSPLIB or VRPLIB file: one type, a list of types, or one row per vehicle."""

from collections import Counter
from collections.abc import Mapping, Sequence

from hvrp_mip.errors import located
from hvrp_mip.formats.lines import type_name
from hvrp_mip.formats.tsplib_sections import Sections
from hvrp_mip.problem import VehicleType
from hvrp_mip.values import as_count

TYPE_LISTS = ("CAPACITIES", "FIXED_COSTS", "COST_COEFFICIENTS", "VEHICLES_AVAILABLE")
VEHICLE_ROWS = {
    "CAPACITY_SECTION": "capacity",
    "VEHICLES_FIXED_COST_SECTION": "fixed cost",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "cost per distance",
    "VEHICLES_DEPOT_SECTION": "depot",
}


def fleet_of(
    sections: Sections, depots: Mapping[float, str]
) -> tuple[list[VehicleType], list[str] | None]:
    """The types and, where the file lists its vehicles, each vehicle's type.

    `depots` has their ids by node number.
    """
    vehicles, first_depot = None, next(iter(depots))
    if len(depots) > 1 and "VEHICLES_DEPOT_SECTION" not in sections:
        raise sections["DEPOT_SECTION"].error(
            f"lists {len(depots)} depots, so a VEHICLES_DEPOT_SECTION must give each vehicle one"
        )
    kinds: list[tuple[Sequence[float], int | None]]
    if any(name in sections for name in ("VEHICLE_KINDS", *TYPE_LISTS)):
        kinds = [((*prices, first_depot), count) for prices, count in _listed_types(sections)]
    elif any(name in sections for name in VEHICLE_ROWS):
        rows = _listed_vehicles(sections, first_depot)
        counts = Counter(rows)
        names = {row: type_name(index) for index, row in enumerate(counts)}
        kinds, vehicles = list(counts.items()), [names[row] for row in rows]
    else:
        count = sections["VEHICLES"].count() if "VEHICLES" in sections else None
        kinds = [((*sections["CAPACITY"].amounts(1), 0.0, 1.0, first_depot), count)]
    for (*_, depot), _ in kinds:
        if depot not in depots:
            raise sections["VEHICLES_DEPOT_SECTION"].error(f"names node {depot:g}, not a depot")
    limit = sections.get("DISTANCE") or sections.get("VEHICLES_MAX_DURATION")
    reach = sections.get("VEHICLES_MAX_DISTANCE")
    fleet = [
        VehicleType(
            type_name(index),
            capacity,
            count=count,
            fixed_cost=fixed_cost,
            cost_per_distance=rate,
            max_duration=limit.amounts(1)[0] if limit else None,
            max_distance=reach.amounts(1)[0] if reach else None,
            depot=depots[depot] if len(depots) > 1 else None,
        )
        for index, ((capacity, fixed_cost, rate, depot), count) in enumerate(kinds)
    ]
    return fleet, vehicles


def _listed_types(sections: Sections) -> list[tuple[Sequence[float], int]]:
    """Taillard's dialect, in which CAPACITY and VEHICLES are left-overs without meaning."""
    size = sections["VEHICLE_KINDS"].count(low=1)
    columns = [sections[name].amounts(size) for name in TYPE_LISTS]
    with located(sections["VEHICLES_AVAILABLE"].heading.place):
        return [
            (prices, as_count(count, "VEHICLES_AVAILABLE"))
            for *prices, count in zip(*columns, strict=True)
        ]


def _listed_vehicles(sections: Sections, depot: float) -> list[tuple[float, ...]]:
    """PyVRP's dialect."""
    size = sections["VEHICLES"].count(low=1)
    first = next(sections[name] for name in VEHICLE_ROWS if name in sections)
    labels = sorted(first.table(size, "value"))
    capacity = 0.0 if "CAPACITY_SECTION" in sections else sections["CAPACITY"].amounts(1)[0]
    columns = [
        sections[name].column(labels, what) if name in sections else [default] * size
        for (name, what), default in zip(
            VEHICLE_ROWS.items(), (capacity, 0.0, 1.0, depot), strict=True
        )
    ]
    return list(zip(*columns, strict=True))
