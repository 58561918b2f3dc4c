"""Restate a program in whole numbers, for CP-SAT.

A row of decimals is multiplied by a power of ten, which is exact. Any other row is rounded, and
its limits are widened by the most that rounding can change it. Costs are rounded down. So no
solution is lost and bounds stay valid, while a solution misses such rows by a few millionths at
most.
"""

from typing import Any

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats
from hvrp_mip.solvers.program import Program, Restated, largest_in_rows

_STEPS = 2.0**26  # across a continuous variable's range
_LARGEST_TERM = 2.0**44  # leaves room for long rows in 64 bits
_TYPICAL_COST = 2.0**32
_LARGEST_SUM = 2.0**60
_FLOAT_NOISE = 1e-13
_DECIMAL_FACTORS = [10.0**digits for digits in range(10)]


def in_integers(program: Program, typical_cost: float) -> Restated:
    """Every variable must have finite bounds."""
    reach = np.where(program.reach > 0, program.reach, 1.0)
    units = np.where(program.integer, 1.0, 2.0 ** np.ceil(np.log2(reach / _STEPS)))
    lower = np.where(program.integer, np.ceil(program.lower), np.floor(program.lower / units))
    upper = np.where(program.integer, np.floor(program.upper), np.ceil(program.upper / units))
    reach = np.maximum(1.0, np.maximum(np.abs(lower), np.abs(upper)))

    matrix = program.matrix @ sparse.diags_array(units)
    factors = _row_factors(matrix, reach)
    matrix = (sparse.diags_array(factors) @ matrix).tocsc()
    # A continuous variable is at most half a step from a whole number.
    slack = _rounding_errors(matrix, reach) + abs(matrix) @ ~program.integer / 2
    slack += _FLOAT_NOISE * largest_in_rows(abs(matrix) @ sparse.diags_array(reach))
    matrix.data = matrix.data.round()
    most = abs(matrix) @ reach + 1
    row_lower = np.clip(np.ceil(program.row_lower * factors - slack), -most, most)
    row_upper = np.clip(np.floor(program.row_upper * factors + slack), -most, most)

    cost, cost_unit = _whole_costs(program.cost * units, typical_cost, reach, program.integer)
    error = np.abs(program.cost * units) @ ~program.integer / 2 + _FLOAT_NOISE * typical_cost
    error += np.abs(program.cost * units - cost * cost_unit) @ np.maximum(0.0, -lower)
    whole = Program(cost, matrix, row_lower, row_upper, lower, upper, np.ones(len(cost), bool))
    return Restated(whole, units, 1 / factors, cost_unit, float(error))


def _rounding_errors(matrix: Any, reach: Floats) -> Floats:
    errors = matrix.copy()
    errors.data = np.abs(matrix.data - matrix.data.round())
    return errors @ reach


def _row_factors(matrix: Any, reach: Floats) -> Floats:
    """The least power of ten that makes each row whole, or else a power of two that nearly does."""
    terms = largest_in_rows(abs(matrix) @ sparse.diags_array(reach))
    terms[terms == 0] = 1.0
    factors = 2.0 ** np.floor(np.log2(_LARGEST_TERM / terms))
    undecided = np.ones(len(terms), bool)

    def take(candidates: Floats, relative_error: float) -> None:
        errors = _rounding_errors(sparse.diags_array(candidates) @ matrix, reach)
        size = candidates * terms
        fitting = undecided & (errors <= relative_error * size) & (size <= _LARGEST_TERM)
        factors[fitting], undecided[fitting] = candidates[fitting], False

    for factor in _DECIMAL_FACTORS:
        take(np.full(len(terms), factor), _FLOAT_NOISE)
    for steps in (_STEPS, _STEPS * 2**4, _STEPS * 2**8):
        take(2.0 ** np.ceil(np.log2(steps / terms)), 2**5 / _STEPS)
    return factors


def _whole_costs(
    cost: Floats, typical_cost: float, reach: Floats, integer: Any
) -> tuple[Floats, float]:
    """Rounded down, which lowers the cost of any variable that is not negative."""
    for factor in _DECIMAL_FACTORS:
        scaled = cost * factor
        exact = np.allclose(scaled, scaled.round(), rtol=_FLOAT_NOISE, atol=0)
        fits = np.abs(scaled) @ reach <= _LARGEST_SUM
        if exact and fits and typical_cost * factor <= _TYPICAL_COST:
            return scaled.round(), 1 / factor
    # One step of a continuous variable costs very little, and must not be rounded away.
    finest = typical_cost / _TYPICAL_COST / (_STEPS if cost[~integer].any() else 1)
    unit = float(2.0 ** np.ceil(np.log2(max(finest, float(np.abs(cost) @ reach) / _LARGEST_SUM))))
    return np.floor(cost / unit), unit
