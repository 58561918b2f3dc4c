"""`solve`: validate the request, run the chosen method, and wrap what it found."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from hvrp_mip.budget import Budget
from hvrp_mip.checker import sound_routes
from hvrp_mip.errors import InputError, listed, shown
from hvrp_mip.infeasibility import why_infeasible
from hvrp_mip.limits import DEFAULT_TIME_LIMIT, MAX_THREADS, OPTIMALITY_GAP
from hvrp_mip.plan import AnyPlan, Progress, Result, Status, as_plan
from hvrp_mip.problem import Problem
from hvrp_mip.run import Run
from hvrp_mip.values import as_count, as_number

_log = logging.getLogger(__name__)

# Each method is a module with a function `run_method(run: Run)`, imported when it is chosen.
METHODS = {"auto": "hvrp_mip.auto"}
SOLVERS = ("highs",)

_FAULTS_SHOWN = 20


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    solver: str = "highs",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: AnyPlan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a plan, within 10 seconds unless `time_limit` or `iterations` says otherwise.

    With `iterations` alone no clock matters, and the same seed and threads give the same plan.
    Ctrl-C ends the solve with the best plan so far, and sets `Result.interrupted`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not {shown(problem)}; see hvrp_mip.read")
    require_available(method, solver)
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
    )
    with _stopping_on_ctrl_c(run.budget):
        if start is not None:
            _take_start(run, start)
        if not problem.customers:
            run.offer([])
        elif run.best is None:
            run.why_infeasible = why_infeasible(problem)
        if run.best_cost > 0 and run.why_infeasible is None:
            import_module(METHODS[method]).run_method(run)
    return _result(run, method)


def require_available(method: str, solver: str) -> None:
    for what, name, known in (("method", method, list(METHODS)), ("solver", solver, SOLVERS)):
        if name not in known:
            raise InputError(f"{what} {shown(name)} is not available; use {listed(known)}")


def _take_start(run: Run, start: AnyPlan) -> None:
    plan = as_plan(start)
    faults = run.offer(plan).violations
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

    def interrupt(*_: object) -> None:
        budget.interrupted = True

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _result(run: Run, method: str) -> Result:
    status: Status
    cost = bound = reason = None
    if run.best is not None:
        cost = run.best_cost
        if cost == 0 or run.lower_bound is not None:  # no cost is negative
            bound = min(cost, run.lower_bound or 0.0)
        proven = bound is not None and cost - bound <= OPTIMALITY_GAP * cost
        status = "optimal" if proven else "feasible"
    elif run.why_infeasible is not None:
        status, reason = "infeasible", run.why_infeasible
    else:
        when = "before Ctrl-C" if run.budget.interrupted else "within the limit"
        status, reason = "unknown", f"no plan was found {when}, nor a proof that there is none"
    return Result(
        problem=run.problem,
        status=status,
        cost=cost,
        lower_bound=bound,
        routes=run.best.routes if run.best else (),
        reason=reason,
        method=method,
        seed=run.seed,
        iterations=run.budget.iterations,
        run_time=run.budget.elapsed,
        interrupted=run.budget.interrupted,
    )
