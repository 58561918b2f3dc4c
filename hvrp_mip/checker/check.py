"""Re-price a plan from the `Problem` alone, and list every rule that it breaks.

This is plain Python on purpose: it shares no arithmetic with the methods that it checks.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hvrp_mip.checker import constraints, coverage, loads, schedule
from hvrp_mip.checker.arc_selection import Leg
from hvrp_mip.checker.calls import STAYING, Day, calls_of
from hvrp_mip.core import support
from hvrp_mip.core.constants import TENTHS_TOLERANCE
from hvrp_mip.core.errors import counted, listed, shown, unknown
from hvrp_mip.core.plan import AnyPlan, PricedRoute, Route, Verdict, as_plan, require_problem
from hvrp_mip.core.problem import EARTH_RADIUS_KM, Customer, Depot, Problem, VehicleType

_OWN_RULES = {"allowed_types", "depots", "end_depots", "open_routes", "speeds"}
RULES = _OWN_RULES | coverage.RULES | loads.RULES | schedule.RULES | constraints.RULES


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
    violations += coverage.coverage_faults(problem, routes, given.skipped)
    left_out = coverage.unserved(problem, {stop for route in routes for stop in route.stops})
    skipped = {c.id: c.skip_cost for c in left_out if c.skip_cost is not None}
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
    firsts, visited = problem.first_of_group, set[str]()
    for route in routes:
        served = [firsts[stop] for stop in route.stops if stop in firsts]
        if not served or len(set(served) - visited) < len(served):
            continue
        if checker.examine(route).faults or (count := free[route.vehicle_type]) == 0:
            continue
        free[route.vehicle_type] = count and count - 1
        visited.update(served)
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
        self._rows = {place.id: row for row, place in enumerate(problem.places)}
        self._loads = loads.LoadChecker(problem)
        self._types = {vehicle.name: vehicle for vehicle in problem.vehicle_types}

    def examine(self, route: Route) -> Examination:
        problem, vehicle = self._problem, self._types.get(route.vehicle_type)
        causes = [self._stop_fault(vehicle, route.stops, at) for at in range(len(route.stops))]
        faults = list(filter(None, causes))
        if vehicle is None:
            cause = unknown("vehicle type", route.vehicle_type, self._types)
            return Examination(None, [cause, *faults])
        known = (stop for stop, cause in zip(route.stops, causes, strict=True) if not cause)
        stops = [problem.places[self._rows[stop]] for stop in known]
        cargo, load_faults = self._loads.carry(vehicle, stops)
        faults += load_faults + [
            f"{shown(stop.id)} may only be served by {listed(stop.vehicle_types)}, "
            f"not by {shown(vehicle.name)}"
            for stop in stops
            if isinstance(stop, Customer)
            and stop.vehicle_types
            and vehicle.name not in stop.vehicle_types
        ]
        if any(causes):
            return Examination(None, faults)
        options, road_faults = self._leg_options(vehicle, route, cargo)
        if road_faults:
            return Examination(None, faults + road_faults)
        calls = calls_of(problem, vehicle, stops)
        day = schedule.best_day(vehicle, calls, options)
        priced, driving_faults = schedule.drive(problem, vehicle, calls, day, cargo)
        return Examination(priced, faults + driving_faults)

    def day_of(self, route: Route) -> Day:
        """With its windows and breaks, and each leg on any road. It must be one with a price."""
        vehicle = self._types[route.vehicle_type]
        stops = [self._problem.places[self._rows[stop]] for stop in route.stops]
        cargo, calls = self._loads.carry(vehicle, stops)[0], calls_of(self._problem, vehicle, stops)
        options = self._leg_options(vehicle, Route(vehicle.name, route.stops), cargo)[0]
        hours, steps = schedule.best_day(vehicle, calls, options)
        return Day(
            hours,
            [
                s if s.legs[0] is STAYING else s._replace(legs=options[s.position - 1])
                for s in steps
            ],
        )

    def _stop_fault(self, vehicle: VehicleType | None, stops: Sequence[str], at: int) -> str | None:
        problem, stop = self._problem, stops[at]
        if stop not in self._rows:
            return f"there is no customer {shown(stop)}"
        if self._rows[stop] >= len(problem.depots):
            return None
        if vehicle is None or vehicle.max_trips == 1:
            return f"{shown(stop)} is the depot, which stops must leave out"
        home = problem.depots[problem.depot_row(vehicle)].id
        if stop != home:
            return f"{shown(vehicle.name)} reloads at {shown(home)}, not at {shown(stop)}"
        if at in (0, len(stops) - 1) or stops[at - 1] == stop:
            return f"the depot {shown(stop)} may stand among the stops only between two customers"
        return None

    def _leg_options(
        self, vehicle: VehicleType, route: Route, cargo: loads.Cargo
    ) -> tuple[list[list[Leg]], list[str]]:
        path = [self._problem.depot_row(vehicle), *(self._rows[stop] for stop in route.stops)]
        last, roads = self._problem.end_row(vehicle), route.roads
        path += [] if last is None else [last]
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
                rate = cargo.cost_per_distance[index]
                loaded = (leg._replace(cost=leg.cost + rate * leg.distance) for leg in legs)
                options.append(list(loaded) if rate else legs)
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
