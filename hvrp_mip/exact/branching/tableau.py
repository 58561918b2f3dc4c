"""What a few dual simplex pivots gain after each of many branches.

All trials start from one tableau, and keep their pivots as rank-1 updates of it. So a hundred
of them take no longer than an LP solver needs for a few. They only guide the choice of a branch.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.columns import Columns, join
from hvrp_mip.exact.labelling.lanes import Singles
from hvrp_mip.exact.master import Basis, Master
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import Rows, coefficients

LEAST_GAIN = 1e-4  # of the gap, so that a product of gains still tells the other
_PHASES = (8, 200), (16, 24), (36, 8)  # pivots, and the candidates that get them
_MAX_COLUMNS = 1200  # outside the basis
_SMALL = 0.01  # an infeasibility that may be due to rounding
_TINY = 1e-4  # as a pivot, or an infeasibility


class _Tableau(NamedTuple):
    """The basic variables are `values - table @ others`. A last row is left for the branch's."""

    table: Singles
    values: Singles
    prices: Singles  # the reduced costs of the others
    is_fixed: NDArray[np.bool_]  # [row]: the variable must be zero
    branch_rows: Singles  # [candidate, other], likewise for the entries that it branches on


class _Trials(NamedTuple):
    """Each field has the trial first. After `k` pivots, the table is less by `left.T @ right`."""

    last_row: Singles
    values: Singles
    weights: Singles  # of the rows, as in Devex pricing
    is_fixed: NDArray[np.bool_]
    prices: Singles
    gain: Floats
    left: Singles  # [trial, pivot, row]
    right: Singles  # [trial, pivot, column]


def estimate_gains(
    master: Master, extra: Columns, candidates: Rows, gap: float, meter: Meter
) -> tuple[Integers, Floats]:
    """The best few candidates, the best first, and the gains of their two sides.

    The `extra` columns may enter too."""
    try:
        tableau = _tableau(master, extra, candidates, gap)
    except RuntimeError:  # the basis is singular
        return np.zeros(1, np.int64), np.zeros((1, 2))
    left, trials = np.arange(len(candidates.role)), _first_trials(tableau, candidates.limit)
    gains = np.zeros((len(left), 2))
    for pivots, most in _PHASES:
        best = np.argsort(-gains.prod(axis=1), kind="stable")[:most]
        left, trials = left[best], _with_room(trials, np.c_[2 * best, 2 * best + 1].ravel(), pivots)
        for pivot in range(trials.left.shape[1] - pivots, trials.left.shape[1]):
            _pivot(tableau.table, trials, pivot)
        meter.spend(2 * pivots * trials.prices.size)
        gains = np.clip(np.nan_to_num(trials.gain), LEAST_GAIN * gap, gap).reshape(-1, 2)
    best = np.argsort(-gains.prod(axis=1), kind="stable")
    return left[best], gains[best]


def _tableau(master: Master, extra: Columns, candidates: Rows, gap: float) -> _Tableau:
    extra = master.new_among(extra)
    basis, more, size = master.basis(), master.table(extra), len(extra.cost)
    basis = Basis(
        sparse.hstack([sparse.csc_array(more.T), basis.matrix], "csc"),
        basis.basic + size,
        np.r_[np.zeros(size), basis.values],
        np.r_[extra.cost - np.einsum("cr,r->c", more, master.duals), basis.prices],
        np.r_[np.zeros(size, bool), basis.is_fixed],
    )
    others = np.setdiff1d(np.flatnonzero(~basis.is_fixed & (basis.prices < gap)), basis.basic)
    others = others[np.argsort(basis.prices[others], kind="stable")[:_MAX_COLUMNS]]
    inverse = splu(basis.matrix[:, basis.basic]).solve(np.eye(len(basis.basic)), "T")
    table = (basis.matrix[:, others].T @ np.ascontiguousarray(inverse)).T
    entries = np.zeros((len(candidates.role), len(basis.prices)))
    entries[:, : size + len(master.amounts)] = coefficients(
        join([extra, master.columns]), candidates
    ).T
    branch_rows = sparse.csr_array(entries[:, basis.basic]) @ table - entries[:, others]
    # A last column, which can never enter, keeps the table from being empty.
    return _Tableau(
        np.pad(table, (0, 1)).astype(np.float32, order="C"),
        np.r_[np.maximum(basis.values * ~basis.is_fixed, 0)[basis.basic], 0].astype(np.float32),
        np.r_[np.maximum(basis.prices[others], 0), np.inf].astype(np.float32),
        np.r_[basis.is_fixed[basis.basic], False],
        np.pad(branch_rows, ((0, 0), (0, 1))).astype(np.float32),
    )


