"""The fleet of a TSPLIB or VRPLIB file: one type, a list of types, or one row per vehicle."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from hvrp_mip.core.errors import located
from hvrp_mip.core.problem import VehicleType
from hvrp_mip.core.validation import as_count
from hvrp_mip.formats.lines import type_name
from hvrp_mip.formats.tsplib_orders import TASKS
from hvrp_mip.formats.tsplib_sections import Section, Sections

# Each gives the named field of a `_Vehicle`: for all of them, for each type, or for each vehicle.
SHARED_KEYS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance",
    "DISTANCE": "max_duration",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}
TYPE_LISTS = {
    "CAPACITIES": "capacity",
    "FIXED_COSTS": "fixed_cost",
    "COST_COEFFICIENTS": "cost_per_distance",
    "VARIABLE_COSTS": "cost_per_distance",
    "VEHICLES_AVAILABLE": "count",
    "NUMBER_OF_VEHICLES": "count",
}
VEHICLE_ROWS = {
    "CAPACITY_SECTION": "capacity",
    "VEHICLES_FIXED_COST_SECTION": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "cost_per_distance",
    "VEHICLES_MAX_DURATION_SECTION": "max_duration",
    "VEHICLES_MAX_DISTANCE_SECTION": "max_distance",
    "VEHICLES_DEPOT_SECTION": "depot",
    "VEHICLES_ALLOWED_CLIENTS_SECTION": "clients",
    "VEHICLES_RELOAD_DEPOT_SECTION": "reload_depots",
    "VEHICLES_MAX_RELOADS_SECTION": "max_reloads",
}


class _Vehicle(NamedTuple):
    depot: float  # a node number
    capacity: float = 0.0
    fixed_cost: float = 0.0
    cost_per_distance: float = 1.0
    max_duration: float | None = None
    max_distance: float | None = None
    clients: frozenset[float] | None = None  # the nodes that it may serve
    reload_depots: frozenset[float] = frozenset()
    max_reloads: float | None = None


class Fleet(NamedTuple):
    types: list[VehicleType]
    vehicles: list[str] | None  # each one's type, where the file lists them
    allowed: dict[int, list[str]]  # by node, the types that may serve it, unless all may


def fleet_of(
    sections: Sections, depots: Mapping[float, str], clients: Collection[int], is_tour: bool
) -> Fleet:
    """`depots` has their ids by node number. A tour has one vehicle, unless the file has more."""
    if len(depots) > 1 and "VEHICLES_DEPOT_SECTION" not in sections:
        raise sections["DEPOT_SECTION"].error(
            f"lists {len(depots)} depots, so a VEHICLES_DEPOT_SECTION must give each vehicle one"
        )
    has_lists = any(name in sections for name in ("VEHICLE_KINDS", *TYPE_LISTS))
    sources = _sources(sections, has_lists)
    if "capacity" not in sources and not has_lists and {"DEMAND_SECTION", TASKS} & set(sections):
        sources["capacity"] = sections["CAPACITY"]
    if "max_reloads" in sources and "reload_depots" not in sources:
        raise sources["max_reloads"].error("needs a VEHICLES_RELOAD_DEPOT_SECTION")
    shared: dict[str, Any] = {
        field: section.amounts(1)[0]
        for field, section in sources.items()
        if section.name in SHARED_KEYS
    }
    model, vehicles = _Vehicle(next(iter(depots)), **shared), None
    kinds: list[tuple[_Vehicle, int | None]]
    if has_lists:
        kinds = list(_listed_types(sections, sources, model))
    elif any(name in sections for name in VEHICLE_ROWS):
        rows = _listed_vehicles(sections, model, {*depots, *clients})
        counts = Counter(rows)
        names = {row: type_name(index) for index, row in enumerate(counts)}
        kinds, vehicles = list(counts.items()), [names[row] for row in rows]
    elif "VEHICLES" in sections:
        kinds = [(model, sections["VEHICLES"].count())]
    else:
        kinds = [(model, 1 if is_tour else None)]
    for kind, _ in kinds:
        if kind.depot not in depots:
            raise sources["depot"].error(f"names node {kind.depot:g}, not a depot")
    types = [
        VehicleType(
            type_name(index),
            kind.capacity,
            count=count,
            fixed_cost=kind.fixed_cost,
            cost_per_distance=kind.cost_per_distance,
            max_duration=kind.max_duration,
            max_distance=kind.max_distance,
            depot=depots[kind.depot] if len(depots) > 1 else None,
            max_trips=_max_trips(kind, sources),
        )
        for index, (kind, count) in enumerate(kinds)
    ]
    restricts = sources.get("clients")
    allowed = _allowed_types(restricts, [kind for kind, _ in kinds], clients) if restricts else {}
    return Fleet(types, vehicles, allowed)


def _max_trips(kind: _Vehicle, sources: Mapping[str, Section]) -> int | None:
    if others := kind.reload_depots - {kind.depot}:
        raise sources["reload_depots"].error(
            f"lets a vehicle of node {kind.depot:g} reload at node {min(others):g}, "
            "but a vehicle can only reload at its own depot"
        )
    if not kind.reload_depots or kind.max_reloads is None:
        return None if kind.reload_depots else 1
    with located(sources["max_reloads"].heading.place):
        return 1 + as_count(kind.max_reloads, sources["max_reloads"].name)


def _sources(sections: Sections, has_lists: bool) -> dict[str, Section]:
    """The one key or section that gives each field."""
    sources: dict[str, Section] = {}
    for name, field in (SHARED_KEYS | TYPE_LISTS | VEHICLE_ROWS).items():
        # Beside a list of types, CAPACITY and VEHICLES are left-overs without meaning.
        if name not in sections or (has_lists and name == "CAPACITY"):
            continue
        if has_lists and name in VEHICLE_ROWS:
            first = next(key for key in ("VEHICLE_KINDS", *TYPE_LISTS) if key in sections)
            raise sections[name].error(f"cannot be combined with {first}")
        if field in sources:
            raise sections[name].error(f"cannot be combined with {sources[field].name}")
        sources[field] = sections[name]
    return sources


def _listed_types(
    sections: Sections, sources: Mapping[str, Section], model: _Vehicle
) -> list[tuple[_Vehicle, int]]:
    """The dialects of Taillard's files and of the XH files."""
    size = sections["VEHICLE_KINDS"].count(low=1)
    lists: dict[str, Section] = {}
    for name, field in TYPE_LISTS.items():
        lists[field] = sources.get(field) or sections[name]
    columns = {field: section.amounts(size) for field, section in lists.items()}
    with located(lists["count"].heading.place):
        counts = [as_count(count, lists["count"].name) for count in columns.pop("count")]
    return list(zip(_variations(model, columns), counts, strict=True))


