"""Re-price a plan from the `Problem` alone, and list every rule that it breaks.

This is plain Python on purpose: it shares no arithmetic with the methods that it checks.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hvrp_mip.checker import constraints, loads, schedule
from hvrp_mip.checker.arc_selection import Leg
from hvrp_mip.core import support
from hvrp_mip.core.constants import TENTHS_TOLERANCE
from hvrp_mip.core.errors import counted, listed, shown, unknown
from hvrp_mip.core.plan import AnyPlan, PricedRoute, Route, Verdict, as_plan, require_problem
from hvrp_mip.core.problem import EARTH_RADIUS_KM, Customer, Depot, Problem, VehicleType

_OWN_RULES = {"optional_customers", "allowed_types", "depots", "open_routes", "speeds"}
RULES = _OWN_RULES | loads.RULES | schedule.RULES | constraints.RULES


def check(problem: Problem, plan: AnyPlan) -> Verdict:
    """Price a plan, and test it against every rule.

    Args:
        problem: The problem that the plan is for.
        plan: A `Plan`, a `Result`, a result or solution of PyVRP, or a list of routes, each a
            `Route` or a list of ids. Missing types and roads are chosen at least cost.

    Returns:
        A `Verdict`. A broken rule is one of its `violations`, and raises nothing.

    Raises:
        InputError: If an argument is no problem or no plan.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.check(problem, hvrp_mip.solve(problem)).valid
        True
    """
    require_problem(problem)
    given = as_plan(plan, problem)
    routes = given.routes
    checker = RouteChecker(problem)
    priced: list[PricedRoute | None] = []
    violations: list[str] = []
    for number, route in enumerate(routes, 1):
        if route.stops:  # a vehicle that stays at the depot costs nothing
            figures, faults = checker.examine(route)
            priced.append(figures)
            violations += [f"route {number}: {fault}" for fault in faults]
    violations += _coverage_faults(problem, routes) + _fleet_faults(problem, routes)
    visited = {stop for route in routes for stop in route.stops}
    skipped = {
        customer.id: customer.skip_cost
        for customer in problem.customers
        if customer.skip_cost is not None and customer.id not in visited
    }
    violations += [
        f"{shown(name)} is listed as skipped, but is "
        + ("on a route" if name in visited else "no customer with a skip_cost")
        for name in given.skipped
        if name not in skipped
    ]
    complete = tuple(route for route in priced if route is not None)
    cost = math.fsum([*(route.cost for route in complete), *skipped.values()])
    is_priced = len(complete) == len(priced)
    broken = constraints.broken_constraints(problem, routes, complete if is_priced else None)
    return Verdict(
        routes=complete,
        cost=cost if is_priced else None,
        violations=(*violations, *broken.values()),
        skipped=tuple(skipped),
        totals=constraints.totals_of(problem, complete) if is_priced else (),
    )


def sound_routes(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    """The routes that break no rule, alone or together with those kept before them."""
    checker = RouteChecker(problem)
    free = {vehicle.name: vehicle.count for vehicle in problem.vehicle_types}
    kept: list[Route] = []
    visited: set[str] = set()
    for route in routes:
        if not route.stops or len(set(route.stops) - visited) < len(route.stops):
            continue
        if checker.examine(route).faults or (count := free[route.vehicle_type]) == 0:
            continue
        free[route.vehicle_type] = count and count - 1
        visited.update(route.stops)
        kept.append(route)
    return kept


class Examination(NamedTuple):
    priced: PricedRoute | None  # if the route can be driven at all
    faults: list[str]


class RouteChecker:
    """Prices single routes of one problem."""

    def __init__(self, problem: Problem) -> None:
        support.require(problem, RULES, "the checker")
        self._problem = problem
        self._rows = {
            customer.id: row for row, customer in enumerate(problem.customers, len(problem.depots))
        }
        self._types = {vehicle.name: vehicle for vehicle in problem.vehicle_types}

    def examine(self, route: Route) -> Examination:
        faults = [
            f"{shown(stop)} is the depot, which stops must leave out"
            if any(stop == depot.id for depot in self._problem.depots)
            else f"there is no customer {shown(stop)}"
            for stop in route.stops
            if stop not in self._rows
        ]
        vehicle = self._types.get(route.vehicle_type)
        if vehicle is None:
            cause = unknown("vehicle type", route.vehicle_type, self._types)
            return Examination(None, [cause, *faults])
        rows = [self._rows[stop] for stop in route.stops if stop in self._rows]
        customers = [self._problem.customers[row - len(self._problem.depots)] for row in rows]
        load, load_faults = loads.carry(self._problem, vehicle, customers)
        faults += load_faults + [
            f"{shown(customer.id)} may only be served by {listed(customer.vehicle_types)}, "
            f"not by {shown(vehicle.name)}"
            for customer in customers
            if customer.vehicle_types and vehicle.name not in customer.vehicle_types
        ]
        if len(rows) < len(route.stops):
            return Examination(None, faults)
        options, road_faults = self._leg_options(vehicle, rows, route.roads)
        if road_faults:
            return Examination(None, faults + road_faults)
        priced, driving_faults = schedule.drive(self._problem, vehicle, customers, options, load)
        return Examination(priced, faults + driving_faults)

    def customers_of(self, route: Route) -> list[Customer]:
        """Its stops must all be known."""
        depots = len(self._problem.depots)
        return [self._problem.customers[self._rows[stop] - depots] for stop in route.stops]

    def ways_of(self, route: Route) -> list[list[Leg]]:
        """Each leg on each road that it may take. The route must be one that can be priced."""
        rows = [self._rows[stop] for stop in route.stops]
        return self._leg_options(self._types[route.vehicle_type], rows, None)[0]

    def _leg_options(
        self, vehicle: VehicleType, rows: list[int], roads: Sequence[str] | None
    ) -> tuple[list[list[Leg]], list[str]]:
        home = self._problem.depot_row(vehicle)
        path = [home, *rows, home] if vehicle.returns else [home, *rows]
        if roads is not None and len(roads) != len(path) - 1:
            return [], [
                f"it names {counted(len(roads), 'road')} for {counted(len(path) - 1, 'leg')}"
            ]
        allowed = vehicle.roads or self._problem.road_names
        options, faults = [], []
        for index, (start, end) in enumerate(pairwise(path)):
            names = allowed if roads is None else [roads[index]]
            if names[0] not in self._problem.road_names:
                faults.append(unknown("road", names[0], self._problem.road_names))
            elif names[0] not in allowed:
                faults.append(f"{shown(vehicle.name)} may not use the road {shown(names[0])}")
            elif legs := [leg for name in names if (leg := self.leg(vehicle, name, start, end))]:
                options.append(legs)
            else:
                places = self._problem.places
                faults.append(
                    f"there is no arc from {shown(places[start].id)} to {shown(places[end].id)} "
                    f"on {listed(names)}"
                )
        return options, faults

    def leg(self, vehicle: VehicleType, name: str, start: int, end: int) -> Leg | None:
        problem = self._problem
        time, toll = None, 0.0
        if road := problem.roads.get(name):
            distance = float(road.distance[start, end])
            time = None if road.time is None else float(road.time[start, end])
            toll = 0.0 if road.toll is None else float(road.toll[start, end])
        else:
            distance = self._straight_line(problem.places[start], problem.places[end])
        if math.inf in (distance, time, toll):
            return None
        distance *= vehicle.detour
        if problem.rounding == "nearest":
            distance = float(math.floor(distance + 0.5))
        elif problem.rounding == "dimacs":
            distance = _in_tenths(distance)
        if vehicle.speed is not None:
            time = max(time or 0.0, 60 * distance / vehicle.speed)
        elif time is None:
            time = distance
        if problem.rounding == "dimacs":
            time = _in_tenths(time)
        cost = vehicle.cost_per_distance * distance + vehicle.cost_per_time * time + toll
        return Leg(name, distance, time, cost)

    def _straight_line(self, start: Depot | Customer, end: Depot | Customer) -> float:
        if self._problem.is_planar:
            return math.dist(start.position(planar=True), end.position(planar=True))
        lat1, lon1 = map(math.radians, start.position(planar=False))
        lat2, lon2 = map(math.radians, end.position(planar=False))
        haversine = (
            math.sin((lat2 - lat1) / 2) ** 2
            + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        )
        return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


def _in_tenths(figure: float) -> float:
    return math.floor(10 * figure + TENTHS_TOLERANCE) / 10


def _coverage_faults(problem: Problem, routes: Sequence[Route]) -> list[str]:
    visits = defaultdict(list)
    for number, route in enumerate(routes, 1):
        for stop in route.stops:
            visits[stop].append(str(number))
    faults = [
        f"customer {shown(customer.id)} is visited {len(numbers)} times, "
        f"on routes {', '.join(numbers[:10])}"
        for customer in problem.customers
        if len(numbers := visits[customer.id]) > 1
    ]
    missed = [c.id for c in problem.customers if not visits[c.id] and c.skip_cost is None]
    if missed:
        faults.append(f"{counted(len(missed), 'customer')} not visited: {listed(missed, 50)}")
    return faults


def _fleet_faults(problem: Problem, routes: Sequence[Route]) -> list[str]:
    used = Counter(route.vehicle_type for route in routes if route.stops)
    return [
        f"the plan uses {counted(used[vehicle.name], 'vehicle')} of type {shown(vehicle.name)}, "
        f"but its count is {vehicle.count}"
        for vehicle in problem.vehicle_types
        if vehicle.count is not None and used[vehicle.name] > vehicle.count
    ]
