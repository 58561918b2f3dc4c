"""The routes of a run's plan and pool, as the first columns of the route model."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from hvrp_mip.checker.check import RouteChecker
from hvrp_mip.core.plan import PricedRoute
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.rules import rules_of
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.evaluation.route_pool import RoutePool, entries_of, stops_of
from hvrp_mip.exact.columns import Columns, columns_of, tours_of
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.methods.run import Run

POOL_ROUTES_PER_CUSTOMER, _MAX_POOL_ROUTES = 5, 3000


def known_columns(
    run: Run, problem: Problem, graph: PricingGraph, pool: RoutePool | None
) -> Columns:
    """The plan's routes first. `problem` is the graph's, in which each trip is a route."""
    known = list(run.best_tour_costs().items())
    if run.best and pool is not None:
        known += best_of_pool(
            run, pool, min(_MAX_POOL_ROUTES, POOL_ROUTES_PER_CUSTOMER * graph.places)
        )
    costs: dict[Tour, float] = {}
    for tour, cost in known:
        for trip in trips_of([tour]):
            costs.setdefault(trip, cost / graph.unit)
    columns = columns_of(list(costs), list(costs.values()))
    if "trips" in rules_of(run.problem):
        return _as_checked(run, problem, graph, columns, ())
    if graph.has_constraints:  # the plan's own roads may not be the cheapest
        return _as_checked(run, run.problem, graph, columns, run.best.routes if run.best else ())
    return columns


def best_of_pool(run: Run, pool: RoutePool, most: int) -> list[tuple[Tour, float]]:
    """The routes of the best plans, with their costs."""
    entries = entries_of(pool)
    ranked = np.argsort(entries["plan_cost"], kind="stable")
    ranked = ranked[entries["cost"][ranked] <= run.best_cost]
    return [
        (Tour(int(entries[index]["type_id"]), stops_of(pool, index)), entries[index]["cost"])
        for index in ranked[:most].tolist()
    ]


def trips_of(tours: Sequence[Tour]) -> list[Tour]:
    return [
        Tour(type_id, tuple(trip))
        for type_id, stops in tours
        for is_trip, trip in groupby(stops, bool)
        if is_trip
    ]


def road_names(problem: Problem) -> list[tuple[str, ...]]:
    """By type, in the order in which columns number them."""
    return [legs.profile_of(problem, vehicle).profile.roads for vehicle in usable_types(problem)]


def _as_checked(
    run: Run, problem: Problem, graph: PricingGraph, columns: Columns, first: Sequence[PricedRoute]
) -> Columns:
    """With the checker's costs, roads and figures. It has priced the `first` already."""
    checker, names, roads = RouteChecker(problem), road_names(problem), np.zeros_like(columns.stops)
    for index, tour in enumerate(tours_of(columns)):
        if tour.type_id == graph.skipping:
            continue
        route = first[index] if first[index:] else checker.examine(*run.routes_of([tour])).priced
        if route is not None:
            roads[index, : len(route.roads)] = [names[tour.type_id].index(r) for r in route.roads]
            figures = route.distance, route.duration
            columns.figures[index] = np.minimum(figures, graph.totals.caps(tour.type_id))
            columns.cost[index] = route.cost / graph.unit
    return columns._replace(roads=roads) if graph.has_constraints else columns
