"""One pass over a route notes its legs, loads and labels, and gives what it costs and breaks."""

from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import distance, duration
from hvrp_mip.evaluation.arrays import Places, Records
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine, unsigned, view
from hvrp_mip.evaluation.constraint_arrays import CLOSES, COST, DISTANCE, MISSING, TIME
from hvrp_mip.evaluation.distance import DistanceSegment
from hvrp_mip.evaluation.duration import DurationSegment
from hvrp_mip.evaluation.rich import timetable
from hvrp_mip.evaluation.rich.arrays import (
    DELIVERY,
    EARLIEST_START,
    LATEST_END,
    PICKUP,
    SHIPPED,
    RichRules,
)
from hvrp_mip.evaluation.rich.timetable import BREAKS, LABEL_COST, LABEL_DISTANCE, Ranking

# Of a leg, within its trip: the load on it, the most up to it and from it on, and of the load on
# it, what is still to be delivered and what has been picked up.
ON_BOARD, PEAK_BEFORE, PEAK_AFTER, TO_DELIVER, PICKED_UP = range(5)

_LEG = np.dtype(
    [
        *((name, np.float64) for name in ("cost", "distance", "missing", "time")),
        # Within its trip:
        ("distance_before", np.float64),
        ("distance_after", np.float64),
        ("release", np.float64),
        ("release_after", np.float64),
        ("lead", np.float64),  # the least time from leaving the depot until the leg begins
        ("leave_by", np.float64),  # for no window before the leg to be missed
        ("prefixes", np.int32),
        ("suffixes", np.int32),  # 0 until they are noted
    ],
    align=True,
)


class Notes(NamedTuple):
    """By position, which also numbers the leg that leaves it. A cache has them for each route."""

    legs: Records
    loads: Integers  # [position, measure, figure]
    prefixes: Floats  # [position, label, figure]: up to leaving it
    suffixes: Floats  # from arriving there


class Figures(NamedTuple):
    cost: float
    excess: float  # of all but loads and counts, as a time
    overload: float
    distance: float
    duration: float
    missing: float
    time_cost: float  # the part of `cost` for waiting, breaks and overtime
    time_excess: float


def new_notes(rich: RichRules, shape: tuple[int, ...], labels: int) -> Notes:
    """With room for so many labels for each number of breaks."""
    room = 1 + labels * rich.breaks.shape[1] if labels else 1
    prefixes, suffixes = np.zeros((2, *shape, room, timetable.LABEL_FIGURES))
    loads = np.zeros((*shape, len(rich.load_weights), 5), np.int64)
    return Notes(np.zeros(shape, _LEG), loads, prefixes, suffixes)


@inlined
def column_at(rich: RichRules, path: Places, position: int) -> int:
    """Of the legs that lead there."""
    place = signed(path[unsigned(position)])
    return place if place or position == len(path) - 1 else len(rich.places)


@view
def breaks_of(rich: RichRules, type_id: int) -> Floats:
    return rich.breaks[type_id, : rich.types[type_id]["breaks"]]


@inlined
def distance_excess(rich: RichRules, vehicle: Any, length: float, missing: float) -> float:
    segment = DistanceSegment(length, missing)
    return rich.short_time * distance.excess(segment, vehicle["max_distance"], rich.legs_per_unit)


@inlined
def time_cost(vehicle: Any, times: DurationSegment) -> float:
    overtime = max(0.0, times.total - vehicle["regular_time"])
    return vehicle["per_time"] * times.waiting + vehicle["per_overtime"] * overtime


