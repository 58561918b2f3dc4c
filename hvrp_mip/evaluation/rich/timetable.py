"""Timetables with a choice of windows, of places for breaks and of roads, by labelling.

A *label* is a duration segment for the start or for the end of a route, with the number of breaks
that come before its open side. Without any choice, each position has one label.
"""

from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import duration
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine, unsigned
from hvrp_mip.evaluation.constraint_arrays import CLOSES, COST, DISTANCE, OPENS, TIME
from hvrp_mip.evaluation.duration import DurationSegment
from hvrp_mip.evaluation.rich.arrays import LENGTH, RichRules

_TOTAL, _WAITING, _WARP, _EARLIEST, _LATEST, BREAKS, LABEL_COST, LABEL_DISTANCE = range(8)
LABEL_FIGURES = 8
_EQUAL = 1e-9  # time warps this close differ by rounding


class Call(NamedTuple):
    """What happens at a place."""

    first_window: int
    end_window: int
    service: float
    release: float  # only a depot limits the time of leaving
    leave_by: float


class Ranking(NamedTuple):
    """What makes one label better than another with the same time warp and breaks."""

    is_backward: bool
    minds_duration: bool
    has_roads: bool  # then cost and distance count
    per_time: float
    per_distance: float  # a price that is not paid
    most: int  # labels at a position


@inlined
def times_of(label: Floats) -> DurationSegment:
    total = label[_TOTAL]
    return DurationSegment(
        total, total, label[_WAITING], label[_WARP], label[_EARLIEST], label[_LATEST]
    )


@inlined
def store(label: Floats, times: DurationSegment, breaks: int) -> None:
    label[_TOTAL], _, label[_WAITING], label[_WARP], label[_EARLIEST], label[_LATEST] = times
    label[BREAKS] = breaks


@inlined
def ready(times: DurationSegment) -> float:
    """When it is over at the earliest."""
    return times.earliest + times.total - times.time_warp


@inlined
def in_window(windows: Floats, window: int, service: float) -> DurationSegment:
    own = windows[unsigned(window)]
    return DurationSegment(service, service, 0.0, 0.0, own[OPENS], own[CLOSES])


@inlined
def resting(rest: Floats) -> DurationSegment:
    """A break counts as waiting, since no leg pays for it."""
    return DurationSegment(rest[LENGTH], rest[LENGTH], rest[LENGTH], 0.0, rest[OPENS], rest[CLOSES])


@inlined
def leaving(release: float, leave_by: float) -> DurationSegment:
    late = max(0.0, release - leave_by)
    return DurationSegment(0.0, 0.0, 0.0, late, release - late, leave_by)


@inlined
def at_depot(loading: float, release: float, leave_by: float) -> DurationSegment:
    loads = DurationSegment(loading, loading, 0.0, 0.0, 0.0, np.inf)
    return duration.merge(loads, 0.0, leaving(release, leave_by))


@inlined
def call_at(rich: RichRules, vehicle: Any, place: int, release: float, is_end: bool) -> Call:
    if is_end:
        return Call(vehicle["end_window"], vehicle["end_window"] + 1, 0.0, 0.0, np.inf)
    own = rich.places[unsigned(place)]
    windows = signed(own["first_window"]), signed(own["end_window"])
    service = rich.service[unsigned(vehicle["profile"]), unsigned(place)]
    if place:
        return Call(windows[0], windows[1], service, 0.0, np.inf)
    return Call(windows[0], windows[1], service, release, vehicle["leave_by"])


@inlined
def without_choice(windows: Floats, call: Call) -> DurationSegment:
    if call.first_window:
        return in_window(windows, call.first_window, call.service)
    return at_depot(call.service, call.release, call.leave_by)


@inlined
def _joined(
    times: DurationSegment, time: float, other: DurationSegment, is_backward: bool
) -> DurationSegment:
    first, second = (other, times) if is_backward else (times, other)
    return duration.merge(first, time, second)


@subroutine
def extend(
    labels: tuple[Floats, Floats],
    ways: Floats,
    rates: tuple[float, float],
    call: Call,
    rules: tuple[Floats, Floats],
    ranking: Ranking,
) -> int:
    """From some labels to a new list, by one of `ways` and then the call. Gives that list's size.

    `rates` are for a way's cost and its distance; `rules` are the windows, and the type's breaks.
    """
    (old, new), (windows, breaks), backward = labels, rules, ranking.is_backward
    size, step, last = signed(0), -1 if backward else 1, 0 if backward else len(breaks)
    gate, free = leaving(call.release, call.leave_by), duration.single(0.0, np.inf)
    first_gate, last_gate = (gate, free) if backward else (free, gate)
    for label in old:
        for way in ways:
            if way[COST] == np.inf:
                continue
            cost = label[LABEL_COST] + rates[0] * way[COST] + rates[1] * way[DISTANCE]
            driven = cost, label[LABEL_DISTANCE] + way[DISTANCE]
            arrived = _joined(times_of(label), way[TIME], first_gate, backward)
            for taken in range(signed(label[BREAKS]), last + step, step):
                if _is_later(arrived, new, size):
                    break
                for rank in range(call.end_window - call.first_window):
                    window = call.end_window - 1 - rank if backward else call.first_window + rank
                    service = in_window(windows, window, call.service)
                    served = _joined(arrived, 0.0, service, backward)
                    size = _leave(new, size, (served, taken, last_gate), driven, breaks, ranking)
                    if served.time_warp == arrived.time_warp and not ranking.minds_duration:
                        break  # a farther window would only cost time
                if taken != last:
                    arrived = _joined(arrived, 0.0, resting(breaks[taken - backward]), backward)
    return size


