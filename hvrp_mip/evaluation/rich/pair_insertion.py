"""The best positions for both ends of a shipment."""

import numpy as np

from hvrp_mip.core.validation import Integers
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, signed, subroutine, unsigned
from hvrp_mip.evaluation.constraint_arrays import CLOSES, COST, DISTANCE, MISSING, TIME
from hvrp_mip.evaluation.duration import DurationSegment
from hvrp_mip.evaluation.rich import timetable
from hvrp_mip.evaluation.rich.arrays import (
    RichRules,
)
from hvrp_mip.evaluation.rich.estimates import (
    WITH_PARTNER,
    Placing,
    Query,
    after_release,
    after_service,
    charge_now,
    for_distance,
    least_charge,
    most_savable,
)
from hvrp_mip.evaluation.rich.notes import (
    Notes,
    column_at,
)
from hvrp_mip.evaluation.rich.timetable import BREAKS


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
    place, best, savable = rich.places[origin], Placing(least, 0, 0, 0), most_savable(query)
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
            times = after_release(timetable.times_of(prefix), leg, release)
            for window in range(place["first_window"], place["end_window"]):
                call = timetable.in_window(rich.windows, signed(window), service)
                label = after_service(
                    rich, query.type_id, (times, signed(prefix[BREAKS])), there[TIME], call
                )
                for measure in range(len(peaks)):
                    peaks[measure] = notes.loads[measure, unsigned(position - 1)]["on_board"]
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
    last, end, savable = unsigned(ends[0]), unsigned(ends[1]), most_savable(query)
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
            added += for_distance(rich, query, longer, missing + to_end[MISSING] + onward[MISSING])
            if vehicle["is_timed"] and added - savable < best.added:
                at, charge = unsigned(second), np.inf
                suffixes = notes.suffixes[at, : notes.legs[at]["suffixes"]]
                for window in range(place["first_window"], place["end_window"]):
                    call = timetable.in_window(rich.windows, signed(window), service[end])
                    done = after_service(rich, type_id, label, to_end[TIME], call)
                    charge = min(charge, least_charge(rich, query, done, onward[TIME], suffixes))
                added += charge - charge_now(query)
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
            label = after_service(rich, type_id, label, step[TIME], call)
            late = max(
                0.0, timetable.ready(label[0]) - rich.windows[place["end_window"] - 1, CLOSES]
            )
            detour += query.time_penalty * (label[0].time_warp + late)
        if detour - savable >= best.added:
            break
        cost, missing = cost + step[COST] - old["cost"], missing + step[MISSING] - old["missing"]
        length, carried = length + step[DISTANCE] - old["distance"], carried + step[DISTANCE]
        for measure in range(len(peaks)):
            peaks[measure] = max(peaks[measure], notes.loads[measure, unsigned(second)]["on_board"])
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
    (_, notes, peaks), own, added = route, unsigned(query.type_id), -query.counted
    first, second = unsigned(positions[0] - 1), unsigned(positions[1] - 1)
    for measure in range(len(peaks)):
        one, other = (
            rich.amounts[measure, unsigned(ends[0])],
            rich.amounts[measure, unsigned(ends[1])],
        )
        loads, capacity = notes.loads[measure, first], rich.capacity[own, measure]
        earlier, between = (
            one["delivery"] + other["delivery"],
            one["pickup"] + one["shipped"] + other["delivery"],
        )
        later = one["pickup"] + one["shipped"] + other["pickup"] + other["shipped"]
        peak = max(loads["peak_before"] + earlier, peaks[measure] + between)
        overload = max(
            0, peak - capacity, notes.loads[measure, second]["peak_after"] + later - capacity
        )
        overload -= max(0, loads["peak_before"] - capacity, loads["peak_after"] - capacity)
        added += query.load_penalty * rich.load_weights[measure] * overload
        if rich.types[own]["pays_for_load"]:
            haul = earlier * (notes.legs[first]["distance_before"] + hauls[0]) + between * hauls[1]
            haul += later * (hauls[2] + notes.legs[second]["distance_after"])
            added += rich.load_rates[own, measure] * (haul + loads["on_board"] * hauls[3])
    return added
