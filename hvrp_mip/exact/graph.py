"""A problem as the arcs that each type may drive, stated so that every valid plan is allowed.

Whatever is rounded or capped here is so in the plan's favour, which keeps bounds valid.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constraints import together_groups
from hvrp_mip.core.magnitudes import typical
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs
from hvrp_mip.exact.labelling.lanes import lowered_all, padded
from hvrp_mip.exact.labelling.resources import ResourceLimits, limits_of, needs_resources
from hvrp_mip.exact.totals import Totals, totals_of

MAX_ARCS = 10_000_000
PLAN_COST = 1e4  # a plan costs about this much in the graph's units, which suits the tolerances
_MIN_UNIT = 1e-300
_MAX_TOTAL_LOAD = 2**60
_COST_CAP = 20  # times the typical cost, while no plan is known


class Adjacency(NamedTuple):
    """Arcs in the order of the place that a labelling extends them from.

    Each stands here once for each window at its other end.
    """

    order: NDArray[np.int32]
    starts: NDArray[
        np.int32
    ]  # [place, other end]: the first such arc; and lastly, the next place's
    ends: NDArray[np.int16]
    cost: Floats
    time: Floats
    distance: Floats
    figures: Floats
    window: NDArray[np.int32]  # a cell of `Day.opens`; empty without `ResourceLimits`
    least_time: NDArray[np.float32]  # [place, other end], rounded down


@dataclass(frozen=True, eq=False)
class Arcs:
    """Half of a vehicle's fixed cost is on each arc at the depot."""

    places: int
    tail: NDArray[np.int16]
    head: NDArray[np.int16]
    road: NDArray[np.int16]  # among the type's own
    cost: Floats
    time: Floats
    distance: Floats  # empty without `ResourceLimits`
    figures: Floats  # [arc, figure]: what it adds to totals; empty without constraints
    symmetric: bool
    windows: Integers  # [place]: how many it has; empty without `ResourceLimits`

    def __len__(self) -> int:
        return len(self.tail)

    def only(self, chosen: Any) -> "Arcs":
        columns = self.tail, self.head, self.road, self.cost, self.time, self.distance, self.figures
        tail, head, road, cost, time, distance, figures = (_some(c, chosen) for c in columns)
        kept = tail, head, road, cost, time, distance, figures
        return Arcs(self.places, *kept, self.symmetric, self.windows)

    def blurred(self, tick: float, figure_prices: Floats) -> "Arcs":
        """A relaxation that needs fewer labels: times are rounded down to whole ticks."""
        pair = self.tail.astype(np.int64) * self.places + self.head
        time = np.floor(self.time / tick) * tick
        price = self.cost + self.figures @ figure_prices if len(self.figures) else self.cost
        order = np.lexsort((price, time, pair))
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
        cells = origins.astype(np.int32) * (self.places + 1) + ends
        order = np.argsort(cells, kind="stable").astype(np.int32)
        window = np.zeros(0, np.int32)
        if len(self.windows):
            copies = self.windows[ends[order]]
            order = order.repeat(copies)
            rank = np.arange(len(order)) - (copies.cumsum() - copies).repeat(copies)
            window = (rank * self.places + ends[order]).astype(np.int32)
        counts = np.bincount(cells[order], minlength=self.places * (self.places + 1))
        starts = (np.cumsum(counts) - counts).astype(np.int32).reshape(self.places, -1)
        least_time = np.zeros((self.places, padded(self.places)), np.float32)
        if self.time.any():
            least_time[:] = np.inf
            np.minimum.at(least_time, (origins, ends), lowered_all(self.time))
        columns = ends, self.cost, self.time, self.distance, self.figures
        ends, cost, time, distance, figures = (_some(column, order) for column in columns)
        return Adjacency(order, starts, ends, cost, time, distance, figures, window, least_time)


def _some(column: Any, chosen: Any) -> Any:
    return column[chosen] if len(column) else column


class Subproblem(NamedTuple):
    arcs: Arcs
    capacity: int
    vehicles: int
    time_allowed: float  # zero without a limit; all times are then zero too
    from_depot: Floats  # least times
    to_depot: Floats
    has_parallel_arcs: bool  # and a duration limit, but no other resource
    limits: ResourceLimits | None


@dataclass(frozen=True)
class PricingGraph:
    types: list[Subproblem]
    demand: Integers
    nearest: Integers  # [place, rank]: the other customers
    unit: float  # of cost, in the problem's money
    whole_costs: bool  # every plan costs a whole amount of money
    most: float  # no plan costs more
    totals: Totals
    together: list[list[int]]  # sets that do not overlap
    apart: list[list[int]]
    skipping: int  # the type that leaves a customer out, or -1
    has_constraints: bool
    requests: Integers  # [place]: see `legs.requests_of`. The master has a row for each.

    @property
    def places(self) -> int:
        return len(self.demand)

    @cached_property
    def contracted(self) -> "PricingGraph":
        """For cuts, which read no arcs: each group is one place, with its least demand."""
        demand = np.full(self.requests.max() + 1, self.demand.max())
        np.minimum.at(demand, self.requests, self.demand)
        return replace(self, demand=demand, requests=np.arange(len(demand)))


