"""Dominance: which new labels are worth keeping, and which older ones they replace."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, signed, unsigned
from hvrp_mip.exact.labels import LABEL_WORK, Store, period_of, queue_by_time, queue_new
from hvrp_mip.exact.resources import CANDIDATE, Resources, adopt, handicap
from hvrp_mip.exact.rows import price_of_cuts
from hvrp_mip.exact.tracking import Tracking, is_as_free, keep_track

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

    In the order of load, later labels are heavier, so they need be compared only with these.
    In the order of time, loads are left out, or the pass is rough.
    """

    rivals: Records  # [front, rank]; a place has several if paths can owe different visits
    sizes: Integers
    ceilings: Floats  # [state of the parent, place, period]: some label beats any dearer one
    spare: Records  # the candidate
    remembered: Integers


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
def rank_candidate(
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
def admit(
    store: Store,
    fronts: Fronts,
    resources: Resources | None,
    tracking: Tracking | None,
    spot: tuple[int, int, int, int, float],
    cut_price: Floats,
) -> int:
    """Put the candidate in the front in place of those that it beats. Gives its label's index."""
    task, candidate, rivals = store.task[0], fronts.spare[0], fronts.rivals
    place, front, rank, load, time = spot
    index, kept = signed(-1), rank
    for position in range(rank, fronts.sizes[front]):
        rival = rivals[front, unsigned(position)]
        if not _beats(candidate, rival, resources, tracking, cut_price, task):
            if kept != position:
                rivals[front, unsigned(kept)] = rival
            kept += 1
            continue
        beaten = store.labels[rival["label"]]
        if task["by_time"]:
            beaten["price"] = np.inf
        elif beaten["load"] > task["load"] and load - beaten["load"] <= task["slack"]:
            beaten["price"] = np.inf  # it is still waiting, so it has no children
            if beaten["load"] == load:
                index = rival["label"]
    if task["by_time"]:
        index = queue_by_time(store, time)
    elif index < 0:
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
    return index


@inlined
def lower_ceiling(fronts: Fronts, state: int, place: int, cut_price: Floats, task: Any) -> None:
    """A candidate that remembers nobody beats any later one that is dearer by its open cuts.

    That spares most labels the search of a front. Parents in one state have children in one state.
    """
    candidate, ceilings = fronts.spare[0], fronts.ceilings
    if candidate["memory"] or candidate["stops"]:
        return
    price = candidate["price"] + price_of_cuts(cut_price, candidate["cuts0"], signed(0))
    price += price_of_cuts(cut_price, candidate["cuts1"], signed(64))
    first = signed(candidate["time"])  # a period already, if rough
    if task["time_allowed"] and not task["rough"]:
        first = signed(period_of(task, candidate["time"])) + 1
    for period in range(first, ceilings.shape[2]):
        if ceilings[state, place, period] <= price:
            break
        ceilings[state, place, period] = price
