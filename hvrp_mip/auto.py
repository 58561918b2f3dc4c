"""The default method: an exact answer if the problem is tiny, and else the search in rounds."""

from hvrp_mip.errors import listed
from hvrp_mip.exact import subsets
from hvrp_mip.models.all_routes import OutOfEffortError
from hvrp_mip.run import Run

_EXACT_SHARE = 0.6  # of the time
_EXACT_GRACE_SECONDS = 0.5  # a tiny problem is solved exactly however short the limit


def run_method(run: Run) -> None:
    if len(run.problem.customers) <= subsets.MAX_CUSTOMERS and _solve_exactly(run):
        return
    from hvrp_mip.rounds import Settings, search_in_rounds  # tiny problems need no compiler

    search_in_rounds(run, Settings())


def _solve_exactly(run: Run) -> bool:
    budget = run.budget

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
    if optimum.left_out and run.best is None:
        total = len(run.problem.customers)
        ids = [run.problem.places[row].id for row in optimum.left_out]
        run.why_infeasible = (
            f"within the fleet's counts, capacities, duration limits and roads, at most "
            f"{total - len(ids)} of the {total} customers can be served; "
            f"the cheapest such plan leaves out {listed(ids, total)}"
        )
        return True
    if optimum.left_out or not run.offer_tours(optimum.tours).valid:
        return False
    run.lower_bound = run.best_cost
    return True
