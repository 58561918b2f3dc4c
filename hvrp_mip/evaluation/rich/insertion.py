"""The best position for one customer, perhaps with a reload before or after it."""

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import duration
from hvrp_mip.evaluation.arrays import Places
from hvrp_mip.evaluation.compiler import inlined, signed, unsigned
from hvrp_mip.evaluation.constraint_arrays import COST, DISTANCE, MISSING, TIME
from hvrp_mip.evaluation.rich import timetable
from hvrp_mip.evaluation.rich.arrays import (
    EARLIEST_START,
    RichRules,
)
from hvrp_mip.evaluation.rich.estimates import (
    ALONE,
    RELOAD_AFTER,
    RELOAD_BEFORE,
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


@inlined
def best_for_one(
    rich: RichRules,
    route: tuple[Places, Notes],
    query: Query,
    customer: int,
    scope: tuple[int, int, int],
    least: float,
) -> Placing:
    """`scope` has the positions, and the ways to try."""
    (path, notes), (first, last, ways) = route, scope
    vehicle, legs = rich.types[unsigned(query.type_id)], rich.legs[unsigned(query.arcs)]
    own, reload, best = unsigned(customer), unsigned(len(rich.places)), Placing(least, 0, 0, 0)
    savable = most_savable(query)
    if ways > 1 or rich.places[own]["ring"]:
        savable += query.load_penalty * query.whole.overload
    if ways > 1 and vehicle["pays_for_load"]:
        savable = np.inf
    nearest = _note_detours(rich, route, query, customer, scope)
    for step in range(first - 1, last + 1):  # the nearest first, which rules most others out
        position = nearest if step < first else step
        old = notes.legs[unsigned(position - 1)]
        if old["detour"] - savable >= best.added or step == nearest or position == query.overlooked:
            continue
        before = unsigned(path[unsigned(position - 1)])
        after = unsigned(column_at(rich, path, position))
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
            added += for_distance(rich, query, length, missing)
            if vehicle["is_timed"] and added - most_savable(query) < best.added:
                added += _for_time(rich, notes, query, customer, placing, via) - charge_now(query)
            if added < best.added:
                best = Placing(added, position, way, 0)
    return best


@inlined
def _note_detours(
    rich: RichRules,
    route: tuple[Places, Notes],
    query: Query,
    customer: int,
    scope: tuple[int, int, int],
) -> int:
    """About the least that the legs cost more, at each position. Gives the best of those."""
    (path, notes), (first, last, ways), own = route, scope, unsigned(customer)
    vehicle, legs = rich.types[unsigned(query.type_id)], rich.legs[unsigned(query.arcs)]
    costs, reload = rich.costs[unsigned(vehicle["profile"]), own], unsigned(len(rich.places))
    nearest, least, before = first, np.inf, unsigned(path[unsigned(first - 1)])
    for position in range(first, last + 1):
        after, old = unsigned(path[unsigned(position)]), notes.legs[unsigned(position - 1)]
        there, onward = float(costs[before]["to"]), float(costs[after]["from"])
        if after == 0 and position < len(path) - 1:
            onward = legs[own, reload, COST]
        cost = there + onward
        if ways > 1 and after:
            cost = min(cost, there + legs[own, reload, COST] + legs[0, after, COST])
        if ways > 1 and before:
            cost = min(cost, legs[before, reload, COST] + costs[0]["to"] + onward)
        old["detour"] = detour = vehicle["rate"] * (cost - old["cost"])
        nearest, least, before = position if detour < least else nearest, min(least, detour), after
    return nearest


@inlined
def _for_loads(
    rich: RichRules,
    notes: Notes,
    query: Query,
    customer: int,
    placing: Placing,
    via: tuple[Floats, Floats, Floats],
) -> float:
    added, at, own = -query.counted, unsigned(placing.position - 1), unsigned(query.type_id)
    for measure in range(len(rich.load_weights)):
        loads, capacity = notes.loads[measure, at], rich.capacity[own, measure]
        amounts, load = rich.amounts[measure, unsigned(customer)], loads["on_board"]
        # The changes on the legs before and after, and the load between the customer and a reload.
        earlier, later, between = (
            amounts["delivery"],
            amounts["pickup"] + amounts["shipped"],
            signed(0),
        )
        if placing.way == RELOAD_AFTER:
            between = load - loads["to_deliver"] + later
            earlier, later = earlier - loads["to_deliver"], amounts["shipped"] - loads["picked_up"]
        elif placing.way == RELOAD_BEFORE:
            between = load - loads["picked_up"] + earlier
            earlier, later = -loads["to_deliver"], later - loads["picked_up"]
        first, second = loads["peak_before"] + earlier, loads["peak_after"] + later
        if placing.way == RELOAD_BEFORE:
            second = max(second, between)
        else:
            first = max(first, between)
        first, second = max(0, first - capacity), max(0, second - capacity)
        overload = max(first, second) if placing.way == ALONE else first + second
        overload -= max(0, loads["peak_before"] - capacity, loads["peak_after"] - capacity)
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
                after_service(rich, query.type_id, (times, taken), time, reload),
                via[1][TIME],
            )
        elif way == RELOAD_AFTER and at == 1:  # the old first trip takes its release time along
            start = duration.single(rich.breaks[query.type_id, taken, EARLIEST_START], np.inf)
            loading = timetable.at_depot(service[0], place["release"], vehicle["leave_by"])
            times = duration.merge(start, 0.0, loading)
        else:
            times = after_release(times, leg, place["release"])
        for window in range(place["first_window"], place["end_window"]):
            call = timetable.in_window(rich.windows, signed(window), service[unsigned(customer)])
            label = after_service(rich, query.type_id, (times, taken), time, call)
            if way == RELOAD_AFTER:
                reload = timetable.at_depot(service[0], leg["release_after"], vehicle["leave_by"])
                label = after_service(rich, query.type_id, label, via[1][TIME], reload)
            least = min(least, least_charge(rich, query, label, via[2][TIME], suffixes))
    return least
