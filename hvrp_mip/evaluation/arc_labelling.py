"""Choose roads for a fixed order of stops under side constraints, by labelling."""

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine
from hvrp_mip.evaluation.constraint_arrays import (
    CLOSES,
    COST,
    DISTANCE,
    OPENS,
    TIME,
    SideConstraints,
)
from hvrp_mip.evaluation.dominance import compiled_compare

_SHORT_ROUTE_LEGS = 8
_MANY_LABELS, _FEW_LABELS = 96, 10
_SOONEST, _LATEST = 3, 4  # after COST, TIME and DISTANCE: as in the checker's `arc_selection`
_AHEAD = 2
_compare = compiled_compare()


def new_labels(constraints: SideConstraints) -> Floats:
    """Two lists of labels, and what the rest of the route needs at each position."""
    return np.zeros((3, max(2 * _MANY_LABELS, constraints.windows.shape[1]) + 2, 5))


@inlined
def extra_for_fastest(constraints: SideConstraints, profile: int, path: Places) -> float:
    extra = 0.0
    for leg in range(len(path) - 1):
        roads, best = constraints.roads[profile, path[leg], path[leg + 1]], 0
        for road in range(len(roads)):
            best = road if roads[road, TIME] < roads[best, TIME] else best
        extra += roads[best, COST] - constraints.legs[profile, path[leg], path[leg + 1], COST]
    return extra


@subroutine
def cheapest_choice(
    constraints: SideConstraints,
    profile: int,
    path: Places,
    limits: tuple[float, float],
    prices: tuple[float, float],
    labels: Floats,
) -> tuple[float, float, float]:
    """Its cost, time and distance; the cost is infinite if none is found.

    `limits` and `prices` are of time and distance. The prices steer the choice, and are not paid.
    Long routes keep few labels, and may miss the cheapest.
    """
    most = _MANY_LABELS if len(path) - 1 <= _SHORT_ROUTE_LEGS else _FEW_LABELS
    windows, rate = constraints.windows[profile], constraints.waiting_rate[profile] + prices[0]
    last_opening = _note_room_ahead(constraints, profile, path, limits, labels[_AHEAD])
    before, after, count = labels[0], labels[1], signed(1)
    before[0, COST] = before[0, TIME] = before[0, DISTANCE] = 0.0
    before[0, _SOONEST], before[0, _LATEST] = (
        windows[0, OPENS],
        min(windows[0, CLOSES], last_opening),
    )
    weights = rate, 1.0 * (limits[0] < np.inf), 1.0 * (limits[1] < np.inf)
    for position in range(1, len(path)):
        place, room, size = path[position], labels[_AHEAD, position], signed(0)
        is_end = position == len(path) - 1
        window = constraints.end_windows[profile] if is_end else windows[place]
        opens, closes = window[OPENS], window[CLOSES]
        for road in constraints.roads[profile, path[position - 1], place]:
            cost = road[COST] + prices[0] * road[TIME] + prices[1] * road[DISTANCE]
            for old in before[: count * (road[COST] < np.inf)]:
                waiting = max(0.0, opens - old[_LATEST] - road[TIME])
                new = (
                    old[COST] + cost + rate * waiting,
                    old[TIME] + road[TIME] + waiting,
                    old[DISTANCE] + road[DISTANCE],
                    max(opens, old[_SOONEST] + road[TIME]),
                    min(max(opens, old[_LATEST] + road[TIME]), closes, last_opening),
                )
                if (
                    new[TIME] <= room[TIME]
                    and new[DISTANCE] <= room[DISTANCE]
                    and new[_SOONEST] <= room[_SOONEST]
                ):
                    size = _admit(after, size, new, weights)
                    size = _thin(after, size, most) if size == 2 * most else size
        before, after, count = after, before, _thin(after, size, most)
    time, distance = before[0, TIME], before[0, DISTANCE]
    paid = before[0, COST] - prices[0] * time - prices[1] * distance
    return paid if count else np.inf, time, distance


@inlined
def _note_room_ahead(
    constraints: SideConstraints,
    profile: int,
    path: Places,
    limits: tuple[float, float],
    room: Floats,
) -> float:
    """The most that may be used up at each position. Gives the last time that a window opens."""
    (duration, distance), end = limits, constraints.end_windows[profile]
    clock, last_opening = end[CLOSES], end[OPENS]
    for position in range(len(path) - 1, 0, -1):
        room[position, TIME], room[position, DISTANCE] = duration, distance
        room[position, _SOONEST] = clock
        place = path[position - 1]
        least = constraints.legs[profile + len(constraints.windows), place, path[position]]
        duration, distance = duration - least[TIME], distance - least[DISTANCE]
        clock = min(clock - least[TIME], constraints.windows[profile, place, CLOSES])
        last_opening = max(last_opening, constraints.windows[profile, place, OPENS])
    return last_opening


@inlined
def _beats(one: Floats, other: Floats, weights: tuple[float, float, float]) -> bool:
    own = one[_LATEST], one[TIME], one[DISTANCE]
    rival = other[_LATEST], other[TIME], other[DISTANCE]
    lead, fits = _compare(own, rival, weights[1] == 0, weights[2] == 0)
    is_cheaper = one[COST] + weights[0] * lead <= other[COST]
    return fits & is_cheaper & (one[_SOONEST] <= other[_SOONEST])


@inlined
def _copy(labels: Floats, source: int, target: int) -> None:
    for figure in range(5):
        labels[target, figure] = labels[source, figure]


@subroutine
def _admit(
    labels: Floats, size: int, new: tuple[float, ...], weights: tuple[float, float, float]
) -> int:
    """Keep the list non-dominated and cheapest first. Gives its new size."""
    spare, rank = len(labels) - 1, signed(0)
    for figure in range(5):
        labels[spare, figure] = new[figure]
    while rank < size and labels[rank, COST] <= new[COST]:
        if _beats(labels[rank], labels[spare], weights):
            return size
        rank += 1
    kept = rank
    for index in range(rank, size):
        if not _beats(labels[spare], labels[index], weights):
            _copy(labels, index, kept)
            kept += 1
    for index in range(kept, rank, -1):
        _copy(labels, index - 1, index)
    _copy(labels, spare, rank)
    return kept + 1


@subroutine
def _thin(labels: Floats, size: int, most: int) -> int:
    for index in range(most if size > most else 0):
        _copy(labels, index * (size - 1) // (most - 1), index)
    return min(size, most)
