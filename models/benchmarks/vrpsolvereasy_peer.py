"""Run VRPSolverEasy 0.1.2 on one of our problems. Its licence is for academic use only."""

from itertools import combinations

import numpy as np
from VRPSolverEasy.src import constants, solver

import hvrp_mip
from hvrp_mip import Problem, Route
from hvrp_mip.evaluation import geometry

_HEAD_START = 0.02  # above the best known cost, which is rounded


def solve_with_peer(problem: Problem, best_known: float, seconds: float) -> tuple[bool, float]:
    """Whether it proved the optimum, and its own seconds. Only loads are translated."""
    model, size = solver.Model(), len(problem.customers)
    for number, vehicle in enumerate(problem.vehicle_types, 1):
        model.add_vehicle_type(
            id=number,
            start_point_id=0,
            end_point_id=0,
            capacity=int(vehicle.capacity),
            fixed_cost=vehicle.fixed_cost,
            var_cost_dist=vehicle.cost_per_distance,
            max_number=min(size, vehicle.count or size),
        )
    model.add_depot(id=0)
    for number, customer in enumerate(problem.customers, 1):
        model.add_customer(id=number, demand=int(customer.demand))
    roads = list(problem.roads.values())
    distance = roads[0].distance if roads else geometry.straight_lines(problem)
    directed = not np.array_equal(distance, distance.T)
    for pair in combinations(range(size + 1), 2):
        for i, j in (pair, pair[::-1])[: 1 + directed]:
            model.add_link(i, j, is_directed=directed, distance=float(distance[i, j]))
    model.set_parameters(time_limit=seconds, upper_bound=best_known + _HEAD_START, print_level=-2)
    model.solve()
    if model.status != constants.OPTIMAL_SOL_FOUND:
        return False, model.statistics.solution_time
    routes = [
        Route(
            problem.vehicle_types[route.vehicle_type_id - 1].name,
            [problem.places[point].id for point in route.point_ids if point],
        )
        for route in model.solution.routes
    ]
    return hvrp_mip.check(problem, routes).valid, model.statistics.solution_time
