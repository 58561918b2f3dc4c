"""A problem as the arcs that each kind may drive, stated so that every valid plan is allowed.

Whatever is rounded or capped here is so in the plan's favour, which keeps bounds valid.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip import legs
from hvrp_mip.problem import Problem, VehicleType
from hvrp_mip.values import Floats, Integers

MAX_ARCS = 10_000_000
PLAN_COST = 1e4  # a plan costs about this much in the graph's units, which suits the tolerances
_MIN_UNIT = 1e-300
_MAX_TOTAL_LOAD = 2**60
_COST_CAP = 20  # times the typical cost, while no plan is known


class Adjacency(NamedTuple):
    """Arcs in the order of the place that a labelling extends them from."""

    order: NDArray[np.int32]
    starts: Integers
    ends: NDArray[np.int16]
    cost: Floats
    time: Floats


@dataclass(frozen=True, eq=False)
class Arcs:
    """Half of a vehicle's fixed cost is on each arc at the depot."""

    places: int
    tail: NDArray[np.int16]
    head: NDArray[np.int16]
    cost: Floats
    time: Floats

    def __len__(self) -> int:
        return len(self.tail)

    def only(self, chosen: Any) -> "Arcs":
        columns = self.tail, self.head, self.cost, self.time
        return Arcs(self.places, *(column[chosen] for column in columns))

    def blurred(self, tick: float) -> "Arcs":
        """A relaxation that needs fewer labels: times are rounded down to whole ticks."""
        pair = self.tail.astype(np.int64) * self.places + self.head
        time = np.floor(self.time / tick) * tick
        order = np.lexsort((self.cost, time, pair))
        is_first = np.ones(len(self), bool)
        is_first[1:] = (np.diff(pair[order]) != 0) | (np.diff(time[order]) != 0)
        return replace(self, time=time).only(order[is_first])

    @cached_property
    def forward(self) -> Adjacency:
        return self._adjacency(self.tail, self.head)

    @cached_property
    def backward(self) -> Adjacency:
        return self._adjacency(self.head, self.tail)

    def _adjacency(self, origins: Any, ends: Any) -> Adjacency:
        order = np.argsort(origins, kind="stable").astype(np.int32)
        starts = np.r_[0, np.cumsum(np.bincount(origins, minlength=self.places))]
        return Adjacency(order, starts, ends[order], self.cost[order], self.time[order])


class Kind(NamedTuple):
    arcs: Arcs
    capacity: int
    vehicles: int
    time_allowed: float  # zero without a limit; all times are then zero too
    from_depot: Floats  # least times
    to_depot: Floats
    symmetric: bool
    has_parallel_arcs: bool


@dataclass(frozen=True)
class Graph:
    kinds: list[Kind]
    demand: Integers
    nearest: Integers  # [place, rank]: the other customers
    unit: float  # of cost, in the problem's money
    whole_costs: bool  # every plan costs a whole amount of money
    most: float  # no plan costs more

    @property
    def places(self) -> int:
        return len(self.demand)


def arc_count(problem: Problem) -> int:
    roads = sum(len(legs.tariff_of(problem, v)[0].roads) for v in legs.usable_types(problem))
    return roads * len(problem.places) ** 2