def arc_count(problem: Problem) -> int:
    roads = sum(len(legs.profile_of(problem, v).profile.roads) for v in legs.search_types(problem))
    return roads * len(problem.places) ** 2


def build_graph(problem: Problem, best_cost: float) -> PricingGraph:
    """Arcs that cost more than the best plan are left out. It must not cost zero."""
    vehicles = legs.search_types(problem)
    demand, capacities = _loads(problem, vehicles)
    matrices = list(_matrices(problem, vehicles))
    typical = _typical(matrices)
    typical += max(v.fixed_cost * (v.fixed_cost < _COST_CAP**3 * typical) for v in vehicles)
    cap = 2 * best_cost if best_cost < math.inf else _COST_CAP * typical
    unit = max(_MIN_UNIT, min(best_cost, cap * len(demand) / _COST_CAP) / PLAN_COST)
    types, whole_costs, off_arcs = [], best_cost < 1e9, 0.0
    has_resources = needs_resources(problem)
    nearness = np.full((len(demand),) * 2, np.inf)
    totals, requests = totals_of(problem, vehicles), legs.requests_of(problem)
    for type_id, (cost, time) in enumerate(matrices):
        vehicle, capacity = vehicles[type_id], capacities[type_id]
        cost = np.where((demand[:, None] + demand > capacity) | (cost > best_cost), np.inf, cost)
        if problem.groups:
            cost[:, _needless_arcs(requests, vehicle)] = np.inf
        tallied = _Tallied(np.zeros((0, 2)), [])
        if problem.constraints:
            tallied = _tallied(problem, vehicle, totals, type_id)
            cost[totals.rule_out(type_id, tallied.figures)] = np.inf
        amounts = np.r_[cost[cost < np.inf], vehicle.fixed_cost]
        whole_costs &= np.array_equal(amounts, amounts.round())
        cost = np.minimum(cost, cap, where=cost < np.inf, out=cost) / unit
        np.minimum(nearness, cost.min(axis=0) / _typical([(cost, time)]), out=nearness)
        cost[:, 0] += min(vehicle.fixed_cost, cap) / unit / 2
        cost[:, :, 0] += min(vehicle.fixed_cost, cap) / unit / 2
        if has_resources:
            limits = limits_of(problem, vehicle, np.where(cost < np.inf, time, np.inf), unit)
            profile, _ = legs.profile_of(problem, vehicle)
            figures = cost, time, legs.road_figures(problem, profile).distance
            types.append(_subproblem_with_resources(vehicle, capacity, figures, limits, tallied))
            rate = limits.waiting_rate + limits.overtime_rate
            whole_costs &= not rate
            off_arcs = max(off_arcs, rate * limits.day.length)
        else:
            types.append(_subproblem(vehicle, capacity, cost, time, tallied))
    most = len(demand) * (
        2 * max(subproblem.arcs.cost.max(initial=1.0) for subproblem in types) + off_arcs
    )
    rows = {customer.id: row for row, customer in enumerate(problem.customers, 1)}
    return PricingGraph(
        *(types, demand, _nearest(nearness), unit, whole_costs, most, totals),
        together=[[rows[name] for name in group] for group in together_groups(problem.constraints)],
        apart=[[rows[name] for name in c.apart] for c in problem.constraints if c.apart],
        skipping=len(types) - 1 if isinstance(vehicles[-1], legs.Skipping) else -1,
        has_constraints=bool(problem.constraints),
        requests=requests,
    )


def _needless_arcs(requests: Integers, vehicle: VehicleType) -> NDArray[np.bool_]:
    """No route has two members of a group, and a group is skipped as its first member."""
    needless = (requests[:, None] == requests) & (requests > 0)
    if isinstance(vehicle, legs.Skipping):
        is_later = np.tril(needless, -1).any(axis=1)
        needless |= is_later | is_later[:, None]
    return needless


class _Tallied(NamedTuple):
    """What one type's arcs add to the totals."""

    figures: Floats  # [road, from, to, figure]; empty without constraints
    signed: list[Floats]  # each by [road, from, to]; less is better


def _tallied(problem: Problem, vehicle: VehicleType, totals: Totals, type_id: int) -> _Tallied:
    _, time, distance = legs.road_figures(problem, legs.profile_of(problem, vehicle).profile)
    figures = np.minimum(np.stack([distance, time], axis=-1), totals.caps(type_id))
    return _Tallied(figures, [figures @ sign for sign in totals.signs(type_id)])


