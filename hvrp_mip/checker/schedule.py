"""A route's timetable and cost, and its limits on time and distance."""

import math
from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

from hvrp_mip.checker.arc_selection import Leg, Trip, Visit, choose_legs
from hvrp_mip.checker.calls import STAYING, Call, Day, Step, day_without_choices
from hvrp_mip.checker.choices import choose_day, overtime_of
from hvrp_mip.checker.loads import Cargo
from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.errors import shown
from hvrp_mip.core.plan import PricedRoute, TakenBreak
from hvrp_mip.core.problem import Depot, Problem, VehicleType
from hvrp_mip.core.times import ANY_TIME, Window
from hvrp_mip.core.validation import plain

RULES = {
    *("windows", "ranges", "shifts", "loading", "service_by_type", "overtime"),
    *("release_times", "several_windows", "breaks"),
}


class _Timetable(NamedTuple):
    start: float
    arrivals: list[float]  # by step
    starts: list[float]
    waiting: float


def best_day(vehicle: VehicleType, calls: list[Call], options: list[list[Leg]]) -> Day:
    """With one of each leg's `options`."""
    trades_overtime = vehicle.max_overtime and any(legs[1:] for legs in options)
    if vehicle.breaks or trades_overtime or any(call.windows[1:] for call in calls):
        return choose_day(vehicle, calls, options)
    hours, steps = day_without_choices(vehicle, calls, options)
    if all(len(legs) == 1 for legs in options):
        return Day(hours, steps)
    trip = Trip(vehicle, hours, [Visit(step.window, step.duration) for step in steps])
    legs = choose_legs([step.legs for step in steps], trip)
    return Day(hours, [step._replace(legs=[leg]) for step, leg in zip(steps, legs, strict=True)])


def drive(
    problem: Problem, vehicle: VehicleType, calls: list[Call], day: Day, cargo: Cargo
) -> tuple[PricedRoute, list[str]]:
    """The route on that day, and the limits that it breaks."""
    steps, times = day.steps, _timetable(*day)
    arrivals, starts, departures = ([times.start] * len(calls) for _ in range(3))
    legs, breaks = list[Leg](), list[TakenBreak]()
    for step, arrival, start in zip(steps, times.arrivals, times.starts, strict=True):
        departures[step.position] = start + step.duration
        if step.legs[0] is not STAYING:
            arrivals[step.position] = arrival
            legs += step.legs
        if step.sort == "service":
            starts[step.position] = start
        elif step.sort == "break":
            place = calls[step.position].place.id
            breaks.append(TakenBreak(start, step.duration, place, step.position))
    standing = math.fsum(step.duration for step in steps)
    duration = math.fsum(leg.time for leg in legs) + standing + times.waiting
    cost = vehicle.fixed_cost + math.fsum(leg.cost for leg in legs)
    cost += vehicle.cost_per_time * (standing + times.waiting)
    overtime, stops = overtime_of(vehicle, duration), slice(1, len(calls) - vehicle.returns)
    priced = PricedRoute(
        vehicle.name,
        [call.place.id for call in calls[stops]],
        [leg.road for leg in legs],
        load=cargo.most,
        distance=math.fsum(leg.distance for leg in legs),
        duration=duration,
        cost=cost + vehicle.cost_per_overtime * overtime,
        arrivals=tuple(arrivals[stops]),
        departure=departures[0],
        starts=tuple(starts[stops]),
        legs=tuple(leg.distance for leg in legs),
        start=times.start,
        departures=tuple(departures[stops]),
        loads=tuple(cargo.loads[: len(legs)]),
        breaks=tuple(breaks),
        overtime=overtime,
    )
    faults = [
        _lateness(problem, vehicle, calls[step.position], step, start)
        for step, start in zip(steps, times.starts, strict=True)
        if start > step.window[1] + DURATION_TOLERANCE
    ]
    return priced, faults + _limit_faults(vehicle, priced)


def _lateness(problem: Problem, vehicle: VehicleType, call: Call, step: Step, time: float) -> str:
    at, due, place = problem.time_text(time), problem.time_text(step.window[1]), call.place
    if step.sort == "break":
        return f"its break starts at {at} at {shown(place.id)}, after its window ends at {due}"
    if step.sort == "leaving":
        release = step.window[0] > (place.window or ANY_TIME)[0] and time == step.window[0]
        when = f"{at}, its trip's release_time" if release else at
        return f"it leaves {shown(place.id)} at {when}, after that depot closes at {due}"
    if step.sort == "end":
        is_shift = step.window[1] == (vehicle.window or ANY_TIME)[1]
        what = f"the shift of {shown(vehicle.name)} ends" if is_shift else "its break is due"
        return f"it ends at {at}, after {what} at {due}"
    which = "last window" if call.windows[1:] and not isinstance(place, Depot) else "window"
    return f"it reaches {shown(place.id)} at {at}, after its {which} ends at {due}"


def _limit_faults(vehicle: VehicleType, priced: PricedRoute) -> list[str]:
    return [
        f"{figure} {plain(round(used, 7))} is over the max_{figure} {plain(limit)} "
        + (f"and the max_overtime {plain(extra)} " if extra else "")
        + f"of {shown(vehicle.name)}"
        for figure, used, limit, extra in (
            ("duration", priced.duration, vehicle.max_duration, vehicle.max_overtime),
            ("distance", priced.distance, vehicle.max_distance, 0.0),
        )
        if limit is not None and used > limit + extra + DURATION_TOLERANCE
    ]


def _timetable(hours: Window, steps: Sequence[Step]) -> _Timetable:
    """With the earliest start that gives the least waiting."""

    def starting_at(time: float) -> _Timetable:
        clock, arrivals, starts = time, [], []
        for step in steps:
            arrivals.append(clock + step.legs[0].time)
            starts.append(max(arrivals[-1], step.window[0]))
            clock = starts[-1] + step.duration
        return _Timetable(time, arrivals, starts, math.fsum(map(sub, starts, arrivals)))

    opening, arrivals, starts, _ = earliest = starting_at(hours[0])
    waited, latitude = 0.0, hours[1] - opening
    for arrival, start, step in zip(arrivals, starts, steps, strict=True):
        waited += start - arrival  # starting this much later would not delay this step
        latitude = min(latitude, waited + max(0.0, step.window[1] - start))
    return starting_at(opening + min(waited, latitude)) if waited else earliest
