"""HiGHS, through highspy."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.solvers.program import Limits, Outcome, Program, SolverError, Watch

_PRIMAL_SIMPLEX = 4  # new columns keep the last basis primal feasible
_DUAL_SIMPLEX = 1  # and new rows keep it dual feasible
_NO_SCALING, _DEVEX = 0, 1
_FIRST_PIVOTS = 500
_Status = highspy.HighsModelStatus


class Vertex(NamedTuple):
    value: float
    amounts: Floats
    duals: Floats


def solve(program: Program, limits: Limits, start: Floats | None, watch: Watch) -> Outcome:
    """The objective must be bounded below."""
    solver = _loaded(program, limits)
    solver.setOptionValue("time_limit", max(0.0, limits.seconds))
    solver.setOptionValue("mip_rel_gap", 1e-7)  # its default calls 1e-4 optimal
    if limits.nodes is not None:
        solver.setOptionValue("mip_max_nodes", min(limits.nodes, 2**31 - 1))
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    _follow(solver, watch)
    _run(solver)
    status, info = solver.getModelStatus(), solver.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Outcome(bound=math.inf, finished=True)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(solver.getSolution().col_value) if found else None
    optimal = status == _Status.kOptimal
    if not program.integer.any():
        duals = np.array(solver.getSolution().row_dual)
        return Outcome(values, solver.getObjectiveValue(), True, duals) if optimal else Outcome()
    stopped = status in (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)
    trusted = (optimal or stopped) and info.mip_node_count >= 0 and info.mip_dual_bound < math.inf
    return Outcome(values, info.mip_dual_bound if trusted else -math.inf, optimal)


def _run(solver: Any) -> None:
    """HiGHS keeps its threads between runs, and would refuse us, or our host, another number."""
    solver.resetGlobalScheduler(True)
    try:
        solver.run()
    finally:
        solver.resetGlobalScheduler(True)


def _follow(solver: Any, watch: Watch) -> None:
    told = -math.inf

    def on_pause(event: Any) -> None:
        nonlocal told
        if told < event.data_out.mip_dual_bound < math.inf:
            told = event.data_out.mip_dual_bound
            watch.hear(Outcome(bound=told))
        event.interrupt(watch.should_stop())

    solver.cbMipInterrupt.subscribe(on_pause)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: watch.hear(Outcome(np.array(event.data_out.mip_solution)))
    )


class GrowingLp:
    """A linear program that gains non-negative columns between warm re-solves."""

    def __init__(self, program: Program) -> None:
        self._solver = _loaded(program, Limits(presolve=False))
        self._solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)

    def add_columns(self, cost: Floats, matrix: Any) -> None:
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        columns = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self._solver.addCols(len(cost), cost, lower, upper, *columns)

    def solve(self, seconds: float) -> Vertex | None:
        """`None` if the optimum was not reached."""
        solver = self._solver
        solver.setOptionValue("time_limit", solver.getRunTime() + max(0.0, seconds))
        _run(solver)
        if solver.getModelStatus() != _Status.kOptimal:
            return None
        return self._vertex()

    def _vertex(self) -> Vertex:
        point, value = self._solver.getSolution(), self._solver.getObjectiveValue()
        return Vertex(value, np.array(point.col_value), np.array(point.row_dual))


class ChangingLp(GrowingLp):
    """One that also gains rows, and loses rows and columns. It must always have an optimum."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        # Both would be worked out anew after each change.
        self._solver.setOptionValue("simplex_scale_strategy", _NO_SCALING)
        self._solver.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def add_dense_columns(self, cost: Floats, table: Floats) -> None:
        """`table` is by [column, row]."""
        cells, (size, rows) = np.flatnonzero(table != 0), table.shape
        starts = np.searchsorted(cells, rows * np.arange(size))
        columns = (
            len(cells),
            starts.astype(np.int32),
            (cells % rows).astype(np.int32),
            table.take(cells),
        )
        self._solver.addCols(size, cost, np.zeros(size), np.full(size, np.inf), *columns)

    def add_rows(self, lower: Floats, upper: Floats, matrix: Any) -> None:
        rows = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        if self._solver.addRows(len(lower), lower, upper, *rows) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused a row")

    def delete_rows(self, indices: Integers) -> None:
        self._solver.deleteRows(len(indices), indices.astype(np.int32))

    def delete_columns(self, indices: Integers) -> None:
        self._solver.deleteCols(len(indices), indices.astype(np.int32))

    def set_first_costs(self, cost: Floats) -> None:
        self._solver.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def optimise(self, dual: bool, spend: Callable[[int], None]) -> Vertex:
        """`spend` hears of the pivots every so often, and may raise to stop them."""
        solver, pivots = self._solver, _FIRST_PIVOTS
        for _ in range(3):
            while (status := self._pivot(dual, pivots, spend)) == _Status.kIterationLimit:
                pivots += _FIRST_PIVOTS
            if status == _Status.kOptimal:
                return self._vertex()
            solver.clearSolver()
            dual = not dual
        raise SolverError(f"an LP ended as {solver.modelStatusToString(status)}")

    def basic_flags(self) -> NDArray[np.bool_]:
        """For each column and then each row."""
        basic = self._basic_variables()
        return np.isin(np.arange(self._solver.getNumCol() + len(basic)), basic)

    def set_basis(self, columns: NDArray[np.bool_], rows: NDArray[np.bool_]) -> None:
        """HiGHS mends one that is singular or of the wrong size."""
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        options = status.kNonbasic, status.kBasic
        basis.col_status = [options[flag] for flag in columns.tolist()]
        basis.row_status = [options[flag] for flag in rows.tolist()]
        basis.alien = True
        self._solver.setBasis(basis)

    def basic_solution(self) -> tuple[Any, Integers, Floats, Floats]:
        """The matrix; the basic variables, the rows' after the columns; amounts; reduced costs."""
        solver = self._solver
        solver.ensureColwise()
        entries, shape = solver.getLp().a_matrix_, (solver.getNumRow(), solver.getNumCol())
        matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), shape)
        point = solver.getSolution()
        return matrix, self._basic_variables(), np.array(point.col_value), np.array(point.col_dual)

    def _basic_variables(self) -> Integers:
        """HiGHS numbers the rows' from -1 down; here they follow the columns."""
        basic = np.array(self._solver.getBasicVariables()[1], np.int64)
        return np.where(basic < 0, self._solver.getNumCol() - 1 - basic, basic)

    def _pivot(self, dual: bool, pivots: int, spend: Callable[[int], None]) -> Any:
        solver = self._solver
        solver.setOptionValue("simplex_strategy", _DUAL_SIMPLEX if dual else _PRIMAL_SIMPLEX)
        solver.setOptionValue("simplex_iteration_limit", pivots)
        _run(solver)
        spend(max(0, solver.getInfoValue("simplex_iteration_count")[1]))
        return solver.getModelStatus()


def _loaded(program: Program, limits: Limits) -> Any:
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
    solver.setOptionValue("threads", limits.threads)
    solver.setOptionValue("random_seed", limits.seed % 2**31)
    solver.setOptionValue("presolve", "choose" if limits.presolve else "off")
    solver.passModel(model)
    return solver
