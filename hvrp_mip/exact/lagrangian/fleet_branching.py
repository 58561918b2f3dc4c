"""Branches on numbers of vehicles, which close most of the gap where a few vehicles cost much."""

import math

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.lagrangian.proximal import Ranges
from hvrp_mip.exact.lagrangian.relaxation import Relaxation

_LEAST_FRACTION = 0.05


def split(relaxation: Relaxation, fleet: Ranges, vehicles: Floats) -> list[Ranges] | None:
    """`None` if the numbers are whole. A branch that cannot hold the demand is left out."""
    counts, sizes = np.append(vehicles, vehicles.sum()), relaxation.capacities + 1e-9
    fractions = np.abs(counts - counts.round()) * ((counts > fleet.least) & (counts < fleet.most))
    scores = fractions * np.append(sizes, sizes.mean()) * (fractions > _LEAST_FRACTION)
    if not scores.any():
        return None
    row, fewer, more = scores.argmax(), fleet.most.copy(), fleet.least.copy()
    fewer[row], more[row] = math.floor(counts[row]), math.floor(counts[row]) + 1
    branches = Ranges(fleet.least, fewer), Ranges(more, fleet.most)
    return [branch for branch in branches if _may_hold_demand(relaxation, branch)]


def _may_hold_demand(relaxation: Relaxation, fleet: Ranges) -> bool:
    *least, _ = map(int, fleet.least)
    *most, spare = map(int, fleet.most)
    spare, room = spare - sum(least), 0
    if spare < 0 or sum(most) < fleet.least[-1]:
        return False
    for capacity, low, high in sorted(
        zip(relaxation.capacities.tolist(), least, most, strict=True), reverse=True
    ):
        added = min(spare, high - low)
        spare, room = spare - added, room + capacity * (low + added)
    return bool(room >= relaxation.due.sum())