@subroutine
def note_route(rich: RichRules, type_id: int, view: int, path: Places, notes: Notes) -> Figures:
    """All but the suffixes, on the roads of that view."""
    vehicle, last = rich.types[unsigned(type_id)], len(path) - 1
    cost, length, missing, trips = _note_legs(rich, view, path, notes.legs)
    too_many = max(0, trips - vehicle["max_trips"]) + max(0, last - trips - vehicle["max_stops"])
    overload = rich.count_weight * too_many
    for measure in range(len(rich.load_weights)):
        capacity = rich.capacity[unsigned(type_id), measure]
        overload += rich.load_weights[measure] * _note_loads(rich, measure, capacity, path, notes)
    cost = vehicle["fixed_cost"] + vehicle["rate"] * cost
    for leg in range(last * vehicle["pays_for_load"]):
        cost += _load_rate(rich, type_id, notes.loads[leg]) * notes.legs[leg]["distance"]
    times = duration.single(0.0, np.inf)
    if vehicle["is_timed"]:
        if rich.has_releases:
            _note_releases(rich, vehicle, path, notes.legs)
        if rich.has_choices:
            ranking = _ranking(vehicle, False, len(notes.prefixes[0]) - 1)
            _note_prefixes(rich, type_id, view, path, notes, ranking)
            times = _best_end(rich, type_id, notes, last, (0.0, 0.0))[0]
        else:
            times = _note_only_prefixes(rich, type_id, path, notes)
    late, for_time = duration.excess(times, vehicle["time_allowed"]), time_cost(vehicle, times)
    excess = late + distance_excess(rich, vehicle, length, missing)
    return Figures(cost + for_time, excess, overload, length, times.total, missing, for_time, late)


@inlined
def _note_legs(
    rich: RichRules, view: int, path: Places, notes: Records
) -> tuple[float, float, float, int]:
    """Gives their cost, distance and missing arcs, and the number of trips."""
    legs, last, trips = rich.legs[unsigned(view)], len(path) - 1, signed(0)
    cost = length = missing = in_trip = 0.0
    for position in range(last):
        place, own = unsigned(path[unsigned(position)]), notes[unsigned(position)]
        leg = legs[place, unsigned(column_at(rich, path, position + 1))]
        trips += place == 0
        own["cost"], own["distance"], own["missing"] = leg[COST], leg[DISTANCE], leg[MISSING]
        own["time"], own["distance_before"] = leg[TIME], in_trip if place else 0.0
        in_trip = own["distance_before"] + leg[DISTANCE]
        cost, length, missing = cost + leg[COST], length + leg[DISTANCE], missing + leg[MISSING]
    notes[unsigned(last)]["suffixes"] = 0
    return cost, length, missing, trips


@inlined
def _note_loads(rich: RichRules, measure: int, capacity: int, path: Places, notes: Notes) -> float:
    """Gives the sum of the trips' overloads."""
    picked_up = shipped = to_deliver = peak = overload = signed(0)
    last, own = len(path) - 1, unsigned(measure)
    for position in range(last):
        place, loads = unsigned(path[unsigned(position)]), notes.loads[unsigned(position), own]
        picked_up = picked_up + rich.amounts[place, own, PICKUP] if place else 0
        shipped += rich.amounts[place, own, SHIPPED]
        loads[PICKED_UP], loads[ON_BOARD] = picked_up, picked_up + shipped
    ahead = 0.0
    for position in range(last - 1, -1, -1):
        after, loads = unsigned(path[unsigned(position + 1)]), notes.loads[unsigned(position), own]
        to_deliver = to_deliver + rich.amounts[after, own, DELIVERY] if after else 0
        loads[TO_DELIVER], loads[ON_BOARD] = to_deliver, loads[ON_BOARD] + to_deliver
        loads[PEAK_AFTER] = peak = max(peak, loads[ON_BOARD]) if after else loads[ON_BOARD]
        leg = notes.legs[unsigned(position)]
        leg["distance_after"] = ahead if after else 0.0
        ahead = leg["distance_after"] + leg["distance"]
    for position in range(last):
        loads = notes.loads[unsigned(position), own]
        if path[unsigned(position)] == 0:
            overload, peak = overload + max(0, loads[PEAK_AFTER] - capacity), loads[ON_BOARD]
        loads[PEAK_BEFORE] = peak = max(peak, loads[ON_BOARD])
    return float(overload)


