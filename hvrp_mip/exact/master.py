"""The route model's LP over the columns found so far.

Artificial columns keep it feasible: one for all rows but the requests', and for each request
one that serves it and one that undoes a visit. Their costs are limits on the duals.
"""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.columns import Columns, columns_of, fingerprints, join, select
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import (
    Flags,
    Prices,
    Role,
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
_SOLVE_PIVOTS = 20  # what starting the solver costs


class Start(NamedTuple):
    """A basis, for another LP with much the same columns."""

    artificials: Flags
    columns: Integers  # the fingerprints of the basic ones
    rows: Flags


class Basis(NamedTuple):
    """The LP as equations, over the columns, then the rows' slacks and the artificial columns."""

    matrix: Any
    basic: Integers
    values: Floats
    prices: Floats  # the reduced costs
    is_fixed: Flags  # at zero


class Master:
    def __init__(self, rows: Rows, columns: Columns, requests: Integers, meter: Meter) -> None:
        self._requests = requests
        self.request_rows = size = int(requests.max())  # they come before `rows`
        self.rows, self.columns = pick(rows, slice(0)), columns_of([], [])
        self.reserve = self.columns  # columns that wait outside the LP
        self.value = self.shortfall = np.inf
        self.amounts = self.duals = np.zeros(0)
        self._meter, self._penalty = meter, PLAN_COST
        self._has_new_rows = True
        self._prints: dict[int, None] = {}  # of the columns, in their order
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

    def binding(self) -> Flags:
        """All the `rows` but the cuts that have no dual."""
        is_cut = (self.rows.role == Role.CAPACITY) | (self.rows.role == Role.RANK_ONE)
        return ~is_cut | (self.duals[self.request_rows :] != 0)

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

    def new_among(self, columns: Columns) -> Columns:
        prints, first = np.unique(fingerprints(columns), return_index=True)
        return select(columns, first[[key not in self._prints for key in prints.tolist()]])

    def add_columns(self, columns: Columns) -> int:
        """Gives the number that were new."""
        columns = self.new_among(columns)
        self._prints.update(dict.fromkeys(fingerprints(columns).tolist()))
        self._lp.add_dense_columns(columns.cost, self.table(columns))
        self.columns = join([self.columns, columns])
        self.amounts = np.r_[self.amounts, np.zeros(len(columns.type_id))]
        return len(columns.type_id)

    def keep_columns(self, kept: Flags) -> None:
        self._lp.delete_columns(self._artificials + np.flatnonzero(~kept))
        self.columns, self.amounts = select(self.columns, kept), self.amounts[kept]
        self._prints = dict.fromkeys(compress(self._prints, kept.tolist()))

    def add_rows(self, rows: Rows) -> None:
        self._pass_rows(rows)
        self.rows, self._has_new_rows = stack([self.rows, rows]), True
        self.duals = np.r_[self.duals, np.zeros(len(rows.role))]

    def keep_rows(self, kept: Flags) -> None:
        self._lp.delete_rows(self.request_rows + np.flatnonzero(~kept))
        self.rows = pick(self.rows, kept)
        self.duals = self.duals[np.r_[np.ones(self.request_rows, bool), kept]]

    def start(self) -> Start:
        prints, is_basic = np.array(list(self._prints), np.int64), self._lp.basic_flags()
        artificials, columns, rows = np.split(is_basic, np.cumsum([self._artificials, len(prints)]))
        return Start(artificials, prints[columns], rows)

    def start_from(self, start: Start) -> None:
        columns = np.isin(list(self._prints), start.columns)
        self._lp.set_basis(np.r_[start.artificials, columns], start.rows)

    def table(self, columns: Columns) -> Floats:
        """[column, row]"""
        return np.hstack([settlements(columns, self._requests), coefficients(columns, self.rows)])

    def basis(self) -> Basis:
        """Of the last solution. Artificial columns count as the slacks of equations."""
        (matrix, basic, values, prices), first = self._lp.basic_solution(), self._artificials
        size, signs = matrix.shape[1], -np.r_[np.ones(self.request_rows), self.rows.sense]
        limits = np.r_[np.ones(self.request_rows), self.rows.limit]
        matrix = sparse.hstack([matrix, sparse.diags_array(signs)], "csc")
        values = np.r_[values, signs * (limits - matrix[:, :size] @ values)]
        prices = np.r_[prices, -signs * self.duals]
        order = np.roll(np.arange(len(values)), -first)
        is_fixed = (order < first) | ((order >= size) & (order < size + self.request_rows))
        return Basis(
            matrix[:, order], (basic - first) % len(order), values[order], prices[order], is_fixed
        )

    def _pass_rows(self, rows: Rows) -> None:
        artificial = np.zeros((len(rows.role), self._artificials))
        artificial[:, 0] = rows.limit * (rows.sense == AT_LEAST)
        table = np.hstack([artificial, coefficients(self.columns, rows).T])
        self._lp.add_rows(*sides(rows), sparse.csr_array(table))

    def _spend(self, pivots: int) -> None:
        size = 100 * (len(self._requests) + len(self.rows.role)) + 8 * len(self.columns.type_id)
        self._meter.spend((pivots + _SOLVE_PIVOTS) * size)
