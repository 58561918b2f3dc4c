"""A problem translated once into the arrays that compiled methods read.

Place 0 is each type's own depot, and place i is the i-th customer. A *type* is an index into
`legs.search_types`. Types that only scale one cost matrix share a *profile*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core import support
from hvrp_mip.core.magnitudes import typical
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.rules import goes_beyond_arcs, rules_of
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.constraint_arrays import (
    SideConstraints,
    rounded_loads,
    translate_constraints,
)
from hvrp_mip.evaluation.plan_arrays import PlanConstraints, translate_plan_constraints
from hvrp_mip.evaluation.rich.arrays import RichRules, translate_rich_rules, whole_loads

Records = NDArray[Any]
Places = NDArray[np.int32]

NEIGHBOURS = 100
NO_SKIPPING = -2

VEHICLE_TYPE = np.dtype(
    [
        ("capacity", np.int64),
        ("vehicles", np.int64),
        ("profile", np.int64),
        ("fixed_cost", np.float64),
        ("rate", np.float64),
        ("time_allowed", np.float64),
    ],
    align=True,
)


class Tour(NamedTuple):
    """A route in indices. A stop at 0 is a reload."""

    type_id: int
    stops: tuple[int, ...]


def rows_by_id(problem: Problem) -> dict[str, int]:
    rows = {customer.id: row for row, customer in enumerate(problem.customers, 1)}
    return rows | {depot.id: 0 for depot in problem.depots}


def ids_of(problem: Problem, vehicle: VehicleType, stops: Sequence[int]) -> list[str]:
    home = problem.depots[problem.depot_row(vehicle)]
    return [(problem.customers[stop - 1] if stop else home).id for stop in stops]


class Network(NamedTuple):
    """What every problem has. Loads are whole numbers, so they add and compare exactly."""

    types: Records
    cost: Floats  # [profile, from, to], on the cheapest road
    symmetric: bool
    demand: Integers
    neighbours: Places  # [place, rank]: the nearest customers, starting with the place itself
    skipping: int  # the type that stands for leaving a customer out, or `NO_SKIPPING`


class Timing(NamedTuple):
    """What only problems with duration limits or missing arcs have.

    A missing arc takes longer than any route may, so one penalty steers clear of both.
    """

    time: Floats  # [profile, from, to], on the cheapest road
    least_time: Floats  # on the fastest road
    road_cost: Floats  # [profile, from, to, road]; empty without parallel arcs
    road_time: Floats
    faster_road_rate: Floats  # [profile]: what a faster road typically costs per unit of time saved


@dataclass(frozen=True)
class Arrays:
    vehicles: list[VehicleType]  # by type
    network: Network
    timing: Timing | None
    constraints: SideConstraints | None  # if there are any, they cover `timing` too
    missing_cost: Floats  # [profile]: what stands in `cost` for a missing arc; NaN if none does
    requests: Integers  # [place]: see `legs.requests_of`
    plan: PlanConstraints | None = None  # only beside `constraints`
    rich: RichRules | None = None  # only beside both, and then it evaluates the routes

    @property
    def version(self) -> str:
        """Of the kernels that it needs."""
        if self.plan:
            return "rich" if self.rich else "plan-wide"
        return "constrained" if self.constraints else "timed" if self.timing else "plain"

    @property
    def real_types(self) -> Records:
        """All but skipping."""
        return self.network.types[: None if self.network.skipping == NO_SKIPPING else -1]

    @property
    def customer_count(self) -> int:
        return len(self.network.demand) - 1


def is_rich(problem: Problem) -> bool:
    return not support.RICH.isdisjoint(rules_of(problem))


def versions_of(problem: Problem) -> list[str]:
    """Those of the kernels that parts of the problem may need."""
    if is_rich(problem):
        return ["rich"]
    if goes_beyond_arcs(problem):
        return ["plan-wide" if problem.constraints else "constrained"]
    limited = any(vehicle.max_duration is not None for vehicle in problem.vehicle_types)
    gaps = problem.roads or any(customer.vehicle_types for customer in problem.customers)
    return ["plain", "timed"] if limited or gaps else ["plain"]


def sample_problem(version: str = "plain") -> Problem:
    """One that needs this `Arrays.version` of the kernels."""
    limits: dict[str, Any] = {"timed": {"max_duration": 9}, "constrained": {"max_distance": 9}}
    limits["rich"] = {"max_trips": 2}
    van = VehicleType("van", 1, **limits.get(version, {}))
    cap = [{"total": "vehicles", "at_most": 1}] * (version == "plan-wide")
    return Problem.from_arrays([0, 1], [van], coordinates=[(0, 0), (1, 0)], constraints=cap)


def bytes_per_pair(problem: Problem) -> int:
    """About what the arrays take for each pair of places."""
    profiles = {legs.profile_of(problem, vehicle)[0] for vehicle in legs.search_types(problem)}
    roads = max(len(profile.roads) for profile in profiles)
    if goes_beyond_arcs(problem):
        return 8 * len(profiles) * (is_rich(problem) + (5 if roads == 1 else 9 + 3 * roads))
    if len(versions_of(problem)) == 1:
        return 8 * len(profiles)
    return 8 * len(profiles) * (2 if roads == 1 else 3 + 2 * roads)


def translate(problem: Problem, version: str = "plain") -> Arrays:
    """The problem must have a customer and a vehicle.

    A part of a problem may ask for the `version` of the whole, if that has side constraints.
    """
    vehicles, loads = legs.search_types(problem), None
    constrained = version in ("constrained", "rich") or goes_beyond_arcs(problem)
    demand, capacities = rounded_loads(problem, vehicles, legs.ranked_measures(problem)[0])
    if version == "rich" or is_rich(problem):
        loads = whole_loads(problem, vehicles)
        demand, capacities = loads.sizes[:, 0].copy(), loads.capacity[:, 0].tolist()
    profiles: dict[legs.Profile, int] = {}
    types = np.zeros(len(vehicles), VEHICLE_TYPE)
    for type_id, vehicle in enumerate(vehicles):
        profile, rate = legs.profile_of(problem, vehicle)
        index = profiles.setdefault(profile, len(profiles))
        count = min(vehicle.count or len(demand), len(demand))
        allowed = legs.time_allowed(vehicle)
        types[type_id] = capacities[type_id], count, index, vehicle.fixed_cost, rate, allowed

    timed = bool(np.isfinite(types["time_allowed"]).any()) and not constrained
    cost, timing = _matrices(problem, list(profiles), timed)
    skipping = len(vehicles) - 1 if isinstance(vehicles[-1], legs.Skipping) else NO_SKIPPING
    neighbours = _nearest_customers(cost[:-1] if skipping > 0 else cost)
    if timing is not None:
        _cap_times(types, timing)
    if not constrained and (timing is not None or np.isinf(cost.max())):
        timing = _slow_missing_arcs(types, cost, timing)
    missing_cost = np.array([_price_missing_arcs(matrix) for matrix in cost])
    symmetric = all(np.array_equal(matrix, matrix.T) for matrix in cost)
    network = Network(types, cost, symmetric, demand, neighbours, skipping)
    requests, constraints, plan, rich = legs.requests_of(problem), None, None, None
    if constrained:
        constraints = translate_constraints(problem, vehicles, list(profiles), cost, bool(loads))
    if problem.constraints or loads:
        plan = translate_plan_constraints(problem, vehicles, max(capacities))
    if constraints and loads:
        rich = translate_rich_rules(problem, vehicles, list(profiles), constraints, loads)
    return Arrays(vehicles, network, timing, constraints, missing_cost, requests, plan, rich)


def _matrices(
    problem: Problem, profiles: list[legs.Profile], timed: bool
) -> tuple[Floats, Timing | None]:
    size = len(problem.customers) + 1
    shape = (len(profiles), size, size)
    roads = max(len(profile.roads) for profile in profiles)
    parallel = timed and roads > 1
    cost = np.empty(shape)
    time = np.empty(shape if timed else (0, 0, 0))
    least_time = np.empty(shape) if parallel else time
    road_cost, road_time = np.full((2, *shape, roads if parallel else 0), np.inf)
    faster_road_rate = np.zeros(len(profiles))
    for index, profile in enumerate(profiles):
        prices = []
        for rows in legs.row_blocks(size):
            options = [legs.leg_figures(problem, profile, road, rows)[:2] for road in profile.roads]
            cheap_cost, cheap_time = options[0]
            for other_cost, other_time in options[1:]:
                tied = (other_cost == cheap_cost) & (other_time < cheap_time)
                cheap_time = np.where((other_cost < cheap_cost) | tied, other_time, cheap_time)
                cheap_cost = np.minimum(other_cost, cheap_cost)
            cost[index, rows] = cheap_cost
            if timed:
                time[index, rows] = cheap_time
            if not parallel:
                continue
            for road, (other_cost, other_time) in enumerate(options):
                road_cost[index, rows, :, road] = other_cost
                road_time[index, rows, :, road] = other_time
                faster = other_time < cheap_time
                if faster.any():
                    extra = other_cost[faster] - cheap_cost[faster]
                    prices.append(
                        typical(extra / (cheap_time[faster] - other_time[faster]), 0.5, 0.0)
                    )
            least_time[index, rows] = np.minimum.reduce([time for _, time in options])
        faster_road_rate[index] = typical(prices, 0.5, 0.0)
    return cost, Timing(time, least_time, road_cost, road_time, faster_road_rate) if timed else None


def _cap_times(types: Records, timing: Timing) -> None:
    """Past every limit, one time is as bad as another, and a huge one would drown the rest."""
    allowed = types["time_allowed"]
    cap = 4 * allowed[np.isfinite(allowed)].max()
    for times in (timing.time, timing.least_time, timing.road_time):
        np.minimum(times, cap, out=times, where=np.isfinite(times))


def _price_missing_arcs(matrix: Floats) -> float:
    """Make them dear but finite, in place. Gives their cost, or NaN if there are none."""
    if matrix.max() < np.inf:
        return np.nan
    missing = np.isinf(matrix)
    matrix[missing] = price = 2 * float(np.quantile(matrix[~missing], 0.5, method="lower"))
    return price


def _slow_missing_arcs(types: Records, cost: Floats, timing: Timing | None) -> Timing:
    """Make every time finite, in place: a missing arc is too slow for any route."""
    if timing is None:
        time, no_roads = np.zeros_like(cost), np.empty((*cost.shape, 0))
        timing = Timing(time, time, no_roads, no_roads, np.zeros(len(cost)))
    # Overtime has one price, so the limits made up here keep to the scale of the real ones.
    longest_limit = types["time_allowed"][np.isfinite(types["time_allowed"])].max(initial=1.0)
    for profile, matrix in enumerate(cost):
        missing = np.isinf(matrix)
        if not missing.any():
            continue
        users = types["profile"] == profile
        unlimited = users & np.isinf(types["time_allowed"])
        if np.array_equal(users, unlimited):
            timing.time[profile] = timing.least_time[profile] = 0.0
        longest_route = np.where(missing, 0.0, timing.time[profile]).max(axis=1).sum()
        types["time_allowed"][unlimited] = 1.01 * longest_route + longest_limit
        too_slow = 2 * types["time_allowed"][users].max()
        timing.time[profile][missing] = timing.least_time[profile][missing] = too_slow
    return timing


def _nearest_customers(cost: Floats) -> Places:
    size = cost.shape[1]
    count = min(NEIGHBOURS, size - 1)
    neighbours = np.empty((size, count), np.int32)
    # Profiles differ in their units; a place is near if it is near for any of them.
    units = np.array([typical(matrix[:50], 0.1) for matrix in cost])[:, None, None]
    for rows in legs.row_blocks(size):
        both_ways = np.minimum(cost[:, rows, :], cost[:, :, rows].transpose(0, 2, 1))
        nearness = (both_ways / units).min(axis=0)
        nearness[np.arange(len(nearness)), np.arange(size)[rows]] = -1.0
        nearness = nearness[:, 1:]
        nearest = np.sort(np.argpartition(nearness, count - 1, axis=1)[:, :count], axis=1)
        order = np.argsort(np.take_along_axis(nearness, nearest, axis=1), axis=1, kind="stable")
        neighbours[rows] = np.take_along_axis(nearest, order, axis=1) + 1
    return neighbours
