"""Every set of customers that a vehicle can serve, in its cheapest order or in every one.

This is Held and Karp's recursion, one stop at a time, with labels that trade cost against time.
A total of distance or duration may need a dearer route, so then each non-dominated one is kept.
"""

import math
import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.constraints import Constraint
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import dominance, legs

_FLOAT_ERROR = 2e-15  # in adding up the few legs of a route that can be listed
_SOONEST, _LATEST = range(2)  # the marks: the clock after leaving at once, and as late as it may

# A figure that limits or totals look at, with 1 if less of it can be better, and -1 if more can.
_Sense = tuple[str, int]
_FIGURES = "duration", "distance"
_Bits = NDArray[np.uint64]


class OutOfEffortError(Exception):
    """The labels or the time ran out before the work was complete."""


class Effort:
    def __init__(self, max_labels: int, should_stop: Callable[[], bool]) -> None:
        self._labels_left, self._should_stop = max_labels, should_stop

    def spend(self, labels: int) -> None:
        self._labels_left -= labels
        if self._labels_left < 0 or self._should_stop():
            raise OutOfEffortError


class Listing(NamedTuple):
    """Routes of one type with the same number of stops, one in each row."""

    type_id: int
    stops: NDArray[np.int16]  # the customers, counted from 1
    roads: NDArray[np.int16]  # of each leg, as positions in `road_names`
    road_names: tuple[str, ...]
    cost: Floats
    distance: Floats
    duration: Floats

    def roads_of(self, row: int) -> tuple[str, ...]:
        return tuple(self.road_names[road] for road in self.roads[row].tolist() if road >= 0)


class _Paths(NamedTuple):
    """Paths from the depot, one in each row."""

    places: NDArray[np.int16]  # the depot, then the stops
    members: _Bits  # the set of stops, as bits in words
    load: NDArray[Any]  # [path, measure]
    cost: Floats
    time: Floats  # the duration
    distance: Floats
    marks: Floats  # [path, mark]; without windows, there are no marks
    roads: NDArray[np.int16]  # [path, leg]

    def rows(self, index: Any) -> "_Paths":
        return _Paths(*(column[index] for column in self))


def _joined(parts: list[_Paths]) -> _Paths:
    return _Paths(*map(np.concatenate, zip(*parts, strict=True)))


