"""The beginning and the end of every run: its limits, Ctrl-C, and its result."""

import logging
import math
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from hvrp_mip.checker.check import check
from hvrp_mip.core.budget import Budget
from hvrp_mip.core.constants import DEFAULT_TIME_LIMIT, MAX_THREADS, OPTIMALITY_GAP, SOLVERS
from hvrp_mip.core.errors import InputError, listed, shown
from hvrp_mip.core.plan import LooseRoute, Milestone, Pool, PricedRoute, Result, Status, Verdict
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.validation import as_count, as_number
from hvrp_mip.methods.infeasibility.fleet import why_infeasible
from hvrp_mip.methods.normalisation import normalised
from hvrp_mip.methods.registry import OTHER_SOLVERS
from hvrp_mip.methods.run import Options, Reporter, Run

_log = logging.getLogger(__name__)

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def require_callback(callback: object, name: str) -> None:
    if callback is not None and not callable(callback):
        raise InputError(f"{name} must be a function, not {shown(callback)}")


def usable_cores() -> int:
    """Those that this process may run on, within any quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores or 1, math.ceil(quota / period))
    return min(cores or 1, MAX_THREADS)


def new_run(
    problem: Problem,
    time_limit: float | None,
    iterations: int | None,
    seed: int,
    threads: int | None,
    options: Options,
    reporter: Reporter,
) -> Run:
    """Validates the user's numbers, and starts the clock."""
    require_callback(reporter.on_progress, "on_progress")
    if time_limit is not None:
        time_limit = as_number(time_limit, "the time limit")
    elif iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    if iterations is not None:
        iterations = as_count(iterations, "iterations")
    budget = Budget(time_limit, iterations)
    problem, normalisation = normalised(problem, keep_clock=options.model is not None)
    seed = as_count(seed, "the seed")
    threads = 1 if threads is None else as_count(threads, "threads", 1, MAX_THREADS)
    if options.solver not in SOLVERS:
        unheeded = import_module(OTHER_SOLVERS).unheeded
        for wish in unheeded(options.solver, seed, threads, iterations is not None):
            _log.warning("%s cannot be passed to the solver %s", wish, shown(options.solver))
    return Run(problem, budget, seed, threads, options, reporter, normalisation)


@contextmanager
def stopping_on_ctrl_c(budget: Budget) -> Iterator[None]:
    """Turn Ctrl-C into a flag, so that it never lands in the middle of an update.

    So too any other signal that the program has made to act like Ctrl-C.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    signals = [
        number
        for number in (signal.valid_signals() if in_main_thread else ())
        if signal.getsignal(number) is signal.default_int_handler
    ]
    for number in signals:
        signal.signal(number, lambda *_: budget.interrupt())
    try:
        yield
    finally:
        for number in signals:
            signal.signal(number, signal.default_int_handler)


def settle_if_obvious(run: Run) -> None:
    """With no customers or no vehicles there is one plan at most. Else, try the quick refusals."""
    if not (run.problem.customers and usable_types(run.problem)) and run.offer([]).valid:
        run.raise_bound(run.best_cost)
    elif run.best is None:
        run.proofs.why_infeasible = why_infeasible(run.given_problem)


def result_of(run: Run, with_pool: bool = True) -> Result:
    status: Status
    options, proofs = run.options, run.proofs
    cost = bound = reason = None
    if run.best is not None:
        cost = run.best_cost
        if (proofs.lower_bound or 0.0) > cost * (1 + OPTIMALITY_GAP):
            _log.warning("the solver's bound is above the cost of a checked plan, so it is dropped")
        elif cost == 0 or proofs.lower_bound is not None:  # no cost is negative
            bound = min(cost, proofs.lower_bound or 0.0)
        proven = bound is not None and cost - bound <= run.optimality_gap * cost
        status = "optimal" if proven else "feasible"
    elif proofs.why_infeasible is not None:
        status, reason = "infeasible", proofs.why_infeasible
    else:
        when = "before Ctrl-C" if run.budget.interrupted else "within the limit"
        status, bound = "unknown", proofs.lower_bound
        reason = run.why_unknown or f"no plan was found {when}, nor a proof that there is none"
    if reason and run.conflict:
        reason += f"; {run.conflict}"
    if reason and run.partial:
        left_out, total = run.partial.left_out, len(run.problem.customers)
        if f"leaves out {listed(left_out, total)}" not in reason:
            reason += f"; the best partial plan found leaves out {listed(left_out, 20)}"
    if proofs.caveat and (bound is not None or status == "infeasible"):
        reason = f"{reason}; {proofs.caveat}" if reason else proofs.caveat

    def as_given(figure: float | None) -> float | None:
        return figure and run.given_cost(figure)

    best, partial = run.best and _repriced(run, run.best), None if run.best else run.partial
    is_met, cost, bound = bound == cost, best.cost if best else None, as_given(bound)
    if cost is not None and bound is not None:
        bound = cost if is_met else min(cost, bound)
    if partial:
        partial = replace(partial, routes=check(run.given_problem, partial.routes).routes)
    history = [Milestone(at, *map(as_given, figures)) for at, *figures in run.reporter.history]
    routes = best.routes if best else ()
    result = Result(
        problem=run.given_problem,
        status=status,
        cost=cost,
        lower_bound=bound,
        routes=routes,
        reason=reason,
        method=options.method if options.model is None else f"{options.method} model",
        solver=options.solver,
        seed=run.seed,
        iterations=run.budget.iterations,
        run_time=run.budget.elapsed,
        interrupted=run.budget.interrupted,
        mixing=run.mixing,
        nodes=proofs.nodes,
        skipped=run.best.skipped if run.best else (),
        totals=best.totals if best else (),
        partial=partial,
        history=(*history, Milestone(run.budget.elapsed, cost, bound)),
        pool=_pool_of(run, routes) if options.keep_pool and with_pool else None,
    )
    return result if run.objective is None else run.objective.applied_to(result, proofs.caveat)


def _repriced(run: Run, plan: Verdict) -> Verdict:
    return plan if run.problem is run.given_problem else check(run.given_problem, plan)


def _pool_of(run: Run, plan: Sequence[PricedRoute]) -> Pool:
    """It holds the plan's own routes, with their types and in their order."""
    held = {(entry.vehicle_type, entry.stops) for entry in run.pooled}
    origins = run.mixing.origins if run.mixing else [run.options.method] * len(plan)
    own = (
        LooseRoute(route.vehicle_type, tuple(route.stops), origin)
        for route, origin in zip(plan, origins, strict=True)
    )
    missing = (entry for entry in own if (entry.vehicle_type, entry.stops) not in held)
    return Pool(run.given_problem, (*missing, *run.pooled), plan)