def build_graph(problem: Problem, best_cost: float) -> Graph:
    """Arcs that cost more than the best plan are left out. It must not cost zero."""
    vehicles = legs.usable_types(problem)
    demand, capacities = _loads(problem, vehicles)
    matrices = list(_matrices(problem, vehicles))
    typical = _typical(matrices)
    typical += max(v.fixed_cost * (v.fixed_cost < _COST_CAP**3 * typical) for v in vehicles)
    cap = 2 * best_cost if best_cost < math.inf else _COST_CAP * typical
    unit = max(_MIN_UNIT, min(best_cost, cap * len(demand) / _COST_CAP) / PLAN_COST)
    kinds, whole_costs = [], best_cost < 1e9
    nearness = np.full((len(demand),) * 2, np.inf)
    for vehicle, capacity, (cost, time) in zip(vehicles, capacities, matrices, strict=True):
        cost = np.where((demand[:, None] + demand > capacity) | (cost > best_cost), np.inf, cost)
        amounts = np.r_[cost[cost < np.inf], vehicle.fixed_cost]
        whole_costs &= np.array_equal(amounts, amounts.round())
        cost = np.minimum(cost, cap, where=cost < np.inf, out=cost) / unit
        np.minimum(nearness, cost.min(axis=0) / _typical([(cost, time)]), out=nearness)
        cost[:, 0] += min(vehicle.fixed_cost, cap) / unit / 2
        cost[:, :, 0] += min(vehicle.fixed_cost, cap) / unit / 2
        kinds.append(_kind(vehicle, capacity, cost, time))
    most = 2 * len(demand) * max(kind.arcs.cost.max(initial=1.0) for kind in kinds)
    return Graph(kinds, demand, _nearest(nearness), unit, whole_costs, most)


def _loads(problem: Problem, vehicles: list[VehicleType]) -> tuple[Integers, list[int]]:
    demands, capacities = legs.whole_loads(problem, vehicles)
    unit = max(math.gcd(*demands), sum(demands) // _MAX_TOTAL_LOAD + 1)
    return np.array([d // unit for d in demands], np.int64), [c // unit for c in capacities]


def _matrices(problem: Problem, vehicles: list[VehicleType]) -> Iterator[tuple[Floats, Floats]]:
    """Cost and time by [road, from, to]."""
    shared: dict[legs.Tariff, tuple[Floats, Floats]] = {}
    for vehicle in vehicles:
        tariff, rate = legs.tariff_of(problem, vehicle)
        if tariff not in shared:
            shared[tariff] = legs.road_matrices(problem, tariff)
        cost, time = shared[tariff]
        yield cost * rate, time


def _typical(matrices: list[tuple[Floats, Floats]]) -> float:
    sample = np.concatenate([cost[:, :30].ravel() for cost, _ in matrices])
    sample = sample[(sample > 0) & (sample < np.inf)]
    return float(np.quantile(sample, 0.5, method="lower")) if len(sample) else 1.0


def _kind(vehicle: VehicleType, capacity: int, cost: Floats, time: Floats) -> Kind:
    places, allowed = cost.shape[1], legs.longest_route(vehicle)
    from_depot = to_depot = np.zeros(places)
    usable = (cost < np.inf) & ~np.eye(places, dtype=bool)
    if allowed == math.inf:
        allowed, time = 0.0, np.zeros_like(time)
    else:
        fastest = np.where(usable, time, np.inf).min(axis=0)
        from_depot, to_depot = (
            legs.least_from_depot(t) * (1 - 1e-12) for t in (fastest, fastest.T)
        )
        usable &= from_depot[:, None] + time + to_depot <= allowed
    for road, other in np.ndindex(len(cost), len(cost)):
        no_worse = (cost[other] <= cost[road]) & (time[other] <= time[road])
        better = (cost[other] < cost[road]) | (time[other] < time[road]) | (other < road)
        usable[road] &= ~(no_worse & better)
    symmetric = all(np.array_equal(m, m.transpose(0, 2, 1)) for m in (cost, time, usable))
    _, tail, head = np.nonzero(usable)
    arcs = Arcs(places, tail.astype(np.int16), head.astype(np.int16), cost[usable], time[usable])
    count = min(vehicle.count or places, places - 1)
    parallel = bool(usable.sum(axis=0).max() > 1)
    return Kind(arcs, capacity, count, allowed, from_depot, to_depot, symmetric, parallel)


def _nearest(nearness: Floats) -> Integers:
    both_ways = np.minimum(np.minimum(nearness, nearness.T), 1e300)
    np.fill_diagonal(both_ways, np.inf)
    return np.argsort(both_ways[:, 1:], axis=1, kind="stable")[:, : len(nearness) - 2] + 1
