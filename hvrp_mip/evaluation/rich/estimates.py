"""The parts of an estimate of what an insertion adds to a noted route, each in constant time.

An estimate is exact where no window or break is left to choose, and no release time changes.
"""

from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import duration
from hvrp_mip.evaluation.compiler import inlined, unsigned
from hvrp_mip.evaluation.constraint_arrays import CLOSES, OPENS
from hvrp_mip.evaluation.duration import DurationSegment
from hvrp_mip.evaluation.rich import timetable
from hvrp_mip.evaluation.rich.arrays import (
    LENGTH,
    RichRules,
)
from hvrp_mip.evaluation.rich.notes import (
    Figures,
    distance_excess,
    time_cost,
)
from hvrp_mip.evaluation.rich.timetable import BREAKS

ALONE, RELOAD_AFTER, RELOAD_BEFORE, WITH_PARTNER = range(4)


class Placing(NamedTuple):
    added: float
    position: int  # 0 if nothing is good enough
    way: int
    second: int  # with a partner: the position that the later end goes before


class Query(NamedTuple):
    type_id: int
    arcs: int  # their view
    whole: Figures
    load_penalty: float
    time_penalty: float
    distance_price: float
    duration_price: float
    overlooked: int
    counted: float  # the penalty for the least overload, which the caller adds itself


@inlined
def charge_now(query: Query) -> float:
    """What the route pays for its timetable."""
    penalty = query.time_penalty * query.whole.time_excess
    return query.whole.time_cost + penalty + query.duration_price * query.whole.duration


@inlined
def most_savable(query: Query) -> float:
    """The most that an insertion may save, but for overload."""
    if min(query.distance_price, query.duration_price) < 0:
        return np.inf
    return query.whole.time_cost + query.time_penalty * query.whole.excess


@inlined
def for_distance(rich: RichRules, query: Query, length: float, missing: float) -> float:
    vehicle, whole = rich.types[unsigned(query.type_id)], query.whole
    excess = distance_excess(rich, vehicle, whole.distance + length, whole.missing + missing)
    excess -= whole.excess - whole.time_excess
    return query.time_penalty * excess + query.distance_price * length


@inlined
def after_release(times: DurationSegment, leg: Any, release: float) -> DurationSegment:
    """A prefix up to that leg, if its trip must wait for a release time."""
    if release <= leg["release"]:
        return times
    late = max(0.0, release - max(leg["leave_by"], leg["release"]))
    return duration.merge(
        times, 0.0, DurationSegment(0.0, 0.0, 0.0, late, release + leg["lead"], np.inf)
    )


@inlined
def after_service(
    rich: RichRules,
    type_id: int,
    label: tuple[DurationSegment, int],
    time: float,
    service: DurationSegment,
) -> tuple[DurationSegment, int]:
    """The next break comes before the service if it cannot wait, or if it fills a wait."""
    (times, taken), own = label, unsigned(type_id)
    served = duration.merge(times, time, service)
    if taken < rich.types[own]["breaks"]:
        rest = rich.breaks[own, unsigned(taken)]
        rested = max(timetable.ready(times) + time, rest[OPENS]) + rest[LENGTH]
        if timetable.ready(served) > rest[CLOSES] or rested <= service.earliest:
            times = duration.merge(times, time, timetable.resting(rest))
            return duration.merge(times, 0.0, service), taken + 1
    return served, taken


@inlined
def least_charge(
    rich: RichRules,
    query: Query,
    label: tuple[DurationSegment, int],
    time: float,
    suffixes: Floats,
) -> float:
    """For the timetable that joins the label to one of these, with at most one break between.

    Any other break that is missing, or taken twice, counts as a short delay.
    """
    vehicle, (times, taken), least = rich.types[unsigned(query.type_id)], label, np.inf
    for suffix in suffixes:
        before, misfits = times, abs(suffix[BREAKS] - taken)
        if suffix[BREAKS] > taken:
            rest = timetable.resting(rich.breaks[query.type_id, taken])
            before, misfits = duration.merge(times, 0.0, rest), misfits - 1
        whole = duration.merge(before, time, timetable.times_of(suffix))
        charge = time_cost(vehicle, whole) + query.duration_price * whole.total
        excess = duration.excess(whole, vehicle["time_allowed"]) + misfits * rich.short_time
        least = min(least, charge + query.time_penalty * excess)
    return least