@inlined
def _load_rate(rich: RichRules, type_id: int, loads: Integers) -> float:
    """What the load on one leg costs per unit of distance."""
    rate = 0.0
    for measure in range(len(loads)):
        rate += rich.load_rates[type_id, measure] * loads[measure, ON_BOARD]
    return rate


@inlined
def _note_releases(rich: RichRules, vehicle: Any, path: Places, notes: Records) -> None:
    release = lead = leave_by = 0.0
    for position in range(len(path) - 2, -1, -1):
        after = unsigned(path[unsigned(position + 1)])
        release = max(release, rich.places[after]["release"]) if after else 0.0
        notes[unsigned(position)]["release_after"] = release
    for position in range(len(path) - 1):
        place, own = unsigned(path[unsigned(position)]), notes[unsigned(position)]
        if place:
            closes = rich.windows[unsigned(rich.places[place]["end_window"] - 1), CLOSES]
            leave_by = min(leave_by, closes - lead)
            lead += rich.service[unsigned(vehicle["profile"]), place]
        else:
            release, lead, leave_by = own["release_after"], 0.0, vehicle["leave_by"]
        own["release"], own["lead"], own["leave_by"] = release, lead, leave_by
        lead += own["time"]


@inlined
def _call(rich: RichRules, vehicle: Any, path: Places, notes: Notes, at: int) -> timetable.Call:
    release, place = notes.legs[unsigned(at)]["release"], signed(path[unsigned(at)])
    return timetable.call_at(rich, vehicle, place, release, at == len(path) - 1)


@inlined
def _ranking(vehicle: Any, is_backward: bool, most: int) -> Ranking:
    return Ranking(is_backward, vehicle["minds_duration"] > 0, False, 0.0, 0.0, most)


@inlined
def _note_only_prefixes(
    rich: RichRules, type_id: int, path: Places, notes: Notes
) -> DurationSegment:
    """Where each position has one label. Gives the whole route's."""
    vehicle, limits, time = rich.types[unsigned(type_id)], rich.breaks[unsigned(type_id), 0], 0.0
    times = duration.single(limits[EARLIEST_START], np.inf)
    for position in range(len(path)):
        call, own = _call(rich, vehicle, path, notes, position), notes.legs[unsigned(position)]
        times = duration.merge(times, time, timetable.without_choice(rich.windows, call))
        timetable.store(notes.prefixes[unsigned(position), 0], times, signed(0))
        own["prefixes"], time = 1, own["time"]
    return duration.merge(times, 0.0, duration.single(0.0, limits[LATEST_END]))


@subroutine
def _note_prefixes(
    rich: RichRules, type_id: int, view: int, path: Places, notes: Notes, ranking: Ranking
) -> None:
    vehicle, breaks = rich.types[type_id], breaks_of(rich, type_id)
    labels = notes.suffixes[0, : len(breaks) + 1]  # no suffix begins at position 0
    for taken in range(len(labels)):
        start = duration.single(rich.breaks[type_id, taken, EARLIEST_START], np.inf)
        timetable.store(labels[taken], start, taken)
        labels[taken, LABEL_COST] = labels[taken, LABEL_DISTANCE] = 0.0
    for position in range(len(path)):
        ways, load_rate = rich.legs[view, 0, :1], 0.0
        if position:
            before, column = path[position - 1], column_at(rich, path, position)
            ways = rich.legs[view, before, column : column + 1]
            if ranking.has_roads:
                ways = rich.roads[vehicle["profile"], before, column]
                load_rate = _load_rate(rich, type_id, notes.loads[position - 1])
        call, new = _call(rich, vehicle, path, notes, position), notes.prefixes[position]
        rates, rules = (vehicle["rate"], load_rate), (rich.windows, breaks)
        size = timetable.extend((labels, new), ways, rates, call, rules, ranking)
        notes.legs[position]["prefixes"], labels = size, new[:size]


