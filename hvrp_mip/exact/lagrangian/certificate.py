"""The Lagrangian bound of some duals, for any ranges of the numbers of vehicles."""

from collections.abc import Sequence

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian.pricer import Priced
from hvrp_mip.exact.lagrangian.proximal import Ranges
from hvrp_mip.exact.lagrangian.relaxation import FLOAT_ERROR, Relaxation

_LOAD_PRICES = PLAN_COST * np.r_[0.0, 0.6 ** np.arange(20)]


class Certificate:
    """Its bounds are valid if pricing tried the far arcs, and estimates otherwise.

    Not every vehicle can drive the best route, since all together carry only the demand. So the
    load is given a price, and the best of some such prices counts.
    """

    def __init__(self, relaxation: Relaxation, duals: Floats, priced: Sequence[Priced]) -> None:
        ranges, rows = relaxation.ranges_with(relaxation.fleet), relaxation.fleet_rows
        terms, self._duals = _terms(duals, ranges), duals[rows]
        terms[rows] = 0.0
        skips = np.minimum(0.0, relaxation.skip_costs - duals[: rows.start])
        self._constant = terms.sum() + skips.sum()
        self._error = sum(own.error for own in priced) + FLOAT_ERROR * np.abs(terms).sum()
        least = [(own.least + _LOAD_PRICES[:, None] * own.loads).min(axis=1) for own in priced]
        self._least = np.minimum(np.array(least).T + self._duals[:-1], 1e30)

    def bound(self, fleet: Ranges) -> float:
        """For the plans that cost up to `PLAN_COST`."""
        vehicles = np.where(self._least > 0, fleet.least[:-1], fleet.most[:-1])
        routes = ((self._least * vehicles).sum(axis=1) - _LOAD_PRICES).max()
        return float(self._constant + routes + _terms(self._duals, fleet)[-1] - self._error)

    def promise(self, fleet: Ranges) -> float:
        """What the bound would be if no route had a negative reduced cost."""
        return float(self._constant + _terms(self._duals, fleet).sum())


def _terms(duals: Floats, ranges: Ranges) -> Floats:
    return duals * np.where(duals > 0, ranges.least, np.where(duals < 0, ranges.most, 0.0))
