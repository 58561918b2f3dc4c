"""Every set of customers that a vehicle can serve, in its cheapest order.

This is Held and Karp's recursion, one stop at a time, with labels that trade cost against time.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip import legs
from hvrp_mip.arrays import Tour
from hvrp_mip.problem import Problem, VehicleType
from hvrp_mip.values import Floats, Integers

_FLOAT_ERROR = 2e-15  # in adding up the few legs of a route that can be listed


class OutOfEffortError(Exception):
    """The labels or the time ran out before the work was complete."""


class Effort:
    def __init__(self, max_labels: int, should_stop: Callable[[], bool]) -> None:
        self._labels_left, self._should_stop = max_labels, should_stop

    def spend(self, labels: int) -> None:
        self._labels_left -= labels
        if self._labels_left < 0 or self._should_stop():
            raise OutOfEffortError


class _Paths(NamedTuple):
    """Paths from the depot, one in each row."""

    places: NDArray[np.int16]  # the depot, then the stops
    members: NDArray[np.uint64]  # the set of stops, as bits in words
    load: NDArray[Any]
    cost: Floats
    time: Floats

    def rows(self, index: Any) -> "_Paths":
        return _Paths(*(column[index] for column in self))


def _joined(parts: list[_Paths]) -> _Paths:
    return _Paths(*map(np.concatenate, zip(*parts, strict=True)))


class _Driver:
    """Extends paths for one vehicle."""

    def __init__(self, problem: Problem, vehicle: VehicleType) -> None:
        tariff, _ = legs.tariff_of(problem, vehicle)
        self._cost, self._time = legs.road_matrices(problem, tariff)
        self._allowed = legs.longest_route(vehicle, _FLOAT_ERROR)
        if self._allowed == math.inf:  # time then only tells which arcs exist
            self._time, self._allowed = np.where(np.isfinite(self._time), 0.0, np.inf), 0.0
        self._fastest = self._time.min(axis=0)
        self._home = legs.least_from_depot(self._fastest.T) * (1 - 1e-12)
        self._demands, (self._capacity,) = legs.whole_loads(problem, [vehicle])
        self._load_type = np.int64 if sum(self._demands) < 2**62 else object

    def cheapest_routes(self, effort: Effort) -> Iterator[_Paths]:
        """For each number of stops, each set's cheapest way round and back to the depot."""
        size = len(self._demands)
        paths = _Paths(
            np.zeros((1, 1), np.int16),
            np.zeros((1, size // 64 + 1), np.uint64),
            np.zeros(1, self._load_type),
            *np.zeros((2, 1)),
        )
        sets = np.zeros(1, np.int64)
        for _ in range(1, size):
            paths = _joined([self._to(end, paths, sets, effort) for end in range(1, size)])
            if not len(paths.cost):
                return
            sets = _set_numbers(paths.members)
            yield self._to(0, paths, sets, effort)

    def _to(self, end: int, paths: _Paths, sets: Integers, effort: Effort) -> _Paths:
        """The ways on to `end` that no other with the same stops beats on both cost and time."""
        word, bit = end // 64, np.uint64(1 << end % 64)
        is_new = (paths.members[:, word] & bit) == 0
        rows = np.flatnonzero(is_new & (paths.load + self._demands[end] <= self._capacity))
        time = paths.time[rows] + self._time[:, paths.places[rows, -1], end]
        roads, fitting = np.nonzero(time + self._home[end] <= self._allowed)
        effort.spend(len(roads))
        rows, time = rows[fitting], time[roads, fitting]
        cost = paths.cost[rows] + self._cost[roads, paths.places[rows, -1], end]
        kept = _undominated(sets[rows], cost, time if end else np.zeros_like(time))
        places, members, load, _, _ = paths.rows(rows[kept])
        members[:, word] |= bit
        places = np.column_stack([places, np.full(len(kept), end, np.int16)])
        return _Paths(places, members, load + self._demands[end], cost[kept], time[kept])

    def routes_at_least(self, enough: int) -> int:
        """Count the sets that can be served in the order of their numbers, up to `enough`."""
        last, load, time = np.zeros(1, np.int64), np.zeros(1, self._load_type), np.zeros(1)
        count = 0
        for end in range(1, len(self._demands)):
            there = time + self._fastest[last, end]
            fits = load + self._demands[end] <= self._capacity
            fits &= there + self._fastest[end, 0] <= self._allowed
            last = np.append(last, np.full(fits.sum(), end))
            load, time = (
                np.append(load, load[fits] + self._demands[end]),
                np.append(time, there[fits]),
            )
            count = len(last) - 1
            if count > enough:
                break
        return count


def _set_numbers(members: NDArray[np.uint64]) -> Integers:
    """Equal for equal rows."""
    numbers = np.zeros(len(members), np.int64)
    for word in members.T:
        ranks = np.unique(word, return_inverse=True)[1]
        numbers = np.unique(numbers * len(members) + ranks, return_inverse=True)[1]
    return numbers


def _undominated(sets: Integers, cost: Floats, time: Floats) -> Integers:
    # Complex numbers order by real part, then imaginary. So one sort ranks each set's labels by
    # cost, and one running minimum finds those that are faster than all cheaper ones of their set.
    order = np.argsort(sets + 1j * cost, kind="stable")
    record = np.minimum.accumulate(-sets[order] + 1j * time[order])
    return order[np.diff(record, prepend=1) != 0]


def routes_at_least(problem: Problem, enough: int) -> int:
    """A quick lower bound on the number of routes. It stops counting soon after `enough`."""
    count = 0
    for vehicle in legs.usable_types(problem):
        if count <= enough:
            count += _Driver(problem, vehicle).routes_at_least(enough - count)
    return count


def all_routes(problem: Problem, effort: Effort) -> Iterator[tuple[Tour, float]]:
    """Each kind's cheapest tour of each set that it can serve, with its cost."""
    vehicles = legs.usable_types(problem)
    capacities = legs.whole_loads(problem, vehicles)[1]
    alike: dict[Any, list[int]] = {}
    for kind, vehicle in enumerate(vehicles):
        alike.setdefault((legs.tariff_of(problem, vehicle)[0], vehicle.max_duration), []).append(
            kind
        )
    for kinds in alike.values():
        largest = vehicles[max(kinds, key=capacities.__getitem__)]
        for routes in _Driver(problem, largest).cheapest_routes(effort):
            for kind in kinds:
                vehicle, own = vehicles[kind], routes.rows(routes.load <= capacities[kind])
                costs = vehicle.fixed_cost + legs.tariff_of(problem, vehicle)[1] * own.cost
                for stops, cost in zip(own.places[:, 1:-1].tolist(), costs.tolist(), strict=True):
                    yield Tour(kind, tuple(stops)), cost
