"""PyVRP's results, solutions and routes, which name clients and types only by their positions."""

import math
import sys
from dataclasses import replace
from typing import Any

from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.constants import pyvrp_ceiling
from hvrp_mip.core.errors import InputError, counted
from hvrp_mip.core.plan import Route
from hvrp_mip.core.problem import Customer, Problem, usable_types
from hvrp_mip.core.times import Window


def is_pyvrp_plan(value: object) -> bool:
    pyvrp = sys.modules.get("pyvrp")  # nobody holds its objects unless it is loaded
    return pyvrp is not None and isinstance(value, pyvrp.Result | pyvrp.Solution)


def is_pyvrp_route(value: object) -> bool:
    pyvrp = sys.modules.get("pyvrp")
    return pyvrp is not None and isinstance(value, pyvrp.Route)


def clients_of(problem: Problem) -> list[tuple[Customer, Window]]:
    """PyVRP's clients: each customer once for each window that its release time leaves it."""
    ends = {end for s in problem.shipments for end in (s.origin, s.destination)}
    return [
        (customer, window)
        for customer in problem.customers
        if customer.id not in ends
        for window in customer.all_windows
        if window[1] >= customer.release_time or window is customer.all_windows[-1]
    ]


def routes_of_plan(problem: Problem, plan: Any) -> list[Route]:
    solution = getattr(plan, "best", plan)
    left = solution.unplanned()
    for noun, count, own in (
        ("client", solution.num_clients() + sum(a.is_client() for a in left), clients_of(problem)),
        (
            "shipment",
            solution.num_shipments() + sum(a.is_pickup() for a in left),
            problem.shipments,
        ),
    ):
        if count != len(own):
            raise _foreign(f"it has {counted(count, noun)}, not {len(own)}")
    return translated(problem, solution.routes())


def translated(problem: Problem, given: list[Any]) -> list[Route]:
    fleet, routes, lengths = usable_types(problem), [], []
    ids = {
        "CLIENT": [customer.id for customer, _ in clients_of(problem)],
        "PICKUP": [shipment.origin for shipment in problem.shipments],
        "DELIVERY": [shipment.destination for shipment in problem.shipments],
    }
    for route in given:
        trips: list[list[str]] = []
        try:
            vehicle = fleet[route.vehicle_type()]
            for activity in list(route)[:-1]:
                if activity.is_depot():
                    trips.append([])
                else:
                    trips[-1].append(ids[activity.type.name][activity.idx])
        except IndexError:
            raise _foreign("it has more clients, shipments or vehicle types") from None
        if route.start_depot() != problem.depot_row(vehicle):
            raise _foreign("its vehicles start from other depots")
        home = problem.depots[route.start_depot()].id
        stops = [stop for trip in trips if trip for stop in (home, *trip)][1:]
        routes.append(Route(vehicle.name, stops))
        lengths.append(route.distance() if all(trips) else 0)  # an empty trip is left out
    _require_same_lengths(problem, routes, lengths)
    return routes


def _require_same_lengths(problem: Problem, routes: list[Route], stated: list[int]) -> None:
    """A solution does not know its data, but its lengths must be ours times a power of ten."""
    types = {
        vehicle.name: replace(vehicle, fixed_cost=0, cost_per_time=0, cost_per_overtime=0)
        for vehicle in problem.vehicle_types
    }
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
