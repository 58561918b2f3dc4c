"""Set partitioning as a step of a run: within its limits, and from its best plan."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from hvrp_mip.core.constants import OVERRUN_SECONDS
from hvrp_mip.core.errors import shown
from hvrp_mip.core.rules.totals import totals_depend_on_roads
from hvrp_mip.core.validation import Integers
from hvrp_mip.evaluation.arrays import Arrays, Tour
from hvrp_mip.evaluation.route_pool import (
    Bundle,
    RoutePool,
    add_skips,
    bundle_of,
    contents_of,
    joined,
    tours_in,
)
from hvrp_mip.methods.partitioning.candidates import (
    PLAN_COST,
    Candidates,
    priced_candidates,
    undominated,
)
from hvrp_mip.methods.partitioning.diving import dive
from hvrp_mip.methods.partitioning.pool_lp import PoolLp, reduced_costs, relax
from hvrp_mip.methods.partitioning.pool_mip import partition_program
from hvrp_mip.methods.partitioning.subproblems import Effort, improve_by_subproblems
from hvrp_mip.methods.run import Run
from hvrp_mip.solvers.driver import solve_program, solver_named
from hvrp_mip.solvers.program import Limits, SolverError, Watch

_log = logging.getLogger(__name__)
_Value = TypeVar("_Value")

_MAX_NODES, _COUNTED_COLUMNS = 50, 1500  # limit the solver when no clock may
_FIRST_COLUMNS, _GROWTH, _MAX_COLUMNS = 500, 3, 50_000
_FIRST_PATIENCE = 15
_LP_SHARE, _ACCEPT_SHARE, _MIP_SHARE = 0.6, 0.4, 0.5  # of the time
_MIN_SECONDS = 0.05


class Relaxed(NamedTuple):
    """A pool's columns and their LP. The first columns are the run's best plan."""

    routes: Bundle
    candidates: Candidates
    in_plan: int
    unit: float  # of cost
    lp: PoolLp
    is_whole: bool  # no route of the pool is missing


class Partitioner:
    """It keeps the duals and the effort from one call to the next, while the pool grows."""

    def __init__(self, run: Run, arrays: Arrays, as_given: Bundle | None = None) -> None:
        """`as_given` are routes that must stay on offer, even if the pool has a cheaper order."""
        self._run, self._arrays, self._as_given = run, arrays, as_given or bundle_of([])
        self._random, self._effort = np.random.default_rng(run.seed), Effort()
        self.latest: Relaxed | None = None

    def relax(self, pool: RoutePool, seconds: float, roughly: bool = False) -> Relaxed | None:
        """`None` if the time was too short. A rough solution does to rank columns and to prune."""
        run, seconds_left = self._run, self._clock(seconds)
        add_skips(pool, run.problem)
        plan, has_roads = run.best_tour_figures(), totals_depend_on_roads(run.problem)
        routes = joined([contents_of(pool), self._as_given, bundle_of(list(plan))])
        priced = self._work(lambda: priced_candidates(self._arrays, routes, plan, has_roads))
        if priced is None:
            return None
        costs = priced.columns["cost"]
        # Without a plan to beat, no plan from the pool costs more than this.
        ceiling = run.best_cost if plan else self._arrays.customer_count * costs.max(initial=0.0)
        unit, kept = ceiling / PLAN_COST or 1.0, np.flatnonzero(costs <= ceiling * (1 + 1e-9))
        costs /= unit
        kept, is_whole = self._accepted(priced, routes, kept, len(plan), _ACCEPT_SHARE * seconds)

        def solved() -> Relaxed | None:
            candidates = undominated(priced.only(kept), routes, len(plan))
            ranked = np.r_[np.arange(len(plan)), self._ranked(candidates, unit)]
            to_beat, rounds = PLAN_COST if roughly else None, 1 if self.latest else 2
            lp = relax(candidates, ranked, seconds_left, cost_to_beat=to_beat, rounds=rounds)
            return lp and Relaxed(routes, candidates, len(plan), unit, lp, is_whole)

        relaxed = self._work(solved)
        self.latest = relaxed
        return relaxed

    def _ranked(self, candidates: Candidates, unit: float) -> Integers:
        """Routes of the best plans, in turns with those that the latest duals favour."""
        orders = [np.argsort(candidates.columns["plan_cost"], kind="stable")]
        if self.latest:
            reduced = reduced_costs(candidates, self.latest.lp.duals * self.latest.unit / unit)
            orders += [np.argsort(reduced, kind="stable")]
        return np.column_stack(orders).ravel()

    def _accepted(
        self, priced: Candidates, routes: Bundle, columns: Integers, in_plan: int, seconds: float
    ) -> tuple[Integers, bool]:
        """Those that the user's function lets pass, and whether there was time to ask about all."""
        run, seconds_left, others = self._run, self._clock(seconds), columns[in_plan:]
        if run.options.accept is None:
            return columns, True
        others = others[np.argsort(priced.columns["plan_cost"][others], kind="stable")]
        accepted = columns[:in_plan].tolist()
        for column, tour in zip(others, _tours(routes, priced, others), strict=True):
            if seconds_left() <= 0:
                return np.array(accepted, np.int64), False
            run.report("partitioning")
            accepted += [column] * run.accepts(*run.routes_of([tour]))
        return np.array(accepted, np.int64), True

    def search(self, relaxed: Relaxed, seconds: float, patience: float) -> bool:
        """Offer the plan that sub-problems lead to. True if the columns hold none better."""
        if not relaxed.in_plan:
            return False
        candidates, seconds_left = _promising(relaxed), self._clock(seconds)
        selection = self._work(
            lambda: improve_by_subproblems(
                candidates, relaxed.in_plan, self._effort, self._random, seconds_left, patience
            )
        )
        if selection is None:
            return False
        self._offer(relaxed, candidates, selection.columns)
        return selection.is_best and relaxed.lp.optimal

    def solve(
        self, relaxed: Relaxed, columns: int, seconds: float, in_process: bool = False
    ) -> tuple[bool, bool]:
        """Offer the MIP solver's plan from so many columns.

        Says whether it finished, and whether those were all that could be in a better plan.
        """
        run, name, promising = self._run, self._run.options.solver, _promising(relaxed)
        size = len(promising.columns)
        candidates = promising.only(np.arange(min(size, relaxed.in_plan + columns)))
        had_all = relaxed.lp.optimal and len(candidates.columns) == size
        if not candidates.visits.sum(axis=1).all():
            return True, had_all
        program, start = partition_program(candidates, relaxed.in_plan)
        nodes = None if seconds < math.inf else _MAX_NODES
        limits = Limits(min(seconds, run.budget.seconds_left), nodes, run.seed)
        solver, watch = solver_named(name), Watch(should_stop=lambda: run.budget.interrupted)
        solver = solver._replace(in_process=solver.in_process or in_process)
        try:
            outcome = self._work(
                lambda: solve_program(program, solver, limits, start, watch),
                OVERRUN_SECONDS * (1 if solver.in_process else 2),
            )
        except SolverError as error:
            _log.warning("the solver %s failed to partition the pool: %s", shown(name), error)
            return False, False
        if outcome is not None and outcome.values is not None:
            chosen = np.flatnonzero(outcome.values[: len(candidates.columns)] > 0.5)
            self._offer(relaxed, candidates, chosen)
        return outcome is not None and outcome.finished, had_all

    def dive(self, relaxed: Relaxed, seconds: float) -> list[Tour]:
        """Routes that fit the fleet, and may leave customers out."""
        candidates, seconds_left = relaxed.candidates, self._clock(seconds)
        fixed = self._work(lambda: dive(candidates, relaxed.lp, self._random, seconds_left))
        return [] if fixed is None else _tours(relaxed.routes, candidates, fixed)

    def partition_ever_more(self, pool: RoutePool, seconds: float) -> bool:
        """Sub-problems and the solver take turns, ever wider. True if the best mix is proven."""
        run, seconds_left = self._run, self._clock(seconds)
        columns, patience, is_solvable = _FIRST_COLUMNS, _FIRST_PATIENCE, True
        most_columns = _MAX_COLUMNS if seconds < math.inf else _COUNTED_COLUMNS
        relaxed, cost, has_every_road = None, math.nan, not totals_depend_on_roads(run.problem)
        for turn in count():
            if run.best_cost != cost:
                relaxed, cost = self.relax(pool, _LP_SHARE * seconds_left()), run.best_cost
            if relaxed is None or cost == 0 or seconds_left() < _MIN_SECONDS:
                return cost == 0
            if turn % 2 == 0:
                if self.search(relaxed, seconds_left(), patience):
                    return relaxed.is_whole and has_every_road
                patience, effort = 2 * patience, self._effort
                self._effort = replace(effort, work=2 * effort.work, columns=1.4 * effort.columns)
            elif is_solvable:
                share = _MIP_SHARE if run.best else 1.0
                is_solvable, had_all = self.solve(relaxed, columns, share * seconds_left())
                if is_solvable and had_all:
                    return relaxed.is_whole and has_every_road
                is_solvable, columns = is_solvable and columns < most_columns, columns * _GROWTH
            elif not run.best or seconds == math.inf:
                break
        return False

    def _offer(self, relaxed: Relaxed, candidates: Candidates, chosen: Integers) -> None:
        if candidates.columns["cost"][chosen].sum() * relaxed.unit < self._run.best_cost:
            self._run.offer_tours(_tours(relaxed.routes, candidates, chosen))

    def _clock(self, seconds: float) -> Callable[[], float]:
        """What is left of so many seconds from now, and of the run's."""
        budget = self._run.budget
        end = budget.elapsed + seconds
        return lambda: min(end - budget.elapsed, budget.seconds_left)

    def _work(self, work: Callable[[], _Value], overrun: float = OVERRUN_SECONDS) -> _Value | None:
        return self._run.in_background("partitioning", work, overrun)


def _promising(relaxed: Relaxed) -> Candidates:
    """The plan's columns, and those that could be in a better plan, by their reduced costs."""
    lp, in_plan = relaxed.lp, relaxed.in_plan
    room = PLAN_COST - lp.value + 1e-6 if lp.optimal else math.inf
    others = in_plan + np.flatnonzero(lp.reduced_costs[in_plan:] < room)
    others = others[np.argsort(lp.reduced_costs[others], kind="stable")]
    return relaxed.candidates.only(np.r_[np.arange(in_plan), others])


def _tours(routes: Bundle, candidates: Candidates, chosen: Sequence[int] | Integers) -> list[Tour]:
    columns = candidates.columns[chosen]
    return tours_in(routes, columns["route"], columns["type_id"])
