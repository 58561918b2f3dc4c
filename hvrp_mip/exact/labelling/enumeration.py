"""List every route whose reduced cost is below a threshold (Baldacci, Christofides, Mingozzi).

A path gives way only to one with the same stops and end that is no dearer, no slower, and as good
for every total. That one may lie in another branch of the tree, unless they cost the same: a plan
that can be improved is no optimum, but of two equal ones each branch needs its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hvrp_mip.evaluation.compiler import inlined, kernel, mixed, signed, unsigned
from hvrp_mip.exact.cuts.states import Words, pass_cuts
from hvrp_mip.exact.labelling.join import can_be_joined
from hvrp_mip.exact.labelling.labels import (
    LABEL_WORK,
    End,
    PricedArcs,
    Store,
    level_of,
    period_of,
    queue,
    slot_of,
    take_lightest,
)
from hvrp_mip.exact.labelling.lanes import LANES
from hvrp_mip.exact.labelling.neighbourhoods import Memories
from hvrp_mip.exact.labelling.resources import (
    CANDIDATE,
    Resources,
    adopt,
    extend,
    handicap,
    head_start,
    overtime_cost,
    service_start,
)
from hvrp_mip.exact.labelling.screening import promising_places
from hvrp_mip.exact.labelling.tracking import (
    Tracking,
    count_leg,
    keep_track,
    may_visit,
    suits_totals,
)

_TIE = 1e-8  # in cost
_INDEX_BITS = np.uint64(32)


class Listing(NamedTuple):
    """A route is a label at the depot."""

    marks: Words  # see `crossing_marks`; a label's `memory` sums them
    memories: Memories
    rivals: Words  # [place, word]: the bits of the places that settle the same request
    visited: Words  # [label, word]: a bit for each stop; the last row is the candidate's
    table: Words  # open addressing by stops and place: the upper half of a hash, and a label


@kernel
def list_routes(
    network: PricedArcs, resources: Resources | None, store: Store, listing: Listing
) -> int:
    """Returns an `End`. After a pause, call it again."""
    task, places = store.task[0], len(network.demand)
    while task["work"] < task["pause_at"]:
        index = take_lightest(store)
        if index < 0:
            return End.DONE.value
        label = store.labels[index]
        if label["price"] == np.inf:
            continue
        starts = network.starts[unsigned(label["place"])]
        if task["filled"] + starts[places] - starts[0] >= len(listing.visited):
            return End.FULL.value
        task["work"] += places // 8 + 2 * LABEL_WORK
        for first in range(0, places, LANES):
            chosen = promising_places(network, task, label, unsigned(first), False)
            chosen &= ~(listing.visited[index, first // 64] >> np.uint64(first % 64))
            while chosen:
                place = unsigned(first + signed(trailing_zeros(chosen)))
                chosen &= chosen - np.uint64(1)
                for arc in range(starts[place], starts[place + 1]):
                    if _may_extend(network, resources, store, listing, index, unsigned(arc)):
                        _keep_unless_beaten(network, resources, store, listing)
    return End.PAUSED.value


@inlined
def _may_extend(
    network: PricedArcs,
    resources: Resources | None,
    store: Store,
    listing: Listing,
    index: int,
    arc: int,
) -> bool:
    """Work out the candidate. False if it is on no route below the threshold."""
    task, label, new = store.task[0], store.labels[index], store.labels[CANDIDATE]
    place, room = unsigned(network.ends[arc]), task["capacity"] - label["load"]
    price, cost = label["price"] + network.price[arc], label["cost"] + network.cost[arc]
    time, waiting, extra_price = label["time"] + network.time[arc], 0.0, 0.0
    task["work"] += 4
    if resources is not None:
        waiting = extend(resources, index, arc, place, network.time[arc])
        time = service_start(resources, arc, time)
        if waiting + time == np.inf:
            return False
        overtime = overtime_cost(resources, index, network.time[arc] + waiting)
        extra_price = resources.waiting_price * waiting + overtime
        cost += resources.waiting_rate * waiting + overtime
    if network.demand[place] > room or time + network.time_home[place] > task["time_allowed"]:
        return False
    level, period = level_of(network, task, room), period_of(task, task["time_allowed"] - time)
    rest = network.completions[level, period, slot_of(network, index, place)]
    if price + extra_price + rest >= task["threshold"] or _has_settled(listing, index, place):
        return False
    if place:
        arrival = price, time, _memory_at(listing, index, place)
        if not can_be_joined(network, task, label, place, arrival):
            return False
    if network.tracking is not None:
        if not may_visit(network.tracking, index, place, network.demand[place], room):
            return False
        count_leg(network.tracking, index, arc, waiting)
    new["price"] = price + extra_price + pass_cuts(network.cuts, label, new, place)
    new["cost"], new["time"] = cost, time * (place > 0)
    new["load"], new["place"] = label["load"] + network.demand[place], place
    new["parent"], new["stops"] = index, label["stops"] + 1
    new["memory"] = label["memory"] + listing.marks[unsigned(label["place"]), place]
    for word in range(listing.visited.shape[1]):
        listing.visited[CANDIDATE, word] = listing.visited[index, word]
    listing.visited[CANDIDATE, place // 64] |= np.uint64(place > 0) << np.uint64(place % 64)
    return True


@inlined
def _has_settled(listing: Listing, index: int, place: int) -> bool:
    found = np.uint64(0)
    for word in range(listing.visited.shape[1]):
        found |= listing.visited[index, word] & listing.rivals[place, word]
    return bool(found)


@inlined
def _memory_at(listing: Listing, index: int, place: int) -> Any:
    """The neighbours of `place` that are on the path, which its completion must avoid."""
    memory, members = np.uint64(0), listing.memories.members[place]
    for bit in range(len(members)):
        member = np.uint64(members[bit])
        if member == 0:
            break
        word = listing.visited[index, member // np.uint64(64)]
        memory |= (word >> member % np.uint64(64) & np.uint64(1)) << np.uint64(bit)
    return memory


@inlined
def _keep_unless_beaten(
    network: PricedArcs, resources: Resources | None, store: Store, listing: Listing
) -> None:
    task, new, table = store.task[0], store.labels[CANDIDATE], listing.table
    task["work"] += 2 * LABEL_WORK
    key, words, own = np.uint64(new["place"]), listing.visited.shape[1], signed(CANDIDATE)
    for word in range(words):
        key = mixed(mixed(key, listing.visited[CANDIDATE, word]), word)
    slot, tag, added = key & np.uint64(len(table) - 1), key >> _INDEX_BITS, signed(0)
    while table[slot]:
        known = signed(np.uint32(table[slot]))
        if table[slot] >> _INDEX_BITS == tag and _is_rival(store, listing, known):
            other = store.labels[known]
            task["work"] += 4
            if _stays_ahead(resources, network.tracking, store, known, own):
                return
            has_no_children = other["load"] > task["load"] or other["place"] == 0
            if has_no_children and _stays_ahead(resources, network.tracking, store, own, known):
                other["price"], added = np.inf, known
        slot = (slot + np.uint64(1)) & np.uint64(len(table) - 1)
    is_new = added == 0
    if is_new:
        added = task["filled"]
        task["filled"] += 1
        table[slot] = tag << _INDEX_BITS | np.uint64(added)
    else:
        new["next"] = store.labels[added]["next"]
    store.labels[added] = new
    for word in range(words):
        listing.visited[added, word] = listing.visited[CANDIDATE, word]
    if is_new and new["place"]:
        queue(store, added)
    if resources is not None:
        adopt(resources, added)
    if network.tracking is not None:
        keep_track(network.tracking, added)


@inlined
def _is_rival(store: Store, listing: Listing, index: int) -> bool:
    """Whether a label has the candidate's stops and end: equal hashes prove nothing."""
    other = store.labels[index]
    is_same = other["price"] < np.inf and other["place"] == store.labels[CANDIDATE]["place"]
    for word in range(listing.visited.shape[1]):
        is_same &= listing.visited[index, word] == listing.visited[CANDIDATE, word]
    return bool(is_same)


@inlined
def _stays_ahead(
    resources: Resources | None, tracking: Tracking | None, store: Store, one: int, other: int
) -> bool:
    """Whether label `one` is as good as its rival however the route ends."""
    own, rival, earlier = store.labels[one], store.labels[other], 0.0
    lead = rival["cost"] - own["cost"] - _TIE * (own["memory"] != rival["memory"])
    if lead < 0 or own["time"] > rival["time"]:
        return False
    if resources is not None and own["place"]:
        if handicap(resources, one, other, resources.waiting_rate) > lead:
            return False
        earlier = head_start(resources, one, other)
    if tracking is not None:
        return suits_totals(tracking, one, other, earlier)
    return True
