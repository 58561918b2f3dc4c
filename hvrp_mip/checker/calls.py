"""What a route must do at each of its places, and the steps of one way to do it."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Literal, NamedTuple

from hvrp_mip.checker.arc_selection import Leg
from hvrp_mip.core.problem import Customer, Depot, Problem, VehicleType
from hvrp_mip.core.times import ANY_TIME, Window

STAYING = Leg("", 0.0, 0.0, 0.0)


class Call(NamedTuple):
    place: Customer | Depot
    windows: Sequence[Window]  # for the start of service, or of loading
    service: float
    leaving: Window = ANY_TIME


class Step(NamedTuple):
    """One of `legs`, and then something that starts within a window and takes a while."""

    sort: Literal["drive", "service", "break", "leaving", "end"]
    position: int  # of the call
    legs: Sequence[Leg] = (STAYING,)
    window: Window = ANY_TIME
    duration: float = 0.0


class Day(NamedTuple):
    hours: Window  # for the route's start
    steps: list[Step]


def calls_of(
    problem: Problem, vehicle: VehicleType, stops: Sequence[Customer | Depot]
) -> list[Call]:
    """The start, the stops, and the end depot if there is one."""
    home, calls = problem.depots[problem.depot_row(vehicle)], []
    places = [home, *stops]
    for position, place in enumerate(places):
        if isinstance(place, Customer):
            calls.append(Call(place, place.all_windows, place.service_by(vehicle)))
            continue
        trip = takewhile(lambda stop: isinstance(stop, Customer), places[position + 1 :])
        release = max((getattr(stop, "release_time", 0.0) for stop in trip), default=0.0)
        leaving = release, (place.window or ANY_TIME)[1]
        calls.append(Call(place, [ANY_TIME], place.service_time, leaving))
    if (row := problem.end_row(vehicle)) is not None:
        opens, closes = problem.depots[row].window or ANY_TIME
        hours = 0.0 if problem.depots[row] is home else opens, closes
        calls.append(Call(problem.depots[row], [hours], 0.0))
    return calls


def earliest_start(vehicle: VehicleType, calls: Sequence[Call], breaks_before: int = 0) -> float:
    """If so many breaks are over before the route starts."""
    rested = 0.0
    for rest in vehicle.breaks[:breaks_before]:
        rested = max(rested, rest.window[0]) + rest.duration
    return max(rested, (vehicle.window or ANY_TIME)[0], (calls[0].place.window or ANY_TIME)[0])


def latest_end(vehicle: VehicleType, breaks_taken: int) -> float:
    """If the other breaks come after the route's end."""
    due = math.inf
    for rest in reversed(vehicle.breaks[breaks_taken:]):
        due = min(rest.window[1], due - rest.duration)
    return min(due, (vehicle.window or ANY_TIME)[1])


def day_without_choices(vehicle: VehicleType, calls: list[Call], options: list[list[Leg]]) -> Day:
    """For a type without breaks, and one window at each call. Only the roads are left open."""
    opening, steps = earliest_start(vehicle, calls), []
    release, closing = calls[0].leaving
    leaves_at_once = not calls[0].service and release <= opening <= closing
    for position, call in enumerate(calls):
        if position or not leaves_at_once:
            legs = options[position - 1] if position else [STAYING]
            steps.append(Step("service", position, legs, call.windows[0], call.service))
            if call.leaving != ANY_TIME:
                steps.append(Step("leaving", position, window=call.leaving))
    if (due := latest_end(vehicle, 0)) < math.inf:
        steps.append(Step("end", len(calls) - 1, window=(0.0, due)))
    return Day((opening, closing if leaves_at_once else math.inf), steps)
