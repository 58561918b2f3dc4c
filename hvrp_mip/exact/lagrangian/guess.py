"""The ascent's last duals and cuts at the root, as a start for column generation."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.lagrangian.capacity_cuts import Cuts
from hvrp_mip.exact.lagrangian.relaxation import Relaxation
from hvrp_mip.exact.rows import Role, Rows, entry_row, root_rows, stack
from hvrp_mip.exact.totals import AT_LEAST

_MIN_WEIGHT = 1e-3  # less would upset the LP


class Guess(NamedTuple):
    """Duals in the problem's money. Those of resources are left out, which leaves them feasible."""

    requests: Floats
    fleet: Floats
    totals: Floats  # each for its whole limit
    cuts: Cuts
    of_cuts: Floats

    def root_of(self, graph: PricingGraph) -> tuple[Rows, Floats]:
        """The root's rows, and the duals of the requests and of those."""
        rows, types = root_rows(graph), len(graph.types)
        skipping = (0, types - len(self.fleet))
        totals = self.totals / np.maximum(rows.limit[types:], 1e-9)
        duals = np.r_[self.requests, np.pad(self.fleet, skipping), totals, self.of_cuts]
        cuts = [
            entry_row(
                Role.CAPACITY,
                members > 0,
                np.maximum(np.pad(weights, skipping), _MIN_WEIGHT),
                AT_LEAST,
                least,
            )
            for members, weights, least in zip(*self.cuts, strict=True)
        ]
        return stack([rows, *cuts]), duals / graph.unit


def guess_of(relaxation: Relaxation, duals: Floats) -> Guess:
    duals, rows, places = duals * relaxation.unit, relaxation.fleet_rows, len(relaxation.requests)
    of_cuts = np.r_[duals[relaxation.cover_rows], duals[relaxation.first_cut_row :]]
    inner = relaxation.cuts._replace(members=relaxation.cuts.members[:, :places])
    cuts = relaxation.covers.joined(inner).only(of_cuts > 0)
    fleet, totals = np.minimum(0.0, duals[rows][:-1]), duals[relaxation.total_rows]
    return Guess(duals[1 : rows.start], fleet, totals, cuts, of_cuts[of_cuts > 0])