@inlined
def _leave(
    labels: Floats,
    size: int,
    state: tuple[DurationSegment, int, DurationSegment],
    driven: tuple[float, float],
    breaks: Floats,
    ranking: Ranking,
) -> int:
    """Add a label for each number of further breaks. `state` ends with the window for leaving."""
    (served, first, gate), backward = state, ranking.is_backward
    step, last = (-1, signed(0)) if backward else (1, len(breaks))
    for taken in range(first, last + step, step):
        done, may_wait = _joined(served, 0.0, gate, backward), True
        if _is_later(done, labels, size):
            break
        if taken != last:
            rest = breaks[taken - backward]
            served = _joined(served, 0.0, resting(rest), backward)
            may_wait = ready(done) <= rest[CLOSES]
            if backward:
                may_wait = rest[OPENS] + rest[LENGTH] <= done.latest
        if may_wait:
            if size and done.time_warp < labels[0, _WARP] and not _is_as_late(done, labels[0]):
                size = 0
            store(labels[unsigned(size)], done, taken)
            labels[unsigned(size), LABEL_COST], labels[unsigned(size), LABEL_DISTANCE] = driven
            size = _admit(labels, size, ranking)
    return size


@inlined
def _is_as_late(times: DurationSegment, label: Floats) -> bool:
    is_near = abs(times.time_warp - label[_WARP]) <= _EQUAL
    return bool(is_near and (times.time_warp == 0) == (label[_WARP] == 0))


@inlined
def _is_later(times: DurationSegment, labels: Floats, size: int) -> bool:
    """A list keeps only its labels with the least time warp."""
    return size > 0 and times.time_warp > labels[0, _WARP] and not _is_as_late(times, labels[0])


@inlined
def _clock(label: Floats, ranking: Ranking) -> float:
    """Less leaves more time for the rest of the route."""
    return -label[_LATEST] if ranking.is_backward else ready(times_of(label))


@inlined
def _fare(label: Floats, ranking: Ranking) -> float:
    """The cost but for time."""
    steering = ranking.per_distance * label[LABEL_DISTANCE]
    return label[LABEL_COST] + steering - ranking.per_time * (label[_TOTAL] - label[_WAITING])


@inlined
def _beats(one: Floats, other: Floats, ranking: Ranking) -> bool:
    beats = _clock(one, ranking) <= _clock(other, ranking)
    if ranking.minds_duration:
        beats &= (one[_TOTAL] <= other[_TOTAL]) & (one[_LATEST] >= other[_LATEST])
        beats &= ready(times_of(one)) <= ready(times_of(other))
    if ranking.has_roads:
        beats &= _fare(one, ranking) <= _fare(other, ranking)
        beats &= one[LABEL_DISTANCE] <= other[LABEL_DISTANCE]
    return beats


@inlined
def _move(labels: Floats, source: int, target: int) -> None:
    for figure in range(LABEL_FIGURES):
        labels[unsigned(target), figure] = labels[unsigned(source), figure]


@inlined
def _admit(labels: Floats, size: int, ranking: Ranking) -> int:
    """The label just past the end, unless it is dominated. Gives the list's new size."""
    new, kept = labels[unsigned(size)], signed(0)
    for index in range(size):
        if labels[index, BREAKS] == new[BREAKS] and _beats(labels[index], new, ranking):
            return size
    for index in range(size + 1):
        own = labels[index]
        if index == size or own[BREAKS] != new[BREAKS] or not _beats(new, own, ranking):
            if kept < index:
                _move(labels, index, kept)
            kept += 1
    if kept > ranking.most:
        kept -= 1
        _move(labels, kept, _most_crowded(labels[: kept + 1], ranking))
    return kept


@subroutine
def _most_crowded(labels: Floats, ranking: Ranking) -> int:
    """The one whose clock is nearest to a better clock. The cheapest and shortest go last."""
    crowded, least = signed(0), np.inf
    for index, own in enumerate(labels):
        gap, is_best = np.inf, True
        for rival, other in enumerate(labels):
            if rival != index and other[BREAKS] == own[BREAKS]:
                if _clock(other, ranking) == _clock(own, ranking):  # which may be infinite
                    gap = 0.0
                elif _clock(other, ranking) < _clock(own, ranking):
                    gap = min(gap, _clock(own, ranking) - _clock(other, ranking), 1e100)
                if ranking.has_roads:
                    is_best &= _fare(own, ranking) < _fare(other, ranking)
                else:
                    is_best &= own[_TOTAL] < other[_TOTAL]
        if gap + 1e200 * is_best < least:
            crowded, least = index, gap + 1e200 * is_best
    return crowded
