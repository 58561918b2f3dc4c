"""What it adds to a noted route to insert a customer, perhaps with a reload, or a shipment's ends.

Each is an estimate in constant time. It is exact where no window or break is left to choose, and
no trip is split.
"""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import duration
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine, unsigned
from hvrp_mip.evaluation.constraint_arrays import CLOSES, COST, DISTANCE, MISSING, OPENS, TIME
from hvrp_mip.evaluation.duration import DurationSegment
from hvrp_mip.evaluation.rich import timetable
from hvrp_mip.evaluation.rich.arrays import (
    DELIVERY,
    EARLIEST_START,
    LENGTH,
    PICKUP,
    SHIPPED,
    RichRules,
)
from hvrp_mip.evaluation.rich.notes import (
    ON_BOARD,
    PEAK_AFTER,
    PEAK_BEFORE,
    PICKED_UP,
    TO_DELIVER,
    Figures,
    Notes,
    column_at,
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


@inlined
def _charge_now(query: Query) -> float:
    """What the route pays for its timetable."""
    penalty = query.time_penalty * query.whole.time_excess
    return query.whole.time_cost + penalty + query.duration_price * query.whole.duration


@inlined
def _savable(query: Query) -> float:
    """The most that an insertion may save, but for overload."""
    if min(query.distance_price, query.duration_price) < 0:
        return np.inf
    return query.whole.time_cost + query.time_penalty * query.whole.excess


@inlined
def _for_distance(rich: RichRules, query: Query, length: float, missing: float) -> float:
    vehicle, whole = rich.types[unsigned(query.type_id)], query.whole
    excess = distance_excess(rich, vehicle, whole.distance + length, whole.missing + missing)
    excess -= whole.excess - whole.time_excess
    return query.time_penalty * excess + query.distance_price * length


@inlined
def _released(times: DurationSegment, leg: Floats, release: float) -> DurationSegment:
    """A prefix up to that leg, if its trip must wait for a release time."""
    if release <= leg["release"]:
        return times
    late = max(0.0, release - max(leg["leave_by"], leg["release"]))
    return duration.merge(
        times, 0.0, DurationSegment(0.0, 0.0, 0.0, late, release + leg["lead"], np.inf)
    )


@inlined
def _served(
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
def _least_charge(
    rich: RichRules,
    query: Query,
    label: tuple[DurationSegment, int],
    time: float,
    suffixes: Floats,
) -> float:
    """For the timetable that joins the label to one of these, with at most one break between."""
    vehicle, (times, taken), least = rich.types[unsigned(query.type_id)], label, np.inf
    for suffix in suffixes:
        before = times
        if suffix[BREAKS] == taken + 1:
            before = duration.merge(
                times, 0.0, timetable.resting(rich.breaks[query.type_id, taken])
            )
        elif suffix[BREAKS] != taken:
            continue
        whole = duration.merge(before, time, timetable.times_of(suffix))
        charge = time_cost(vehicle, whole) + query.duration_price * whole.total
        excess = duration.excess(whole, vehicle["time_allowed"])
        least = min(least, charge + query.time_penalty * excess)
    return least


@subroutine
def best_for_one(
    rich: RichRules,
    route: tuple[Places, Notes, Floats],
    query: Query,
    customer: int,
    scope: tuple[int, int, int],
    least: float,
) -> Placing:
    """`route` has the costs of its profile too. `scope` has the positions, and the ways to try."""
    (path, notes, cost), (first, last, ways) = route, scope
    vehicle, legs = rich.types[unsigned(query.type_id)], rich.legs[unsigned(query.arcs)]
    own, reload, best = unsigned(customer), unsigned(len(rich.places)), Placing(least, 0, 0, 0)
    savable = _savable(query)
    if ways > 1 or rich.places[own]["ring"]:
        savable += query.load_penalty * query.whole.overload
    if ways > 1 and vehicle["pays_for_load"]:
        savable = np.inf
    for position in range(first, last + 1):
        before, column = unsigned(path[unsigned(position - 1)]), column_at(rich, path, position)
        after, old = unsigned(column), notes.legs[unsigned(position - 1)]
        onward = legs[own, after, COST] if after == reload else cost[own, after]
        detour = vehicle["rate"] * (cost[before, own] + onward - old["cost"])
        if (detour - savable >= best.added and ways == 1) or position == query.overlooked:
            continue
        for way in range(ways):
            via = legs[before, own], legs[0, 0], legs[own, after]
            if way == RELOAD_AFTER:
                if path[position] == 0 or (before == 0 and position > 1):
                    continue  # an empty trip, or the same as a reload before it one step earlier
                via = legs[before, own], legs[own, reload], legs[0, after]
            elif way == RELOAD_BEFORE:
                if before == 0:
                    continue
                via = legs[before, reload], legs[0, own], legs[own, after]
            added = vehicle["rate"] * (via[0][COST] + via[1][COST] + via[2][COST] - old["cost"])
            if added - savable >= best.added:
                continue
            placing = Placing(added, position, way, 0)
            added += _for_loads(rich, notes, query, customer, placing, via)
            length = via[0][DISTANCE] + via[1][DISTANCE] + via[2][DISTANCE] - old["distance"]
            missing = via[0][MISSING] + via[1][MISSING] + via[2][MISSING] - old["missing"]
            added += _for_distance(rich, query, length, missing)
            if vehicle["is_timed"] and added - _savable(query) < best.added:
                added += _for_time(rich, notes, query, customer, placing, via) - _charge_now(query)
            if added < best.added:
                best = Placing(added, position, way, 0)
    return best


@inlined
def _for_loads(
    rich: RichRules,
    notes: Notes,
    query: Query,
    customer: int,
    placing: Placing,
    via: tuple[Floats, Floats, Floats],
) -> float:
    added, at, own = 0.0, unsigned(placing.position - 1), unsigned(query.type_id)
    for measure in range(len(rich.load_weights)):
        loads, capacity = notes.loads[at, measure], rich.capacity[own, measure]
        amounts, load = rich.amounts[unsigned(customer), measure], loads[ON_BOARD]
        # The changes on the legs before and after, and the load between the customer and a reload.
        earlier, later, between = amounts[DELIVERY], amounts[PICKUP] + amounts[SHIPPED], signed(0)
        if placing.way == RELOAD_AFTER:
            between = load - loads[TO_DELIVER] + later
            earlier, later = earlier - loads[TO_DELIVER], amounts[SHIPPED] - loads[PICKED_UP]
        elif placing.way == RELOAD_BEFORE:
            between = load - loads[PICKED_UP] + earlier
            earlier, later = -loads[TO_DELIVER], later - loads[PICKED_UP]
        first, second = loads[PEAK_BEFORE] + earlier, loads[PEAK_AFTER] + later
        if placing.way == RELOAD_BEFORE:
            second = max(second, between)
        else:
            first = max(first, between)
        first, second = max(0, first - capacity), max(0, second - capacity)
        overload = max(first, second) if placing.way == ALONE else first + second
        overload -= max(0, loads[PEAK_BEFORE] - capacity, loads[PEAK_AFTER] - capacity)
        added += query.load_penalty * rich.load_weights[measure] * overload
        if rich.types[own]["pays_for_load"]:
            leg = notes.legs[at]
            haul = earlier * leg["distance_before"] + (load + earlier) * via[0][DISTANCE]
            haul += later * leg["distance_after"] + (load + later) * via[2][DISTANCE]
            haul += between * via[1][DISTANCE] - load * leg["distance"]
            added += rich.load_rates[own, measure] * haul
    return added


@inlined
def _for_time(
    rich: RichRules,
    notes: Notes,
    query: Query,
    customer: int,
    placing: Placing,
    via: tuple[Floats, Floats, Floats],
) -> float:
    vehicle, place = rich.types[unsigned(query.type_id)], rich.places[unsigned(customer)]
    at, way, least = unsigned(placing.position), placing.way, np.inf
    leg, service = notes.legs[unsigned(at - 1)], rich.service[unsigned(vehicle["profile"])]
    suffixes = notes.suffixes[at, : notes.legs[at]["suffixes"]]
    for prefix in notes.prefixes[unsigned(at - 1), : leg["prefixes"]]:
        times, taken, time = timetable.times_of(prefix), signed(prefix[BREAKS]), via[0][TIME]
        if way == RELOAD_BEFORE:
            release = max(place["release"], leg["release_after"])
            reload = timetable.at_depot(service[0], release, vehicle["leave_by"])
            (times, taken), time = (
                _served(rich, query.type_id, (times, taken), time, reload),
                via[1][TIME],
            )
        elif way == RELOAD_AFTER and at == 1:  # the old first trip takes its release time along
            start = duration.single(rich.breaks[query.type_id, taken, EARLIEST_START], np.inf)
            loading = timetable.at_depot(service[0], place["release"], vehicle["leave_by"])
            times = duration.merge(start, 0.0, loading)
        else:
            times = _released(times, leg, place["release"])
        for window in range(place["first_window"], place["end_window"]):
            call = timetable.in_window(rich.windows, signed(window), service[unsigned(customer)])
            label = _served(rich, query.type_id, (times, taken), time, call)
            if way == RELOAD_AFTER:
                reload = timetable.at_depot(service[0], leg["release_after"], vehicle["leave_by"])
                label = _served(rich, query.type_id, label, via[1][TIME], reload)
            least = min(least, _least_charge(rich, query, label, via[2][TIME], suffixes))
    return least


@subroutine
def best_for_two(
    rich: RichRules,
    route: tuple[Places, Notes, Integers],
    query: Query,
    ends: tuple[int, int],
    least: float,
) -> Placing:
    """Both go on one trip. `route` has working space for a load in each measure too."""
    (path, notes, peaks), origin = route, unsigned(ends[0])
    vehicle, legs = rich.types[unsigned(query.type_id)], rich.legs[unsigned(query.arcs)]
    place, best, savable = rich.places[origin], Placing(least, 0, 0, 0), _savable(query)
    release = max(place["release"], rich.places[ends[1]]["release"])
    service = rich.service[vehicle["profile"], origin]
    for position in range(1, len(path)):
        leg, there = notes.legs[unsigned(position - 1)], legs[unsigned(path[position - 1]), origin]
        onward = legs[origin, unsigned(column_at(rich, path, position))]
        detour = vehicle["rate"] * (there[COST] + onward[COST] - leg["cost"])
        is_open = onward[MISSING] == 0  # or the later end may bridge the gap
        if position == query.overlooked or (is_open and detour - savable >= best.added):
            continue
        for index in range(leg["prefixes"] if vehicle["is_timed"] else 1):
            prefix = notes.prefixes[unsigned(position - 1), index]
            times = _released(timetable.times_of(prefix), leg, release)
            for window in range(place["first_window"], place["end_window"]):
                call = timetable.in_window(rich.windows, signed(window), service)
                label = _served(
                    rich, query.type_id, (times, signed(prefix[BREAKS])), there[TIME], call
                )
                for measure in range(len(peaks)):
                    peaks[measure] = notes.loads[unsigned(position - 1), measure, ON_BOARD]
                best = _best_later_end(rich, route, query, ends, (position, label), best)
    return best


@inlined
def _best_later_end(
    rich: RichRules,
    route: tuple[Places, Notes, Integers],
    query: Query,
    ends: tuple[int, int],
    start: tuple[int, tuple[DurationSegment, int]],
    best: Placing,
) -> Placing:
    """`start` has the position of the earlier end, and the label on leaving it."""
    (path, notes, peaks), (position, label), type_id = route, start, query.type_id
    vehicle, legs = rich.types[unsigned(type_id)], rich.legs[unsigned(query.arcs)]
    last, end, savable = unsigned(ends[0]), unsigned(ends[1]), _savable(query)
    service, place = rich.service[unsigned(vehicle["profile"])], rich.places[end]
    there, first = legs[unsigned(path[position - 1]), last], notes.legs[unsigned(position - 1)]
    # From the leg's start to `last`, on the new way less on the old, up to the stop after `last`.
    cost, missing = there[COST] - first["cost"], there[MISSING] - first["missing"]
    length, carried = there[DISTANCE] - first["distance"], 0.0
    for second in range(position, len(path)):
        after = unsigned(column_at(rich, path, second))
        to_end, onward = legs[last, end], legs[end, after]
        added = vehicle["rate"] * (cost + to_end[COST] + onward[COST])
        if added - savable < best.added:
            longer = length + to_end[DISTANCE] + onward[DISTANCE]
            hauls = there[DISTANCE], carried + to_end[DISTANCE], onward[DISTANCE], longer
            added += _for_loads_of_two(rich, route, query, ends, (position, second), hauls)
            added += _for_distance(rich, query, longer, missing + to_end[MISSING] + onward[MISSING])
            if vehicle["is_timed"] and added - savable < best.added:
                at, charge = unsigned(second), np.inf
                suffixes = notes.suffixes[at, : notes.legs[at]["suffixes"]]
                for window in range(place["first_window"], place["end_window"]):
                    call = timetable.in_window(rich.windows, signed(window), service[end])
                    done = _served(rich, type_id, label, to_end[TIME], call)
                    charge = min(charge, _least_charge(rich, query, done, onward[TIME], suffixes))
                added += charge - _charge_now(query)
            if added < best.added:
                best = Placing(added, position, WITH_PARTNER, second)
        if path[second] == 0:
            break
        step, old, last = legs[last, after], notes.legs[unsigned(second)], after
        detour = vehicle["rate"] * (cost + step[COST])
        if vehicle["is_timed"]:
            window, arrival = (
                rich.places[last]["first_window"],
                timetable.ready(label[0]) + step[TIME],
            )
            while (
                window + 1 < rich.places[last]["end_window"]
                and rich.windows[window, CLOSES] < arrival
            ):
                window += 1
            call = timetable.in_window(rich.windows, signed(window), service[last])
            label = _served(rich, type_id, label, step[TIME], call)
            late = max(
                0.0, timetable.ready(label[0]) - rich.windows[place["end_window"] - 1, CLOSES]
            )
            detour += query.time_penalty * (label[0].time_warp + late)
        if detour - savable >= best.added:
            break
        cost, missing = cost + step[COST] - old["cost"], missing + step[MISSING] - old["missing"]
        length, carried = length + step[DISTANCE] - old["distance"], carried + step[DISTANCE]
        for measure in range(len(peaks)):
            peaks[measure] = max(peaks[measure], notes.loads[unsigned(second), measure, ON_BOARD])
    return best


@inlined
def _for_loads_of_two(
    rich: RichRules,
    route: tuple[Places, Notes, Integers],
    query: Query,
    ends: tuple[int, int],
    positions: tuple[int, int],
    hauls: tuple[float, float, float, float],
) -> float:
    """`hauls` are the distances to the one end, between both and from the other; and the detour."""
    (_, notes, peaks), own, added = route, unsigned(query.type_id), 0.0
    first, second = unsigned(positions[0] - 1), unsigned(positions[1] - 1)
    for measure in range(len(peaks)):
        one, other = (
            rich.amounts[unsigned(ends[0]), measure],
            rich.amounts[unsigned(ends[1]), measure],
        )
        loads, capacity = notes.loads[first, measure], rich.capacity[own, measure]
        earlier, between = (
            one[DELIVERY] + other[DELIVERY],
            one[PICKUP] + one[SHIPPED] + other[DELIVERY],
        )
        later = one[PICKUP] + one[SHIPPED] + other[PICKUP] + other[SHIPPED]
        peak = max(loads[PEAK_BEFORE] + earlier, peaks[measure] + between)
        overload = max(
            0, peak - capacity, notes.loads[second, measure, PEAK_AFTER] + later - capacity
        )
        overload -= max(0, loads[PEAK_BEFORE] - capacity, loads[PEAK_AFTER] - capacity)
        added += query.load_penalty * rich.load_weights[measure] * overload
        if rich.types[own]["pays_for_load"]:
            haul = earlier * (notes.legs[first]["distance_before"] + hauls[0]) + between * hauls[1]
            haul += later * (hauls[2] + notes.legs[second]["distance_after"])
            added += rich.load_rates[own, measure] * (haul + loads[ON_BOARD] * hauls[3])
    return added
