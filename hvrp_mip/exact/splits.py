"""The cheapest split of each set of customers among a fleet. Sets are bit masks."""

from functools import cache

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.models.all_routes import Effort


def split_tables(costs: Floats, counts: list[int], effort: Effort) -> list[list[Floats]]:
    """From the least cost of one route, [type, set], the least cost of each set.

    That is [type][vehicles][set], with so many of that type and all those of earlier types.
    A type's list ends where more vehicles would gain nothing.
    """
    wholes, parts = sets_and_their_subsets(costs.shape[1])
    best, tables = np.r_[0.0, np.full(costs.shape[1] - 1, np.inf)], []
    for own, count in zip(costs, counts, strict=True):
        tables.append([best])
        usable = np.flatnonzero((own < np.inf)[parts])
        sets, rests, part_costs = wholes[usable], wholes[usable] ^ parts[usable], own[parts[usable]]
        starts = np.flatnonzero(np.diff(sets, prepend=-1))
        for _ in range(count if len(usable) else 0):
            effort.spend(0)
            improved = best.copy()
            improved[sets[starts]] = np.minimum.reduceat(best[rests] + part_costs, starts)
            if not (improved < best).any():
                break
            tables[-1].append(best := np.minimum(best, improved))
    return tables


@cache
def sets_and_their_subsets(set_count: int) -> tuple[Integers, Integers]:
    wholes = parts = np.zeros(1, np.int64)
    for bit in (1 << index for index in range(set_count.bit_length() - 1)):
        wholes = np.concatenate([wholes, wholes | bit, wholes | bit])
        parts = np.concatenate([parts, parts, parts | bit])
    order = np.argsort(wholes, kind="stable")
    return wholes[order], parts[order]
