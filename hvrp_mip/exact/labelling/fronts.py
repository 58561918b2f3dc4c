"""The labels at each place, in buckets. Dominance and the join both search them, newest first.

Labels arrive in the order of the resource that binds, so each bucket holds a narrow range of it.
Its columns have single precision and only pick out the labels that deserve an exact test.
Where labels are many, those in one bucket also agree on which near neighbours they remember.
A *summary* is a bucket of buckets: each lane has the least figures that one of them holds.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from numpy.typing import NDArray

from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.evaluation.compiler import inlined, signed, unsigned
from hvrp_mip.exact.cuts.states import WORDS
from hvrp_mip.exact.labelling.lanes import LANES, at_most, disjoint

BUCKET = np.dtype(
    [
        ("price", np.float32, LANES),  # infinite where there is no label
        ("ceiling", np.float32, LANES),  # with the price of each cut that the label has begun
        ("memory", np.uint32, LANES),
        ("load", np.float32, LANES),
        ("time", np.float32, LANES),
        ("index", np.int32, LANES),  # of the label, or in a summary, of the bucket
        ("size", np.int64),
        ("older", np.int64),  # the summary before this one, or 0
        ("padding", np.int8, 48),
        ("cuts", np.uint64, (LANES, WORDS, 2)),
    ],
    align=True,
)
SORTING_BITS = 0b1111  # of a memory: the nearest neighbours
ROUNDING = 2.0**-23  # of a price in a bucket, at most


class Fronts(NamedTuple):
    """A place has several fronts if paths can owe different visits."""

    buckets: Records  # the first stands for none, and counts as full
    newest: NDArray[np.int32]  # [front]: a summary
    filling: NDArray[np.int32]  # [front, sorting bits]: the summary and lane of an open bucket


def new_fronts(fronts: int, labels: int) -> Fronts:
    buckets = np.zeros(labels // (LANES // 2) + 4 * fronts + 2, BUCKET)
    buckets[0]["size"] = LANES
    return Fronts(
        buckets, np.zeros(fronts, np.int32), np.zeros((fronts, SORTING_BITS + 1, 2), np.int32)
    )


def copy_of(fronts: Fronts, buckets: int) -> Fronts:
    used = fronts.buckets[: buckets + 1]
    return Fronts(used.view(np.uint8).copy().view(BUCKET), fronts.newest.copy(), fronts.filling)


@inlined
def lanes_within(bucket: Any, limits: tuple[Any, Any, Any, Any, Any]) -> Any:
    """A bit for each lane that keeps to a price, ceiling, load and time, and avoids a memory."""
    price, ceiling, load, time, memory = limits
    lanes = at_most(bucket["price"], price) & at_most(bucket["ceiling"], ceiling)
    lanes &= disjoint(bucket["memory"], memory)
    if lanes:
        lanes &= at_most(bucket["load"], load) & at_most(bucket["time"], time)
    return lanes


@inlined
def take_newest(lanes: Any) -> tuple[int, Any]:
    """The last of these lanes, and the others."""
    lane = np.uint64(63) - leading_zeros(lanes)
    return unsigned(lane), lanes ^ (np.uint64(1) << lane)


@inlined
def enter(fronts: Fronts, task: Any, front: int, index: int, label: Any, ceiling: float) -> None:
    filling = fronts.filling[front, unsigned(label["memory"] & task["sorting_bits"])]
    summary, last = fronts.buckets[unsigned(filling[0])], unsigned(filling[1])
    number = signed(summary["index"][last])
    if fronts.buckets[unsigned(number)]["size"] == LANES:
        summary = fronts.buckets[unsigned(fronts.newest[front])]
        if summary["size"] == LANES:
            older, fronts.newest[front] = fronts.newest[front], _open_bucket(fronts, task)
            summary = fronts.buckets[unsigned(fronts.newest[front])]
            summary["older"] = older
        number = _open_bucket(fronts, task)
        last = _append(summary, number, label, ceiling)
        filling[0], filling[1] = fronts.newest[front], last
    bucket = fronts.buckets[unsigned(number)]
    lane = _append(bucket, index, label, ceiling)
    summary["price"][last] = min(summary["price"][last], bucket["price"][lane])
    summary["ceiling"][last] = min(summary["ceiling"][last], bucket["ceiling"][lane])
    summary["load"][last] = min(summary["load"][last], bucket["load"][lane])
    summary["time"][last] = min(summary["time"][last], bucket["time"][lane])
    summary["memory"][last] &= bucket["memory"][lane]
    for word in range(WORDS):
        bucket["cuts"][lane, word, 0] = label["cuts"][word, 0]
        bucket["cuts"][lane, word, 1] = label["cuts"][word, 1]
    label["seat"] = number * LANES + lane


@inlined
def _open_bucket(fronts: Fronts, task: Any) -> int:
    task["buckets"] += 1
    bucket = fronts.buckets[unsigned(task["buckets"])]
    bucket["size"] = 0
    for lane in range(LANES):
        bucket["price"][lane] = np.inf
    return signed(task["buckets"])


@inlined
def _append(bucket: Any, index: int, label: Any, ceiling: float) -> int:
    lane = unsigned(bucket["size"])
    bucket["size"] += 1
    bucket["price"][lane], bucket["ceiling"][lane] = label["price"], ceiling
    bucket["load"][lane], bucket["time"][lane] = label["load"], label["time"]
    bucket["memory"][lane], bucket["index"][lane] = label["memory"], index
    return lane
