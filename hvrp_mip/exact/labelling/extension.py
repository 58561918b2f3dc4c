"""Labelling over ng-routes (Baldacci, Mingozzi and Roberti), in one direction.

A path may return to a customer only after a stop that does not remember it. Wherever the paths from
the other direction are known, a path lives on only if one of them completes it cheaply.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned
from hvrp_mip.exact.cuts.states import pass_cuts
from hvrp_mip.exact.labelling.dominance import ceiling_of, is_dominated, is_outdone, lower_ceilings
from hvrp_mip.exact.labelling.fronts import Fronts, enter
from hvrp_mip.exact.labelling.join import can_be_joined
from hvrp_mip.exact.labelling.labels import (
    LABEL_WORK,
    End,
    PricedArcs,
    Store,
    keep_candidate,
    level_of,
    period_of,
    slot_of,
    take_earliest,
    take_lightest,
)
from hvrp_mip.exact.labelling.lanes import LANES, Singles, lowered
from hvrp_mip.exact.labelling.neighbourhoods import Memories
from hvrp_mip.exact.labelling.resources import (
    CANDIDATE,
    Resources,
    adopt,
    extend,
    overtime_cost,
    service_start,
)
from hvrp_mip.exact.labelling.screening import below_ceilings, promising_places
from hvrp_mip.exact.labelling.tracking import (
    Tracking,
    count_leg,
    front_of,
    keep_track,
    may_visit,
    state_of,
)
from hvrp_mip.exact.rows import Flags

ROUTES_PER_PLACE = 4  # that are kept


class Findings(NamedTuple):
    paths: Singles  # [level, period, slot]: the least price of a path no heavier and no slower
    routes: Floats  # [level]: the least price of a whole route
    best_price: Floats  # [place]: of the routes whose path ends there
    best_cost: Floats
    best_label: NDArray[np.int64]
    used: Flags  # [arc]: it may be on a route below the threshold
    ceilings: Singles  # [state of the parent, period, place]: some label beats any dearer one


@kernel
def grow_paths(
    network: PricedArcs,
    resources: Resources | None,
    memories: Memories,
    store: Store,
    fronts: Fronts,
    findings: Findings,
) -> int:
    """Returns an `End`. After a pause, call it again."""
    task, places, paths = store.task[0], len(network.demand), findings.paths
    while task["work"] < task["pause_at"]:
        if task["by_time"]:
            index = take_earliest(store)
        else:
            index = take_lightest(store)
            level = len(paths) - 1 if index < 0 else task["load"] >> task["shift"]
            _open_levels(task, paths, level)
        if index < 0:
            return End.DONE.value
        label = store.labels[index]
        front = here = signed(label["place"])
        if network.tracking is not None:
            front = front_of(network.tracking, index, here)
        is_new = index >= max(1, task["first_half"])
        if is_new and is_outdone(network, resources, store, fronts, index, front):
            label["price"] = np.inf
            continue
        _note_path(task, paths, label, slot_of(network, index, unsigned(here)))
        if label["stops"] > 2 * places and not task["rough"]:
            return End.RUNAWAY.value
        arcs = network.starts[here, places] - network.starts[here, 0]
        if task["filled"] + arcs >= len(store.labels):
            return End.FULL.value
        if task["buckets"] + 2 * arcs >= len(fronts.buckets):
            return End.FULL.value
        task["work"] += places // 8 + LABEL_WORK
        _extend(network, resources, memories, store, fronts, findings, index)
    return End.PAUSED.value


@inlined
def _open_levels(task: Any, paths: Singles, level: int) -> None:
    """A level of load starts with the paths of the one below."""
    while task["level"] < level:
        task["level"] += 1
        for period in range(paths.shape[1]):
            for slot in range(paths.shape[2]):
                paths[task["level"], period, slot] = paths[task["level"] - 1, period, slot]


@inlined
def _note_path(task: Any, paths: Singles, label: Any, slot: int) -> None:
    price = lowered(label["price"])
    for period in range(period_of(task, label["time"]), paths.shape[1]):
        if paths[task["level"], period, slot] <= price:
            break
        paths[task["level"], period, slot] = price


@inlined
def _extend(
    network: PricedArcs,
    resources: Resources | None,
    memories: Memories,
    store: Store,
    fronts: Fronts,
    findings: Findings,
    index: int,
) -> None:
    task, label, state = store.task[0], store.labels[index], signed(0)
    if network.tracking is not None:  # parents in one state have children in one state
        state = min(state_of(network.tracking, index), len(findings.ceilings) - 1)
    ceilings, is_repeat = findings.ceilings[unsigned(state)], index < task["first_half"]
    here, places = unsigned(label["place"]), len(network.demand)
    if label["stops"] >= places - 1 and (task["counting"] or task["rough"]):
        places = 1
    for first in range(0, places, LANES):
        chosen = promising_places(network, task, label, unsigned(first), is_repeat)
        if task["screens"] and not task["marking"]:
            chosen &= below_ceilings(network, task, label, unsigned(first), ceilings)
        while chosen:
            place = unsigned(first + signed(trailing_zeros(chosen)))
            chosen &= chosen - np.uint64(1)
            if place >= places or label["memory"] & memories.slot[place, here]:
                continue
            for arc in range(network.starts[here, place], network.starts[here, place + 1]):
                step = index, state, unsigned(arc), place
                _try_arc(network, resources, memories, store, fronts, findings, step)


@inlined
def _try_arc(
    network: PricedArcs,
    resources: Resources | None,
    memories: Memories,
    store: Store,
    fronts: Fronts,
    findings: Findings,
    step: tuple[int, int, int, int],
) -> None:
    """`step` has the label, its state, the arc and the place at its end."""
    index, state, arc, place = step
    task, label, new = store.task[0], store.labels[index], store.labels[CANDIDATE]
    price, time, own_load = label["price"] + network.price[arc], label["time"], label["load"]
    threshold, room = task["threshold"], task["capacity"] - own_load
    task["work"] += 4
    if task["time_allowed"]:
        time += network.time[arc]
        if resources is not None:
            time = service_start(resources, arc, time)
        if time + network.time_home[place] > task["time_allowed"]:
            return
    memory, is_beaten = np.uint64(0), False
    if place:
        # Half of the last stop's demand counts, so that both directions have the same midpoint.
        position = time if task["by_time"] else 0.5 * (2 * own_load + network.demand[place])
        was_tried = (index < task["first_half"]) & (position <= task["midpoint"])
        is_beaten = price >= findings.ceilings[unsigned(state), period_of(task, time), place]
        is_beaten |= was_tried
        if (is_beaten & findings.used[arc]) | (position > task["reach"]):
            return
        is_guided = (position >= task["guided_from"]) | was_tried
        level, slot = level_of(network, task, room), slot_of(network, index, place)
        period = period_of(task, task["time_allowed"] - time)
        is_dear = is_guided and price + network.completions[level, period, slot] >= threshold
        if is_dear or network.demand[place] > room:
            return
        memory = _memory_at(memories, label, place)
        is_joined = is_guided and task["joins"]
        if is_joined and not can_be_joined(network, task, label, place, (price, time, memory)):
            return
    cost, waiting = network.cost[arc], 0.0
    if resources is not None:
        waiting = extend(resources, index, arc, place, network.time[arc])
        if waiting == np.inf:
            return
        overtime = overtime_cost(resources, index, network.time[arc] + waiting)
        price += resources.waiting_price * waiting + overtime
        cost += resources.waiting_rate * waiting + overtime
    if network.tracking is not None:
        spare_room = task["capacity"] - own_load
        if not may_visit(network.tracking, index, place, network.demand[place], spare_room):
            return
        count_leg(network.tracking, index, arc, waiting)
    if place == 0:
        if price < threshold:
            findings.used[arc] = True
            _note_route(findings, network.tracking, task, label, (index, price, cost))
        return
    findings.used[arc] = True
    if is_beaten:
        return
    task["work"] += LABEL_WORK // 2
    new["price"] = price + pass_cuts(network.cuts, label, new, place)
    new["load"], new["time"], new["memory"] = own_load + network.demand[place], time, memory
    new["stops"], front = label["stops"] + 1, signed(place)
    if network.tracking is not None:
        front = front_of(network.tracking, signed(CANDIDATE), front)
    ceiling = ceiling_of(network.cuts, task, new)
    search = signed(CANDIDATE), front, signed(1), ceiling
    if is_dominated(network, resources, store, fronts, search):
        return
    new["parent"], new["place"], new["cost"] = index, place, label["cost"] + cost
    enter(fronts, task, front, task["filled"], new, ceiling)
    added = keep_candidate(store)
    if resources is not None:
        adopt(resources, added)
    if network.tracking is not None:
        keep_track(network.tracking, added)
    if state < len(findings.ceilings) - 1:
        lower_ceilings(findings.ceilings[unsigned(state)], place, task, new, ceiling)


@inlined
def _memory_at(memories: Memories, label: Any, place: int) -> Any:
    """The customers on the label's path that `place` still remembers."""
    here, bits = unsigned(label["place"]), label["memory"]
    memory = np.uint64(memories.slot[here, place])
    while bits:
        memory |= memories.slot[unsigned(memories.members[here, trailing_zeros(bits)]), place]
        bits &= bits - np.uint64(1)
    return memory


@inlined
def _note_route(
    findings: Findings,
    tracking: Tracking | None,
    task: Any,
    label: Any,
    ending: tuple[int, float, float],
) -> None:
    index, price, last_cost = ending
    level, rows = label["load"] >> task["shift"], ROUTES_PER_PLACE
    place = label["place"] * rows + index % rows
    findings.routes[level] = min(findings.routes[level], price)
    if price < findings.best_price[place]:
        findings.best_price[place], findings.best_label[place] = price, index
        findings.best_cost[place] = label["cost"] + last_cost
        if tracking is not None:
            tracking.finished[place] = tracking.tallies[CANDIDATE]
