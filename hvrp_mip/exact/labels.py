"""Paths from the depot as labels, handed out in the order of their load or of their time.

By load, the labels that reach one place arrive in order too, so each place needs only a plain
queue. By time they do not, and wait in narrow buckets.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, signed, unsigned
from hvrp_mip.exact.rows import Words, price_of_cuts
from hvrp_mip.exact.tracking import Tracking, completion_slot

LABEL = np.dtype(
    [
        ("load", np.int64),
        ("price", np.float64),  # the reduced cost; infinite once the label is dominated
        ("cost", np.float64),
        ("time", np.float64),
        ("memory", np.uint64),
        ("cuts0", np.uint64),
        ("cuts1", np.uint64),
        ("parent", np.int32),
        ("next", np.int32),
        ("place", np.int32),
        ("stops", np.int32),
    ],
    align=True,
)
TASK = np.dtype(
    [
        ("capacity", np.int64),
        ("last_load", np.int64),  # no label gets heavier
        ("known_load", np.int64),  # the completions are known up to this load
        ("by_time", np.bool_),  # labels are handed out by time, and not by load
        ("last_time", np.float64),  # no label gets later
        ("known_time", np.float64),  # the completions are known up to this time
        ("guides_itself", np.bool_),  # they are its own paths, so `known_time` moves on
        ("shift", np.int64),  # a load's level is its upper bits
        ("time_allowed", np.float64),
        ("periods_per_time", np.float64),  # times are levelled too, into periods
        ("threshold", np.float64),  # only routes below this reduced cost matter
        ("rough", np.bool_),  # dominate whatever the memories and cuts, and so miss some routes
        ("counting", np.bool_),  # the number of stops is a resource
        ("slack", np.int64),  # loads this close count as equal, if rough
        ("filled", np.int64),
        ("level", np.int64),
        ("load", np.int64),
        ("place", np.int64),
        ("bucket", np.int64),
        ("routes", np.int64),
        ("work", np.int64),
        ("pause_at", np.int64),
    ],
    align=True,
)
NO_LOAD = 2**62
_BUCKETS = 1024
LABEL_WORK = 20  # one unit of work is one arc or one dominance test, a few nanoseconds


class End(IntEnum):
    DONE = 0
    PAUSED = 1
    FULL = 2
    RUNAWAY = 3  # a path circles among customers that weigh next to nothing


class Store(NamedTuple):
    task: Records
    labels: Records
    first: NDArray[np.int32]  # [place]: its queue
    last: NDArray[np.int32]
    lightest: Integers
    buckets: NDArray[np.int32]  # [bucket]: the first label of its queue, or -1; and the last


class PricedArcs(NamedTuple):
    """One type's arcs in one direction, at the current prices."""

    starts: Integers
    ends: NDArray[np.int16]
    cost: Floats
    time: Floats
    price: Floats
    demand: Integers
    time_home: Floats
    completions: Floats  # [level, period, slot]: the least price of the rest, place included
    cut_members: Words
    cut_memory: Words
    cut_price: Floats
    tracking: Tracking | None


def new_store(places: int, max_labels: int) -> Store:
    first, last = np.zeros((2, places), np.int32)
    task, labels = np.zeros(1, TASK), np.zeros(max_labels, LABEL)
    return Store(
        task, labels, first, last, np.zeros(places, int), np.zeros((_BUCKETS, 2), np.int32)
    )


def restart(store: Store, **fields: Any) -> None:
    """Leaves only the empty path, at the depot."""
    store.task[:] = 0
    for name, value in {"filled": 1, **fields}.items():
        store.task[name] = value
    store.labels[0] = 0
    store.lightest[:] = NO_LOAD
    store.lightest[0] = store.first[0] = store.last[0] = 0
    store.buckets[1:], store.buckets[0] = -1, 0


