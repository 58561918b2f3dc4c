"""Branch-cut-and-price as a step of a run: from its plan and pool, and within a limit."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hvrp_mip.checker.check import check
from hvrp_mip.core import support
from hvrp_mip.core.plan import Route
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.rules import limits_text, rules_of
from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.evaluation.route_pool import RoutePool
from hvrp_mip.exact.columns import (
    Columns,
    by_request,
    is_elementary,
    join,
    select,
    tours_of,
)
from hvrp_mip.exact.graph import PricingGraph, build_graph
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.lagrangian.guess import Guess
from hvrp_mip.exact.meter import Meter, StoppedError
from hvrp_mip.exact.rounding import Draft
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.exact.tree import Client, Tree
from hvrp_mip.methods.known_columns import known_columns, road_names
from hvrp_mip.methods.run import Run
from hvrp_mip.solvers.driver import solve_program, solver_named
from hvrp_mip.solvers.program import Limits, Outcome, Program, Watch

_RESTART = 0.25  # the graph's units and caps suit a plan, until one costs this share of it
_KEPT_PRICINGS = 200  # each of one type
_DRAFT_SHARES, _DRAFT_PATIENCE = (0.12, 0.04), 15  # of the time; the less after so many failures
_FIRST_DRAFT = 2.0  # seconds; easy proofs need none
_FIRST_SEARCH, _SEARCH_SHARE = 20.0, 0.08  # of the time so far, whenever that has doubled
_MIP_NODES = 2000
_WIDE_GAP, _YIELDING_SHARE = 0.03, 0.3
_RELAXATION_SHARE = 0.5  # of the time that is left, at most: its proof may not close the gap


class Searches(NamedTuple):
    """What the proof may ask for, since a better plan shortens it."""

    from_draft: Callable[[Draft], None]
    afresh: Callable[[list[Tour], float], None]  # with these routes in the pool, for so long


class Allowance(NamedTuple):
    seconds: float = math.inf
    work: float = math.inf
    nodes: float = math.inf
    insists: bool = False  # on a proof, and not only a bound
    yields: bool = False  # the rest of its time, if the gap stays wide
    threads: int = 1
    searches: Searches | None = None


def prove(
    run: Run,
    pool: RoutePool | None,
    allowance: Allowance,
    settings: ProofSettings,
    guess: Guess | None = None,
) -> list[Tour]:
    """Raises the run's bound, and may improve its plan or show that there is none.

    Gives the last routes that pricing found. They visit nobody twice, but may break other rules.
    """
    if (problem := support.relaxed(run.problem, support.ROUTE_MODEL)) is None:
        return []
    if problem.constraints and allowance.insists:  # wide gaps need branches, not last digits
        settings = settings._replace(
            precision=4 * settings.precision, tailing=2.5 * settings.tailing
        )
    if _rewards_later_windows(problem):
        settings = settings._replace(enumeration=False)
    root_only = settings._replace(enumeration=False, branching=False)
    if problem is not run.problem and allowance.insists:
        seconds = min(allowance.seconds, _RELAXATION_SHARE * run.budget.seconds_left)
        allowance = allowance._replace(seconds=seconds)
    elif problem is not run.problem:
        settings = root_only
    return _Proof(run, allowance, problem, guess).carry_out(pool, settings)


def _rewards_later_windows(problem: Problem) -> bool:
    """A label may then wait for longer than the checker would, and push a true route off a list."""
    wants_waste = any(total.total == "duration" and total.at_least for total in problem.totals)
    return wants_waste and "several_windows" in rules_of(problem)


class _Proof:
    def __init__(
        self, run: Run, allowance: Allowance, problem: Problem, guess: Guess | None
    ) -> None:
        """`problem` may be a relaxation."""
        self._run, self._allowance, self._guess = run, allowance, guess
        self._problem = problem
        self._relaxed_cost = math.inf  # of the best plan for a relaxation
        self._began = run.budget.elapsed
        self._seconds = min(allowance.seconds, run.budget.seconds_left)
        self._meter = Meter(self._fraction, allowance.work)
        self._scale_cost, self._earlier_nodes = run.best_cost, run.proofs.nodes
        self._next_draft, self._drafts, self._failed_drafts = self._began + _FIRST_DRAFT, 0, 0
        self._next_search = _FIRST_SEARCH
        self._priced: deque[Columns] = deque(maxlen=_KEPT_PRICINGS)

    def carry_out(self, pool: RoutePool | None, settings: ProofSettings) -> list[Tour]:
        run = self._run
        while not run.is_settled and self._meter.fraction < 1 and self._best_cost() > 0:
            graph = run.in_background(
                "proving", lambda: build_graph(self._problem, self._best_cost()), 0
            )
            if graph is None:
                break
            with suppress(StoppedError):
                self._search(graph, pool, settings)
            if not self._is_outdated():
                break
            self._scale_cost, self._earlier_nodes = self._best_cost(), run.proofs.nodes
        return self._priced_routes()

    def _priced_routes(self) -> list[Tour]:
        priced = join(list(self._priced.copy()))
        settled = by_request(priced, legs.requests_of(self._problem))
        return tours_of(select(priced, is_elementary(settled)))

    def _best_cost(self) -> float:
        return min(self._run.best_cost, self._relaxed_cost)

    def _search(self, graph: PricingGraph, pool: RoutePool | None, settings: ProofSettings) -> None:
        run = self._run
        client = Client(
            best_cost=self._best_cost,
            offer=self._offer,
            solve_mip=self._solve_mip,
            hear=self._hear,
            gap=0.0 if run.normalisation.tiers else run.options.gap,  # of the user's costs only
            optimality_gap=lambda: run.optimality_gap,
        )
        if self._problem is run.problem:
            client = client._replace(complete=self._complete)
        columns = known_columns(run, self._problem, graph, pool)
        tree = Tree(
            Labeller(graph, settings, self._meter, self._allowance.threads), columns, client
        )
        tree.labeller.hear_routes = self._priced.append
        if self._guess:
            tree.start_from(self._guess)
        tree.search(self._allowance.nodes - run.proofs.nodes)

    def _is_outdated(self) -> bool:
        return self._best_cost() < _RESTART * self._scale_cost

    def _fraction(self) -> float:
        run, budget = self._run, self._run.budget
        run.report("proving")
        if budget.interrupted or self._seconds <= 0:
            return 1.0
        fraction = (budget.elapsed - self._began) / self._seconds
        is_wide = (run.proofs.lower_bound or 0.0) < (1 - _WIDE_GAP) * run.best_cost < math.inf
        yields = self._allowance.yields and is_wide and fraction > _YIELDING_SHARE
        return 1.0 if yields else fraction

    def _offer(self, plan: Columns) -> None:
        run = self._run
        routes = (
            self._routes_on_roads(plan) if self._problem.totals else run.routes_of(tours_of(plan))
        )
        if self._problem is not run.problem:
            verdict = check(self._problem, routes)
            if verdict.valid and verdict.cost is not None:
                self._relaxed_cost = min(self._relaxed_cost, verdict.cost)
                run.offer(routes)  # it may keep the other rules too
        elif run.problem.totals:
            run.offer(routes)  # a rounded LP solution may well miss a total
        else:
            run.offer_tours(tours_of(plan))
        if self._is_outdated():
            raise StoppedError

    def _complete(self, draft_for: Callable[[int], Draft]) -> None:
        run, searches = self._run, self._allowance.searches
        if searches is None:
            return
        if (spent := run.budget.elapsed - self._began) > self._next_search:
            self._next_search = 2 * spent
            searches.afresh(self._priced_routes(), _SEARCH_SHARE * spent)
        while self._next_draft < run.budget.elapsed and run.budget.seconds_left:
            began, cost = run.budget.elapsed, run.best_cost
            searches.from_draft(draft_for(self._drafts))
            self._drafts += 1
            self._failed_drafts = (self._failed_drafts + 1) * (run.best_cost == cost)
            share = _DRAFT_SHARES[self._failed_drafts >= _DRAFT_PATIENCE] * self._allowance.threads
            self._next_draft += (run.budget.elapsed - began) / min(share, 0.5)
        if self._is_outdated():
            raise StoppedError

    def _routes_on_roads(self, plan: Columns) -> list[Route]:
        run, routes = self._run, []
        vehicles, roads_of = usable_types(self._problem), road_names(self._problem)
        for tour, roads in sorted(zip(tours_of(plan), plan.roads.tolist(), strict=True)):
            for route in run.routes_of([tour]):  # none if it skips a customer
                driven = roads[: len(tour.stops) + vehicles[tour.type_id].returns]
                names = roads_of[tour.type_id]
                routes.append(replace(route, roads=[names[road] for road in driven]))
        return routes

    def _hear(self, bound: float, nodes: int) -> None:
        run = self._run
        bound = min(bound, run.proofs.refused_cost)  # the tree takes an offered plan to be kept
        run.proofs.nodes = self._earlier_nodes + nodes
        if bound < math.inf:
            run.raise_bound(bound)
        else:
            limits = limits_text(run.problem)
            run.proofs.why_infeasible = f"no mix of routes serves every customer within {limits}"
        if run.is_settled and run.options.gap:
            raise StoppedError

    def _solve_mip(self, program: Program, start: Floats) -> Outcome:
        run = self._run
        solver = solver_named(run.options.solver)
        # HiGHS ends these small models in time, so it needs no process of its own.
        solver = solver._replace(in_process=solver.in_process or run.options.solver == "highs")
        seconds = self._began + self._seconds - run.budget.elapsed
        watch = Watch(should_stop=lambda: self._fraction() >= 1)
        limits = Limits(seconds, _MIP_NODES, run.seed, presolve=False)  # it has given false proofs
        return solve_program(program, solver, limits, start, watch)
