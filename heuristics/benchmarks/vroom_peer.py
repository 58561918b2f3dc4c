"""Run VROOM on one of our problems, for the benchmark."""

import time
from collections.abc import Sequence
from datetime import timedelta

import vroom

from hvrp_mip import Problem, Route

_EXPLORATION_LEVEL = 5  # its highest


def solve_with_vroom(problem: Problem, seconds: float) -> tuple[Sequence[Route], float]:
    """Its routes, and the seconds it took. Translating is not timed, and VROOM takes no seed.

    Only what `working_day.py` generates is stated: whole numbers, one depot, times that equal the
    distances, loads, windows, shifts and breaks.
    """
    ids, model = [place.id for place in problem.places], vroom.Input()
    model.set_durations_matrix("car", [[problem.distance(a, b) for b in ids] for a in ids])
    fleet = [vehicle for vehicle in problem.vehicle_types for _ in range(vehicle.count or 0)]
    for number, vehicle in enumerate(fleet):
        breaks = [
            vroom.Break(index, [_window(rest.window)], int(rest.duration))
            for index, rest in enumerate(vehicle.breaks)
        ]
        costs = vroom.VehicleCosts(vehicle.fixed_cost, round(3600 * vehicle.cost_per_distance))
        day = {"time_window": vehicle.window and _window(vehicle.window), "breaks": breaks}
        capacity = [int(vehicle.capacity)]
        model.add_vehicle(vroom.Vehicle(number, 0, 0, capacity=capacity, costs=costs, **day))
    for row, customer in enumerate(problem.customers, 1):
        job = vroom.Job(
            row,
            row,
            default_service=int(customer.service_time),
            delivery=vroom.Amount([int(customer.demand)]),
            time_windows=[_window(window) for window in customer.all_windows],
        )
        model.add_job(job)
    began = time.monotonic()
    found = model.solve(_EXPLORATION_LEVEL, nb_threads=1, timeout=timedelta(seconds=seconds))
    taken = time.monotonic() - began
    jobs = found.routes[found.routes["type"] == "job"].groupby("vehicle_id")["id"]
    return [Route(fleet[number].name, [ids[row] for row in rows]) for number, rows in jobs], taken


def _window(window: tuple[float, float]) -> object:
    return vroom.TimeWindow(*map(int, window))
