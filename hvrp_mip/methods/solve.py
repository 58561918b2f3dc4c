"""`solve`: validate the request, run the chosen method, and wrap what it found."""

import logging
from collections.abc import Callable
from importlib import import_module
from typing import Any

from hvrp_mip.checker.check import check, sound_routes
from hvrp_mip.core import support
from hvrp_mip.core.errors import InputError, shown
from hvrp_mip.core.plan import AnyPlan, Progress, Result, as_plan
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_number
from hvrp_mip.methods.infeasibility.fleet import why_infeasible
from hvrp_mip.methods.lifecycle import (
    new_run,
    require_callback,
    result_of,
    settle_if_obvious,
    stopping_on_ctrl_c,
    usable_cores,
)
from hvrp_mip.methods.parallel.connection import connected
from hvrp_mip.methods.registry import (
    METHODS,
    AnyFeed,
    heuristics_for,
    require_available,
    require_gap_method,
    rules_for,
)
from hvrp_mip.methods.run import Options, Reporter, Run
from hvrp_mip.models.formulation import Formulation
from hvrp_mip.settings import AnySettings

_log = logging.getLogger(__name__)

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
    feed: AnyFeed = None,
    settings: AnySettings = None,
    keep_pool: bool = False,
    gap: float | None = None,
    client: Any = None,
    on_plan: Callable[[Result], None] | None = None,
) -> Result:
    """Find a plan. Ctrl-C ends the solve with the best so far, and sets `Result.interrupted`.

    Args:
        problem: A `Problem`, or one of our Pyomo models with any constraints added, or another
            linear objective. The plan then satisfies that model, and the status refers to it.
        method: "auto", "exact", a paper's heuristic such as "ils", or a model such as "flow".
        solver: "highs", "cpsat", or Pyomo's name for another solver that is installed.
        time_limit: In seconds. The default is 10, unless `iterations` is given.
        iterations: A limit on work. With no `time_limit`, the same seed and threads repeat a run.
        seed: Of the random numbers.
        threads: By default, every core for "auto" without `iterations`, and else one.
        start: A plan to improve on, in any form that `check` takes.
        on_progress: Is called with a `Progress` up to ten times a second.
        keep_pool: Whether `Result.pool` keeps the routes that were met.
        form: Of the models "connection" and "flow".
        heuristic_start: Whether a search gives "exact" or a model its first plan.
        feed: What fills the pool of "partition": names of heuristics, and functions that take the
            problem and give routes, in any form that `polish` takes.
        settings: Of the papers' heuristics; see `hvrp_mip.settings`.
        gap: "auto", "exact" and a model stop once `Result.gap` is at most this, such as 0.01.
        client: A Dask client, or its scheduler's address, whose workers "auto" uses too.
        on_plan: Is called with the best `Result` so far, every few seconds while that improves.

    Returns:
        A `Result`, whose plan has been checked. If there is none, its `reason` says why.

    Raises:
        InputError: If an argument is wrong, or the method cannot honour a rule of the problem.

    Examples:
        >>> result = hvrp_mip.solve(hvrp_mip.read("instances/toll-bridge.json"))
        >>> result.status, result.cost
        ('optimal', 45.0)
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
    require_callback(on_plan, "on_plan")
    if gap is not None and model is None:
        require_gap_method(method)
    if model is not None and (feed is not None or settings or client is not None):
        raise InputError(f"this is a {method} model, so it takes no feed or settings, nor a client")
    feed, chosen = heuristics_for(method, feed, settings, heuristic_start)
    if model is None:
        support.require(problem, rules_for(method, feed), f"the method {shown(method)}")
    if client is not None and (method != "auto" or iterations is not None):
        raise InputError("a cluster is only for the method 'auto', with a limit on time alone")
    if threads is None and method == "auto" and iterations is None:
        threads = usable_cores()
    gap = 0.0 if gap is None else as_number(gap, "the gap, a share such as 0.01,", 0, 1)
    reporter = Reporter(on_progress)
    if on_plan is not None:
        reporter.on_better_plan = lambda run: on_plan(result_of(run, with_pool=False))
    with connected(client) as connection:
        options = Options(
            method, solver, form, heuristic_start, model, feed, chosen, keep_pool, gap, connection
        )
        run = new_run(problem, time_limit, iterations, seed, threads, options, reporter)
        _carry_out(run, start)
    result = result_of(run)
    if run.proofs.caveat and run.proofs.caveat in (result.reason or ""):
        _log.warning("the status is %s, but %s", result.status, run.proofs.caveat)
    return result


def _carry_out(run: Run, start: AnyPlan | None) -> None:
    with stopping_on_ctrl_c(run.budget):
        if start is not None:
            _take_start(run, start)
        if run.options.model is None:
            settle_if_obvious(run)
        elif run.best is None:
            run.proofs.why_infeasible = why_infeasible(run.problem)
        if run.best_cost > 0 and not run.is_settled:
            import_module(f"hvrp_mip.methods.{METHODS[run.options.method].module}").run_method(run)
        if run.problem.constraints and run.best is None and run.options.model is None:
            import_module("hvrp_mip.methods.conflict").find_conflict(run)
        if _wants_partial_plan(run):
            import_module("hvrp_mip.methods.partial_plan").find_partial_plan(run)


def _wants_partial_plan(run: Run) -> bool:
    options = run.options
    if run.best or run.partial or options.model is not None:  # it would ignore a user's constraints
        return False
    explains = METHODS[options.method].stops_at_gap or run.proofs.why_infeasible is not None
    return options.heuristic_start and explains


def _take_start(run: Run, start: AnyPlan) -> None:
    plan = as_plan(start, run.given_problem)
    verdict = run.offer(plan) if run.options.model is None else check(run.problem, plan)
    faults, run.start_plan = verdict.violations, verdict if verdict.valid else None
    run.start = sound_routes(run.problem, plan.routes)
    if faults:
        more = f"; and {len(faults) - _FAULTS_SHOWN} more" if faults[_FAULTS_SHOWN:] else ""
        _log.warning(
            "the start plan breaks a rule, so only its sound routes are used: %s%s",
            "; ".join(faults[:_FAULTS_SHOWN]),
            more,
        )
