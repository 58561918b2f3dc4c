"""`solve`: validate the request, run the chosen method, and wrap what it found."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from hvrp_mip.budget import Budget
from hvrp_mip.checker import check, sound_routes
from hvrp_mip.errors import InputError, listed, shown
from hvrp_mip.infeasibility import why_infeasible
from hvrp_mip.limits import DEFAULT_TIME_LIMIT, MAX_THREADS, OPTIMALITY_GAP, SOLVERS
from hvrp_mip.models.formulation import Formulation
from hvrp_mip.models.request import require_form
from hvrp_mip.plan import AnyPlan, Progress, Result, Status, as_plan
from hvrp_mip.problem import Problem
from hvrp_mip.run import Run
from hvrp_mip.values import as_count, as_number

_log = logging.getLogger(__name__)

# Each method is a module with a function `run_method(run: Run)`, imported when it is chosen.
METHODS = {
    "auto": "hvrp_mip.auto",
    "connection": "hvrp_mip.mip",
    "flow": "hvrp_mip.mip",
    "partition": "hvrp_mip.mip",
}

_OTHER_SOLVERS = "hvrp_mip.solvers.installed"
_FAULTS_SHOWN = 20


def solve(
    problem: Problem | Any,
    method: str = "auto",
    *,
    solver: str = "highs",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: AnyPlan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    form: str | None = None,
    heuristic_start: bool = True,
) -> Result:
    """Find a plan, within 10 seconds unless `time_limit` or `iterations` says otherwise.

    With `iterations` alone no clock matters, and the same seed and threads give the same plan.
    Ctrl-C ends the solve with the best plan so far, and sets `Result.interrupted`.

    In place of the problem, it takes one of our Pyomo models, with any constraints added. The plan
    then satisfies that model, and the status and bound refer to it.
    """
    model = None
    if isinstance(formulation := getattr(problem, "formulation", None), Formulation):
        if method not in ("auto", formulation.name) or form is not None:
            raise InputError(f"this is a {formulation.name} model, so it takes no method or form")
        model, problem, method = problem, formulation.problem, formulation.name
    elif not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem or one of our models, not {shown(problem)}; see hvrp_mip.read"
        )
    require_available(method, solver, form, heuristic_start)
    if time_limit is not None:
        time_limit = as_number(time_limit, "the time limit")
    elif iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    if iterations is not None:
        iterations = as_count(iterations, "iterations")
    run = Run(
        problem,
        Budget(time_limit, iterations),
        seed=as_count(seed, "the seed"),
        threads=1 if threads is None else as_count(threads, "threads", 1, MAX_THREADS),
        on_progress=on_progress,
        method=method,
        solver=solver,
        form=form,
        heuristic_start=heuristic_start,
        model=model,
    )
    if solver not in SOLVERS:
        _warn_of_unheeded_settings(run)
    with _stopping_on_ctrl_c(run.budget):
        if start is not None:
            _take_start(run, start)
        if not problem.customers and model is None:
            run.offer([])
        elif run.best is None:
            run.why_infeasible = why_infeasible(problem)
        if run.best_cost > 0 and run.why_infeasible is None:
            import_module(METHODS[method]).run_method(run)
    return _result(run)


def require_available(
    method: str, solver: str, form: str | None = None, heuristic_start: bool = True
) -> None:
    if method not in list(METHODS):
        raise InputError(f"method {shown(method)} is not available; use {listed(list(METHODS))}")
    if form is not None:
        require_form(method, form)
    if method == "auto" and not heuristic_start:
        raise InputError("the method 'auto' is a heuristic, so it cannot do without one")
    if solver not in SOLVERS and not (
        isinstance(solver, str) and import_module(_OTHER_SOLVERS).is_installed(solver)
    ):
        raise InputError(
            f"solver {shown(solver)} is not available; use {listed(SOLVERS)}, "
            "or Pyomo's name for another that is installed"
        )


def _warn_of_unheeded_settings(run: Run) -> None:
    counted = run.budget.iteration_limit is not None
    for wish in import_module(_OTHER_SOLVERS).unheeded(run.solver, run.seed, run.threads, counted):
        _log.warning("%s cannot be passed to the solver %s", wish, shown(run.solver))


def _take_start(run: Run, start: AnyPlan) -> None:
    plan = as_plan(start)
    verdict = run.offer(plan) if run.model is None else check(run.problem, plan)
    faults, run.start_plan = verdict.violations, verdict if verdict.valid else None
    run.start = sound_routes(run.problem, plan.routes)
    if faults:
        more = f"; and {len(faults) - _FAULTS_SHOWN} more" if faults[_FAULTS_SHOWN:] else ""
        _log.warning(
            "the start plan breaks a rule, so only its sound routes are used: %s%s",
            "; ".join(faults[:_FAULTS_SHOWN]),
            more,
        )


@contextmanager
def _stopping_on_ctrl_c(budget: Budget) -> Iterator[None]:
    """Turn Ctrl-C into a flag, so that it never lands in the middle of an update."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    signal.signal(signal.SIGINT, lambda *_: budget.interrupt())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _result(run: Run) -> Result:
    status: Status
    cost = bound = reason = None
    if run.best is not None:
        cost = run.best_cost
        if (run.lower_bound or 0.0) > cost * (1 + OPTIMALITY_GAP):
            _log.warning("the solver's bound is above the cost of a checked plan, so it is dropped")
        elif cost == 0 or run.lower_bound is not None:  # no cost is negative
            bound = min(cost, run.lower_bound or 0.0)
        proven = bound is not None and cost - bound <= OPTIMALITY_GAP * cost
        status = "optimal" if proven else "feasible"
    elif run.why_infeasible is not None:
        status, reason = "infeasible", run.why_infeasible
    else:
        when = "before Ctrl-C" if run.budget.interrupted else "within the limit"
        status, bound = "unknown", run.lower_bound
        reason = run.why_unknown or f"no plan was found {when}, nor a proof that there is none"
    return Result(
        problem=run.problem,
        status=status,
        cost=cost,
        lower_bound=bound,
        routes=run.best.routes if run.best else (),
        reason=reason,
        method=run.method if run.model is None else f"{run.method} model",
        solver=run.solver,
        seed=run.seed,
        iterations=run.budget.iterations,
        run_time=run.budget.elapsed,
        interrupted=run.budget.interrupted,
    )
