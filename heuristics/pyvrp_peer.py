"""Run PyVRP on one of our problems, for the benchmark."""

import time
import warnings
from collections.abc import Sequence

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from hvrp_mip import Problem, Route

# PyVRP needs integers. These are the scales of its own mixed-fleet benchmark.
_LENGTH_SCALE = _LOAD_SCALE = 1000
_RATE_SCALE = 100


def solve_with_pyvrp(problem: Problem, seconds: float, seed: int) -> tuple[Sequence[Route], float]:
    """Its best routes, feasible or not, and the seconds it took. Translating is not timed."""
    data = _problem_data(problem)
    began = time.monotonic()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    routes = [
        Route(
            problem.vehicle_types[route.vehicle_type()].name,
            [problem.customers[activity.idx].id for activity in route if activity.is_client()],
        )
        for route in result.best.routes()
    ]
    return routes, time.monotonic() - began


def _problem_data(problem: Problem) -> pyvrp.ProblemData:
    timed = any(v.max_duration is not None or v.cost_per_time for v in problem.vehicle_types)
    if timed or len(problem.roads) > 1 or problem.rounding != "none":
        raise ValueError(f"{problem.name}: only unrounded, load-only problems are translated")
    if problem.roads:
        (road,) = problem.roads.values()
        distance = road.distance
    else:
        points = np.array([place.position(planar=True) for place in problem.places])
        distance = np.linalg.norm(points[:, None] - points, axis=2)
    size = len(problem.customers)
    # The xh files hold rates that are already scaled.
    scaled = all(v.cost_per_distance.is_integer() for v in problem.vehicle_types)
    rate_scale = 1 if scaled and problem.vehicles is not None else _RATE_SCALE
    lengths = np.rint(distance * _LENGTH_SCALE).astype(np.int64)
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(place.x or 0, place.y or 0) for place in problem.places],
        clients=[
            pyvrp.Client(row, delivery=[round(customer.demand * _LOAD_SCALE)])
            for row, customer in enumerate(problem.customers, 1)
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[
            pyvrp.VehicleType(
                num_available=min(size, vehicle.count or size),
                capacity=[round(vehicle.capacity * _LOAD_SCALE)],
                fixed_cost=round(vehicle.fixed_cost * _LENGTH_SCALE * rate_scale),
                unit_distance_cost=round(vehicle.cost_per_distance * rate_scale),
            )
            for vehicle in problem.vehicle_types
        ],
        distance_matrices=[lengths],
        duration_matrices=[np.zeros_like(lengths)],
    )