def _loads(problem: Problem, vehicles: list[VehicleType]) -> tuple[Integers, list[int]]:
    """A route's deliveries fit its vehicle, and so do its pickups. The larger sum orders labels."""
    demands, capacities = legs.whole_loads(problem, vehicles)
    if (measure := legs.ranked_measures(problem)[0]) in legs.measures_with_pickups(problem):
        deliveries, pickups, capacities = legs.whole_loads_with_pickups(problem, vehicles, measure)
        demands = max(deliveries, pickups, key=sum)
        capacities = [min(capacity, sum(demands)) for capacity in capacities]
    unit = max(math.gcd(*demands), sum(demands) // _MAX_TOTAL_LOAD + 1)
    return np.array([d // unit for d in demands], np.int64), [c // unit for c in capacities]


def _matrices(problem: Problem, vehicles: list[VehicleType]) -> Iterator[tuple[Floats, Floats]]:
    """Cost and time by [road, from, to]."""
    shared: dict[legs.Profile, tuple[Floats, Floats]] = {}
    for vehicle in vehicles:
        profile, rate = legs.profile_of(problem, vehicle)
        if profile not in shared:
            cost, time, _ = legs.road_figures(problem, profile)
            shared[profile] = cost.copy(), time.copy()  # lets go of the distances
        cost, time = shared[profile]
        yield cost * rate, time


def _typical(matrices: list[tuple[Floats, Floats]]) -> float:
    return typical(np.concatenate([cost[:, :30].ravel() for cost, _ in matrices]), 0.5)


def _subproblem(
    vehicle: VehicleType, capacity: int, cost: Floats, time: Floats, tallied: _Tallied
) -> Subproblem:
    places, allowed = cost.shape[1], legs.longest_route(vehicle)
    from_depot = to_depot = np.zeros(places)
    usable = (cost < np.inf) & ~np.eye(places, dtype=bool)
    if allowed == math.inf:
        allowed, time = 0.0, np.zeros_like(time)
    else:
        from_depot, to_depot = _least_both_ways(np.where(usable, time, np.inf))
        usable &= from_depot[:, None] + time + to_depot <= allowed
    compared = [cost, time, *tallied.signed]
    _drop_beaten_roads(usable, compared)
    symmetric = all(np.array_equal(m, m.transpose(0, 2, 1)) for m in (*compared, usable))
    arcs = _arcs(usable, (cost, time, np.zeros(0), tallied.figures), symmetric)
    count = min(vehicle.count or places, places - 1)
    parallel = bool(allowed and usable.sum(axis=0).max() > 1)
    return Subproblem(arcs, capacity, count, allowed, from_depot, to_depot, parallel, None)


def _subproblem_with_resources(
    vehicle: VehicleType,
    capacity: int,
    figures: tuple[Floats, Floats, Floats],
    limits: ResourceLimits,
    tallied: _Tallied,
) -> Subproblem:
    """A window's ends act as least times from the depot and back to it."""
    (cost, time, distance), day = figures, limits.day
    places = cost.shape[1]
    usable = (cost < np.inf) & ~np.eye(places, dtype=bool)
    time = np.where(usable, np.minimum(time, day.longest_leg if day.length else 0.0), np.inf)
    distance = np.where(usable, distance, np.inf)
    from_depot, to_depot = _least_both_ways(time)
    from_depot = np.maximum(from_depot, day.opens[0])
    to_depot = np.maximum(to_depot, day.length - day.closes[-1])
    usable &= from_depot[:, None] + time + to_depot <= day.length
    compared = [cost - limits.waiting_rate * np.where(usable, time, 0.0), time, *tallied.signed]
    if vehicle.max_distance is not None:
        there, back = _least_both_ways(distance)
        usable &= there[:, None] + distance + back <= legs.longest_range(vehicle)
        compared.append(distance)
    _drop_beaten_roads(usable, compared)
    arcs = _arcs(usable, (cost, time, distance, tallied.figures), symmetric=False)
    arcs = replace(arcs, windows=day.windows)
    count = min(vehicle.count or places, places - 1)
    return Subproblem(arcs, capacity, count, day.length, from_depot, to_depot, False, limits)


def _least_both_ways(figures: Floats) -> tuple[Floats, Floats]:
    least, safety = figures.min(axis=0), 1 - 1e-12
    return safety * legs.least_from_depot(least), safety * legs.least_from_depot(least.T)


def _drop_beaten_roads(usable: NDArray[np.bool_], figures: list[Floats]) -> None:
    for road, other in permutations(range(len(usable)), 2):
        no_worse = np.logical_and.reduce([figure[other] <= figure[road] for figure in figures])
        better = np.logical_or.reduce([figure[other] < figure[road] for figure in figures])
        usable[road] &= ~(usable[other] & no_worse & (better | (other < road)))


def _arcs(usable: NDArray[np.bool_], matrices: tuple[Floats, ...], symmetric: bool) -> Arcs:
    road, tail, head = (index.astype(np.int16) for index in np.nonzero(usable))
    cost, time, distance, figures = (_some(matrix, usable) for matrix in matrices)
    no_windows = np.zeros(0, np.int64)
    return Arcs(
        usable.shape[1], tail, head, road, cost, time, distance, figures, symmetric, no_windows
    )


def _nearest(nearness: Floats) -> Integers:
    both_ways = np.minimum(np.minimum(nearness, nearness.T), 1e300)
    np.fill_diagonal(both_ways, np.inf)
    return np.argsort(both_ways[:, 1:], axis=1, kind="stable")[:, : len(nearness) - 2] + 1
