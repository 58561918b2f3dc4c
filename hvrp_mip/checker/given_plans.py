"""Routes in whatever form a user has them, and a vehicle type for those that name none."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hvrp_mip.checker import pyvrp_plans
from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.plan import LooseRoute, Plan, Result, Route, Verdict
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_list, as_name

_log = logging.getLogger(__name__)

GivenRoute = Route | LooseRoute


def is_plan(value: object) -> bool:
    """Whether it is an object that holds one plan, and no mere list."""
    return isinstance(value, Plan | Result | Verdict) or pyvrp_plans.is_pyvrp_plan(value)


def given_routes(problem: Problem, given: Any, what: str = "a plan's routes") -> list[GivenRoute]:
    """Those of a plan, or of a list of routes. A route without a type is a `LooseRoute`."""
    if pyvrp_plans.is_pyvrp_plan(given):
        return [*pyvrp_plans.routes_of_plan(problem, given)]
    members = list(given.routes) if is_plan(given) else as_list(given, what)
    foreign = [member for member in members if pyvrp_plans.is_pyvrp_route(member)]
    translated = iter(pyvrp_plans.translated(problem, foreign) if foreign else ())
    depots = {depot.id for depot in problem.depots}
    return [
        next(translated) if foreign and pyvrp_plans.is_pyvrp_route(m) else _route(m, depots)
        for m in members
    ]


def _route(route: Any, depots: set[str]) -> GivenRoute:
    if isinstance(route, Route | LooseRoute):
        return route
    vehicle = roads = None
    if isinstance(route, Mapping):
        vehicle, roads = route.get("vehicle_type"), route.get("roads")
        route = as_list(route.get("stops"), "a route's stops")
    elif isinstance(route, str | bytes) or not hasattr(route, "__iter__"):
        raise InputError(f"each route must be a Route or a list of ids, not {shown(route)}")
    stops = [as_name(stop, "each stop") for stop in as_list(route, "each route")]
    if stops and stops[0] in depots:
        stops = stops[1 : -1 if stops[-1] in depots else None]
    if vehicle is None and roads is not None:
        _log.warning("a route names its roads but no vehicle_type, so both are chosen afresh")
    return LooseRoute(None, tuple(stops), "") if vehicle is None else Route(vehicle, stops, roads)


def with_types(problem: Problem, routes: Sequence[GivenRoute]) -> list[Route]:
    """As one plan: routes without a type share the vehicles that the others leave."""
    taken = [route.vehicle_type for route in routes if route.vehicle_type and route.stops]
    untyped = [route.stops for route in routes if not route.vehicle_type]
    chosen = iter(cheapest_types(problem, untyped, taken))
    return [
        r if isinstance(r, Route) else Route(r.vehicle_type or next(chosen), r.stops)
        for r in routes
    ]


def pool_entries(problem: Problem, given: Any) -> tuple[LooseRoute, ...]:
    """Each route without a type gets the one that suits it alone."""
    return tuple(
        route
        if isinstance(route, LooseRoute) and route.vehicle_type
        else LooseRoute(
            route.vehicle_type or cheapest_types(problem, [route.stops])[0],
            tuple(route.stops),
            getattr(route, "origin", "") or "given",
        )
        for route in given_routes(problem, given, "a pool's routes")
    )


def cheapest_types(
    problem: Problem, tours: Sequence[Sequence[str]], taken: Sequence[str] = ()
) -> list[str]:
    """A type for each tour: the fewest broken rules first, then the least cost."""
    fleet = problem.vehicle_types
    names = [fleet[0].name] * len(tours)
    driven = [index for index, stops in enumerate(tours) if stops]
    if len(fleet) == 1 or not driven:
        return names
    from scipy.optimize import linear_sum_assignment

    checker = RouteChecker(problem)
    costs, faults = np.zeros((2, len(driven), len(fleet)))
    for row, index in enumerate(driven):
        for column, vehicle in enumerate(fleet):
            priced, broken = checker.examine(Route(vehicle.name, tours[index]))
            costs[row, column] = priced.cost if priced and not broken else 0.0
            faults[row, column] = len(broken)
    fault_price = 2 * costs.max(axis=1).sum() + 1
    costs += fault_price * faults
    # One column per vehicle, then spare ones that break a count.
    used = Counter(taken)
    free = (len(driven) if v.count is None else max(0, v.count - used[v.name]) for v in fleet)
    counts = [min(count, len(driven)) for count in free]
    columns = np.repeat(np.arange(len(fleet)), counts)
    spares = np.repeat(costs.min(axis=1, keepdims=True) + fault_price, len(driven), axis=1)
    _, chosen = linear_sum_assignment(np.hstack([costs[:, columns], spares]))
    for row, (index, column) in enumerate(zip(driven, chosen, strict=True)):
        names[index] = fleet[columns[column] if column < len(columns) else costs[row].argmin()].name
    return names
