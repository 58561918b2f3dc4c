"""The methods that solve a Pyomo model: find a start, build the model, and solve it."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from hvrp_mip.core import support
from hvrp_mip.core.budget import Portion
from hvrp_mip.core.constants import MAX_ROUTE_VARIABLES, OVERRUN_SECONDS
from hvrp_mip.core.errors import TooLargeError
from hvrp_mip.methods import auto
from hvrp_mip.methods.run import Reporter, Run
from hvrp_mip.models.request import require_arc_model
from hvrp_mip.solvers.supervisor import get_ready

_START_SHARE = 0.1  # of the time,
_START_SECONDS_PER_CUSTOMER = 0.05  # but no more than this
_LISTING_SHARE = 0.3
_MAX_LISTED_ROUTES = 50_000  # beyond this, a pool from the heuristics serves better than all routes


def run_method(run: Run) -> None:
    try:
        _build_and_solve(run)
    except TooLargeError as error:  # a user's own model is built already, so none is dropped
        raise TooLargeError(error.model, error.size, "use the method auto instead") from None


def _build_and_solve(run: Run) -> None:
    options, model = run.options, run.options.model
    get_ready(options.solver)
    if model is None and options.method == "partition":
        model = _all_routes_if_few(run) if options.feed is None else None
        if model is None:
            if options.heuristic_start:
                _partition_a_pool(run)
            return
    elif model is None:
        require_arc_model(run.problem, options.method, options.form or "strong")

    wants_start = options.heuristic_start and (model is None or model.formulation.has_every_plan)
    heuristic = _heuristic_run(run) if wants_start and run.problem.customers else None
    starts = [v for v in (heuristic and heuristic.best, run.start_plan) if v]
    if options.model is None and heuristic and heuristic.best:
        run.offer(heuristic.best)
    if model is None and run.budget.seconds_left:
        model = run.in_background("building", lambda: _build(run), OVERRUN_SECONDS)
    if model is not None:
        loop = import_module("hvrp_mip.methods.resolve_loop")
        loop.solve_in_rounds(run, model, list(dict.fromkeys(plan.routes for plan in starts)))
    if heuristic and heuristic.proofs.why_infeasible:
        run.proofs.why_infeasible = heuristic.proofs.why_infeasible  # it names a customer
        run.proofs.caveat = None


def _partition_a_pool(run: Run) -> None:
    """Under rules that the papers' heuristics lack, `auto`'s search fills the pool and mixes it."""
    is_for_papers = run.options.feed or not support.unsupported(
        run.problem, support.PAPER_HEURISTICS
    )
    if is_for_papers or support.unsupported(run.problem, support.SEARCH):
        import_module("hvrp_mip.methods.partitioning.feed").feed_and_partition(run)
    else:
        auto.find_plan(run)


def _build(run: Run) -> Any:
    catalog = import_module("hvrp_mip.models.catalog")
    return catalog.build_for_solver(run.problem, run.options.method, run.options.form or "strong")


def _heuristic_run(run: Run) -> Run:
    """A short run of `auto`, apart from `run`, since its plan may break a user's constraint."""
    budget = run.budget
    seconds = None
    if budget.time_limit is not None:
        enough = _START_SECONDS_PER_CUSTOMER * len(run.problem.customers)
        seconds = min(enough, _START_SHARE * budget.time_limit)
    portion = Portion(budget, seconds)
    options = replace(run.options, solver="highs", keep_pool=False)
    on_better_plan = run.reporter.on_better_plan if options.model is None else None
    reporter = Reporter(lambda _: run.report("starting"), on_better_plan)
    helper = replace(run, budget=portion, options=options, reporter=reporter)
    helper.start = run.start
    if run.start_plan:
        helper.offer(run.start_plan)
    if helper.best_cost > 0:
        auto.find_plan(helper)
    budget.iterations = portion.iterations
    return helper


def _all_routes_if_few(run: Run) -> Any:
    budget, has_heuristics = run.budget, run.options.heuristic_start
    most = _MAX_LISTED_ROUTES if has_heuristics else MAX_ROUTE_VARIABLES
    reserve = (1 - _LISTING_SHARE) * (budget.time_limit or 0.0) * has_heuristics
    over_all_routes = import_module("hvrp_mip.models.partition").over_all_routes

    def is_late() -> bool:
        return budget.seconds_left <= reserve

    try:
        return run.in_background(
            "building", lambda: over_all_routes(run.problem, most, is_late), OVERRUN_SECONDS
        )
    except TooLargeError:
        if has_heuristics or is_late():
            return None
        raise