def _first_trials(tableau: _Tableau, amounts: Floats) -> _Trials:
    """Two for each candidate: its amount rounded down, and up."""
    size, (rows, columns) = 2 * len(amounts), tableau.table.shape
    shared = tableau.values, 1 + np.square(tableau.table).sum(axis=1), tableau.is_fixed
    values, weights, is_fixed, prices = (np.tile(a, (size, 1)) for a in (*shared, tableau.prices))
    values[:, -1] = np.c_[np.floor(amounts) - amounts, amounts - np.ceil(amounts)].ravel()
    last_row = np.stack([-tableau.branch_rows, tableau.branch_rows], axis=1).reshape(size, -1)
    left, right = (np.zeros((size, 0, width), np.float32) for width in (rows, columns))
    return _Trials(last_row, values, weights, is_fixed, prices, np.zeros(size), left, right)


def _with_room(trials: _Trials, chosen: Integers, pivots: int) -> _Trials:
    fields: list[Any] = [field[chosen] for field in trials]
    fields[-2:] = (np.pad(field, ((0, 0), (0, pivots), (0, 0))) for field in fields[-2:])
    return _Trials(*fields)


@np.errstate(all="ignore")
def _pivot(table: Singles, trials: _Trials, done: int) -> None:
    """One step of the dual simplex method in each trial that is not yet at its end."""
    _, values, weights, is_fixed, prices, gain, left, right = trials
    each = np.arange(len(gain))
    excess = np.where(is_fixed, np.abs(values), np.maximum(-values, 0))
    leaving = (np.square(excess) * (excess > _TINY) / weights).argmax(axis=1)
    row = np.where((leaving == len(table) - 1)[:, None], trials.last_row, table[leaving])
    row -= (left[each, :done, leaving][:, None] @ right[:, :done])[:, 0]
    value = values[each, leaving]
    steps = row * np.sign(value)[:, None]
    ratios = np.where(steps > _TINY, (prices + _TINY) / steps, np.inf)
    entering = ratios.argmin(axis=1)
    is_open = excess[each, leaving] > _TINY
    is_stuck = is_open & (ratios[each, entering] == np.inf)
    gain[is_stuck & (excess[each, leaving] > _SMALL)] = np.inf
    values[each, leaving] *= ~is_stuck
    is_open &= ~is_stuck & (gain < np.inf)
    column = np.ascontiguousarray(table[:, entering].T)
    column[:, -1] = trials.last_row[each, entering]
    column -= (right[each, :done, entering][:, None] @ left[:, :done])[:, 0]
    inverse = np.where(is_open, 1 / row[each, entering], 0)[:, None]
    weight = (1 + np.einsum("tc,tc->t", row, row))[:, None] * np.square(inverse)
    weights[each, leaving] = 1.0
    column[each, leaving] -= 1
    np.maximum(
        weights,
        np.square(column + (np.arange(len(table)) == leaving[:, None])) * weight,
        out=weights,
    )
    row[each, entering] += 1
    left[:, done], right[:, done] = column, row * inverse
    price = np.where(is_open, prices[each, entering], 0)
    gain += price * value * inverse[:, 0]
    values -= column * (value[:, None] * inverse)
    prices -= price[:, None] * right[:, done]
    np.maximum(prices, 0, out=prices)
    prices[each, entering] += np.where(is_open & is_fixed[each, leaving], np.inf, 0)
    is_fixed[each, leaving] &= ~is_open
