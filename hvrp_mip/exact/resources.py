"""Windows, ranges and further capacities in the labelling. Other problems compile them away.

With windows, a label's `time` is the clock when it is soonest done, and a path that is built
backwards counts from the end of the day. Each label has a row of *extras* beside it.
"""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.compiler import inlined, unsigned
from hvrp_mip.evaluation.dominance import compiled_compare

_LATEST, _DURATION, _DISTANCE, _LOADS = range(4)  # `_LATEST`: the clock after the latest start
CANDIDATE = -1  # as a label
_MAX_TOTAL_LOAD = 2**52  # floats add such whole numbers exactly
_FLOAT_ERROR = 1e-12
_compare = compiled_compare()


class Day(NamedTuple):
    """One type's clock, which runs from 0 to `length`. Without windows it shows the duration."""

    length: float
    opens: Floats  # [place]
    closes: Floats
    last_departure: float
    longest_leg: float  # a longer one has the same effect


class ResourceLimits(NamedTuple):
    day: Day
    waiting_rate: float
    most: Floats  # [extra]; infinite where it need not be told apart
    demand: Floats  # [place, further measure]


class Resources(NamedTuple):
    """`ResourceLimits` in one direction, as kernels read them."""

    opens: Floats
    closes: Floats
    last_opening: float  # nobody waits after this
    waiting_rate: float
    waiting_price: float  # with the duals of totals, which can make it negative
    most: Floats
    demand: Floats
    distance: Floats  # [arc]
    extras: Floats  # [label, extra]; the last row is the candidate's


def needs_resources(problem: Problem) -> bool:
    has_range = any(vehicle.max_distance is not None for vehicle in usable_types(problem))
    return problem.has_windows or has_range or len(legs.ranked_measures(problem)) > 1


def limits_of(problem: Problem, vehicle: VehicleType, time: Floats, unit: float) -> ResourceLimits:
    """`time` is by [road, from, to], and infinite where there is no arc."""
    demands, capacities = [], []
    for measure in legs.ranked_measures(problem)[1:]:
        whole, (capacity,) = legs.whole_loads(problem, [vehicle], measure)
        scale = sum(whole) // _MAX_TOTAL_LOAD + 1
        demands.append([amount // scale for amount in whole])
        capacities.append(np.inf if capacity == sum(whole) else capacity // scale)
    day = _day(problem, vehicle, time)
    duration = legs.longest_route(vehicle)
    has_windows = day.longest_leg < np.inf
    most = [np.inf, duration if has_windows else np.inf, legs.longest_range(vehicle), *capacities]
    demand = np.array(demands, float).reshape(-1, time.shape[1]).T.copy()
    return ResourceLimits(
        day, vehicle.cost_per_time / unit * has_windows, np.array(most, float), demand
    )


def _day(problem: Problem, vehicle: VehicleType, time: Floats) -> Day:
    windows, back_by = legs.windows_of(problem, legs.profile_of(problem, vehicle).profile)
    duration, places = legs.longest_route(vehicle), len(windows)
    if not problem.has_windows or isinstance(vehicle, legs.Skipping):
        length = duration if duration < np.inf else 0.0
        return Day(length, np.zeros(places), np.full(places, length), length, np.inf)
    start = windows[0, 0]
    opens = np.maximum(0.0, windows[:, 0] - start)
    closes = (np.r_[back_by, windows[1:, 1]] + DURATION_TOLERANCE) * (1 + _FLOAT_ERROR) - start
    longest_leg = (
        2 * np.r_[opens, closes[closes < np.inf], duration if duration < np.inf else 0].max() + 1
    )
    slowest = np.where(time < np.inf, np.minimum(time, longest_leg), 0.0).max(axis=(0, 2))
    length = min(
        closes[0], opens.max() + min(duration, slowest.sum()), (closes + slowest)[1:].max()
    )
    slack = _FLOAT_ERROR * max(0.0, length) + 1e-12
    length = max(0.0, length) + 4 * slack
    last_departure = min(length, windows[0, 1] - start + slack)
    opens[0], closes[0] = 0.0, length
    return Day(
        length, opens - slack, np.minimum(closes + slack, length), last_departure, longest_leg
    )


def new_extras(limits: ResourceLimits, labels: int) -> Floats:
    return np.zeros((labels + 1, len(limits.most)))


def resources_of(
    limits: ResourceLimits, backward: bool, distance: Floats, extras: Floats, dual: float | None
) -> Resources:
    """Also sets the extras of the empty path. `dual` is the price of time, if a total counts it."""
    day = limits.day
    opens, closes, latest = day.opens.copy(), day.closes, day.last_departure
    if backward:
        opens, closes, latest = day.length - day.closes, day.length - day.opens, day.length
        opens[0] = day.length - day.last_departure
    is_timed = limits.waiting_rate > 0 or limits.most[_DURATION] < np.inf or dual is not None
    last_opening = float(opens.max()) * is_timed
    extras[0], extras[0, _LATEST] = 0.0, min(latest, last_opening)
    rates, most = (limits.waiting_rate, limits.waiting_rate + (dual or 0.0)), limits.most
    return Resources(opens, closes, last_opening, *rates, most, limits.demand, distance, extras)


@inlined
def extend(resources: Resources, label: int, arc: int, place: int, time: float) -> float:
    """Work out the candidate's extras. Gives the time that it waits; infinite past a limit."""
    old, new, most = resources.extras[unsigned(label)], resources.extras[CANDIDATE], resources.most
    arrival, opens = old[_LATEST] + time, resources.opens[place]
    waiting = max(0.0, opens - arrival) if resources.last_opening else 0.0
    new[_LATEST] = min(arrival + waiting, resources.closes[place], resources.last_opening)
    new[_DURATION] = old[_DURATION] + time + waiting
    new[_DISTANCE] = old[_DISTANCE] + resources.distance[arc]
    fits = (new[_DURATION] <= most[_DURATION]) & (new[_DISTANCE] <= most[_DISTANCE])
    for extra in range(_LOADS, len(most)):
        new[extra] = old[extra] + resources.demand[place, extra - _LOADS]
        fits &= new[extra] <= most[extra]
    return waiting if fits else np.inf


@inlined
def head_start(resources: Resources, one: int, other: int) -> float:
    """Label `one` may yet wait up to this much longer than `other`, or if negative, shorter."""
    return resources.extras[other, _LATEST] - resources.extras[one, _LATEST]


@inlined
def handicap(resources: Resources, one: int, other: int, waiting_rate: float) -> float:
    """The most that label `one` may yet pay beyond `other`; infinite if only it may fail."""
    own, rival, most = resources.extras[one], resources.extras[other], resources.most
    _, keeps_up = _compare(
        (own[_LATEST], own[_DURATION], own[_DISTANCE]),
        (rival[_LATEST], rival[_DURATION], rival[_DISTANCE]),
        most[_DURATION] == np.inf,
        most[_DISTANCE] == np.inf,
    )
    for extra in range(_LOADS, len(most)):
        keeps_up &= (most[extra] == np.inf) | (own[extra] <= rival[extra])
    return max(0.0, waiting_rate * head_start(resources, one, other)) if keeps_up else np.inf


@inlined
def adopt(resources: Resources, label: int) -> None:
    """Give the candidate's extras to a label."""
    for extra in range(len(resources.most)):
        resources.extras[unsigned(label), extra] = resources.extras[CANDIDATE, extra]
