"""Labelling over ng-routes (Baldacci, Mingozzi and Roberti), in one direction.

A path may return to a customer only after a stop that does not remember it. Wherever the paths from
the other direction are known, a path lives on only if they could complete it cheaply.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned
from hvrp_mip.exact.fronts import Fronts, admit, lower_ceiling, rank_candidate
from hvrp_mip.exact.labels import (
    LABEL_WORK,
    End,
    PricedArcs,
    Store,
    level_of,
    pass_cuts,
    period_of,
    slot_of,
    take_earliest,
    take_lightest,
)
from hvrp_mip.exact.neighbourhoods import Memories
from hvrp_mip.exact.resources import CANDIDATE, Resources, extend, overtime_cost, service_start
from hvrp_mip.exact.rows import Flags
from hvrp_mip.exact.tracking import (
    Tracking,
    count_leg,
    front_of,
    may_visit,
    state_of,
)


class Findings(NamedTuple):
    paths: Floats  # [level, period, slot]: the least price of a path no heavier and no slower
    routes: Floats  # [level]: the least price of a whole route
    best_price: Floats  # [place]: of the routes whose path ends there
    best_cost: Floats
    best_label: NDArray[np.int64]
    used: Flags  # [arc]: it may be on a route below the threshold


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
        if label["price"] == np.inf:
            continue
        _note_path(task, paths, label, slot_of(network, index, unsigned(label["place"])))
        if label["stops"] > 2 * places and not task["rough"]:
            return End.RUNAWAY.value
        arcs = network.starts[label["place"] + 1] - network.starts[label["place"]]
        if task["filled"] + arcs > len(store.labels):
            return End.FULL.value
        task["work"] += arcs + LABEL_WORK
        _extend(network, resources, memories, store, fronts, findings, index)
    return End.PAUSED.value


@inlined
def _open_levels(task: Any, paths: Floats, level: int) -> None:
    """A level of load starts with the paths of the one below."""
    while task["level"] < level:
        task["level"] += 1
        for period in range(paths.shape[1]):
            for slot in range(paths.shape[2]):
                paths[task["level"], period, slot] = paths[task["level"] - 1, period, slot]


@inlined
def _note_path(task: Any, paths: Floats, label: Any, slot: int) -> None:
    for period in range(period_of(task, label["time"]), paths.shape[1]):
        if paths[task["level"], period, slot] <= label["price"]:
            break
        paths[task["level"], period, slot] = label["price"]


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
    task, label, rival = store.task[0], store.labels[index], fronts.spare[0]
    here, own_price, own_load = unsigned(label["place"]), label["price"], label["load"]
    threshold, room = task["threshold"], task["capacity"] - own_load
    is_known, level = room <= task["known_load"], level_of(network, task, room)
    known_time, last_time = task["known_time"], task["last_time"]
    room, time_allowed = task["last_load"] - own_load, task["time_allowed"]
    if label["stops"] >= len(network.demand) - 1 and (task["counting"] or task["rough"]):
        room = -1
    state = signed(0)
    if network.tracking is not None:
        state = state_of(network.tracking, index)
    ceilings = fronts.ceilings
    has_ceilings = state < len(ceilings)
    remembered, bits = 1, label["memory"]
    fronts.remembered[0] = here
    while bits:
        fronts.remembered[remembered] = memories.members[here, trailing_zeros(bits)]
        remembered, bits = remembered + 1, bits & (bits - np.uint64(1))

    for arc in range(unsigned(network.starts[here]), unsigned(network.starts[here + 1])):
        place, price = unsigned(network.ends[arc]), own_price + network.price[arc]
        time, period = label["time"], unsigned(0)
        if time_allowed:
            time += network.time[arc]
            if resources is not None:
                time = service_start(resources, arc, time)
            if time + network.time_home[place] > time_allowed:
                continue
            if time > last_time and place:
                continue
            period = period_of(task, time_allowed - time)
        slot = slot_of(network, index, place)
        is_guided = is_known | (time_allowed - time <= known_time)
        if is_guided and price + network.completions[level, period, slot] >= threshold:
            continue
        if place:
            if network.demand[place] > room or label["memory"] & memories.slot[place, here]:
                continue
            if has_ceilings and price >= ceilings[unsigned(state), place, period_of(task, time)]:
                findings.used[arc] = True
                continue
        cost, waiting = network.cost[arc], 0.0
        if resources is not None:
            waiting = extend(resources, index, arc, place, network.time[arc])
            if waiting == np.inf:
                continue
            overtime = overtime_cost(resources, index, network.time[arc] + waiting)
            price += resources.waiting_price * waiting + overtime
            cost += resources.waiting_rate * waiting + overtime
        if network.tracking is not None:
            spare_room = task["capacity"] - own_load
            if not may_visit(network.tracking, index, place, network.demand[place], spare_room):
                continue
            count_leg(network.tracking, index, arc, waiting)
        if place == 0:
            if price < threshold:
                findings.used[arc] = True
                _note_route(findings, network.tracking, task, label, (index, price, cost))
            continue
        findings.used[arc] = True
        memory = np.uint64(0)
        for position in range(remembered):
            memory |= memories.slot[unsigned(fronts.remembered[position]), place]
        charge, cuts0, cuts1 = pass_cuts(network, label, place)
        rival["price"], rival["time"] = price + charge, time
        rival["stops"] = (label["stops"] + 1) * task["counting"]
        if task["rough"]:
            rival["memory"] = rival["cuts0"] = rival["cuts1"] = 0
            rival["time"] = period_of(task, time)
        else:
            rival["memory"], rival["cuts0"], rival["cuts1"] = memory, cuts0, cuts1
        front = place
        if network.tracking is not None:
            front = front_of(network.tracking, place)
        rank = rank_candidate(fronts, resources, network.tracking, front, network.cut_price, task)
        if rank >= 0:
            load = own_load + network.demand[place]
            spot = place, front, rank, load, time
            new = store.labels[
                admit(store, fronts, resources, network.tracking, spot, network.cut_price)
            ]
            new["load"], new["price"], new["time"] = load, price + charge, time
            new["memory"], new["cuts0"], new["cuts1"] = memory, cuts0, cuts1
            new["parent"], new["place"], new["stops"] = index, place, label["stops"] + 1
            new["cost"] = label["cost"] + cost
            if has_ceilings:
                lower_ceiling(fronts, state, place, network.cut_price, task)


@inlined
def _note_route(
    findings: Findings,
    tracking: Tracking | None,
    task: Any,
    label: Any,
    ending: tuple[int, float, float],
) -> None:
    index, price, last_cost = ending
    level, place = label["load"] >> task["shift"], label["place"]
    findings.routes[level] = min(findings.routes[level], price)
    if price < findings.best_price[place]:
        findings.best_price[place], findings.best_label[place] = price, index
        findings.best_cost[place] = label["cost"] + last_cost
        if tracking is not None:
            tracking.finished[place] = tracking.tallies[CANDIDATE]
