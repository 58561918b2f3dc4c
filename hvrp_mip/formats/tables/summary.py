"""A few lines that say how the tables were understood."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.errors import counted, listed, shown
from hvrp_mip.core.loads import amount_in, has_amount
from hvrp_mip.core.problem import DIRECT_ROAD, Depot, Problem, VehicleType
from hvrp_mip.core.times import Window
from hvrp_mip.formats.tables.records import Records
from hvrp_mip.formats.tables.units import LENGTH_NAMES
from hvrp_mip.report.itinerary import range_text

_MOST = 8  # depots or vehicle types that are named


def summary_lines(
    problem: Problem, stops: Records, fleet: Records, length_unit: float | None, depot_reason: str
) -> list[str]:
    """`length_unit` is that of the distances, in kilometres."""
    units = [
        column.meaning.unit or other.meaning.unit
        for column, other in zip(stops.loads, fleet.loads, strict=False)
    ]
    if stops.pickups or problem.shipments:
        units += [column.meaning.unit for column in fleet.loads[len(units) :]]
    units = units or [""]
    depots = _some([_depot(problem, depot) for depot in problem.depots])
    lines = {
        "depots" if problem.depots[1:] else "depot": depots
        + f" ({depot_reason})" * bool(depot_reason),
        "stops": _stops(problem, units),
        "fleet": _some([_vehicle(problem, vehicle, units) for vehicle in problem.vehicle_types]),
        "day": _some([text for v in problem.vehicle_types if (text := _working_day(problem, v))]),
        "shipments": _shipments(problem, units),
        "constraints": constraints_text(problem),
        "units": _units(problem, length_unit),
        "defaults": "; ".join(_defaults(problem, stops, fleet, length_unit)),
        "columns": ", ".join([*_synonyms(stops), *_synonyms(fleet)]),
    }
    return [f"{label + ':':<9} {text}" for label, text in lines.items() if text]


def constraints_text(problem: Problem) -> str:
    return _some([_constraint(constraint) for constraint in problem.constraints])


def _constraint(constraint: Constraint) -> str:
    text = replace(constraint, name=None).title
    if constraint.total:
        text += f" {range_text(constraint.at_least, constraint.at_most)}"
        text += " minutes" * (constraint.total == "duration")
    return text if constraint.name is None else f"{shown(constraint.name)}: {text}"


def _some(texts: Sequence[str]) -> str:
    return "; ".join(texts[:_MOST]) + f"; and {len(texts) - _MOST} more" * (len(texts) > _MOST)


def _depot(problem: Problem, depot: Depot) -> str:
    text = shown(depot.id)
    if depot.x is not None:
        text += f" at x {depot.x:.10g}, y {depot.y:.10g}"
    elif depot.lat is not None:
        text += f" at lat {depot.lat:.10g}, lon {depot.lon:.10g}"
    if depot.window:
        text += f", open {_span(problem, depot.window)}"
    return text + f", loading for {depot.service_time:g} minutes" * bool(depot.service_time)


def _span(problem: Problem, window: Window) -> str:
    opens, closes = window
    end = f" to {problem.time_text(closes)}" if closes < float("inf") else ""
    return f"from {problem.time_text(opens)}{end}"


def _working_day(problem: Problem, vehicle: VehicleType) -> str:
    trips = "any number of" if vehicle.max_trips is None else f"up to {vehicle.max_trips}"
    texts = [f"works {_span(problem, vehicle.window)}"] if vehicle.window else []
    texts += [f"makes {trips} trips"] * (vehicle.max_trips != 1)
    texts += [
        f"starts a break of {rest.duration:g} minutes {_span(problem, rest.window)}"
        for rest in vehicle.breaks
    ]
    texts += [f"may work {vehicle.max_overtime:g} minutes over"] * bool(vehicle.max_overtime)
    texts += [f"ends at {shown(vehicle.end_depot)}"] * bool(vehicle.end_depot)
    return f"{shown(vehicle.name)} {', '.join(texts)}" if texts else ""


def _shipments(problem: Problem, units: list[str]) -> str:
    total = _total(problem, [shipment.amount for shipment in problem.shipments], units)
    return f"{len(problem.shipments):,}, with a total of {total}" if problem.shipments else ""


def _total(problem: Problem, loads: Sequence[Any], units: list[str]) -> str:
    return _load([sum(amount_in(load, m) for load in loads) for m in problem.measures], units)


def _stops(problem: Problem, units: list[str]) -> str:
    customers = problem.customers
    counts = {
        "with a window": sum(customer.window is not None for customer in customers),
        "with several windows": sum(bool(customer.windows) for customer in customers),
        "with a release time": sum(bool(customer.release_time) for customer in customers),
        "with service times by type": sum(isinstance(c.service_time, Mapping) for c in customers),
        f"in {counted(len(problem.groups), 'group')} of alternatives": sum(
            map(len, problem.groups.values())
        ),
        "for some vehicles only": sum(bool(customer.vehicle_types) for customer in customers),
        "optional": sum(customer.skip_cost is not None for customer in customers),
    }
    total = _total(problem, [customer.demand for customer in customers], units)
    if pickups := [customer.pickup for customer in customers if has_amount(customer.pickup)]:
        total += f", and {_total(problem, pickups, units)} to pick up"
    details = "".join(f"; {count:,} {what}" for what, count in counts.items() if count)
    return f"{len(customers):,}, with a total demand of {total}{details}"


def _vehicle(problem: Problem, vehicle: VehicleType, units: list[str]) -> str:
    capacities = [amount_in(vehicle.capacity, measure) for measure in problem.measures]
    count = "unlimited" if vehicle.count is None else f"{vehicle.count:,} x"
    return f"{count} {shown(vehicle.name)}" + f" of {_load(capacities, units)}" * any(capacities)


def _load(amounts: Sequence[float], units: list[str]) -> str:
    words = ("" if unit in ("weight", "volume") and not units[1:] else unit for unit in units)
    return " and ".join(
        f"{a:,.10g} {unit}".strip() for a, unit in zip(amounts, words, strict=False)
    )


def _units(problem: Problem, length_unit: float | None) -> str:
    road, name = problem.roads.get(DIRECT_ROAD), LENGTH_NAMES.get(length_unit or 0)
    speeds = [vehicle.speed is not None for vehicle in problem.vehicle_types]
    lengths = f"distances in {name}" if name else "distances in their own unit"
    per_hour = f"{name or 'that unit'} per hour"
    if road is not None and road.time is not None:
        return f"{lengths}; times in minutes, from their table"
    if any(speeds):
        return f"{lengths}; times in minutes, from speeds in {per_hour}"
    return f"{lengths}; with no speed, each takes a minute"


def _defaults(
    problem: Problem, stops: Records, fleet: Records, length_unit: float | None
) -> list[str]:
    vehicles, name = problem.vehicle_types, LENGTH_NAMES.get(length_unit or 0, "unit")
    is_timed = problem.has_windows or any(v.max_duration or v.cost_per_time for v in vehicles)
    is_direct = not problem.roads and not problem.is_planar and all(v.detour == 1 for v in vehicles)
    slow = [v.name for v in vehicles if v.speed is None] if "speed" in fleet.columns else []
    defaults = {
        "no count is given, so each type is unlimited": "count" not in fleet.columns
        and vehicles[0].count is None,
        f"distance costs 1 per {name.removesuffix('s')}": not fleet.columns.keys()
        & {"cost_per_distance", "cost_per_time"},
        "vehicles have no fixed cost": "fixed_cost" not in fleet.columns,
        "stops take no time": is_timed and not stops.of_key("service_time"),
        f"no speed for {listed(slow)}": is_timed and bool(slow),
        "roads are straight lines (see --detour)": is_direct,
        "routes return to the depot": not fleet.columns.keys() & {"returns", "end_depot"},
    }
    return [text for text, holds in defaults.items() if holds]


def _synonyms(table: Records) -> list[str]:
    """The columns that are not read under their own names."""
    columns = [*table.columns.items(), *((c.meaning.key, c) for c in table.loads + table.pickups)]
    return [
        f"{shown(column.heading)} as {key}"
        for key, column in sorted(columns, key=lambda pair: pair[1].position)
        if key not in ("vehicle_id", "matrix id")
        if key.replace("_", "")[:3] != column.heading.lower().replace("_", "")[:3]
    ]
