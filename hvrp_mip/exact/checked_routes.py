"""The routes of a very small problem under any rule: the checker prices every order of stops."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, permutations

import numpy as np

from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.plan import PricedRoute, Route
from hvrp_mip.core.problem import Customer, Problem, VehicleType, usable_types
from hvrp_mip.core.rules.totals import totals_depend_on_roads
from hvrp_mip.evaluation.arrays import rows_by_id
from hvrp_mip.models.all_routes import Effort, Listing, OutOfEffortError

MAX_CUSTOMERS = 6
_MAX_ROUTES = 6000  # take a second or two


def checked_routes(problem: Problem, effort: Effort) -> Iterator[Listing]:
    """As `all_routes`. Stops are filled up with zeros, and roads with -1."""
    fleet = usable_types(problem)
    candidates = (route for vehicle in fleet for route in _candidates(problem, vehicle))
    routes = list(islice(candidates, _MAX_ROUTES + 1))
    if len(routes) > _MAX_ROUTES or totals_depend_on_roads(problem):  # it picks the cheapest roads
        raise OutOfEffortError
    checker, totalled = RouteChecker(problem), {total.total for total in problem.totals}
    best: dict[str, dict[object, PricedRoute]] = {vehicle.name: {} for vehicle in fleet}
    for route in routes:
        effort.spend(1)
        priced, faults = checker.examine(route)
        if priced and not faults:
            figures = [
                getattr(priced, name) for name in ("distance", "duration") if name in totalled
            ]
            own, key = best[route.vehicle_type], (frozenset(route.stops), *figures)
            if key not in own or priced.cost < own[key].cost:
                own[key] = priced
    for type_id, own in enumerate(best.values()):
        if own:
            yield _listing(problem, type_id, list(own.values()))
    prices = np.array([customer.skip_cost for customer in problem.customers], float)
    if len(rows := np.flatnonzero(prices >= 0)):
        stops, nothing = (rows[:, None] + 1).astype(np.int16), np.zeros(len(rows))
        yield Listing(len(fleet), stops, stops[:, :0], (), prices[rows], nothing, nothing)


def _candidates(problem: Problem, vehicle: VehicleType) -> Iterator[Route]:
    allowed = [c for c in problem.customers if vehicle.name in (c.vehicle_types or [vehicle.name])]
    most = len(allowed) if vehicle.max_stops is None else min(vehicle.max_stops, len(allowed))
    for size in range(1, most + 1):
        for members in combinations(allowed, size):
            if _may_share(problem, {customer.id for customer in members}):
                for order in permutations(members):
                    for stops in _with_reloads(problem, vehicle, order, vehicle.max_trips or size):
                        yield Route(vehicle.name, stops)


def _may_share(problem: Problem, ids: set[str]) -> bool:
    together = [c.together for c in problem.constraints if c.together]
    together += [(shipment.origin, shipment.destination) for shipment in problem.shipments]
    return (
        len({problem.first_of_group[name] for name in ids}) == len(ids)
        and all(len(ids.intersection(c.apart or ())) <= 1 for c in problem.constraints)
        and all(ids.isdisjoint(members) or ids.issuperset(members) for members in together)
    )


def _with_reloads(
    problem: Problem, vehicle: VehicleType, order: Sequence[Customer], trips: int
) -> Iterator[list[str]]:
    """Each way to cut the order into at most so many trips, unless one is plainly too heavy."""
    home = problem.depots[problem.depot_row(vehicle)].id
    for size in range(1 if trips > 1 else len(order), len(order) + 1):
        for measure in problem.measures:
            load = sum(amount_in(customer.demand, measure) for customer in order[:size])
            if load > amount_in(vehicle.capacity, measure) * (1 + 1e-9):
                return
        first = [customer.id for customer in order[:size]]
        if size == len(order):
            yield first
        else:
            for rest in _with_reloads(problem, vehicle, order[size:], trips - 1):
                yield [*first, home, *rest]


def _listing(problem: Problem, type_id: int, routes: list[PricedRoute]) -> Listing:
    rows, names = rows_by_id(problem), problem.road_names
    stops = np.zeros((len(routes), 2 * len(problem.customers)), np.int16)
    roads = stops - 1
    for index, route in enumerate(routes):
        stops[index, : len(route.stops)] = [rows[stop] for stop in route.stops]
        roads[index, : len(route.roads)] = [names.index(road) for road in route.roads]
    cost, distance, duration = np.array([(r.cost, r.distance, r.duration) for r in routes]).T
    return Listing(type_id, stops, roads, names, cost, distance, duration)
