"""Dominance: a label is dropped if another at its place does as well however the route ends."""

from typing import Any

import numpy as np

from hvrp_mip.evaluation.compiler import inlined, signed, unsigned
from hvrp_mip.exact.cuts.states import CutTable, price_of_cuts
from hvrp_mip.exact.labelling.fronts import ROUNDING, Fronts, lanes_within, take_newest
from hvrp_mip.exact.labelling.labels import PricedArcs, Store, period_of
from hvrp_mip.exact.labelling.lanes import LANES, Singles, raised
from hvrp_mip.exact.labelling.resources import Resources, handicap
from hvrp_mip.exact.labelling.tracking import is_as_free


@inlined
def ceiling_of(cuts: CutTable, task: Any, label: Any) -> float:
    """Its price, if it had to pay for each cut that it has begun. A better label's is lower."""
    ceiling = label["price"]
    for word in range(0 if task["rough"] else len(cuts.thirds)):
        begun = label["cuts"][word, 0] | label["cuts"][word, 1]
        ceiling += price_of_cuts(cuts, word, begun, np.inf)
    return ceiling


@inlined
def is_dominated(
    network: PricedArcs,
    resources: Resources | None,
    store: Store,
    fronts: Fronts,
    search: tuple[int, int, int, float],
) -> bool:
    """`search` has the label, its front, the oldest bucket to look in, and its ceiling."""
    index, front, oldest, ceiling = search
    task, label = store.task[0], store.labels[index]
    load, time, barred = label["load"], label["time"], np.uint32(~label["memory"])
    if task["rough"]:
        load, barred = load + task["slack"], np.uint32(0)
        time = (period_of(task, time) + 1) / task["periods_per_time"]
    price = np.float32(label["price"])
    limits = price, np.float32(ceiling), np.float32(load), np.float32(time), barred
    number = signed(fronts.newest[front])
    while number:
        summary = fronts.buckets[unsigned(number)]
        buckets = lanes_within(summary, limits)
        while buckets:
            lane, buckets = take_newest(buckets)
            if summary["index"][lane] < oldest:
                return False
            bucket = fronts.buckets[unsigned(summary["index"][lane])]
            lanes = lanes_within(bucket, limits)
            task["work"] += 3
            while lanes:
                lane, lanes = take_newest(lanes)
                task["work"] += 3
                if _beats(network, resources, store, bucket, lane, index):
                    return True
        number = summary["older"] * (number > oldest)
    return False


@inlined
def _beats(
    network: PricedArcs,
    resources: Resources | None,
    store: Store,
    bucket: Any,
    lane: int,
    index: int,
) -> bool:
    """The label in this lane may yet pay for each cut in which it is further on."""
    task, other, own_index = store.task[0], store.labels[index], signed(bucket["index"][lane])
    if network.tracking is not None and not is_as_free(network.tracking, own_index, index):
        return False
    if task["rough"]:
        return True
    lead, charge = other["price"] - bucket["price"][lane] + ROUNDING * abs(other["price"]), 0.0
    for word in range(len(network.cuts.thirds)):
        low, high = bucket["cuts"][lane, word, 0], bucket["cuts"][lane, word, 1]
        other_low, other_high = other["cuts"][word, 0], other["cuts"][word, 1]
        further = (high & ~other_high) | (~(high ^ other_high) & low & ~other_low)
        charge += price_of_cuts(network.cuts, word, further, lead - charge)
        if charge > lead:
            return False
    one = store.labels[unsigned(own_index)]
    if resources is not None:
        charge += handicap(resources, own_index, index, resources.waiting_price)
    return bool(
        (one["price"] + charge <= other["price"])
        & (one["load"] <= other["load"])
        & (one["time"] <= other["time"])
        & ((one["stops"] <= other["stops"]) | (not task["counting"]))
    )


@inlined
def is_outdone(
    network: PricedArcs,
    resources: Resources | None,
    store: Store,
    fronts: Fronts,
    index: int,
    front: int,
) -> bool:
    """Whether a label that came later dominates this one, which then leaves its front."""
    label = store.labels[index]
    number, lane = signed(label["seat"] // LANES), unsigned(label["seat"] % LANES)
    bucket = fronts.buckets[unsigned(number)]
    bucket["price"][lane] = np.inf
    search = index, front, number, np.float64(bucket["ceiling"][lane])
    if is_dominated(network, resources, store, fronts, search):
        return True
    bucket["price"][lane] = label["price"]
    return False


@inlined
def lower_ceilings(ceilings: Singles, place: int, task: Any, label: Any, ceiling: float) -> None:
    """A label that remembers nobody dominates any later one that is dearer than its ceiling.

    That spares most labels the search of a front. `ceilings` are by [period, place].
    """
    if not task["rough"] and (label["memory"] or task["counting"]):
        return
    first = signed(period_of(task, label["time"]))
    first += signed(task["time_allowed"] > 0 and not task["rough"])
    for period in range(first, len(ceilings)):
        if ceilings[period, place] <= raised(ceiling):
            break
        ceilings[period, place] = raised(ceiling)
