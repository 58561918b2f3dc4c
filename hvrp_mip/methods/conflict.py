"""When there is no plan, find out by brief runs which constraints stand in the way of one.

The answer says only what those runs have shown.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from hvrp_mip.checker.constraints import broken_constraints, totals_of
from hvrp_mip.core.constraints import Constraint, allowed_range, mention
from hvrp_mip.core.plan import Verdict
from hvrp_mip.core.problem import Problem
from hvrp_mip.methods import auto
from hvrp_mip.methods.infeasibility.constraints import costing_total
from hvrp_mip.methods.lifecycle import settle_if_obvious
from hvrp_mip.methods.partial_plan import MAX_CUSTOMERS, brief_run, share_of_explaining
from hvrp_mip.methods.run import Options, Run

_MOST_NAMED = 5
_ANY_PLAN = Options(gap=1.0)  # settles a run


def find_conflict(run: Run) -> None:
    """Start from a plan without constraints, and add back as many as can be kept."""
    problem = run.problem
    if len(problem.customers) > MAX_CUSTOMERS or run.budget.interrupted:
        return
    trials = _Trials(run)
    free = trials.solve(replace(problem, constraints=()), _ANY_PLAN)
    if free.best is None:
        if not free.proofs.why_infeasible:
            run.conflict = "no plan was found without the constraints either"
        elif free.proofs.why_infeasible != run.proofs.why_infeasible:
            run.conflict = "there is no plan without the constraints either"
        return
    plan = trials.keeping_more(free.best, list(_broken(problem, free.best)))
    broken, is_least = _broken(problem, plan), False
    if len(broken) == 1 and _total_of(problem, plan, broken[0]) > allowed_range(broken[0])[1]:
        lowest = trials.solve(costing_total(problem, broken[0]), Options(), plan)
        plan, is_least = lowest.best or plan, lowest.is_settled
    if _broken(problem, plan):
        run.conflict = _described(problem, plan, is_least)
    elif run.options.heuristic_start:
        run.offer(plan.routes)


class _Trials:
    """Runs that share the time. One that finds a plan at once uses up no share."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._runs = 2 + math.ceil(math.log2(len(run.problem.constraints))) * 2
        self._left = float(self._runs)  # shares

    def solve(self, problem: Problem, options: Options, start: Verdict | None = None) -> Run:
        share = share_of_explaining(self._run) / self._runs
        trial = brief_run(self._run, problem, share, options)
        budget, seconds = trial.budget, trial.budget.time_limit
        if start:
            trial.offer(start.routes)
        settle_if_obvious(trial)
        if not (trial.is_settled or budget.interrupted):
            auto.find_plan(trial)
            # A search runs for some least time, which may be more than its share.
            self._left -= max(budget.fraction, budget.elapsed / seconds if seconds else 0.0)
        return trial

    def keeping_more(self, plan: Verdict, wanted: Sequence[Constraint]) -> Verdict:
        """A plan that keeps all that this one does, and as many of the `wanted` as were found."""
        problem = self._run.problem
        broken = _broken(problem, plan)
        wanted = [constraint for constraint in wanted if constraint in broken]
        kept = [c for c in problem.constraints if c in wanted or c not in broken]
        if not wanted or self._left <= 1:  # the last share is for the least total
            return plan
        if len(kept) < len(problem.constraints):  # with all of them, the run itself has failed
            trial = self.solve(replace(problem, constraints=kept), _ANY_PLAN)
            if trial.best:
                return trial.best
        if half := len(wanted) // 2:
            return self.keeping_more(self.keeping_more(plan, wanted[:half]), wanted[half:])
        return plan


def _broken(problem: Problem, plan: Verdict) -> list[Constraint]:
    return list(broken_constraints(problem, plan.routes, plan.routes))


def _total_of(problem: Problem, plan: Verdict, constraint: Constraint) -> float:
    totals = zip(problem.totals, totals_of(problem, plan.routes), strict=True)
    return next((total.value for own, total in totals if own == constraint), 0.0)


def _described(problem: Problem, plan: Verdict, is_least: bool) -> str:
    broken = _broken(problem, plan)
    named = " and ".join(map(mention, broken[:_MOST_NAMED]))
    if more := broken[_MOST_NAMED:]:
        named += f" and {len(more)} more"
    if len(broken) > 1 or not broken[0].total:
        return f"a plan exists without {named}"
    value, figure = _total_of(problem, plan, broken[0]), "its total is"
    if value > allowed_range(broken[0])[1]:
        figure = f"the least total {'of any such plan' if is_least else 'found'} is"
    return f"a plan exists without {named}, and {figure} {value:.10g}"