def _listed_vehicles(sections: Sections, model: _Vehicle, nodes: set[float]) -> list[_Vehicle]:
    """PyVRP's dialect."""
    size = sections["VEHICLES"].count(low=1)
    given = {field: sections[name] for name, field in VEHICLE_ROWS.items() if name in sections}
    labels = sorted(next(iter(given.values())).table(size, None))
    columns = {
        field: _node_sets(section, labels, nodes)
        if field in ("clients", "reload_depots")
        else section.column(labels, field.replace("_", " "))
        for field, section in given.items()
    }
    return _variations(model, columns)


def _variations(model: _Vehicle, columns: Mapping[str, list[Any]]) -> list[_Vehicle]:
    rows = zip(*columns.values(), strict=True)
    return [model._replace(**dict(zip(columns, row, strict=True))) for row in rows]


def _node_sets(section: Section, labels: list[int], nodes: set[float]) -> list[Any]:
    rows = section.rows_numbered(labels, None)
    for row, named in rows:
        if strangers := set(named) - nodes:
            raise row.error(f"{section.name} names node {min(strangers):g}, which does not exist")
    return [frozenset(named) for _, named in rows]


def _allowed_types(
    section: Section, kinds: list[_Vehicle], clients: Collection[int]
) -> dict[int, list[str]]:
    allowed = {}
    for node in clients:
        names = [type_name(i) for i, kind in enumerate(kinds) if node in (kind.clients or ())]
        if not names:
            raise section.error(f"allows no vehicle to serve node {node}")
        if len(names) < len(kinds):
            allowed[node] = names
    return allowed
