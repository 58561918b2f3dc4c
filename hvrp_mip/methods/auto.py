"""The default method: an exact answer if the problem is tiny, and else the search and a bound."""

import math
from dataclasses import replace
from importlib import import_module

from hvrp_mip.checker.check import check
from hvrp_mip.core import support
from hvrp_mip.core.errors import listed
from hvrp_mip.core.plan import PartialPlan, Route
from hvrp_mip.core.rules import limits_text, rules_of
from hvrp_mip.exact import subsets
from hvrp_mip.methods.run import Run
from hvrp_mip.models.all_routes import OutOfEffortError

_EXACT_SHARE = 0.6  # of the time
_EXACT_GRACE_SECONDS = 0.5  # a tiny problem is solved exactly however short the limit


def run_method(run: Run) -> None:
    if not solve_exactly(run):  # tiny problems need no compiler
        import_module("hvrp_mip.methods.search_and_bound").search_with_bound(run)


def find_plan(run: Run) -> None:
    """The same, with no time spent on a bound. Other methods call it, whatever their rules."""
    if not solve_exactly(run) and not support.unsupported(run.problem, support.SEARCH):
        with import_module("hvrp_mip.methods.population_search").prepared_search(run) as rounds:
            if rounds:
                rounds.play(run.budget)


def solve_exactly(run: Run) -> bool:
    """False unless the problem is tiny. Without a plan, it gives the best partial one."""
    budget = run.budget
    if not subsets.is_tiny(run.problem):
        return False

    def should_stop() -> bool:
        run.report("proving")
        late = budget.time_limit is not None and budget.elapsed > max(
            _EXACT_SHARE * budget.time_limit, _EXACT_GRACE_SECONDS
        )
        return budget.interrupted or late

    try:
        optimum = subsets.solve_by_subsets(run.problem, should_stop)
    except OutOfEffortError:
        return False
    if optimum.left_out or optimum.cost == math.inf:
        if run.best is None:
            _explain(run, optimum)
        return run.best is None
    if not run.offer(_routes_of(run, optimum)).valid:
        return False
    # The checker's choice among very many roads may be dearer than the best.
    is_met = run.best_cost <= optimum.bound * (1 + min(1e-9, run.optimality_gap))
    run.raise_bound(run.best_cost if is_met else optimum.bound)
    return optimum.bound == optimum.cost or run.is_settled


def _routes_of(run: Run, optimum: subsets.Optimum) -> list[Route]:
    """A total may need other roads than the cheapest, which the checker would choose."""
    roads = optimum.tours
    routes = run.routes_of(list(roads))
    if not run.problem.totals:
        return routes
    tours = run.tours_of(routes)
    return [replace(route, roads=roads[tour]) for route, tour in zip(routes, tours, strict=True)]


def _explain(run: Run, optimum: subsets.Optimum) -> None:
    problem, total = run.problem, len(set(run.problem.first_of_group.values()))
    reason = f"no plan keeps within {limits_text(problem)}"
    if optimum.cost < math.inf:
        ids = tuple(problem.customers[row - 1].id for row in optimum.left_out)
        routes = check(problem, _routes_of(run, optimum)).routes
        run.partial = PartialPlan(routes=routes, left_out=ids)
        served = "served or skipped" if "optional_customers" in rules_of(problem) else "served"
        who = "customers and groups" if problem.groups else "customers"
        reason = (
            f"within {limits_text(problem)}, at most "
            f"{total - len(ids)} of the {total} {who} can be {served}; "
            f"the cheapest such plan leaves out {listed(ids, total)}"
        )
    run.proofs.why_infeasible = run.proofs.why_infeasible or reason
