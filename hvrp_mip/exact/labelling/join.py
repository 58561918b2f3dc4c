"""The join of bidirectional labelling: whether a path from the other direction completes this one.

It weighs prices, loads, times, ng-memories and cuts. The labelling then drives the rest of the
route itself, which settles all other rules.
"""

from typing import Any

import numpy as np

from hvrp_mip.evaluation.compiler import inlined, signed, unsigned
from hvrp_mip.exact.cuts.states import CutTable, price_of_cuts, summed
from hvrp_mip.exact.labelling.fronts import ROUNDING, lanes_within, take_newest
from hvrp_mip.exact.labelling.labels import PricedArcs
from hvrp_mip.exact.labelling.tracking import FRONTS

_TIME_ERROR = 1e-9  # the two directions add up a route's times in different orders


@inlined
def can_be_joined(
    network: PricedArcs, task: Any, label: Any, place: int, arrival: tuple[float, float, Any]
) -> bool:
    """`label` goes on to `place`, where it has the price, time and memory in `arrival`."""
    price, time, memory = arrival
    opposite = network.opposite
    spare = task["threshold"] - price - network.join_discount
    dearest = np.float32(min(spare, 1e38))  # an empty lane's price is above it
    room = np.float32(task["capacity"] - label["load"])
    time_left = np.float32(task["time_allowed"] * (1 + _TIME_ERROR) - time)
    limits = dearest, np.float32(np.inf), room, time_left, np.uint32(memory)
    fronts = FRONTS if network.tracking is not None else 1
    for front in range(signed(place) * fronts, (signed(place) + 1) * fronts):
        number = signed(opposite.newest[front])
        while number:
            summary = opposite.buckets[unsigned(number)]
            buckets = lanes_within(summary, limits)
            while buckets:
                lane, buckets = take_newest(buckets)
                bucket = opposite.buckets[unsigned(summary["index"][lane])]
                lanes = lanes_within(bucket, limits)
                task["work"] += 3
                while lanes:
                    lane, lanes = take_newest(lanes)
                    task["work"] += 3
                    if _can_pay_for_cuts(network.cuts, label, place, bucket, lane, spare):
                        return True
            number = summary["older"]
    return False


@inlined
def _can_pay_for_cuts(
    cuts: CutTable, label: Any, place: int, bucket: Any, lane: int, spare: float
) -> bool:
    """The states of the two paths may add up to further wholes."""
    spare -= bucket["price"][lane] - ROUNDING * abs(bucket["price"][lane])
    own, other = label["cuts"], bucket["cuts"][lane]
    for word in range(len(cuts.thirds)):
        kept = cuts.memory[0, unsigned(label["place"]), place, word]
        low, high = own[word, 0] & kept, own[word, 1] & kept
        _, _, whole = summed(low, high, other[word, 0], other[word, 1], cuts.thirds[word])
        spare -= price_of_cuts(cuts, word, whole, spare)
    return spare >= 0
