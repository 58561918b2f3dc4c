"""Solve a model to a checked plan and a bound: solve, cut off what is no plan, and solve again."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyomo.core import ConstraintList

from hvrp_mip.checker.check import check
from hvrp_mip.checker.constraints import broken_constraints
from hvrp_mip.core.constants import COST_RESOLUTION, DRIVING_GAP, OPTIMALITY_GAP, OVERRUN_SECONDS
from hvrp_mip.core.errors import shown
from hvrp_mip.core.magnitudes import typical
from hvrp_mip.core.plan import PricedRoute, Verdict
from hvrp_mip.core.rules import limits_text
from hvrp_mip.core.validation import Floats
from hvrp_mip.methods.own_objective import OwnObjective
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
        # These are costs of the program, which are the plans' unless the objective was changed.
        self._best_cost, self._bound, self._bound_in_sight = math.inf, 0.0, -math.inf
        self._judged: set[frozenset[Any]] = set()
        self._costs: Mapping[Any, float] | None = None  # in place of those of a user's model
        self._cuts = 0
        self._exclusions = ConstraintList()

    def play(self, starts: Sequence[Sequence[PricedRoute]]) -> None:
        if self._is_users:
            if self._run.normalisation.tiers:
                self._costs = self._formulation.costs_in(self._run.problem)
            self._snapshot = Snapshot(self._model, self._costs)
            self._note_objective()
        elif not self._compile():
            return
        for routes in starts:
            if self._best is None or self._run.objective:  # they are ranked by their costs
                self._try_start(routes)
        if self._formulation.cuts_relaxation:
            self._cut_relaxation()
        while self._is_open() and self._branch() and self._compile():
            pass

    def _note_objective(self) -> None:
        run, bridge, is_cost = self._run, self._snapshot.bridge, self._snapshot.minimises_cost
        run.proofs.caveat = self._formulation.caveat(bridge if is_cost else None)
        if not is_cost:
            run.objective, self._bound = OwnObjective(bridge.objective_at), -math.inf
            self._take_bound(bridge.program.least_cost)

    def _is_open(self) -> bool:
        run = self._run
        if run.objective:
            proven = self._bound >= self._best_cost - run.objective.tolerance / 2
        else:
            proven = self._bound >= run.best_cost * (1 - run.optimality_gap / 2)
        return not (proven or self._is_within_gap(self._bound)) and self._budget.seconds_left > 0

    def _is_within_gap(self, bound: float) -> bool:
        run = self._run
        if not run.options.gap or self._best is None:
            return False
        as_shown = run.objective.as_stated if run.objective else run.given_cost
        best, bound = as_shown(self._best_cost), as_shown(min(bound, self._best_cost))
        return abs(best - bound) <= run.options.gap * abs(best)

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
            # A solver's own gap would be to solutions that are no plans, and lack the constant.
            return self._budget.interrupted or self._is_within_gap(self._bound_in_sight)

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
            earlier = bounds[-_STALLED_ROUNDS - 1] if len(bounds) > _STALLED_ROUNDS else None
            stalled = earlier is not None and outcome.bound <= earlier + _STALLED_GAIN * abs(
                earlier
            )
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
        if news.bound < math.inf:
            self._bound_in_sight = max(self._bound, news.bound)
            if self._formulation.has_every_plan and not self._run.objective:
                self._run.proofs.bound_in_sight = self._bound_in_sight

    def _judge(self, values: Floats) -> None:
        """Keep a solution that is a plan, and cut off one that is not."""
        usage = self._snapshot.usage(values)
        chosen = chosen_in(usage)
        if not is_whole(usage):
            self._run.why_unknown = "the model's solution is fractional, so it is no plan"
            return
        verdict = check(self._run.problem, self._formulation.routes_from(chosen))
        if verdict.valid and verdict.cost is not None:
            if self._cost_of(values, verdict) < self._best_cost:
                self._keep(values, chosen, verdict)
        elif frozenset(chosen) not in self._judged:
            self._judged.add(frozenset(chosen))
            added = self._formulation.separate(self._model, dict.fromkeys(chosen, 1.0))
            self._cuts += added
            if not added and self._breaks_only_constraints(verdict):  # by a solver's tolerance
                self._cut_off(chosen)
            elif not added:
                self._run.why_unknown = f"the model's solution is no plan: {verdict.violations[0]}"

    def _cost_of(self, values: Floats, plan: Verdict) -> float:
        if self._run.objective:
            return float(self._snapshot.bridge.program.cost @ values)
        return math.inf if plan.cost is None else plan.cost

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
        if values is None and frozenset(chosen) not in self._judged:
            self._judged.add(frozenset(chosen))
            self._exclude(chosen)
        elif values is not None and (cost := self._cost_of(values, plan)) < self._best_cost:
            self._best, self._best_cost, run = values, cost, self._run
            if run.objective:
                run.best = None  # it gives way, even to a dearer plan
            run.offer(plan)
            if run.objective:
                run.objective.value, run.objective.tolerance = cost, self._tolerance(values, plan)

    def _tolerance(self, values: Floats, plan: Verdict) -> float:
        """Of a proof on a changed objective. Huge penalties or fixed costs excuse no detour."""
        program, fleet = self._snapshot.bridge.program, self._run.given_problem.vehicle_types
        size = program.size_of(values) or typical(abs(program.cost))
        fixed_costs = {vehicle.name: vehicle.fixed_cost for vehicle in fleet}
        fixed = math.fsum(fixed_costs[route.vehicle_type] for route in plan.routes)
        on_routes = self._snapshot.size_of_routes(values)
        driving = min(filter(None, (on_routes, abs(on_routes - fixed))), default=size)
        return min(OPTIMALITY_GAP * size, max(COST_RESOLUTION * size, DRIVING_GAP * driving))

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
        elif self._formulation.has_every_plan and self._run.objective:
            self._run.objective.bound = self._bound
        elif self._formulation.has_every_plan and bound > 0:
            self._run.proofs.lower_bound = self._bound

    def conclude_infeasible(self, cause: str) -> None:
        run, name = self._run, self._formulation.name
        run.proofs.lower_bound = None
        if run.objective:
            run.objective.bound = -math.inf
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
