"""The arcs of a problem as dense matrices: what a leg costs each vehicle type, and how long."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hvrp_mip.limits import DURATION_TOLERANCE
from hvrp_mip.problem import EARTH_RADIUS_KM, Problem, VehicleType
from hvrp_mip.values import Floats, exact

_ROWS_AT_ONCE = 256  # keeps temporaries small beside a large matrix


class Tariff(NamedTuple):
    """The roads that a type may use and what it pays on them, up to a common factor."""

    roads: tuple[str, ...]
    per_distance: float
    per_time: float


def tariff_of(problem: Problem, vehicle: VehicleType) -> tuple[Tariff, float]:
    """The type's tariff and its factor. Types that only scale a cost matrix share a tariff."""
    roads = tuple(name for name in problem.road_names if name in (vehicle.roads or [name]))
    tolled = any(problem.roads[name].toll is not None for name in roads if problem.roads)
    factor = 1.0 if tolled else max(vehicle.cost_per_distance, vehicle.cost_per_time) or 1.0
    return Tariff(roads, vehicle.cost_per_distance / factor, vehicle.cost_per_time / factor), factor


def usable_types(problem: Problem) -> list[VehicleType]:
    return [vehicle for vehicle in problem.vehicle_types if vehicle.count != 0]


def time_allowed(vehicle: VehicleType) -> float:
    """The type's duration limit, kept just inside the checker's tolerance."""
    if vehicle.max_duration is None:
        return math.inf
    return vehicle.max_duration + 0.999 * DURATION_TOLERANCE


def longest_route(vehicle: VehicleType, float_error: float = 1e-11) -> float:
    """The type's duration limit, kept just outside the checker's tolerance, for proofs."""
    limit = math.inf if vehicle.max_duration is None else vehicle.max_duration
    return (limit + DURATION_TOLERANCE) * (1 + float_error)


def least_from_depot(time: Floats) -> Floats:
    """Dijkstra's algorithm on a dense matrix."""
    reached, settled = np.r_[0.0, time[0, 1:]], np.zeros(len(time), bool)
    for _ in range(len(time)):
        nearest = np.where(settled, np.inf, reached).argmin()
        settled[nearest] = True
        np.minimum(reached, reached[nearest] + time[nearest], out=reached)
    return reached


def whole_loads(problem: Problem, vehicles: Sequence[VehicleType]) -> tuple[list[int], list[int]]:
    """Each place's demand and each type's capacity, exactly, as integers in one unit."""
    demands = [exact(0.0), *(exact(customer.demand) for customer in problem.customers)]
    unit = math.lcm(*(demand.denominator for demand in demands))
    whole = [int(demand * unit) for demand in demands]
    total = sum(whole)
    return whole, [min(total, int(exact(vehicle.capacity) * unit)) for vehicle in vehicles]


def leg_matrices(
    problem: Problem, tariff: Tariff, road_name: str, rows: slice = slice(None)
) -> tuple[Floats, Floats]:
    """Cost and time of the legs that leave `rows` on one road; infinite where there is no arc.

    Both include the service at the place that the leg leaves.
    """
    road = problem.roads.get(road_name)
    distance = straight_lines(problem, rows) if road is None else road.distance[rows]
    if problem.rounding == "nearest":
        distance = np.floor(distance + 0.5)
    service = np.array([0.0, *(customer.service_time for customer in problem.customers)])
    driving = distance if road is None or road.time is None else road.time[rows]
    time = driving + service[rows, None]
    toll = 0.0 if road is None or road.toll is None else road.toll[rows]
    with np.errstate(invalid="ignore"):  # a zero rate times a missing arc
        cost = tariff.per_distance * distance + tariff.per_time * time + toll
    missing = ~np.isfinite(cost)
    cost[missing] = time[missing] = np.inf
    own_column = np.arange(len(service))[rows]
    cost[np.arange(len(cost)), own_column] = time[np.arange(len(cost)), own_column] = 0.0
    return cost, time


def road_matrices(problem: Problem, tariff: Tariff) -> tuple[Floats, Floats]:
    """`leg_matrices` for all the tariff's roads: [road, from, to]."""
    matrices = np.array([leg_matrices(problem, tariff, road) for road in tariff.roads])
    return matrices[:, 0], matrices[:, 1]


def row_blocks(size: int) -> list[slice]:
    return [slice(row, row + _ROWS_AT_ONCE) for row in range(0, size, _ROWS_AT_ONCE)]


def straight_lines(problem: Problem, rows: slice = slice(None)) -> Floats:
    points = np.array([place.position(planar=problem.is_planar) for place in problem.places])
    if problem.is_planar:
        x, y = points.T
        return np.sqrt((x[rows, None] - x) ** 2 + (y[rows, None] - y) ** 2)
    lat, lon = np.radians(points).T
    on_sphere = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    chord = np.sqrt(sum((axis[rows, None] - axis) ** 2 for axis in on_sphere))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, chord / 2))
