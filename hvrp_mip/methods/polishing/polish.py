"""`polish`: the best plan that can be put together from given routes."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from hvrp_mip.core import support
from hvrp_mip.core.errors import InputError
from hvrp_mip.core.plan import PricedRoute, Progress, Result, require_problem
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import as_flag
from hvrp_mip.methods.lifecycle import (
    new_run,
    require_callback,
    result_of,
    settle_if_obvious,
    stopping_on_ctrl_c,
)
from hvrp_mip.methods.polishing.sources import batches_of, offer_plans
from hvrp_mip.methods.registry import require_solver
from hvrp_mip.methods.run import Options, Reporter
from hvrp_mip.solvers.supervisor import get_ready


def polish(
    problem: Problem,
    *sources: Any,
    solver: str = "highs",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    keep_pool: bool = False,
    extend: bool = False,
    reorder: bool = True,
    accept: Callable[[PricedRoute], object] | None = None,
) -> Result:
    """Check the given routes, re-order them, price them for every type, and pick the best mix.

    Args:
        problem: The problem that the routes are for.
        *sources: Each is a plan, result or pool, the path of one, a `Route`, a list of customer
            ids, a result of PyVRP, a list of any of these, or a dictionary of them by name.
        solver: "highs", "cpsat", or Pyomo's name for another solver that is installed.
        time_limit: In seconds. The default is 10, unless `iterations` is given.
        iterations: A limit on work. With no `time_limit`, the same seed and threads repeat a run.
        seed: Of the random numbers.
        threads: How many may be used.
        on_progress: Is called with a `Progress` up to ten times a second.
        keep_pool: Whether `Result.pool` keeps the routes that were met.
        extend: Whether to spend the time on new routes for the pool, and on a lower bound.
        reorder: Whether to improve the order of each given route's stops.
        accept: Is called with a `PricedRoute`. Only routes for which it is true are used.

    Returns:
        A `Result` that is never worse than the best valid plan among the sources.

    Raises:
        InputError: If there is no source, or one cannot be read.

    Examples:
        >>> problem = hvrp_mip.read("instances/toll-bridge.json")
        >>> hvrp_mip.polish(problem, hvrp_mip.solve(problem).routes).cost
        45.0
    """
    require_problem(problem)
    require_solver(solver)
    require_callback(accept, "accept")
    extend, reorder = as_flag(extend, "extend"), as_flag(reorder, "reorder")
    if not sources:
        raise InputError("polish needs at least one plan, pool or list of routes")
    support.require(problem, support.POLISH, "polish")
    options = Options("polish", solver, keep_pool=keep_pool, accept=accept)
    run = new_run(problem, time_limit, iterations, seed, threads, options, Reporter(on_progress))
    if not extend:  # which seldom needs the solver, whose start would slow the search
        get_ready(solver)
    batches = batches_of(problem, sources)
    with stopping_on_ctrl_c(run.budget):
        alone = offer_plans(run, batches)
        settle_if_obvious(run)
        if run.proofs.lower_bound is None and run.proofs.why_infeasible is None:
            pooling = import_module("hvrp_mip.methods.polishing.pooling")
            pooling.pool_and_partition(run, batches, alone, reorder, extend)
    return result_of(run)