class _Driver:
    """Extends paths for one vehicle."""

    def __init__(
        self, problem: Problem, vehicles: list[VehicleType], every_order: bool = False
    ) -> None:
        """The vehicles may differ only in their capacities and in a factor of their costs."""
        vehicle, self._every_order = vehicles[0], every_order
        self._profile = legs.profile_of(problem, vehicle).profile
        self._cost, self._time, self._distance = legs.road_figures(problem, self._profile)
        self._allowed = legs.longest_route(vehicle, _FLOAT_ERROR)
        self._range = legs.longest_range(vehicle, _FLOAT_ERROR)
        self._windows, back_by = legs.windows_of(problem, self._profile)
        back_from = legs.earliest_end(problem, self._profile)
        self._hours, self._windows[0] = self._windows[0].copy(), (back_from, back_by)
        self._is_marked = problem.has_windows
        limits = {"duration": self._allowed, "distance": self._range}
        self._limited = {(figure, 1) for figure, limit in limits.items() if limit < math.inf}
        self._totalled, self._enough = _needs_of_totals(problem, vehicle)
        constraints = () if isinstance(vehicle, legs.Skipping) else problem.constraints
        self._together = [_as_bits(problem, c.together) for c in constraints if c.together]
        self._apart = [_as_bits(problem, c.apart) for c in constraints if c.apart]
        self._allowed = min(self._allowed, sys.float_info.max)
        self._fastest = self._time.min(axis=0)
        self._home = legs.least_from_depot(self._fastest.T) * (1 - 1e-12)
        loads = [legs.whole_loads(problem, vehicles, m) for m in legs.ranked_measures(problem)]
        self._load_type = np.int64 if max(sum(whole) for whole, _ in loads) < 2**62 else object
        self._demands, self.capacities = (
            np.array(part, self._load_type).T for part in zip(*loads, strict=True)
        )
        self._capacity = self.capacities.max(axis=0)

    def routes(self, effort: Effort) -> Iterator[_Paths]:
        """For each number of stops, each set's best ways round and back, or all its ways."""
        size, (opens, closes) = len(self._demands), self._hours
        paths = _Paths(
            np.zeros((1, 1), np.int16),
            np.zeros((1, size // 64 + 1), np.uint64),
            self._demands[:1],
            np.zeros(1),
            np.zeros(1),
            np.zeros(1),
            np.array([[opens, min(closes, self._windows[:, 0].max())][: 2 * self._is_marked]]),
            np.zeros((1, 0), np.int16),
        )
        sets = np.zeros(1, np.int64)
        for _ in range(1, size):
            paths = _joined([self._to(end, paths, sets, effort) for end in range(1, size)])
            if not len(paths.cost):
                return
            sets = _set_numbers(paths.members)
            yield self._to(0, paths, sets, effort)

    def _to(self, end: int, paths: _Paths, sets: Integers, effort: Effort) -> _Paths:
        """The ways on to `end` that no other with the same stops dominates."""
        rows = np.flatnonzero(self._may_go_on(paths.members, end) & self._has_room(paths.load, end))
        time = paths.time[rows] + self._time[:, paths.places[rows, -1], end]
        if not (end or self._profile.returns):
            time = time[:1]  # this leg is not driven, so its roads are all the same
        roads, fitting = np.nonzero(time + self._home[end] <= self._allowed)
        effort.spend(len(roads))
        rows, time = rows[fitting], time[roads, fitting]
        arcs = roads, paths.places[rows, -1], end
        cost, marks = paths.cost[rows] + self._cost[arcs], paths.marks[rows]
        distance = paths.distance[rows] + self._distance[arcs]
        fits = distance <= self._range
        if self._is_marked:
            waiting, in_time = self._mark(marks, arcs)
            cost, time = cost + self._profile.per_time * waiting, time + waiting
            fits &= in_time & (time <= self._allowed)
        kept, figures = np.flatnonzero(fits), (cost, time, distance, marks)
        if not self._every_order:
            fitting_figures = [figure[kept] for figure in figures]
            kept = kept[self._non_dominated(sets[rows[kept]], fitting_figures, end, effort)]
        places, members, load, *_, driven = paths.rows(rows[kept])
        if end or self._profile.returns:
            driven = np.column_stack([driven, roads[kept].astype(np.int16)])
        members[:, end // 64] |= np.uint64(1 << end % 64)
        places = np.column_stack([places, np.full(len(kept), end, np.int16)])
        cost, time, distance, marks = (figure[kept] for figure in figures)
        return _Paths(
            places, members, load + self._demands[end], cost, time, distance, marks, driven
        )

    def _may_go_on(self, members: _Bits, end: int) -> NDArray[np.bool_]:
        """Not twice, nor to one who is kept apart; and home only with all who belong together."""
        word, bit = end // 64, np.uint64(1 << end % 64)
        allowed = (members[:, word] & bit) == 0
        for group in (group for group in self._apart if group[word] & bit):
            allowed &= ~(members & group).any(axis=1)
        for group in () if end else self._together:
            served = members & group
            allowed &= (served == group).all(axis=1) | ~served.any(axis=1)
        return allowed

    def _has_room(self, load: NDArray[Any], end: int) -> NDArray[np.bool_]:
        return np.asarray((load + self._demands[end] <= self._capacity).all(axis=1), bool)

    def _mark(self, marks: Floats, arcs: tuple[Any, Any, int]) -> tuple[Floats, NDArray[np.bool_]]:
        """Drive the arcs, in place. Gives the waiting that they add, and which are allowed."""
        *_, end = arcs
        (opens, closes), time = self._windows[end], self._time[arcs]
        arrival = marks[:, _LATEST] + time
        marks[:, _SOONEST] = start = np.maximum(marks[:, _SOONEST] + time, opens)
        latest = np.maximum(np.minimum(arrival, closes), start)
        marks[:, _LATEST] = np.minimum(latest, self._windows[:, 0].max())  # nobody waits after that
        in_time = start <= (closes + DURATION_TOLERANCE) * (1 + _FLOAT_ERROR)
        return np.maximum(0.0, opens - arrival), in_time

    def _non_dominated(
        self, sets: Integers, figures: list[Floats], end: int, effort: Effort
    ) -> Integers:
        """In each round, each set's cheapest path that is left stays, and drops those it beats."""
        cost, time, distance, marks = figures
        senses = self._totalled | self._limited if end else self._totalled
        may_wait = self._is_marked and end
        useful = np.minimum(time, self._enough[0]), np.minimum(distance, self._enough[1])
        if len(senses) <= 1 and not may_wait:
            figure, sign = min(senses, default=("duration", 0))
            figures = [time, distance] if sign > 0 else [*useful]
            return _undominated(sets, cost, sign * figures[_FIGURES.index(figure)])
        soonest, latest = marks.T if may_wait else np.zeros((2, len(cost)))
        less, more = ([(f, s) in senses for f in _FIGURES] for s in (1, -1))
        left, kept = np.lexsort((cost, sets)), [np.zeros(0, np.int64)]
        while len(left):
            effort.spend(len(left) // 2)
            is_first = np.diff(sets[left], prepend=-1) != 0
            kept.append(left[is_first])
            best = kept[-1][np.cumsum(is_first) - 1]
            own, rival = ((latest[rows], time[rows], distance[rows]) for rows in (best, left))
            lead, beaten = dominance.compare(own, rival, not less[0], not less[1])
            if any(more):
                rival = latest[left], useful[0][left], useful[1][left]
                beaten &= dominance.compare(rival, own, not more[0], not more[1])[1]
            beaten &= cost[best] + self._profile.per_time * lead <= cost[left]
            beaten &= soonest[best] <= soonest[left]
            left = left[~beaten]
        return np.concatenate(kept)

    def routes_at_least(self, enough: int) -> int:
        """Count the sets that can be served in the order of their numbers, up to `enough`."""
        if self._is_marked or self._range < math.inf:
            return 0
        last, load, time = np.zeros(1, np.int64), self._demands[:1], np.zeros(1)
        count, groups = 0, self._together + self._apart
        for end in range(1, len(self._demands)):
            if any(int(group[end // 64]) >> end % 64 & 1 for group in groups):
                continue
            there = time + self._fastest[last, end]
            fits = self._has_room(load, end)
            fits &= there + self._fastest[end, 0] <= self._allowed
            last = np.append(last, np.full(fits.sum(), end))
            load = np.concatenate([load, load[fits] + self._demands[end]])
            time = np.append(time, there[fits])
            count = len(last) - 1
            if count > enough:
                break
        return count


def _as_bits(problem: Problem, ids: Collection[str]) -> _Bits:
    bits = np.zeros((len(problem.customers) + 1) // 64 + 1, np.uint64)
    for row, customer in enumerate(problem.customers, 1):
        if customer.id in ids:
            bits[row // 64] |= np.uint64(1 << row % 64)
    return bits


def weight_in(total: Constraint, vehicle: VehicleType) -> float:
    """A skipped customer adds to no total."""
    return 0.0 if isinstance(vehicle, legs.Skipping) else total.weight_of(vehicle.name)


def _needs_of_totals(
    problem: Problem, vehicle: VehicleType
) -> tuple[frozenset[_Sense], tuple[float, ...]]:
    """Their senses; and of each figure, the amount with which a route meets its least totals."""
    senses, enough = set(), dict.fromkeys(_FIGURES, 0.0)
    for total in problem.totals:
        if (figure := total.total or "") in enough and (weight := weight_in(total, vehicle)):
            if total.at_most is not None:
                senses.add((figure, 1))
            if total.at_least:
                senses.add((figure, -1))
                enough[figure] = max(enough[figure], total.at_least / weight)
    return frozenset(senses), tuple(enough.values())


def _set_numbers(members: _Bits) -> Integers:
    """Equal for equal rows."""
    numbers = np.zeros(len(members), np.int64)
    for word in members.T:
        _, ranks = np.unique(word, return_inverse=True)
        _, numbers = np.unique(numbers * len(members) + ranks, return_inverse=True)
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
    for vehicle in usable_types(problem):
        if count <= enough:
            count += _Driver(problem, [vehicle]).routes_at_least(enough - count)
    return count


def all_routes(problem: Problem, effort: Effort, every_order: bool = False) -> Iterator[Listing]:
    """Each type's cheapest route for each set that it can serve, and any that a total may need.

    With `every_order`, each route that it can drive, once for each choice of roads.
    """
    vehicles, alike = legs.search_types(problem), dict[Any, list[int]]()
    for type_id, vehicle in enumerate(vehicles):
        limits = vehicle.max_duration, vehicle.max_distance, _needs_of_totals(problem, vehicle)
        alike.setdefault((legs.profile_of(problem, vehicle).profile, limits), []).append(type_id)
    for (profile, _), types in alike.items():
        driver = _Driver(problem, [vehicles[type_id] for type_id in types], every_order)
        for routes in driver.routes(effort):
            for type_id, capacity in zip(types, driver.capacities, strict=True):
                vehicle = vehicles[type_id]
                own = routes.rows(np.asarray(routes.load <= capacity, bool).all(axis=1))
                cost = vehicle.fixed_cost + legs.profile_of(problem, vehicle).rate * own.cost
                stops = own.places[:, 1:-1]
                yield Listing(
                    type_id, stops, own.roads, profile.roads, cost, own.distance, own.time
                )
