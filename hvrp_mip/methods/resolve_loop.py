"""Solve a model to a checked plan and a bound: solve, cut off what is no plan, and solve again."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyomo.core import ConstraintList

from hvrp_mip.checker.check import check
from hvrp_mip.checker.constraints import broken_constraints
from hvrp_mip.core.constants import OVERRUN_SECONDS
from hvrp_mip.core.errors import shown
from hvrp_mip.core.plan import PricedRoute, Verdict
from hvrp_mip.core.rules import limits_text
from hvrp_mip.core.validation import Floats
from hvrp_mip.methods.run import Run
from hvrp_mip.models.formulation import chosen_in, formulation_of, is_whole
from hvrp_mip.models.graph import total
from hvrp_mip.models.relaxation import cut_rounds
from hvrp_mip.models.snapshot import Snapshot
from hvrp_mip.solvers.driver import solver_named
from hvrp_mip.solvers.program import Limits, Outcome, SolverError, Watch
from hvrp_mip.solvers.pyomo_bridge import ContradictionError

_log = logging.getLogger(__name__)

_START_SECONDS = 5.0  # a start can be tried on a user's model even after the limit, or Ctrl-C
_CUT_SHARE = 0.3  # of the time
_STALLED_ROUNDS, _STALLED_GAIN = 5, 1e-4


def solve_in_rounds(run: Run, model: Any, starts: Sequence[Sequence[PricedRoute]]) -> None:
    """Only plans that satisfy the model reach `run`. The model keeps the best one's values."""
    loop = _Loop(run, model)
    try:
        loop.play(starts)
    except ContradictionError as error:
        if run.options.model is not None:
            run.proofs.caveat = formulation_of(model).caveat(None)
        loop.conclude_infeasible(f": {error}")
    except SolverError as error:
        run.why_unknown = f"the solver {shown(run.options.solver)} failed: {error}"
        _log.warning("%s", run.why_unknown)
    finally:
        loop.finish()


