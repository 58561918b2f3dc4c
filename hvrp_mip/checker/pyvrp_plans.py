"""PyVRP's results, solutions and routes, which name clients and types only by their positions."""

import math
import sys
from dataclasses import replace
from typing import Any

from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.constants import pyvrp_ceiling
from hvrp_mip.core.errors import InputError, counted
from hvrp_mip.core.plan import Route
from hvrp_mip.core.problem import Problem, usable_types


def is_pyvrp_plan(value: object) -> bool:
    pyvrp = sys.modules.get("pyvrp")  # nobody holds its objects unless it is loaded
    return pyvrp is not None and isinstance(value, pyvrp.Result | pyvrp.Solution)


def is_pyvrp_route(value: object) -> bool:
    pyvrp = sys.modules.get("pyvrp")
    return pyvrp is not None and isinstance(value, pyvrp.Route)


def routes_of_plan(problem: Problem, plan: Any) -> list[Route]:
    solution = getattr(plan, "best", plan)
    clients = solution.num_clients() + sum(left.is_client() for left in solution.unplanned())
    if clients != len(problem.customers):
        raise _foreign(f"it has {counted(clients, 'client')}, not {len(problem.customers)}")
    return translated(problem, solution.routes())


def translated(problem: Problem, given: list[Any]) -> list[Route]:
    fleet, customers, routes = usable_types(problem), problem.customers, []
    for route in given:
        visits = [activity.idx for activity in route if activity.is_client()]
        if route.num_shipments() or route.num_trips() > 1:
            raise _foreign("it has shipments or reloads")
        if route.vehicle_type() >= len(fleet) or max(visits, default=-1) >= len(customers):
            raise _foreign("it has more clients or vehicle types")
        vehicle = fleet[route.vehicle_type()]
        if route.start_depot() != problem.depot_row(vehicle):
            raise _foreign("its vehicles start from other depots")
        routes.append(Route(vehicle.name, [customers[index].id for index in visits]))
    _require_same_lengths(problem, routes, [route.distance() for route in given])
    return routes


def _require_same_lengths(problem: Problem, routes: list[Route], stated: list[int]) -> None:
    """A solution does not know its data, but its lengths must be ours times a power of ten."""
    types = {v.name: replace(v, fixed_cost=0, cost_per_time=0) for v in problem.vehicle_types}
    checker = RouteChecker(replace(problem, vehicle_types=list(types.values())))
    for route, length in zip(routes, stated, strict=True):
        vehicle, legs = types[route.vehicle_type], len(route.stops) + 1
        has_choice = len(vehicle.roads or problem.road_names) > 1
        if has_choice or not legs < length < pyvrp_ceiling(len(problem.customers)):
            continue  # its roads are unknown, or its length is all rounding, or was cut off
        if (priced := checker.examine(route).priced) is None:
            continue
        # With tolls, PyVRP's lengths are costs.
        if not any(_scales_to(own, length, legs) for own in (priced.distance, priced.cost)):
            raise _foreign(f"a route of length {priced.distance:g} has the length {length} there")


def _scales_to(own: float, stated: int, legs: int) -> bool:
    """Give or take a unit for each leg."""
    power = math.floor(math.log10(stated / own)) if own > 0 else 0
    return any(abs(own * 10.0**near - stated) <= legs for near in (power, power + 1))


def _foreign(cause: str) -> InputError:
    return InputError(
        f"this PyVRP solution belongs to another problem: {cause}; "
        "translate with to_pyvrp(problem) or from_pyvrp(data)"
    )
