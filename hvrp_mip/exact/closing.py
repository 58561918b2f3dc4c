"""Once few routes are left, a MIP solver picks the best plan from them."""

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.columns import Columns
from hvrp_mip.exact.rows import Rows, coefficients, settlements, sides
from hvrp_mip.solvers.program import Program


def closing_program(
    routes: Columns, rows: Rows, requests: Integers, cost_to_beat: float
) -> tuple[Program, Floats]:
    """The program and a solution: a last column that stands for the plan to beat.

    So the solver has a cutoff, and no verdict of "infeasible" need be believed.
    """
    size = len(routes.type_id) + 1
    once, (lower, upper) = np.ones(requests.max()), sides(rows)
    table = np.hstack([settlements(routes, requests), coefficients(routes, rows)])
    program = Program(
        cost=np.r_[routes.cost, cost_to_beat],
        matrix=sparse.csc_array(np.vstack([table, np.r_[once, rows.limit]]).T),
        row_lower=np.r_[once, lower],
        row_upper=np.r_[once, upper],
        lower=np.zeros(size),
        upper=np.ones(size),
        integer=np.ones(size, bool),
    )
    return program, np.r_[np.zeros(size - 1), 1.0]
