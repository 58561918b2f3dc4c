"""Nearly optimal duals of set partitioning, by Mehrotra's predictor and corrector.

A pool's long routes are much alike, and the simplex method stalls among their equal vertices.
The duals here are feasible at every step, so their value is a bound even if the time runs out.
"""

import time
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats
from hvrp_mip.methods.partitioning.normal_equations import factorise, substitute
from hvrp_mip.solvers.highs import Vertex
from hvrp_mip.solvers.program import Program

_MAX_STEPS, _STEP_SHARE = 50, 0.95  # of the way to the boundary
_ROOM_SHARE = 0.03  # the gap is small enough at this share of what is left to gain,
_LEAST_GAP, _MOST_GAP = 1e-9, 1e-3  # but between these shares of the value
_SPARE = 1e-9  # of a vehicle, so that a type with none left has an interior


class _Direction(NamedTuple):
    amounts: Floats
    duals: Floats
    reduced_costs: Floats
    primal_step: float
    dual_step: float


class InteriorLp:
    """As `GrowingLp`, for rows that visit each customer once, followed by rows of the fleet."""

    def __init__(self, program: Program, cost_to_beat: float) -> None:
        self._cost_to_beat, self._seconds = cost_to_beat, 0.0
        self._customers = customers = int(np.isfinite(program.row_lower).sum())
        types = len(program.row_upper) - customers
        self._sides = np.r_[
            np.ones(customers), np.minimum(program.row_upper[customers:], customers)
        ]
        self._sides[customers:] += _SPARE
        slacks = sparse.eye_array(customers + types, types, k=-customers, format="csc")
        self._blocks, self._costs = [slacks, program.matrix], np.r_[np.zeros(types), program.cost]

    def add_columns(self, cost: Floats, matrix: Any) -> None:
        self._blocks.append(matrix)
        self._costs = np.r_[self._costs, cost]

    def solve(self, seconds: float) -> Vertex | None:
        """Each solve starts afresh, so it gives `None` with less time than the last one took."""
        if seconds <= self._seconds:
            return None
        began, matrix = time.monotonic(), sparse.hstack(self._blocks, "csc")
        matrix.sort_indices()
        pattern = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        amounts, duals = self._start(matrix)
        transposed = matrix.T
        reduced = self._costs - transposed @ duals
        for _ in range(_MAX_STEPS):
            if self._is_close(amounts @ reduced, duals) or time.monotonic() - began > seconds:
                break
            factor = np.zeros((len(duals), len(duals)))
            factorise(*pattern, amounts / reduced, factor)
            point = matrix, transposed, factor, amounts, reduced
            step = self._direction(*point, np.zeros(len(amounts)))
            gap = amounts @ reduced
            predicted = amounts + step.primal_step * step.amounts
            centring = (predicted @ (reduced + step.dual_step * step.reduced_costs) / gap) ** 2
            products = centring * gap / len(amounts) - step.amounts * step.reduced_costs
            step = self._direction(*point, products / reduced)
            if not np.isfinite(step.amounts).all():
                break
            amounts += _STEP_SHARE * step.primal_step * step.amounts
            duals += _STEP_SHARE * step.dual_step * step.duals
            reduced += _STEP_SHARE * step.dual_step * step.reduced_costs
        self._seconds = time.monotonic() - began
        return Vertex(float(self._sides @ duals), amounts[len(duals) - self._customers :], duals)

    def _start(self, matrix: Any) -> tuple[Floats, Floats]:
        """Amounts that visit each customer a few times, and duals that leave each column dear."""
        customers, rows = self._customers, len(self._sides)
        typical = self._costs[rows:].sum() / max(1, len(self._costs) - rows) or 1.0
        duals = np.r_[np.full(customers, -1e-6 * typical), np.full(rows - customers, -typical / 10)]
        amounts = 3 * (1 / matrix.sum(axis=1)) @ matrix / np.diff(matrix.indptr)
        amounts[: rows - customers] = self._sides[customers:] / 2 + 0.1
        unserved_costs = self._costs[rows - customers : rows]
        amounts[rows - customers : rows] = typical / np.maximum(typical, unserved_costs) / 10
        return amounts, duals

    def _is_close(self, gap: float, duals: Floats) -> bool:
        value = self._sides @ duals
        room = _ROOM_SHARE * abs(self._cost_to_beat - value)
        return bool(gap <= _LEAST_GAP * (1 + abs(value)) + min(room, _MOST_GAP * abs(value)))

    def _direction(
        self,
        matrix: Any,
        transposed: Any,
        factor: Floats,
        amounts: Floats,
        reduced: Floats,
        target: Floats,
    ) -> _Direction:
        """Newton's step towards a point where each amount is `target` at today's reduced cost."""
        duals = self._sides - matrix @ target
        substitute(factor, duals)
        fall = transposed @ duals
        relative_fall = fall / reduced
        change = target + amounts * (relative_fall - 1)
        primal_step = 1 / max(1.0, -(change / amounts).min())
        return _Direction(change, duals, -fall, primal_step, 1 / max(1.0, relative_fall.max()))
