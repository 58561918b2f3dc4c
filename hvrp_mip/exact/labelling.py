"""Labelling over ng-routes (Baldacci, Mingozzi and Roberti), in one direction.

A path may return to a customer only after a stop that does not remember it. Past half of the
capacity, a path lives on only if the paths from the other direction could complete it cheaply.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned
from hvrp_mip.exact.labels import (
    LABEL_WORK,
    End,
    PricedArcs,
    Store,
    pass_cuts,
    period_of,
    queue_new,
    slot_of,
    take_lightest,
)
from hvrp_mip.exact.neighbourhoods import Memories
from hvrp_mip.exact.resources import CANDIDATE, Resources, adopt, extend, handicap
from hvrp_mip.exact.rows import Flags
from hvrp_mip.exact.tracking import (
    Tracking,
    count_leg,
    front_of,
    is_as_free,
    keep_track,
    may_visit,
)

RIVAL = np.dtype(
    [
        ("price", np.float64),
        ("cuts0", np.uint64),
        ("cuts1", np.uint64),
        ("time", np.float64),
        ("memory", np.uint32),
        ("stops", np.int32),
        ("label", np.int32),
    ],
    align=True,
)


class Fronts(NamedTuple):
    """At each place, cheapest first, the labels that no other beats in all but load.

    Later labels are heavier, so these are the only ones that they need be compared with.
    """

    rivals: Records  # [front, rank]; a place has several if paths can owe different visits
    sizes: Integers
    unbeatable: Floats  # [place]: the price of a label that beats any dearer one
    spare: Records  # the candidate
    remembered: Integers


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
        index = take_lightest(store)
        level = len(paths) - 1 if index < 0 else task["load"] >> task["shift"]
        while task["level"] < level:
            task["level"] += 1
            for period in range(paths.shape[1]):
                for slot in range(paths.shape[2]):
                    paths[task["level"], period, slot] = paths[task["level"] - 1, period, slot]
        if index < 0:
            return End.DONE.value
        label = store.labels[index]
        if label["price"] == np.inf:
            continue
        own = slot_of(network, index, unsigned(label["place"]))
        for period in range(period_of(task, label["time"]), paths.shape[1]):
            if paths[level, period, own] <= label["price"]:
                break
            paths[level, period, own] = label["price"]
        if label["stops"] > 2 * places and not task["rough"]:
            return End.RUNAWAY.value
        arcs = network.starts[label["place"] + 1] - network.starts[label["place"]]
        if task["filled"] + arcs > len(store.labels):
            return End.FULL.value
        task["work"] += arcs + LABEL_WORK
        _extend(network, resources, memories, store, fronts, findings, index)
    return End.PAUSED.value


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
    is_known, level = room <= task["known_load"], unsigned(room >> task["shift"])
    room, time_allowed = task["last_load"] - own_load, task["time_allowed"]
    if label["stops"] >= len(network.demand) - 1 and (task["counting"] or task["rough"]):
        room = -1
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
                time = max(time, resources.opens[place])
            if time + network.time_home[place] > time_allowed:
                continue
            period = period_of(task, time_allowed - time)
        slot = slot_of(network, index, place)
        if is_known and price + network.completions[level, period, slot] >= threshold:
            continue
        cost, waiting = network.cost[arc], 0.0
        if resources is not None:
            waiting = extend(resources, index, arc, place, network.time[arc])
            if waiting == np.inf:
                continue
            price += resources.waiting_price * waiting
            cost += resources.waiting_rate * waiting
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
        if network.demand[place] > room or label["memory"] & memories.slot[place, here]:
            continue
        findings.used[arc] = True
        if price >= fronts.unbeatable[place]:
            continue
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
        rank = _rank(fronts, resources, network.tracking, front, network.cut_price, task)
        if rank >= 0:
            load = own_load + network.demand[place]
            spot = place, front, rank, load
            new = store.labels[
                _admit(store, fronts, resources, network.tracking, spot, network.cut_price)
            ]
            new["load"], new["price"], new["time"] = load, price + charge, time
            new["memory"], new["cuts0"], new["cuts1"] = memory, cuts0, cuts1
            new["parent"], new["place"], new["stops"] = index, place, label["stops"] + 1
            new["cost"] = label["cost"] + cost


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


@inlined
def _beats(
    one: Any,
    other: Any,
    resources: Resources | None,
    tracking: Tracking | None,
    cut_price: Floats,
    task: Any,
) -> bool:
    """`one` must be no dearer. It may yet pay for the cuts that only it has begun."""
    if (
        (one["memory"] & ~other["memory"] != 0)
        | (one["time"] > other["time"])
        | (one["stops"] > other["stops"])
    ):
        return False
    if tracking is not None and not is_as_free(tracking, one["label"], other["label"]):
        return False
    lead, bits = other["price"] - one["price"], one["cuts0"] & ~other["cuts0"]
    if resources is not None and not task["rough"]:
        lead -= handicap(resources, one["label"], other["label"], resources.waiting_price)
    while bits and lead >= 0:
        lead -= cut_price[trailing_zeros(bits)]
        bits &= bits - np.uint64(1)
    bits = one["cuts1"] & ~other["cuts1"]
    while bits and lead >= 0:
        lead -= cut_price[np.uint64(64) + trailing_zeros(bits)]
        bits &= bits - np.uint64(1)
    return lead >= 0


@inlined
def _rank(
    fronts: Fronts,
    resources: Resources | None,
    tracking: Tracking | None,
    front: int,
    cut_price: Floats,
    task: Any,
) -> int:
    """Where the candidate belongs in the front, or -1 if it is beaten."""
    candidate, size, rank = fronts.spare[0], fronts.sizes[front], signed(0)
    candidate["label"], rivals = CANDIDATE, fronts.rivals
    if task["time_allowed"]:  # the cheapest have taken the longest, so try the dearest first
        last = size
        while rank < last:
            middle = (rank + last) >> 1
            is_cheaper = rivals[front, unsigned(middle)]["price"] <= candidate["price"]
            rank, last = (middle + 1, last) if is_cheaper else (rank, middle)
        for tried in range(rank):
            rival = rivals[front, unsigned(rank - 1 - tried)]
            if _beats(rival, candidate, resources, tracking, cut_price, task):
                task["work"] += tried + 10
                return -1
    while rank < size and rivals[front, unsigned(rank)]["price"] <= candidate["price"]:
        if _beats(rivals[front, unsigned(rank)], candidate, resources, tracking, cut_price, task):
            task["work"] += rank + 4
            return -1
        rank += 1
    task["work"] += size + LABEL_WORK
    return rank


@inlined
def _admit(
    store: Store,
    fronts: Fronts,
    resources: Resources | None,
    tracking: Tracking | None,
    spot: tuple[int, int, int, int],
    cut_price: Floats,
) -> int:
    """Put the candidate in the front in place of those that it beats. Gives its label's index."""
    task, candidate, rivals = store.task[0], fronts.spare[0], fronts.rivals
    place, front, rank, load = spot
    index, kept = signed(-1), rank
    for position in range(rank, fronts.sizes[front]):
        rival = rivals[front, unsigned(position)]
        if not _beats(candidate, rival, resources, tracking, cut_price, task):
            if kept != position:
                rivals[front, unsigned(kept)] = rival
            kept += 1
            continue
        beaten = store.labels[rival["label"]]
        if beaten["load"] > task["load"] and load - beaten["load"] <= task["slack"]:
            beaten["price"] = np.inf  # it is still waiting, so it has no children
            if beaten["load"] == load:
                index = rival["label"]
    if index < 0:
        index = queue_new(store, place, load)
    candidate["label"] = index
    if resources is not None:
        adopt(resources, index)
    if tracking is not None:
        keep_track(tracking, index)
    if rank < rivals.shape[1]:  # a full front only lets more labels through
        kept = min(kept, rivals.shape[1] - 1)
        for position in range(kept, rank, -1):
            rivals[front, unsigned(position)] = rivals[front, unsigned(position - 1)]
        rivals[front, rank] = candidate
        fronts.sizes[front] = kept + 1
    is_free = (candidate["memory"] | candidate["cuts0"] | candidate["cuts1"]) == 0
    if tracking is not None:
        is_free &= len(tracking.sharing.owing) == 0
    if resources is None and is_free and task["time_allowed"] == 0 and candidate["stops"] == 0:
        fronts.unbeatable[place] = candidate["price"]
    return index
