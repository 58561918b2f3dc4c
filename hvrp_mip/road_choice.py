"""Choose among parallel arcs for a fixed order of stops: a multiple-choice knapsack."""

from collections.abc import Sequence

import numpy as np

MAX_LABELS = 2**15


def choose_roads(legs: Sequence[Sequence[tuple[float, float]]], time_allowed: float) -> list[int]:
    """For each leg, the index of one of its (cost, time) options.

    The choice is the cheapest within `time_allowed`, or the fastest if none fits. It is exact
    while at most `MAX_LABELS` partial choices trade cost against time; past that, an evenly
    spaced subset goes on, the fastest included.
    """
    cheapest = [leg.index(min(leg)) for leg in legs]
    if sum(leg[pick][1] for leg, pick in zip(legs, cheapest, strict=True)) <= time_allowed:
        return cheapest
    fastest = [leg.index(min(leg, key=lambda option: option[::-1])) for leg in legs]
    least_times = [leg[pick][1] for leg, pick in zip(legs, fastest, strict=True)]
    slack = time_allowed - sum(least_times)
    if slack < 0:
        return fastest

    costs, delays = np.zeros(1), np.zeros(1)
    survivors = []
    for leg, least_time in zip(legs, least_times, strict=True):
        options = np.array(leg)
        costs = np.add.outer(costs, options[:, 0]).ravel()
        delays = np.add.outer(delays, options[:, 1] - least_time).ravel()
        kept = np.lexsort((costs, delays))
        kept = kept[delays[kept] <= slack]
        kept = kept[np.r_[True, costs[kept][1:] < np.minimum.accumulate(costs[kept])[:-1]]]
        if len(kept) > MAX_LABELS:
            kept = kept[np.linspace(0, len(kept) - 1, MAX_LABELS).astype(int)]
        costs, delays = costs[kept], delays[kept]
        survivors.append(kept)

    label, picks = len(costs) - 1, []
    for leg, kept in zip(reversed(legs), reversed(survivors), strict=True):
        label, pick = divmod(int(kept[label]), len(leg))
        picks.append(pick)
    return picks[::-1]
