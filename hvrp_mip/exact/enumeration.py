"""List every route whose reduced cost is below a threshold (Baldacci, Christofides, Mingozzi).

A path gives way only to one with the same stops and end that is no dearer and no slower. Both
must also join the same pairs of those that were branched on, to be in the same branch, and it must
be as good for every total.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, kernel, mixed, signed, unsigned
from hvrp_mip.exact.labels import (
    LABEL_WORK,
    End,
    PricedArcs,
    Store,
    level_of,
    pass_cuts,
    period_of,
    queue_new,
    slot_of,
    take_lightest,
)
from hvrp_mip.exact.resources import (
    CANDIDATE,
    Resources,
    adopt,
    extend,
    handicap,
    head_start,
    overtime_cost,
    service_start,
)
from hvrp_mip.exact.rows import Flags, Words
from hvrp_mip.exact.tracking import Tracking, count_leg, keep_track, may_visit, suits_totals

ROUTE = np.dtype([("label", np.int64), ("cost", np.float64)], align=True)


class Listing(NamedTuple):
    pair_bits: Words  # [from, to]; a label's `memory` collects them
    keys: Words  # [label]: a hash of its set of stops
    table: NDArray[np.int32]  # open addressing: labels by set and place
    visited: Flags  # by the path that is being extended
    requests: Integers  # [place]
    settled: Flags  # [request]: by that path
    routes: Records


@kernel
def list_routes(
    network: PricedArcs, resources: Resources | None, store: Store, listing: Listing
) -> int:
    """Returns an `End`. After a pause, call it again."""
    task = store.task[0]
    while task["work"] < task["pause_at"]:
        index = take_lightest(store)
        if index < 0:
            return End.DONE.value
        label = store.labels[index]
        if label["price"] == np.inf:
            continue
        arcs = network.starts[label["place"] + 1] - network.starts[label["place"]]
        if task["filled"] + arcs > len(listing.keys) or task["routes"] + arcs > len(listing.routes):
            return End.FULL.value
        task["work"] += arcs + 4 * LABEL_WORK
        _mark(store, listing, index, True)
        _extend(network, resources, store, listing, index)
        _mark(store, listing, index, False)
    return End.PAUSED.value


@inlined
def _mark(store: Store, listing: Listing, index: int, visited: bool) -> None:
    while index:
        place = store.labels[index]["place"]
        listing.visited[place] = listing.settled[listing.requests[place]] = visited
        index = store.labels[index]["parent"]


@inlined
def _extend(
    network: PricedArcs, resources: Resources | None, store: Store, listing: Listing, index: int
) -> None:
    task, label = store.task[0], store.labels[index]
    here, room = unsigned(label["place"]), task["capacity"] - label["load"]
    level = level_of(network, task, room)
    for arc in range(unsigned(network.starts[here]), unsigned(network.starts[here + 1])):
        place, price = unsigned(network.ends[arc]), label["price"] + network.price[arc]
        time, cost = label["time"] + network.time[arc], label["cost"] + network.cost[arc]
        waiting = 0.0
        if resources is not None:
            waiting = extend(resources, index, arc, place, network.time[arc])
            time = service_start(resources, arc, time)
            if waiting + time == np.inf:
                continue
            overtime = overtime_cost(resources, index, network.time[arc] + waiting)
            price += resources.waiting_price * waiting + overtime
            cost += resources.waiting_rate * waiting + overtime
        period = period_of(task, task["time_allowed"] - time)
        rest = network.completions[level, period, slot_of(network, index, place)]
        if (
            price + rest >= task["threshold"]
            or listing.settled[unsigned(listing.requests[place])]
            or network.demand[place] > room
            or time + network.time_home[place] > task["time_allowed"]
        ):
            continue
        if network.tracking is not None:
            if not may_visit(network.tracking, index, place, network.demand[place], room):
                continue
            count_leg(network.tracking, index, arc, waiting)
        if place == 0:
            if network.tracking is not None:
                network.tracking.finished[task["routes"]] = network.tracking.tallies[CANDIDATE]
            route = listing.routes[task["routes"]]
            route["label"], route["cost"] = index, cost
            task["routes"] += 1
            continue
        task["work"] += 2 * LABEL_WORK
        key = listing.keys[index] ^ mixed(mixed(np.uint64(0), place), place)
        pairs = label["memory"] | listing.pair_bits[here, place]
        slot, added = mixed(key, place) & np.uint64(len(listing.table) - 1), signed(0)
        while listing.table[slot] and added >= 0:
            rival = listing.table[slot]
            other = store.labels[rival]
            task["work"] += 4
            wins = cost <= other["cost"] and time <= other["time"]
            loses = other["price"] < np.inf and other["cost"] <= cost and other["time"] <= time
            own, known, lead = signed(CANDIDATE), signed(rival), other["cost"] - cost
            wins = wins and _stays_ahead(resources, network.tracking, own, known, lead)
            loses = loses and _stays_ahead(resources, network.tracking, known, own, -lead)
            if (
                (wins or loses)
                and listing.keys[rival] == key
                and (other["place"], other["memory"]) == (place, pairs)
                and _has_visited(store, listing, other["parent"], label)
            ):
                if loses:
                    added = -1
                elif other["load"] > task["load"]:  # it is still waiting, so it has no children
                    other["price"], added = np.inf, signed(rival)
            slot = (slot + np.uint64(1)) & np.uint64(len(listing.table) - 1)
        if added < 0:
            continue
        load = label["load"] + network.demand[place]
        if added == 0:
            listing.table[slot] = added = queue_new(store, place, load)
        new, listing.keys[added] = store.labels[added], key
        charge, new["cuts0"], new["cuts1"] = pass_cuts(network, label, place)
        new["load"], new["price"], new["cost"], new["time"] = load, price + charge, cost, time
        new["parent"], new["place"], new["stops"] = index, place, label["stops"] + 1
        new["memory"] = pairs
        if resources is not None:
            adopt(resources, added)
        if network.tracking is not None:
            keep_track(network.tracking, added)


@inlined
def _stays_ahead(
    resources: Resources | None, tracking: Tracking | None, one: int, other: int, lead: float
) -> bool:
    """Whether label `one`, which is cheaper by `lead`, is as good however the route ends."""
    earlier = 0.0
    if resources is not None:
        if handicap(resources, one, other, resources.waiting_rate) > lead:
            return False
        earlier = head_start(resources, one, other)
    if tracking is not None:
        return suits_totals(tracking, one, other, earlier)
    return True


@inlined
def _has_visited(store: Store, listing: Listing, index: int, marked: Any) -> bool:
    """Whether a path has just the stops of the marked one: equal hashes prove nothing."""
    if store.labels[index]["stops"] != marked["stops"]:
        return False
    while index and listing.visited[store.labels[index]["place"]]:
        index = store.labels[index]["parent"]
    return index == 0
