"""Choose a route's windows, the places of its breaks and its roads together, by labelling."""

import math
from collections.abc import Iterator
from itertools import product
from operator import le
from typing import NamedTuple

from hvrp_mip.checker.arc_selection import Leg
from hvrp_mip.checker.calls import STAYING, Call, Day, Step, earliest_start, latest_end
from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.problem import VehicleType
from hvrp_mip.core.times import ANY_TIME

_MAX_LABELS, _MIN_LABELS = 8192, 64  # on the whole route; at one call, however long the route


class _Label(NamedTuple):
    """Starting at t, it is done at max(t + busy, ready). Less is better in the first five."""

    cost: float  # but for time
    distance: float
    busy: float
    ready: float
    haste: float  # minus the latest start
    breaks: int  # taken so far
    step: Step | None = None
    before: "_Label | None" = None

    @property
    def duration(self) -> float:
        return max(self.busy, self.ready + self.haste)


def choose_day(vehicle: VehicleType, calls: list[Call], options: list[list[Leg]]) -> Day:
    """The cheapest that keeps to the rules; or else one that shows which rule it breaks."""
    duration = math.inf if vehicle.max_duration is None else vehicle.max_duration
    distance = math.inf if vehicle.max_distance is None else vehicle.max_distance
    fastest = [[min(legs, key=lambda leg: (leg.time, leg.cost))] for legs in options]
    return (
        _Labelling(vehicle, duration + vehicle.max_overtime, distance).best_day(calls, options)
        or _Labelling(vehicle, math.inf, math.inf).best_day(calls, fastest)
        or _late_day(vehicle, calls, fastest)
    )


def overtime_of(vehicle: VehicleType, duration: float) -> float:
    return max(0.0, duration - (vehicle.max_duration or 0.0)) if vehicle.max_overtime else 0.0


class _Labelling:
    def __init__(self, vehicle: VehicleType, max_duration: float, max_distance: float) -> None:
        self._vehicle = vehicle
        self._max_duration = max_duration + DURATION_TOLERANCE
        self._max_distance = max_distance + DURATION_TOLERANCE

    def best_day(self, calls: list[Call], options: list[list[Leg]]) -> Day | None:
        vehicle, most = self._vehicle, max(_MIN_LABELS, _MAX_LABELS // len(calls))
        labels = [
            _Label(0.0, 0.0, 0.0, earliest_start(vehicle, calls, taken), -math.inf, taken)
            for taken in range(len(vehicle.breaks) + 1)
        ]
        for position, call in enumerate(calls):
            if position:
                ways = [Step("drive", position, [leg]) for leg in options[position - 1]]
                labels = self._after(labels, ways)
            services = [Step("service", position, [STAYING], w, call.service) for w in call.windows]
            labels = self._after(self._rested(labels, position), services)
            labels = self._rested(labels, position)
            if call.leaving != ANY_TIME:
                labels = self._after(labels, [Step("leaving", position, window=call.leaving)])
            labels = _non_dominated(labels, most, self._max_distance < math.inf)
        ends = (
            (label, Step("end", len(calls) - 1, window=(0.0, latest_end(vehicle, label.breaks))))
            for label in labels
        )
        done = [end for label, step in ends for end in self._after([label], [step])]
        return _day_of(min(done, key=self._merit)) if done else None

    def _merit(self, label: _Label) -> tuple[float, float, float]:
        vehicle, duration = self._vehicle, label.duration
        overtime = vehicle.cost_per_overtime * overtime_of(vehicle, duration)
        return label.cost + vehicle.cost_per_time * duration + overtime, duration, label.ready

    def _rested(self, labels: list[_Label], position: int) -> list[_Label]:
        """With any number of further breaks."""
        for taken, rest in enumerate(self._vehicle.breaks):
            step = Step("break", position, window=rest.window, duration=rest.duration)
            labels = labels + self._after([own for own in labels if own.breaks == taken], [step])
        return labels

    def _after(self, labels: list[_Label], steps: list[Step]) -> list[_Label]:
        return [new for old, step in product(labels, steps) for new in self._extended(old, step)]

    def _extended(self, old: _Label, step: Step) -> Iterator[_Label]:
        (leg,), (opens, closes) = step.legs, step.window
        start, busy = max(opens, old.ready + leg.time), old.busy + leg.time
        new = _Label(
            old.cost + leg.cost - self._vehicle.cost_per_time * leg.time,
            old.distance + leg.distance,
            busy + step.duration,
            start + step.duration,
            max(old.haste, busy - max(closes, start)),
            old.breaks + (step.sort == "break"),
            step,
            old,
        )
        is_within = new.duration <= self._max_duration and new.distance <= self._max_distance
        if is_within and start <= closes + DURATION_TOLERANCE:
            yield new


def _non_dominated(labels: list[_Label], most: int, distance_counts: bool) -> list[_Label]:
    """Past `most` with as many breaks, an evenly spaced subset goes on, the extremes included."""
    fronts: dict[int, list[tuple[tuple[float, ...], _Label]]] = {}
    for label in sorted(labels, key=lambda label: label[:5]):
        own = (label.distance * distance_counts, *label[2:5])
        front = fronts.setdefault(label.breaks, [])
        if not any(all(map(le, rival, own)) for rival, _ in reversed(front)):
            front.append((own, label))
    kept = []
    for front in fronts.values():
        picks = set(range(0, len(front), 1 + len(front) // most))
        for figures in zip(*(own for own, _ in front), strict=True):
            picks.add(figures.index(min(figures)))
        kept += [front[pick][1] for pick in sorted(picks)]
    return kept


def _day_of(label: _Label) -> Day:
    steps = []
    while label.step is not None and label.before is not None:
        steps.append(label.step)
        label = label.before
    return Day((label.ready, math.inf), steps[::-1])


def _late_day(vehicle: VehicleType, calls: list[Call], options: list[list[Leg]]) -> Day:
    """Each service starts as soon as it can, and each break waits for its last chance."""
    opening = clock = earliest_start(vehicle, calls)
    steps, breaks = list[Step](), list(vehicle.breaks)
    for position, call in enumerate(calls):
        ahead = [Step("drive", position, options[position - 1])] if position else []
        arrival = clock + sum(step.legs[0].time for step in ahead)
        window = next((w for w in call.windows if arrival <= w[1]), call.windows[-1])
        ahead += [Step("service", position, [STAYING], window, call.service)]
        for step in [*ahead, Step("leaving", position, window=call.leaving)]:
            while breaks and _done_at(step, clock) > breaks[0].window[1]:
                rest, here = breaks.pop(0), position - (step.sort == "drive")
                steps.append(Step("break", here, window=rest.window, duration=rest.duration))
                clock = _done_at(steps[-1], clock)
            steps.append(step)
            clock = _done_at(step, clock)
    due = latest_end(vehicle, len(vehicle.breaks) - len(breaks))
    return Day((opening, math.inf), [*steps, Step("end", len(calls) - 1, window=(0.0, due))])


def _done_at(step: Step, clock: float) -> float:
    return max(clock + step.legs[0].time, step.window[0]) + step.duration
