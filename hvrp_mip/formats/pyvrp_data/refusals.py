"""Pairs of rules that cannot be translated exactly, although each can be alone."""

from collections import Counter
from collections.abc import Iterator

from hvrp_mip.core import support
from hvrp_mip.core.errors import InputError, UnsupportedRuleError, shown
from hvrp_mip.core.loads import has_amount
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.validation import Floats

SHORTCUT = "several trips with an end_depot that is nearer by way of the vehicle's own depot"


def require_translatable(problem: Problem) -> None:
    support.require(problem, support.PYVRP, "PyVRP")
    if not usable_types(problem):
        raise InputError("PyVRP needs a vehicle, but every type has a count of 0")
    if rule := next(_refused(problem), None):
        raise UnsupportedRuleError("PyVRP", rule)


def require_no_shortcut(
    problem: Problem, vehicle: VehicleType, distance: Floats, time: Floats
) -> None:
    home, end = problem.depot_row(vehicle), problem.end_row(vehicle)
    if vehicle.max_trips != 1 and end is not None:
        rows, loading = slice(len(problem.depots), None), problem.depots[home].service_time
        if has_shortcut(distance[rows], distance[home], home, end) or has_shortcut(
            time[rows], time[home] + loading, home, end
        ):
            raise UnsupportedRuleError("PyVRP", f"{SHORTCUT}, for {shown(vehicle.name)}")


def has_shortcut(from_customers: Floats, from_home: Floats, home: int, end: int) -> bool:
    """PyVRP would take it as a last trip without customers, which no plan of ours has."""
    by_home = from_customers[:, home] + from_home[end]
    return bool((by_home < from_customers[:, end] * (1 - 1e-12)).any())


def _refused(problem: Problem) -> Iterator[str]:
    for vehicle in usable_types(problem):
        name, reloads = shown(vehicle.name), vehicle.max_trips != 1
        if reloads and problem.shipments:
            yield f"shipments that may stay on board while {name} reloads (max_trips)"
        # Stops are counted as a load, which a reload would reset and a shipment would give back.
        if vehicle.max_stops is not None and (reloads or problem.shipments):
            other = "several trips (max_trips)" if reloads else "shipments"
            yield f"both {other} and a limit on stops (max_stops) for {name}"
    ends = Counter(end for s in problem.shipments for end in (s.origin, s.destination))
    for customer in (customer for customer in problem.customers if customer.id in ends):
        further = {
            "another shipment": ends[customer.id] > 1,
            "a demand": has_amount(customer.demand),
            "a pickup": has_amount(customer.pickup),
            "a release_time": customer.release_time,
            "several windows": customer.all_windows[1:],
        }
        for what in (what for what, has_it in further.items() if has_it):
            yield f"both a shipment and {what} at {shown(customer.id)}"
