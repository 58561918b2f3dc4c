"""The route model's LP over the columns found so far.

Artificial columns keep it feasible: one for all rows but the requests', and for each request
one that serves it and one that undoes a visit. Their costs are limits on the duals.
"""

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.columns import Columns, columns_of, fingerprints, join, select
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import (
    Flags,
    Prices,
    Rows,
    coefficients,
    pick,
    prices_of,
    settlements,
    sides,
    stack,
)
from hvrp_mip.exact.totals import AT_LEAST
from hvrp_mip.solvers.highs import ChangingLp
from hvrp_mip.solvers.program import Program

TOLERANCE = 1e-6
_MAX_PENALTY = 1e5 * PLAN_COST
_FLOAT_ERROR = 1e-11  # of a dual value, as a share of its terms' sizes
_TRIAL_PIVOTS = 60
_SOLVE_PIVOTS = 20  # what starting the solver costs


class Master:
    def __init__(self, rows: Rows, columns: Columns, requests: Integers, meter: Meter) -> None:
        self._requests = requests
        self.request_rows = size = int(requests.max())  # they come before `rows`
        self.rows, self.columns = pick(rows, slice(0)), columns_of([], [])
        self.value = self.shortfall = np.inf
        self.amounts = self.duals = np.zeros(0)
        self._meter, self._penalty = meter, PLAN_COST
        self._has_new_rows = True
        self._artificials = artificials = 2 * size + 1
        ones = sparse.eye_array(size)
        self._lp = ChangingLp(
            Program(
                cost=np.full(artificials, PLAN_COST),
                matrix=sparse.hstack([sparse.csc_array((size, 1)), ones, -ones], "csc"),
                row_lower=np.ones(size),
                row_upper=np.ones(size),
                lower=np.zeros(artificials),
                upper=np.full(artificials, np.inf),
                integer=np.zeros(artificials, bool),
            )
        )
        self.add_rows(rows)
        self.add_columns(columns)

    def solve(self) -> None:
        self.value, amounts, self.duals = self._lp.optimise(self._has_new_rows, self._spend)
        self.shortfall = amounts[: self._artificials].sum()
        self.amounts = amounts[self._artificials :]
        own = self.duals[self.request_rows :]
        own[own * self.rows.sense < 1e-9] = 0.0  # a bound needs each dual's sign to be right
        self._has_new_rows = False

    def dual_value(self, duals: Floats) -> float:
        """A plan costs at least this, plus its routes' reduced costs."""
        terms = duals * np.r_[np.ones(self.request_rows), self.rows.limit]
        return float(terms.sum() - _FLOAT_ERROR * (np.abs(terms).sum() + PLAN_COST))

    def prices(self, duals: Floats) -> Prices:
        return prices_of(self.rows, duals, self._requests)

    def solution(self) -> tuple[Columns, Floats]:
        used = self.amounts > TOLERANCE
        return select(self.columns, used), self.amounts[used]

    def set_box(self, lower: Floats, upper: Floats) -> None:
        self._lp.set_first_costs(np.r_[self._penalty, upper, -lower])

    def lift_box(self) -> None:
        self._lp.set_first_costs(np.full(self._artificials, self._penalty))

    def raise_penalty(self) -> bool:
        if self._penalty >= _MAX_PENALTY:
            return False
        self._penalty *= 10
        self.lift_box()
        return True

    def add_columns(self, columns: Columns) -> int:
        """Gives the number that were new."""
        prints, first = np.unique(fingerprints(columns), return_index=True)
        columns = select(columns, first[~np.isin(prints, fingerprints(self.columns))])
        table = np.hstack([settlements(columns, self._requests), coefficients(columns, self.rows)])
        self._lp.add_columns(columns.cost, sparse.csr_array(table))
        self.columns = join([self.columns, columns])
        self.amounts = np.r_[self.amounts, np.zeros(len(columns.type_id))]
        return len(columns.type_id)

    def keep_columns(self, kept: Flags) -> None:
        self._lp.delete_columns(self._artificials + np.flatnonzero(~kept))
        self.columns, self.amounts = select(self.columns, kept), self.amounts[kept]

    def add_rows(self, rows: Rows) -> None:
        self._pass_rows(rows)
        self.rows, self._has_new_rows = stack([self.rows, rows]), True
        self.duals = np.r_[self.duals, np.zeros(len(rows.role))]

    def keep_rows(self, kept: Flags) -> None:
        self._lp.delete_rows(self.request_rows + np.flatnonzero(~kept))
        self.rows = pick(self.rows, kept)
        self.duals = self.duals[np.r_[np.ones(self.request_rows, bool), kept]]

    def value_with(self, row: Rows) -> float:
        """A guess at the value with one more row, which no new column answers."""
        with self._lp.trying_rows():
            self._pass_rows(row)
            return self._lp.estimate(_TRIAL_PIVOTS, self._spend)

    def _pass_rows(self, rows: Rows) -> None:
        artificial = np.zeros((len(rows.role), self._artificials))
        artificial[:, 0] = rows.limit * (rows.sense == AT_LEAST)
        table = np.hstack([artificial, coefficients(self.columns, rows).T])
        self._lp.add_rows(*sides(rows), sparse.csr_array(table))

    def _spend(self, pivots: int) -> None:
        size = 100 * (len(self._requests) + len(self.rows.role)) + 8 * len(self.columns.type_id)
        self._meter.spend((pivots + _SOLVE_PIVOTS) * size)
