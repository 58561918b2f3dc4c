"""Round an LP solution to a draft of a plan, for a search to complete."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.exact.columns import Columns, tours_of
from hvrp_mip.exact.graph import PricingGraph

_MIN_KEPT = 0.6  # of a route's stops, once those of earlier routes are taken out


class Draft(NamedTuple):
    tours: list[Tour]
    vehicles: tuple[int, ...]  # by type: the LP's numbers, rounded up


def rounded(graph: PricingGraph, columns: Columns, amounts: Floats, seed: int) -> Draft:
    """Routes are drawn by their amounts."""
    vehicles = np.ceil(np.bincount(columns.type_id, amounts, len(graph.types)) - 1e-3).astype(int)
    free, requests, settled, tours = vehicles.copy(), graph.requests.tolist(), set[int](), []
    candidates = tours_of(columns)
    for index in np.argsort(np.random.default_rng(seed).exponential(1 / amounts**2)).tolist():
        type_id, stops = candidates[index]
        kept = {requests[stop]: stop for stop in stops if requests[stop] not in settled}
        if free[type_id] and len(kept) >= _MIN_KEPT * len(stops):
            tours.append(Tour(type_id, tuple(kept.values())))
            settled.update(kept)
            free[type_id] -= 1
    return Draft(tours, tuple(vehicles.tolist()))