class _Loop:
    _snapshot: Snapshot

    def __init__(self, run: Run, model: Any) -> None:
        self._run, self._budget, self._model = run, run.budget, model
        self._formulation, self._is_users = formulation_of(model), run.options.model is not None
        self._solver = solver_named(run.options.solver)
        self._limits = Limits(nodes=run.budget.iteration_limit, seed=run.seed, threads=run.threads)
        self._best: Floats | None = None
        self._best_cost, self._bound = math.inf, 0.0
        self._judged: set[frozenset[Any]] = set()
        self._costs: Mapping[Any, float] | None = None  # in place of those of a user's model
        self._cuts = 0
        self._exclusions = ConstraintList()

    def play(self, starts: Sequence[Sequence[PricedRoute]]) -> None:
        if self._is_users:
            if self._run.normalisation.tiers:
                self._costs = self._formulation.costs_in(self._run.problem)
            self._snapshot = Snapshot(self._model, self._costs)
            self._run.proofs.caveat = self._formulation.caveat(self._snapshot.bridge)
        elif not self._compile():
            return
        for routes in starts:
            if self._best is None:
                self._try_start(routes)
        if self._formulation.cuts_relaxation:
            self._cut_relaxation()
        while self._is_open() and self._branch() and self._compile():
            pass

    def _is_open(self) -> bool:
        proven = self._bound >= self._run.best_cost * (1 - self._run.optimality_gap / 2)
        return not proven and self._budget.seconds_left > 0

    def _compile(self) -> bool:
        if self._is_open() and (
            snapshot := self._run.in_background(
                "building", lambda: Snapshot(self._model, self._costs), OVERRUN_SECONDS
            )
        ):
            self._snapshot = snapshot
            return True
        return False

    def _watch(self, stage: str) -> Watch:
        def should_stop() -> bool:
            self._run.report(stage)
            return self._budget.interrupted

        return Watch(should_stop=should_stop)

    def _try_start(self, routes: Sequence[PricedRoute]) -> None:
        limits, watch = Limits(self._budget.seconds_left), self._watch("starting")
        if self._is_users:
            limits, watch = Limits(max(limits.seconds, _START_SECONDS)), Watch()
        values, given = self._snapshot.solution_for(routes, limits, watch), self._run.start_plan
        if values is not None:
            self._judge(values)
        elif self._is_users and given and given.routes == routes:
            _log.warning("the start plan does not satisfy the model, and is dropped")

    def _cut_relaxation(self) -> None:
        budget, bounds = self._budget, []
        reserve = 0.0 if budget.time_limit is None else (1 - _CUT_SHARE) * budget.seconds_left
        watch = self._watch("cutting")
        rounds = cut_rounds(self._model, self._snapshot, lambda: budget.seconds_left, watch)
        for self._snapshot, outcome in rounds:
            self._take_bound(outcome.bound)
            bounds.append(outcome.bound)
            earlier = bounds[-_STALLED_ROUNDS - 1] if len(bounds) > _STALLED_ROUNDS else -1.0
            stalled = outcome.bound <= earlier * (1 + _STALLED_GAIN)
            if stalled or budget.seconds_left <= reserve or not self._is_open():
                break

    def _branch(self) -> bool:
        """One solve with integers. True if it ran to its end and new cuts call for another."""
        run, cuts_before = self._run, self._cuts
        limits = replace(self._limits, seconds=self._budget.seconds_left)
        bridge, start = self._snapshot.bridge, self._best
        if self._solver.in_process:
            outcome = run.in_background(
                "proving",
                lambda: bridge.solve(self._solver, limits, start, Watch()),
                OVERRUN_SECONDS,
            )
        else:
            watch = replace(self._watch("proving"), hear=self._hear)
            outcome = bridge.solve(self._solver, limits, start, watch)
        if outcome is None:
            return False
        if outcome.values is not None:
            self._judge(outcome.values)
        self._take_bound(outcome.bound)
        return outcome.finished and self._cuts > cuts_before

    def _hear(self, news: Outcome) -> None:
        if news.values is not None:
            self._judge(news.values)
        if self._formulation.has_every_plan and news.bound < math.inf:
            self._run.proofs.bound_in_sight = max(self._bound, news.bound)

    def _judge(self, values: Floats) -> None:
        """Keep a solution that is a plan, and cut off one that is not."""
        usage = self._snapshot.usage(values)
        chosen = chosen_in(usage)
        if not is_whole(usage):
            self._run.why_unknown = "the model's solution is fractional, so it is no plan"
            return
        verdict = check(self._run.problem, self._formulation.routes_from(chosen))
        if verdict.valid and verdict.cost is not None:
            if verdict.cost < self._best_cost:
                self._keep(values, chosen, verdict)
        elif frozenset(chosen) not in self._judged:
            self._judged.add(frozenset(chosen))
            added = self._formulation.separate(self._model, dict.fromkeys(chosen, 1.0))
            self._cuts += added
            if not added and self._breaks_only_constraints(verdict):  # by a solver's tolerance
                self._cut_off(chosen)
            elif not added:
                self._run.why_unknown = f"the model's solution is no plan: {verdict.violations[0]}"

    def _breaks_only_constraints(self, plan: Verdict) -> bool:
        broken = broken_constraints(self._run.problem, plan.routes, plan.routes)
        return len(broken) == len(plan.violations)

    def _keep(self, values: Floats | None, chosen: list[Any], plan: Verdict) -> None:
        if values is not None and self._is_users:
            # The checker knows nothing of the user's constraints, which rounding may have bent.
            # And with some of ours switched off, chosen arcs may lie on no route.
            on_routes = len(self._formulation.choices_for(plan.routes) or ())
            if on_routes != len(chosen) or not self._snapshot.bridge.program.allows(values):
                values = self._snapshot.solution_for(plan.routes, Limits(_START_SECONDS), Watch())
        if values is not None and plan.cost is not None:
            self._best, self._best_cost = values, plan.cost
            self._run.offer(plan)
        elif frozenset(chosen) not in self._judged:
            self._judged.add(frozenset(chosen))
            self._exclude(chosen)

    def _exclude(self, chosen: list[Any]) -> None:
        if not chosen or not self._snapshot.rules_out(chosen, Limits(_START_SECONDS)):
            self._run.why_unknown = "the solver's solutions miss the model's constraints slightly"
            return
        self._cut_off(chosen)

    def _cut_off(self, chosen: list[Any]) -> None:
        """It may rest on the user's constraints, so it must not outlive this solve."""
        if self._exclusions.parent_block() is None:
            self._model.add_component("_excluded_plans", self._exclusions)
        picked = set(chosen)
        terms = [(c in picked, x) for c, x in self._formulation.choices(self._model).items()]
        self._exclusions.add(total(x if on else -1 * x for on, x in terms) <= len(chosen) - 1)
        self._cuts += 1

    def _take_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        if bound == math.inf:
            self.conclude_infeasible("")
        elif self._formulation.has_every_plan and bound > 0:
            self._run.proofs.lower_bound = self._bound

    def conclude_infeasible(self, cause: str) -> None:
        run, name = self._run, self._formulation.name
        run.proofs.lower_bound = None
        if not self._formulation.has_every_plan:
            run.why_unknown = f"no mix of the given routes satisfies the model{cause}"
        elif self._is_users:
            run.proofs.why_infeasible = f"this {name} model has no solution{cause}"
        else:
            run.proofs.why_infeasible = (
                f"no plan keeps within {limits_text(run.problem)}: "
                f"the {name} model has no solution{cause}"
            )

    def finish(self) -> None:
        if self._exclusions.parent_block() is not None:
            self._model.del_component(self._exclusions)
        if self._best is not None:
            self._snapshot.bridge.load(self._best)
