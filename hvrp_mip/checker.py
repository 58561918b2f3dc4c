"""Re-price a plan from the `Problem` alone, and list every rule that it breaks.

This is plain Python on purpose: it shares no arithmetic with the methods that it checks.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hvrp_mip.errors import counted, listed, shown, unknown
from hvrp_mip.limits import DURATION_TOLERANCE
from hvrp_mip.plan import AnyPlan, PricedRoute, Route, Verdict, as_plan
from hvrp_mip.problem import EARTH_RADIUS_KM, Customer, Depot, Problem, VehicleType
from hvrp_mip.road_choice import choose_roads
from hvrp_mip.values import exact, plain


class _Leg(NamedTuple):
    road: str
    distance: float
    time: float
    cost: float


def check(problem: Problem, plan: AnyPlan) -> Verdict:
    """Price `plan` and test it against every rule. Missing roads are chosen at least cost."""
    routes = as_plan(plan).routes
    checker = RouteChecker(problem)
    priced: list[PricedRoute | None] = []
    violations: list[str] = []
    for number, route in enumerate(routes, 1):
        if route.stops:  # a vehicle that stays at the depot costs nothing
            figures, faults = checker.examine(route)
            priced.append(figures)
            violations += [f"route {number}: {fault}" for fault in faults]
    violations += _coverage_faults(problem, routes) + _fleet_faults(problem, routes)
    complete = tuple(route for route in priced if route is not None)
    cost = math.fsum(route.cost for route in complete) if len(complete) == len(priced) else None
    return Verdict(routes=complete, cost=cost, violations=tuple(violations))


def sound_routes(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    """The routes that break no rule, alone or together with those kept before them."""
    checker = RouteChecker(problem)
    free = {vehicle.name: vehicle.count for vehicle in problem.vehicle_types}
    kept: list[Route] = []
    visited: set[str] = set()
    for route in routes:
        if not route.stops or len(set(route.stops) - visited) < len(route.stops):
            continue
        if checker.examine(route)[1] or (count := free[route.vehicle_type]) == 0:
            continue
        free[route.vehicle_type] = count and count - 1
        visited.update(route.stops)
        kept.append(route)
    return kept


class RouteChecker:
    """Prices single routes of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows = {customer.id: row for row, customer in enumerate(problem.customers, 1)}
        self._types = {vehicle.name: vehicle for vehicle in problem.vehicle_types}

    def examine(self, route: Route) -> tuple[PricedRoute | None, list[str]]:
        """The route's figures, if it can be driven at all, and the rules that it breaks."""
        faults = [
            f"{shown(stop)} is the depot, which stops must leave out"
            if stop == self._problem.depots[0].id
            else f"there is no customer {shown(stop)}"
            for stop in route.stops
            if stop not in self._rows
        ]
        vehicle = self._types.get(route.vehicle_type)
        if vehicle is None:
            return None, [unknown("vehicle type", route.vehicle_type, self._types), *faults]
        rows = [self._rows[stop] for stop in route.stops if stop in self._rows]
        customers = [self._problem.customers[row - 1] for row in rows]
        load = sum(exact(customer.demand) for customer in customers)
        if load > exact(vehicle.capacity):
            faults.append(
                f"load {plain(load)} is over the capacity {plain(vehicle.capacity)} "
                f"of {shown(vehicle.name)}"
            )
        if len(rows) < len(route.stops):
            return None, faults
        options, road_faults = self._leg_options(vehicle, rows, route.roads)
        if road_faults:
            return None, faults + road_faults

        priced = _drive(vehicle, customers, options, float(load))
        limit = vehicle.max_duration
        if limit is not None and priced.duration > limit + DURATION_TOLERANCE:
            faults.append(
                f"duration {plain(round(priced.duration, 7))} is over the max_duration "
                f"{plain(limit)} of {shown(vehicle.name)}"
            )
        return priced, faults

    def _leg_options(
        self, vehicle: VehicleType, rows: list[int], roads: Sequence[str] | None
    ) -> tuple[list[list[_Leg]], list[str]]:
        if roads is not None and len(roads) != len(rows) + 1:
            return [], [f"it names {counted(len(roads), 'road')} for {len(rows) + 1} legs"]
        allowed = vehicle.roads or self._problem.road_names
        options, faults = [], []
        for index, (start, end) in enumerate(pairwise([0, *rows, 0])):
            names = allowed if roads is None else [roads[index]]
            if names[0] not in self._problem.road_names:
                faults.append(unknown("road", names[0], self._problem.road_names))
            elif names[0] not in allowed:
                faults.append(f"{shown(vehicle.name)} may not use the road {shown(names[0])}")
            elif legs := [leg for name in names if (leg := self._leg(vehicle, name, start, end))]:
                options.append(legs)
            else:
                places = self._problem.places
                faults.append(
                    f"there is no arc from {shown(places[start].id)} to {shown(places[end].id)} "
                    f"on {listed(names)}"
                )
        return options, faults

    def _leg(self, vehicle: VehicleType, name: str, start: int, end: int) -> _Leg | None:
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
        if problem.rounding == "nearest":
            distance = float(math.floor(distance + 0.5))
        if time is None:
            time = distance
        cost = vehicle.cost_per_distance * distance + vehicle.cost_per_time * time + toll
        return _Leg(name, distance, time, cost)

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


def _drive(
    vehicle: VehicleType, customers: list[Customer], options: list[list[_Leg]], load: float
) -> PricedRoute:
    service = math.fsum(customer.service_time for customer in customers)
    limit = math.inf if vehicle.max_duration is None else vehicle.max_duration
    picks = choose_roads(
        [[(leg.cost, leg.time) for leg in legs] for legs in options],
        limit + DURATION_TOLERANCE - service,
    )
    legs = [choices[pick] for choices, pick in zip(options, picks, strict=True)]
    clock, arrivals = 0.0, []
    for leg, customer in zip(legs, customers, strict=False):
        clock += leg.time
        arrivals.append(clock)
        clock += customer.service_time
    driving_cost = math.fsum(leg.cost for leg in legs)
    return PricedRoute(
        vehicle.name,
        [customer.id for customer in customers],
        [leg.road for leg in legs],
        load=load,
        distance=math.fsum(leg.distance for leg in legs),
        duration=math.fsum(leg.time for leg in legs) + service,
        cost=vehicle.fixed_cost + driving_cost + vehicle.cost_per_time * service,
        arrivals=tuple(arrivals),
    )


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
    missed = [customer.id for customer in problem.customers if not visits[customer.id]]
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
