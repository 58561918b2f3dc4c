"""Solve tiny problems by dynamic programming over sets of customers, held as bit masks.

First the cheapest route for each set and kind (Held and Karp's recursion, with labels that
trade cost against time), then the cheapest split of all customers within the fleet.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip import legs
from hvrp_mip.arrays import Tour
from hvrp_mip.problem import Problem, VehicleType
from hvrp_mip.values import Floats, Integers

MAX_CUSTOMERS = 12
MAX_LABELS = 4_000_000

_Label = tuple[float, float, tuple[int, ...]]  # cost, time, stops
_Arcs = list[list[list[tuple[float, float]]]]  # [from][to]: each road's cost and time


class OutOfEffortError(Exception):
    """The labels or the time ran out before the proof was complete."""


class Optimum(NamedTuple):
    """The cheapest way to serve as many customers as can be served."""

    tours: list[Tour]
    cost: float
    left_out: list[int]


class _Effort:
    def __init__(self, should_stop: Callable[[], bool]) -> None:
        self._should_stop = should_stop
        self._labels = 0

    def spend(self, labels: int) -> None:
        self._labels += labels
        if self._labels > MAX_LABELS or self._should_stop():
            raise OutOfEffortError


def solve_by_subsets(problem: Problem, should_stop: Callable[[], bool]) -> Optimum:
    size, effort = len(problem.customers), _Effort(should_stop)
    vehicles = legs.usable_types(problem)
    demands, capacities = legs.whole_loads(problem, vehicles)
    loads = [0]
    for demand in demands[1:]:
        loads += [load + demand for load in loads]

    costs, orders = np.full((len(vehicles), len(loads)), np.inf), {}
    for kinds in _kinds_that_drive_alike(problem, vehicles):
        largest = max(capacities[kind] for kind in kinds)
        fits = [load <= largest for load in loads]
        routes = _cheapest_routes(problem, vehicles[kinds[0]], fits, effort)
        for kind in kinds:
            rate = legs.tariff_of(problem, vehicles[kind])[1]
            orders[kind] = routes
            for members, (length, _, _) in routes.items():
                if loads[members] <= capacities[kind]:
                    costs[kind, members] = vehicles[kind].fixed_cost + rate * length

    counts = [min(vehicle.count or size, size) for vehicle in vehicles]
    served, cost, parts = _cheapest_split(costs, counts, effort)
    tours = [Tour(kind, orders[kind][members][2]) for kind, members in parts]
    return Optimum(tours, cost, [bit + 1 for bit in range(size) if not served >> bit & 1])


def _kinds_that_drive_alike(problem: Problem, vehicles: list[VehicleType]) -> list[list[int]]:
    groups: dict[Any, list[int]] = {}
    for kind, vehicle in enumerate(vehicles):
        key = legs.tariff_of(problem, vehicle)[0], vehicle.max_duration
        groups.setdefault(key, []).append(kind)
    return list(groups.values())


def _arcs(problem: Problem, vehicle: VehicleType) -> _Arcs:
    tariff, _ = legs.tariff_of(problem, vehicle)
    roads = [legs.leg_matrices(problem, tariff, road) for road in tariff.roads]
    timed = vehicle.max_duration is not None
    places = range(len(problem.places))
    return [
        [
            _undominated(
                [
                    (float(cost[start, end]), float(time[start, end]) if timed else 0.0)
                    for cost, time in roads
                    if cost[start, end] < math.inf
                ]
            )
            for end in places
        ]
        for start in places
    ]


def _undominated(labels: list[Any]) -> list[Any]:
    """Of tuples that start with cost and time, those that no other beats on both."""
    kept, fastest = [], math.inf
    for label in sorted(labels):
        if label[1] < fastest:
            kept.append(label)
            fastest = label[1]
    return kept


def _cheapest_routes(
    problem: Problem, vehicle: VehicleType, fits: list[bool], effort: _Effort
) -> dict[int, _Label]:
    arcs, allowed = _arcs(problem, vehicle), legs.time_allowed(vehicle)

    def extended(paths: dict[int, list[_Label]], end: int) -> list[_Label]:
        labels = [
            (cost + arc_cost, time + arc_time, stops)
            for last, labels in paths.items()
            for arc_cost, arc_time in arcs[last][end]
            for cost, time, stops in labels
            if time + arc_time <= allowed
        ]
        effort.spend(len(labels))
        return labels

    # paths[members][last] leave the depot, visit exactly `members` and end at `last`.
    paths: list[dict[int, list[_Label]]] = [{} for _ in fits]
    paths[0][0] = [(0.0, 0.0, ())]
    routes = {}
    for members in range(1, len(fits)):
        if not fits[members]:
            continue
        for last in range(1, len(arcs)):
            bit = 1 << last - 1
            if members & bit:
                labels = _undominated(extended(paths[members ^ bit], last))
                paths[members][last] = [(c, t, (*stops, last)) for c, t, stops in labels]
        if closed := extended(paths[members], 0):
            routes[members] = min(closed)
    return routes


def _cheapest_split(
    costs: Floats, counts: list[int], effort: _Effort
) -> tuple[int, float, list[tuple[int, int]]]:
    """The largest set that can be served, its cost, and each route's kind and members."""
    wholes, parts = _sets_and_their_subsets(costs.shape[1])
    rests, starts = wholes ^ parts, np.flatnonzero(np.diff(wholes, prepend=-1))
    best = np.full(costs.shape[1], np.inf)
    best[0] = 0.0
    history = []  # each vehicle's kind, and the best costs without it
    for kind, count in enumerate(counts):
        part_costs = costs[kind, parts]
        for _ in range(count):
            effort.spend(0)
            improved = np.minimum(best, np.minimum.reduceat(best[rests] + part_costs, starts))
            if np.array_equal(improved, best):
                break
            history.append((kind, best))
            best = improved

    served = max(np.flatnonzero(best < np.inf).tolist(), key=lambda s: (s.bit_count(), -best[s]))
    routes, remaining = [], served
    for kind, before in reversed(history):
        options = parts[wholes == remaining]
        totals = before[remaining ^ options] + costs[kind, options]
        if totals.min() < before[remaining]:
            routes.append((kind, int(options[totals.argmin()])))
            remaining ^= routes[-1][1]
    return served, float(best[served]), routes[::-1]


def _sets_and_their_subsets(set_count: int) -> tuple[Integers, Integers]:
    wholes = parts = np.zeros(1, np.int64)
    for bit in (1 << index for index in range(set_count.bit_length() - 1)):
        wholes = np.concatenate([wholes, wholes | bit, wholes | bit])
        parts = np.concatenate([parts, parts, parts | bit])
    order = np.argsort(wholes, kind="stable")
    return wholes[order], parts[order]
