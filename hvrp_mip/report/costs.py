"""A checked plan's cost, by vehicle type and by cause."""

import math
from typing import NamedTuple

from hvrp_mip.core.loads import amount_in
from hvrp_mip.core.plan import Result
from hvrp_mip.report.working_day import trips_of


class FleetUse(NamedTuple):
    vehicle_type: str
    used: int
    available: int | None
    trips: int
    stops: int
    distance: float
    fixed_cost: float
    distance_cost: float
    time_cost: float
    overtime_cost: float
    load_cost: float
    tolls: float
    cost: float


def fleet_use(result: Result) -> list[FleetUse]:
    problem, uses = result.problem, []
    for vehicle in problem.vehicle_types:
        routes = [route for route in result.routes if route.vehicle_type == vehicle.name]
        trips = [trip for route in routes for trip in trips_of(problem, route)]
        distance, cost = math.fsum(r.distance for r in routes), math.fsum(r.cost for r in routes)
        carrying = math.fsum(
            amount_in(vehicle.cost_per_load_distance, measure) * amount_in(load, measure) * leg
            for route in (routes if vehicle.cost_per_load_distance else ())
            for load, leg in zip(route.loads, route.legs, strict=True)
            for measure in problem.measures
        )
        causes = (
            vehicle.fixed_cost * len(routes),
            vehicle.cost_per_distance * distance,
            vehicle.cost_per_time * math.fsum(route.duration for route in routes),
            vehicle.cost_per_overtime * math.fsum(route.overtime for route in routes),
            carrying,
        )
        rest = cost - math.fsum(causes)
        tolls = rest if rest > 1e-12 * cost else 0.0
        counts = len(routes), vehicle.count, len(trips), sum(map(len, trips))
        uses.append(FleetUse(vehicle.name, *counts, distance, *causes, tolls, cost))
    return uses


def skipping_cost(result: Result) -> float:
    skipped = set(result.skipped)
    return math.fsum(c.skip_cost or 0.0 for c in result.problem.customers if c.id in skipped)
