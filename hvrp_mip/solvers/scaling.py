"""Bring a program into the range that floating-point solvers' absolute tolerances assume.

All factors are powers of two, so no number is rounded.
"""

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats
from hvrp_mip.solvers.program import Program, Restated, largest_in_rows

_LARGEST = 2.0**10  # for a row's coefficients and a continuous variable's range
_TYPICAL_COST = 2.0**13
_BOUND_ERROR = 1e-8  # of the typical cost: what a solver's tolerances can add up to


def rescaled(program: Program, typical_cost: float) -> Restated:
    units = np.where(program.integer, 1.0, _unit_for(program.reach))
    matrix = program.matrix @ sparse.diags_array(units)
    row_units = _unit_for(largest_in_rows(abs(matrix)))
    cost_unit = 2.0 ** np.round(np.log2(typical_cost / _TYPICAL_COST))
    scaled = Program(
        cost=program.cost * units / cost_unit,
        matrix=(sparse.diags_array(1 / row_units) @ matrix).tocsc(),
        row_lower=program.row_lower / row_units,
        row_upper=program.row_upper / row_units,
        lower=program.lower / units,
        upper=program.upper / units,
        integer=program.integer,
    )
    return Restated(scaled, units, row_units, float(cost_unit), _BOUND_ERROR * typical_cost)


def _unit_for(sizes: Floats) -> Floats:
    """The unit in which each size is between about 1 and `_LARGEST`."""
    sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
    return 2.0 ** np.floor(np.log2(sizes / np.clip(sizes, 1.0, _LARGEST)))