def trace_back(store: Store, ends: Integers, values: NDArray[Any]) -> NDArray[Any]:
    """The `values`, which are by label, along these labels' paths; the last one first."""
    found = np.zeros((len(ends), store.labels["stops"][ends].max(initial=0) + 1), np.int32)
    parents = store.labels["parent"]
    for position in range(found.shape[1] - 1):
        found[:, position], ends = values[ends], parents[ends]
    return found


@inlined
def take_lightest(store: Store) -> int:
    """The index of the next label to extend, or -1."""
    task, lightest = store.task[0], store.lightest
    place = task["place"]
    while place < len(lightest) and lightest[unsigned(place)] != task["load"]:
        place += 1
    if place == len(lightest):
        place = 0
        for other in range(len(lightest)):
            if lightest[other] < lightest[unsigned(place)]:
                place = other
        task["load"] = lightest[place]
        if task["load"] == NO_LOAD:
            return -1
    task["place"] = place
    index = store.first[place]
    if index == store.last[place]:
        lightest[place] = NO_LOAD
    else:
        store.first[place] = store.labels[index]["next"]
        lightest[place] = store.labels[store.first[place]]["load"]
    return index


@inlined
def queue_new(store: Store, place: int, load: int) -> int:
    """The index of a new label at `place`. There must be room."""
    index = store.task[0]["filled"]
    store.task[0]["filled"] += 1
    if store.lightest[place] == NO_LOAD:
        store.first[place], store.lightest[place] = index, load
    else:
        store.labels[store.last[place]]["next"] = index
    store.last[place] = index
    return index


@inlined
def take_earliest(store: Store) -> int:
    """The index of a label from the first bucket that has any, or -1."""
    task = store.task[0]
    while store.buckets[task["bucket"], 0] < 0:
        if task["bucket"] == _BUCKETS - 1:
            return -1
        if task["guides_itself"]:  # one bucket behind, to be clear of rounding
            task["known_time"] = task["bucket"] * task["time_allowed"] / _BUCKETS
        task["bucket"] += 1
    bucket = task["bucket"]
    index = store.buckets[bucket, 0]
    is_last = index == store.buckets[bucket, 1]
    store.buckets[bucket, 0] = -1 if is_last else store.labels[index]["next"]
    return signed(index)


@inlined
def queue_by_time(store: Store, time: float) -> int:
    """The index of a new label. There must be room."""
    task = store.task[0]
    index = task["filled"]
    task["filled"] += 1
    bucket = min(max(task["bucket"], int(time / task["time_allowed"] * _BUCKETS)), _BUCKETS - 1)
    if store.buckets[bucket, 0] < 0:
        store.buckets[bucket, 0] = index
    else:
        store.labels[store.buckets[bucket, 1]]["next"] = index
    store.buckets[bucket, 1] = index
    return index


@inlined
def level_of(network: PricedArcs, task: Any, room: int) -> int:
    """Among the completions, which have a single level if they take no account of loads."""
    return unsigned(min(room >> task["shift"], len(network.completions) - 1))


@inlined
def period_of(task: Any, time: float) -> int:
    return unsigned(max(0.0, time) * task["periods_per_time"])


@inlined
def slot_of(network: PricedArcs, label: int, place: int) -> int:
    """Among the completions, for a path that has come to `place` or is about to."""
    if network.tracking is not None:
        return completion_slot(network.tracking, label, place)
    return place


@inlined
def pass_cuts(network: PricedArcs, label: Any, place: int) -> tuple[float, np.uint64, np.uint64]:
    """What the subset-row cuts charge for going on to `place`, and their states there."""
    inside0, inside1 = network.cut_members[place, 0], network.cut_members[place, 1]
    charge = price_of_cuts(network.cut_price, label["cuts0"] & inside0, signed(0))
    charge += price_of_cuts(network.cut_price, label["cuts1"] & inside1, signed(64))
    cuts0 = (label["cuts0"] ^ inside0) & network.cut_memory[place, 0]
    return charge, cuts0, (label["cuts1"] ^ inside1) & network.cut_memory[place, 1]
