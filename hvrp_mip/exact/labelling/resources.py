"""Windows, overtime, ranges and further loads in the labelling. Other problems compile them away.

With windows, a label's `time` is the clock when it is soonest done, and a path that is built
backwards counts from the end of the day. Each label has a row of *extras* beside it.
An arc to a customer with several windows is tried once for each of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.constants import DURATION_TOLERANCE
from hvrp_mip.core.problem import Problem, VehicleType, usable_types
from hvrp_mip.core.validation import Floats, Integers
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
    opens: Floats  # [window, place]; a place with fewer repeats its last
    closes: Floats
    windows: Integers  # [place]: how many it has
    last_departure: float
    first_return: float
    longest_leg: float  # a longer one has the same effect


class ResourceLimits(NamedTuple):
    day: Day
    waiting_rate: float
    regular_time: float
    overtime_rate: float
    most: Floats  # [extra]; infinite where it need not be told apart
    demand: Floats  # [place, further load]
    peaks: int  # so many pairs of loads come first: all that was picked up, and the most on board


class Resources(NamedTuple):
    """`ResourceLimits` in one direction, as kernels read them."""

    window: NDArray[np.int32]  # [arc]: the one at its end
    opens: Floats  # [window]
    closes: Floats
    last_opening: float  # nobody waits after this
    waiting_rate: float
    waiting_price: float  # with the duals of totals, which can make it negative
    regular_time: float
    overtime_rate: float
    most: Floats
    demand: Floats
    peaks: int
    distance: Floats  # [arc]
    extras: Floats  # [label, extra]; the last row is the candidate's


def needs_resources(problem: Problem) -> bool:
    return bool(
        problem.has_windows
        or any(v.max_distance is not None or _overtime_rate(v) for v in usable_types(problem))
        or legs.ranked_measures(problem)[1:]
        or legs.measures_with_pickups(problem)
    )


def _overtime_rate(vehicle: VehicleType) -> float:
    return vehicle.cost_per_overtime if vehicle.max_overtime else 0.0


def limits_of(problem: Problem, vehicle: VehicleType, time: Floats, unit: float) -> ResourceLimits:
    """`time` is by [road, from, to], and infinite where there is no arc."""
    demands, capacities = [], []
    for loads, capacity in _further_loads(problem, vehicle):
        total = sum(map(sum, loads))
        scale = total // _MAX_TOTAL_LOAD + 1
        demands += [[amount // scale for amount in whole] for whole in loads]
        capacities += [np.inf if capacity == total else capacity // scale] * len(loads)
    day = _day(problem, vehicle, time)
    duration = legs.longest_route(vehicle)
    has_windows = day.longest_leg < np.inf
    most = [np.inf, duration if has_windows else np.inf, legs.longest_range(vehicle), *capacities]
    demand = np.array(demands, float).reshape(-1, time.shape[1]).T.copy()
    return ResourceLimits(
        day,
        waiting_rate=vehicle.cost_per_time / unit * has_windows,
        regular_time=(vehicle.max_duration or 0.0) * (1 + _FLOAT_ERROR),
        overtime_rate=_overtime_rate(vehicle) / unit,
        most=np.array(most, float),
        demand=demand,
        peaks=len(legs.measures_with_pickups(problem)),
    )


def _further_loads(problem: Problem, vehicle: VehicleType) -> Iterator[tuple[list[list[int]], int]]:
    """Of each measure that a label's own load does not settle: its loads, and the capacity."""
    with_pickups = legs.measures_with_pickups(problem)
    for measure in with_pickups:
        demands, pickups, (capacity,) = legs.whole_loads_with_pickups(problem, [vehicle], measure)
        yield [pickups, demands], capacity
    for measure in legs.ranked_measures(problem)[1:]:
        if measure not in with_pickups:
            demands, (capacity,) = legs.whole_loads(problem, [vehicle], measure)
            yield [demands], capacity


