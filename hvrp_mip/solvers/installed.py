"""Any other solver that Pyomo finds installed."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from hvrp_mip.core.validation import Floats
from hvrp_mip.solvers.program import Limits, Outcome, Program, Watch

_Ending = pyo.TerminationCondition
_LATE_SECONDS, _LATE_SHARE = 0.5, 0.1  # by which a solver may pass its own limit
_HANDOVER_BUILDS = 4  # writing the model and reading the plan, as multiples of building it
_LEAST_SECONDS = 0.1


class _Options(NamedTuple):
    gap: str
    seed: str
    threads: str | None
    takes_fractions: bool  # of a second


# Pyomo has no common names for these. Other solvers run on their own defaults.
_OPTIONS = {
    "appsi_highs": _Options("mip_rel_gap", "random_seed", "threads", True),
    "cbc": _Options("ratioGap", "randomCbcSeed", "threads", True),
    "glpk": _Options("mipgap", "seed", None, False),
}


# Shared by all threads, so that whichever leaves last restores the host's own level.
_levels: list[int] = []
_levels_lock = threading.Lock()


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """It logs to standard output, and we report its failures ourselves."""
    logger = logging.getLogger("pyomo")
    with _levels_lock:
        _levels.append(logger.level)
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        with _levels_lock:
            logger.setLevel(_levels.pop())


def is_installed(name: str) -> bool:
    if name.startswith("_") or name not in pyo.SolverFactory:
        return False
    with _quiet_pyomo():
        try:
            return bool(pyo.SolverFactory(name).available(exception_flag=False))
        except Exception:  # each plug-in fails in its own way
            return False


def comes_with_pyomo(name: str) -> bool:
    """A solver that the user's program registered exists in no other process."""
    return pyo.SolverFactory.get_class(name).__module__.startswith("pyomo.")


def unheeded(name: str, seed: int, threads: int, counted: bool) -> list[str]:
    """The settings that cannot be passed to this solver."""
    options = _OPTIONS.get(name)
    wishes = {
        "a seed": seed != 0 and options is None,
        "a number of threads": threads > 1 and not (options and options.threads),
        "a limit on nodes": counted,
    }
    return [wish for wish, unmet in wishes.items() if unmet]


def solve(name: str, program: Program, limits: Limits, start: Floats | None, _: Watch) -> Outcome:
    began = time.monotonic()
    model = _as_pyomo(program)
    with _quiet_pyomo():
        solver, arguments = pyo.SolverFactory(name), {}
        if options := _OPTIONS.get(name):
            solver.options.update({options.gap: 1e-7, options.seed: 1 + limits.seed % 2**30})
            if options.threads and limits.threads > 1:
                solver.options[options.threads] = limits.threads
        if limits.seconds < math.inf:
            seconds = _own_seconds(limits.seconds, time.monotonic() - began)
            is_exact = options and options.takes_fractions
            arguments["timelimit"] = seconds if is_exact else max(1, int(seconds))
        if start is not None and getattr(solver, "warm_start_capable", lambda: False)():
            model.x.set_values(dict(enumerate(start.tolist())), skip_validation=True)
            arguments["warmstart"] = True
        results = solver.solve(model, load_solutions=False, **arguments)
        ending = results.solver.termination_condition
        if ending == _Ending.infeasible:
            return Outcome(bound=math.inf, finished=True)
        if not len(results.solution):
            return Outcome()
        model.solutions.load_from(results)
    values = np.array([variable.value or 0.0 for variable in model.x.values()])
    if np.abs(values - values.round())[program.integer].max(initial=0) > 1e-4:
        return Outcome()  # some give their relaxation when time runs out
    # "Optimal" may mean within any gap, or only locally, so only a stated bound counts.
    bound = results.problem.lower_bound
    stated = isinstance(bound, int | float) and bound < math.inf
    finished = ending == _Ending.optimal
    cost = float(program.cost @ values)
    if not stated or (not finished and bound >= cost - 1e-6 * abs(cost)):
        return Outcome(values, finished=finished)
    return Outcome(values, min(bound, cost), finished)


def _own_seconds(seconds: float, building: float) -> float:
    """It tells of its plan only at its end, and is stopped at ours, so it must end earlier."""
    spare = max(_LATE_SECONDS, _LATE_SHARE * seconds) + (1 + _HANDOVER_BUILDS) * building
    return round(max(seconds - spare, seconds / 4, _LEAST_SECONDS), 2)


def _as_pyomo(program: Program) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.cost)),
        domain=lambda _, j: pyo.Integers if program.integer[j] else pyo.Reals,
        bounds=lambda _, j: (float(program.lower[j]), float(program.upper[j])),
    )
    x, rows = list(model.x.values()), program.matrix.tocsr()

    def total(columns: Any, factors: Floats) -> Any:
        return LinearExpression([f * x[j] for j, f in zip(columns, factors.tolist(), strict=True)])

    def row(_: Any, index: int) -> Any:
        part = slice(rows.indptr[index], rows.indptr[index + 1])
        low, high = float(program.row_lower[index]), float(program.row_upper[index])
        body = total(rows.indices[part], rows.data[part])
        return body == low if low == high else (low, body, high)

    model.cost = pyo.Objective(expr=total(range(len(x)), program.cost))
    model.rows = pyo.Constraint(range(rows.shape[0]), rule=row)
    return model
