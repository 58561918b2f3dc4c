"""Windows, further capacities, ranges and optional customers, as the kernels read them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.magnitudes import typical
from hvrp_mip.core.problem import Problem, VehicleType
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs

COST, TIME, DISTANCE, MISSING = range(4)
OPENS, CLOSES = 0, 1
_MAX_TOTAL_LOAD = 2**61


class SideConstraints(NamedTuple):
    """A *view* is a profile on its cheapest roads. With parallel arcs, a second view of each
    profile follows, which is optimistic: it has the least of each figure on any road.

    All excesses are weighed into one time and one load, each of which has a penalty weight.
    """

    legs: Floats  # [view, from, to, figure]
    roads: Floats  # [profile, from, to, road, figure]; empty without parallel arcs
    windows: Floats  # [profile, place, end]; the depot's is for leaving
    end_windows: Floats  # [profile, end]
    waiting_rate: Floats  # [profile]
    max_distance: Floats  # [type]
    demand: Integers  # [dimension, place], in all load dimensions but the first
    capacity: Integers  # [dimension, type]
    load_weights: Floats  # [dimension]
    short_time: float  # of a typical leg
    legs_per_unit: float  # of distance


def rounded_loads(
    problem: Problem, vehicles: Sequence[VehicleType], measure: str
) -> tuple[Integers, list[int]]:
    """Past 18 digits, rounded: what fits here fits in fact, and what fits alone still does."""
    demands, capacities = legs.whole_loads(problem, vehicles, measure)
    unit = sum(demands) // _MAX_TOTAL_LOAD + 1
    if unit > 1:
        most = sum(-(-demand // unit) for demand in demands)
        total = sum(demands)
        rooms = [most if capacity == total else capacity // unit for capacity in capacities]
        fleet = list(zip(capacities, rooms, strict=True))
        demands = [
            min([-(-demand // unit), *(room for capacity, room in fleet if capacity >= demand)])
            for demand in demands
        ]
        capacities = rooms
    return np.array(demands, np.int64), capacities


def translate_constraints(
    problem: Problem,
    vehicles: list[VehicleType],
    profiles: list[legs.Profile],
    cost: Floats,
    with_reloads: bool,
) -> SideConstraints:
    """`cost` is the network's, with a price on each missing arc.

    With reloads, the legs have a last column for the way back to the type's own depot.
    """
    figures, roads = _figures(problem, profiles, cost, with_reloads)
    hours = [legs.windows_of(problem, profile) for profile in profiles]
    grace = DURATION_TOLERANCE / 2  # for rounding errors, well inside the checker's tolerance
    ends = [
        (legs.earliest_end(problem, p), by + grace)
        for p, (_, by) in zip(profiles, hours, strict=True)
    ]
    first, *others = (rounded_loads(problem, vehicles, m) for m in legs.ranked_measures(problem))
    demand = np.array([demands for demands, _ in others], np.int64).reshape(-1, cost.shape[1])
    capacity = np.array([rooms for _, rooms in others], np.int64).reshape(-1, len(vehicles))
    short_time, short_distance = (typical(figures[0, :200, :, f], 0.1) for f in (TIME, DISTANCE))
    ranges = np.array([np.inf if v.max_distance is None else v.max_distance for v in vehicles])
    return SideConstraints(
        legs=figures,
        roads=roads,
        windows=np.array([windows for windows, _ in hours]) + np.array([0.0, grace]),
        end_windows=np.array(ends),
        waiting_rate=np.array([profile.per_time for profile in profiles]),
        max_distance=ranges + 0.999 * DURATION_TOLERANCE,
        demand=demand,
        capacity=capacity,
        load_weights=max(1.0, first[0].mean()) / np.maximum(1e-9, demand.mean(axis=1)),
        short_time=short_time,
        legs_per_unit=1 / short_distance,
    )


def _figures(
    problem: Problem, profiles: list[legs.Profile], cost: Floats, with_reloads: bool
) -> tuple[Floats, Floats]:
    count, size, _ = cost.shape
    road_count = max(len(profile.roads) for profile in profiles)
    parallel = road_count > 1
    figures = np.zeros((count * (1 + parallel), size, size + with_reloads, 4))
    roads = np.full((count, size, size + with_reloads, road_count * parallel, 3), np.inf)
    for index, profile in enumerate(profiles):
        for rows in legs.row_blocks(size):
            ways = _ways(problem, profile, rows)
            if with_reloads:
                home = profile._replace(returns=True, end_depot=None)
                back = ways if home == profile else _ways(problem, home, rows)
                ways = np.concatenate([ways, back[:, :1]], axis=1)
            ways[np.isinf(ways[..., COST])] = np.inf
            cheapest = np.lexsort((ways[..., TIME], ways[..., COST]))[..., :1, None]
            figures[index, rows, :, :MISSING] = np.take_along_axis(ways, cheapest, 2)[:, :, 0]
            if parallel:
                figures[count + index, rows, :, :MISSING] = ways.min(axis=2)
                roads[index, rows, :, : len(profile.roads)] = ways
    for number, view in enumerate(figures):
        view[np.isinf(view[..., COST])] = 0.0, 0.0, 0.0, 1.0
        view[:, :size, COST] = cost[number % count]
        view[np.arange(size), np.arange(size)] = 0.0
    return figures, roads


def _ways(problem: Problem, profile: legs.Profile, rows: slice) -> Floats:
    """[from, to, road, figure]"""
    options = [legs.leg_figures(problem, profile, road, rows) for road in profile.roads]
    return np.array(options).transpose(2, 3, 0, 1)
