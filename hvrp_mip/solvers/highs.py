"""HiGHS, on one thread."""

from typing import Any

import highspy
import numpy as np

from hvrp_mip.solvers.program import Limits, Outcome, Program
from hvrp_mip.values import Floats

_PRIMAL_SIMPLEX = 4  # new columns keep the last basis primal feasible


def solve(program: Program, limits: Limits, start: Floats | None = None) -> Outcome:
    solver = _loaded(program, limits.seed)
    solver.setOptionValue("time_limit", max(0.0, limits.seconds))
    solver.setOptionValue("mip_rel_gap", 1e-7)  # its default calls 1e-4 optimal
    if limits.nodes is not None:
        solver.setOptionValue("mip_max_nodes", limits.nodes)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(limits.should_stop()))
    solver.run()
    found = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    ends = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
    values = np.array(solver.getSolution().col_value) if found else None
    return Outcome(values, finished=solver.getModelStatus() in ends)


class GrowingLp:
    """A linear program that gains non-negative columns between warm re-solves."""

    def __init__(self, program: Program) -> None:
        self._solver = _loaded(program, seed=0)
        self._solver.setOptionValue("presolve", "off")
        self._solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)

    def add_columns(self, cost: Floats, matrix: Any) -> None:
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        columns = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self._solver.addCols(len(cost), cost, lower, upper, *columns)

    def solve(self, seconds: float) -> tuple[float, Floats] | None:
        """The optimal value and row duals, or `None` if they were not reached."""
        solver = self._solver
        solver.setOptionValue("time_limit", solver.getRunTime() + max(0.0, seconds))
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return solver.getObjectiveValue(), np.array(solver.getSolution().row_dual)


def _loaded(program: Program, seed: int) -> Any:
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = program.matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = program.cost, program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.a_matrix_.start_ = program.matrix.indptr
    model.a_matrix_.index_ = program.matrix.indices
    model.a_matrix_.value_ = program.matrix.data
    if program.integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[flag] for flag in program.integer.tolist()]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("random_seed", seed % 2**31)
    solver.passModel(model)
    return solver
