"""Set partitioning as a program for a MIP solver."""

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats
from hvrp_mip.methods.partitioning.candidates import Candidates
from hvrp_mip.solvers.program import Program


def partition_program(candidates: Candidates, in_plan: int) -> tuple[Program, Floats | None]:
    """The program, and the solution of its first columns if they are a plan.

    After the columns come the numbers of vehicles, which are implied but good to branch on.
    """
    (customers, size), types = candidates.visits.shape, len(candidates.fleet)
    counts = -sparse.eye_array(types + len(candidates.limits), types)
    fixed = np.r_[np.ones(customers), np.zeros(types)]
    program = Program(
        cost=np.r_[candidates.columns["cost"], np.zeros(types)],
        matrix=sparse.block_array(
            [[candidates.visits, None], [candidates.side_rows(), counts]], format="csc"
        ),
        row_lower=np.r_[fixed, candidates.limits[:, 0]],
        row_upper=np.r_[fixed, candidates.limits[:, 1]],
        lower=np.zeros(size + types),
        upper=np.r_[np.ones(size), candidates.fleet],
        integer=np.ones(size + types, bool),
    )
    used = candidates.fleet - candidates.free_beside(np.arange(in_plan))
    return program, np.r_[np.arange(size) < in_plan, used].astype(float) if in_plan else None