def _day(problem: Problem, vehicle: VehicleType, time: Floats) -> Day:
    profile = legs.profile_of(problem, vehicle).profile
    ((start, last_start), *_), back_by = legs.windows_of(problem, profile)
    duration, places = legs.longest_route(vehicle), time.shape[1]
    if not problem.has_windows or isinstance(vehicle, legs.Skipping):
        length = duration if duration < np.inf else 0.0
        opens, counts = np.zeros((1, places)), np.ones(places, np.int64)
        return Day(length, opens, opens + length, counts, length, 0.0, np.inf)
    own = [[(start, back_by)], *(customer.all_windows for customer in problem.customers)]
    counts = np.array([len(windows) for windows in own])
    table = np.array([[w[min(rank, len(w) - 1)] for w in own] for rank in range(counts.max())])
    opens = np.maximum(0.0, table[..., 0] - start)
    closes = (table[..., 1] + DURATION_TOLERANCE) * (1 + _FLOAT_ERROR) - start
    first_return = max(0.0, legs.earliest_end(problem, profile) - start)
    moments = np.r_[opens.ravel(), closes.ravel(), first_return, duration]
    longest_leg = 2 * moments[moments < np.inf].max() + 1
    slowest = np.where(time < np.inf, np.minimum(time, longest_leg), 0.0).max(axis=(0, 2))
    needed = min(opens.max() + min(duration, slowest.sum()), (closes[-1] + slowest)[1:].max())
    length = min(closes[0, 0], max(first_return, needed))
    slack = _FLOAT_ERROR * max(0.0, length) + 1e-12
    length = max(0.0, length) + 4 * slack
    last_departure = min(length, last_start - start + slack)
    closes[:, 0] = length
    opens, closes = opens - slack, np.minimum(closes + slack, length)
    return Day(length, opens, closes, counts, last_departure, first_return - slack, longest_leg)


def new_extras(limits: ResourceLimits, labels: int) -> Floats:
    return np.zeros((labels + 1, len(limits.most)))


def resources_of(
    limits: ResourceLimits,
    backward: bool,
    window: NDArray[np.int32],
    distance: Floats,
    extras: Floats,
    dual: float | None,
) -> Resources:
    """Also sets the extras of the empty path. `dual` is the price of time, if a total counts it."""
    day, demand = limits.day, limits.demand
    opens, closes, latest = day.opens.flatten(), day.closes.ravel(), day.last_departure
    if backward:
        opens, closes, latest = (
            day.length - closes,
            day.length - opens,
            day.length - day.first_return,
        )
        # Seen from the end, deliveries pile up and pickups are dropped off.
        loads = np.arange(demand.shape[1])
        demand = demand.take(loads ^ (loads < 2 * limits.peaks), axis=1)
    opens[0] = day.length - day.last_departure if backward else day.first_return
    is_timed = limits.waiting_rate > 0 or limits.most[_DURATION] < np.inf or dual is not None
    last_opening = float(opens.max()) * is_timed
    extras[0], extras[0, _LATEST] = 0.0, min(latest, last_opening)
    return Resources(
        window,
        opens,
        closes,
        last_opening,
        limits.waiting_rate,
        limits.waiting_rate + (dual or 0.0),
        limits.regular_time,
        limits.overtime_rate,
        limits.most,
        demand,
        limits.peaks,
        distance,
        extras,
    )


@inlined
def service_start(resources: Resources, arc: int, arrival: float) -> float:
    """Within the window at the arc's end; infinite if that has closed."""
    window = unsigned(resources.window[arc])
    return max(arrival, resources.opens[window]) if arrival <= resources.closes[window] else np.inf


@inlined
def extend(resources: Resources, label: int, arc: int, place: int, time: float) -> float:
    """Work out the candidate's extras. Gives the time that it waits; infinite past a limit."""
    old, new, most = resources.extras[unsigned(label)], resources.extras[CANDIDATE], resources.most
    window = unsigned(resources.window[arc])
    arrival, opens = old[_LATEST] + time, resources.opens[window]
    waiting = max(0.0, opens - arrival) if resources.last_opening else 0.0
    new[_LATEST] = min(arrival + waiting, resources.closes[window], resources.last_opening)
    new[_DURATION] = old[_DURATION] + time + waiting
    new[_DISTANCE] = old[_DISTANCE] + resources.distance[arc]
    fits = (new[_DURATION] <= most[_DURATION]) & (new[_DISTANCE] <= most[_DISTANCE])
    for extra in range(_LOADS, len(most)):
        new[extra] = old[extra] + resources.demand[place, extra - _LOADS]
        fits &= new[extra] <= most[extra]
    for picked_up in range(_LOADS, _LOADS + 2 * resources.peaks, 2):
        new[picked_up + 1] = max(new[picked_up + 1], new[picked_up])
    return waiting if fits else np.inf


@inlined
def overtime_cost(resources: Resources, label: int, further: float) -> float:
    """Of so much further time. Two paths pay no more for overtime apart than they do joined."""
    over = resources.extras[label, _DURATION] + further - resources.regular_time
    return resources.overtime_rate * max(0.0, min(further, over))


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
    if not keeps_up:
        return np.inf
    lead = head_start(resources, one, other)
    return max(0.0, waiting_rate * lead) + overtime_cost(resources, one, lead)


@inlined
def adopt(resources: Resources, label: int) -> None:
    """Give the candidate's extras to a label."""
    for extra in range(len(resources.most)):
        resources.extras[unsigned(label), extra] = resources.extras[CANDIDATE, extra]