@inlined
def _best_end(
    rich: RichRules, type_id: int, notes: Notes, last: int, prices: tuple[float, float]
) -> tuple[DurationSegment, float, float]:
    """The times, cost and distance of the label with the least excess, and then the least cost."""
    vehicle, least = rich.types[type_id], (np.inf, np.inf, np.inf)
    best = duration.single(0.0, np.inf), 0.0, 0.0
    for label in notes.prefixes[last, : notes.legs[last]["prefixes"]]:
        due = rich.breaks[type_id, signed(label[BREAKS]), LATEST_END]
        times = duration.merge(timetable.times_of(label), 0.0, duration.single(0.0, due))
        cost, length = label[LABEL_COST], label[LABEL_DISTANCE]
        excess = duration.excess(times, vehicle["time_allowed"])
        excess += distance_excess(rich, vehicle, length, 0.0)
        steered = cost + time_cost(vehicle, times) + prices[0] * times.total + prices[1] * length
        if (excess, steered, times.total) < least:
            least, best = (excess, steered, times.total), (times, cost, length)
    return best


@inlined
def on_best_roads(
    rich: RichRules, type_id: int, path: Places, notes: Notes, steering: tuple[float, float, int]
) -> tuple[float, float, float, float]:
    """The cost, excess, distance and duration of a route that is noted, and lacks no arc.

    `steering` has prices of time and of distance, which are not paid, and the most labels to keep.
    """
    vehicle, (per_time, per_distance, most) = rich.types[type_id], steering
    minds_duration = vehicle["minds_duration"] > 0
    ranking = Ranking(False, minds_duration, True, vehicle["per_time"], per_distance, most)
    _note_prefixes(rich, type_id, vehicle["profile"], path, notes, ranking)
    times, cost, length = _best_end(rich, type_id, notes, len(path) - 1, (per_time, per_distance))
    excess = duration.excess(times, vehicle["time_allowed"])
    excess += distance_excess(rich, vehicle, length, 0.0)
    return vehicle["fixed_cost"] + cost + time_cost(vehicle, times), excess, length, times.total


@subroutine
def note_suffixes(rich: RichRules, type_id: int, view: int, path: Places, notes: Notes) -> None:
    """Of a route that is noted. A suffix leaves out the release time of the trip that it is on."""
    vehicle, breaks, last = rich.types[type_id], breaks_of(rich, type_id), len(path) - 1
    if not rich.has_choices:
        times, time = duration.single(0.0, rich.breaks[type_id, 0, LATEST_END]), 0.0
        for position in range(last, 0, -1):
            call = _call(rich, vehicle, path, notes, position)
            times = duration.merge(timetable.without_choice(rich.windows, call), time, times)
            timetable.store(notes.suffixes[unsigned(position), 0], times, signed(0))
            notes.legs[unsigned(position)]["suffixes"] = 1
            time = notes.legs[unsigned(position - 1)]["time"]
        return
    labels, ways = notes.suffixes[0, : len(breaks) + 1], rich.legs[view, 0, :1]
    for taken in range(len(labels)):
        end = duration.single(0.0, rich.breaks[type_id, taken, LATEST_END])
        timetable.store(labels[taken], end, taken)
    ranking, rules = _ranking(vehicle, True, len(notes.suffixes[0]) - 1), (rich.windows, breaks)
    for position in range(last, 0, -1):
        call, new = _call(rich, vehicle, path, notes, position), notes.suffixes[position]
        size = timetable.extend((labels, new), ways, (0.0, 0.0), call, rules, ranking)
        notes.legs[position]["suffixes"], labels = size, new[:size]
        column = column_at(rich, path, position)
        ways = rich.legs[view, path[position - 1], column : column + 1]
