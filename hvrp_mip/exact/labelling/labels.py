"""Paths from the depot as labels, handed out in the order of their load or of their time.

By load, the labels that reach one place arrive in order too, so each place needs only a plain
queue. By time they do not, and wait in a queue for each short stretch of time.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned
from hvrp_mip.exact.cuts.states import WORDS, CutTable
from hvrp_mip.exact.labelling.fronts import Fronts
from hvrp_mip.exact.labelling.lanes import Singles
from hvrp_mip.exact.labelling.resources import CANDIDATE
from hvrp_mip.exact.labelling.tracking import Tracking, completion_slot

LABEL = np.dtype(
    [
        ("load", np.int64),
        ("price", np.float64),  # the reduced cost; infinite once the label is dominated
        ("cost", np.float64),
        ("time", np.float64),
        ("memory", np.uint64),
        ("cuts", np.uint64, (WORDS, 2)),
        ("parent", np.int32),
        ("next", np.int32),
        ("seat", np.int32),  # its bucket and lane
        ("place", np.int16),
        ("stops", np.int16),
    ],
    align=True,
)
TASK = np.dtype(
    [
        ("capacity", np.int64),
        ("by_time", np.bool_),  # labels are handed out by time, and not by load
        ("reach", np.float64),  # no label gets further in the resource that orders them
        ("guided_from", np.float64),  # the completions are known for labels that get this far
        ("first_half", np.int64),  # so many labels were extended before, up to the midpoint
        ("midpoint", np.float64),
        ("shift", np.int64),  # a load's level is its upper bits
        ("time_allowed", np.float64),
        ("periods_per_time", np.float64),  # times are levelled too, into periods
        ("threshold", np.float64),  # only routes below this reduced cost matter
        ("rough", np.bool_),  # dominate whatever the memories and cuts, and so miss some routes
        ("counting", np.bool_),  # the number of stops is a resource
        ("slack", np.int64),  # loads this close count as equal, if rough
        ("joins", np.bool_),  # paths are joined, and not only bounded by the completions
        ("screens", np.bool_),
        ("marking", np.bool_),  # each arc that a route below the threshold may use is noted
        ("sorting_bits", np.uint64),  # of a memory, which choose the label's bucket
        ("filled", np.int64),
        ("level", np.int64),
        ("load", np.int64),
        ("place", np.int64),
        ("stretch", np.int64),
        ("buckets", np.int64),  # in use
        ("work", np.int64),
        ("pause_at", np.int64),
    ],
    align=True,
)
NO_LOAD = 2**62
_STRETCHES = 1024
LABEL_WORK = 20  # one unit of work is one arc or one dominance test, a few nanoseconds


class End(IntEnum):
    DONE = 0
    PAUSED = 1
    FULL = 2
    RUNAWAY = 3  # a path circles among customers that weigh next to nothing


class Store(NamedTuple):
    task: Records
    labels: Records  # the last is the candidate
    first: NDArray[np.int32]  # [place]: its queue
    last: NDArray[np.int32]
    lightest: Integers
    stretches: NDArray[np.int32]  # [stretch]: the first label of its queue, or -1; and the last


class PricedArcs(NamedTuple):
    """One type's arcs in one direction, at the current prices."""

    starts: NDArray[np.int32]
    ends: NDArray[np.int16]
    cost: Floats
    time: Floats
    price: Floats
    demand: Integers
    time_home: Floats
    least_price: Singles  # [from, to]; NaN without an arc. These four serve `screening`.
    least_time: Singles
    half_demand: Singles
    least_time_home: Singles
    completions: Singles  # [level, period, slot]: the least price of the rest, place included
    opposite: Fronts  # the labels that gave the completions
    join_discount: float  # not above zero: two paths may cost so much more joined than apart
    cuts: CutTable
    tracking: Tracking | None


def new_store(places: int, max_labels: int) -> Store:
    first, last = np.zeros((2, places), np.int32)
    task, labels = np.zeros(1, TASK), np.zeros(max_labels + 1, LABEL)
    stretches = np.zeros((_STRETCHES, 2), np.int32)
    return Store(task, labels, first, last, np.zeros(places, int), stretches)


def restart(store: Store, **fields: Any) -> None:
    """Leaves only the empty path, at the depot."""
    store.task[:] = 0
    for name, value in {"filled": 1, **fields}.items():
        store.task[name] = value
    store.labels[0] = 0
    store.lightest[:] = NO_LOAD
    store.lightest[0] = store.first[0] = store.last[0] = 0
    store.stretches[1:], store.stretches[0] = -1, 0


def trace_back(store: Store, ends: Integers) -> NDArray[np.int32]:
    """The labels along these labels' paths, the last one first, and then at least one zero."""
    found = np.zeros((len(ends), int(store.labels["stops"][ends].max(initial=0)) + 1), np.int32)
    found[:, 0], parents = ends, store.labels["parent"][: store.task["filled"][0]]
    if found.size > len(parents):  # many long walks are quicker in a compact copy
        parents = parents.copy()
    for position in range(1, found.shape[1] - 1):
        found[:, position] = ends = parents[ends]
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
def take_earliest(store: Store) -> int:
    """The index of a label from the first stretch that has any, or -1."""
    task = store.task[0]
    while store.stretches[task["stretch"], 0] < 0:
        if task["stretch"] == _STRETCHES - 1:
            return -1
        task["stretch"] += 1
    stretch = task["stretch"]
    index = store.stretches[stretch, 0]
    is_last = index == store.stretches[stretch, 1]
    store.stretches[stretch, 0] = -1 if is_last else store.labels[index]["next"]
    return signed(index)


@inlined
def queue(store: Store, index: int) -> None:
    task, label = store.task[0], store.labels[index]
    if task["by_time"]:
        stretch = int(label["time"] / task["time_allowed"] * _STRETCHES)
        stretch = min(max(task["stretch"], stretch), _STRETCHES - 1)
        if store.stretches[stretch, 0] < 0:
            store.stretches[stretch, 0] = index
        else:
            store.labels[store.stretches[stretch, 1]]["next"] = index
        store.stretches[stretch, 1] = index
    else:
        place = unsigned(label["place"])
        if store.lightest[place] == NO_LOAD:
            store.first[place], store.lightest[place] = index, label["load"]
        else:
            store.labels[store.last[place]]["next"] = index
        store.last[place] = index


@inlined
def keep_candidate(store: Store) -> int:
    """The index of its copy, which now waits to be extended. There must be room."""
    index = store.task[0]["filled"]
    store.task[0]["filled"] += 1
    store.labels[index] = store.labels[CANDIDATE]
    queue(store, index)
    return index


@kernel
def queue_again(store: Store) -> None:
    """All the labels of a finished pass that were not dominated."""
    task = store.task[0]
    task["level"] = task["load"] = task["place"] = task["stretch"] = 0
    task["first_half"] = task["filled"]
    for index in range(task["filled"]):
        if store.labels[index]["price"] < np.inf:
            queue(store, index)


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
