"""What a method works with: the problem, its budget, and the best checked plan so far."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, TypeVar

from hvrp_mip.checker.check import RouteChecker, check
from hvrp_mip.core.budget import Budget
from hvrp_mip.core.constants import COST_RESOLUTION, DRIVING_GAP, OPTIMALITY_GAP
from hvrp_mip.core.plan import (
    AnyPlan,
    LooseRoute,
    Milestone,
    Mixing,
    PartialPlan,
    PricedRoute,
    Progress,
    Route,
    Verdict,
)
from hvrp_mip.core.problem import Problem, usable_types
from hvrp_mip.core.rules.totals import totals_depend_on_roads
from hvrp_mip.core.threads import Threads
from hvrp_mip.evaluation.arrays import Tour, ids_of, rows_by_id
from hvrp_mip.methods.normalisation import Normalisation
from hvrp_mip.methods.own_objective import OwnObjective
from hvrp_mip.settings import Settings

FeedFunction = Callable[[Problem], Any]  # gives routes, in any form that `polish` takes

_log = logging.getLogger(__name__)
_Value = TypeVar("_Value")

_REPORT_SECONDS = 0.1
_POLL_SECONDS = 0.02
_FIRST_PLAN_SECONDS, _PLAN_SECONDS = 1.0, 3.0
_PLAN_SHARE = 0.02  # of the time, at most, goes to whoever saves the plans
_MAX_MILESTONES = 1000


def _optimality_gap(problem: Problem, plan: Verdict) -> float:
    """The share of its cost within which a bound proves the plan optimal.

    Fixed and skip costs that dwarf the driving must not excuse a detour.
    """
    fixed, skipped = {v.name: v.fixed_cost for v in problem.vehicle_types}, set(plan.skipped)
    lump_sums = [fixed[route.vehicle_type] for route in plan.routes]
    driving = math.fsum(route.cost - fixed[route.vehicle_type] for route in plan.routes)
    lump_sums += [c.skip_cost or 0.0 for c in problem.customers if c.id in skipped]
    finest = driving or min(filter(None, lump_sums), default=1.0)
    return min(OPTIMALITY_GAP, max(COST_RESOLUTION, DRIVING_GAP * finest / (plan.cost or 1.0)))


@dataclass(frozen=True)
class Options:
    """What the user asked for, beside the limits."""

    method: str = "auto"
    solver: str = "highs"
    form: str | None = None
    heuristic_start: bool = True
    model: Any = None  # the user's own, which every plan must then satisfy
    feed: Sequence[str | FeedFunction] | None = None  # if the user named one
    settings: Mapping[str, Settings] = field(default_factory=dict)  # by heuristic
    keep_pool: bool = False
    gap: float = 0.0  # that is good enough, as a share of the cost
    client: Any = None  # of a Dask cluster
    accept: Callable[[PricedRoute], object] | None = None  # the user's test of every route


@dataclass
class Proofs:
    lower_bound: float | None = None
    bound_in_sight: float | None = None  # of a solver still at work
    refused_cost: float = math.inf  # of the best valid plan that the user's own test turned down
    nodes: int = 0  # of branch-cut-and-price
    why_infeasible: str | None = None
    caveat: str | None = None  # on what they are about


@dataclass
class Reporter:
    """Keeps the history, and tells the listeners now and then."""

    on_progress: Callable[[Progress], None] | None = None
    on_better_plan: Callable[["Run"], None] | None = None
    before_report: Callable[[], None] | None = None
    history: list[Milestone] = field(default_factory=list)
    _announced: tuple[float, float] = math.inf, _FIRST_PLAN_SECONDS
    _reported: tuple[str, float] = "", 0.0

    def note(self, seconds: float, cost: float, bound: float) -> None:
        """Add to the history, if the cost or the bound has moved."""
        _, last_cost, last_bound = self.history[-1] if self.history else (0.0, None, None)
        cost = min(cost, math.inf if last_cost is None else last_cost)
        figures = None if cost == math.inf else cost, min(cost, bound) or None
        if figures != (last_cost, last_bound):
            self.history.append(Milestone(seconds, *figures))
            if len(self.history) > _MAX_MILESTONES:
                del self.history[1:-1:2]

    def announce_plan(self, run: "Run") -> None:
        cost, due = self._announced
        if self.on_better_plan and run.merit < cost and (began := run.budget.elapsed) >= due:
            self.on_better_plan(run)
            pause = max(_PLAN_SECONDS, (run.budget.elapsed - began) / _PLAN_SHARE)
            self._announced = run.merit, began + pause

    def tell(self, progress: Progress) -> None:
        stage, at = self._reported
        is_recent = stage == progress.stage and time.monotonic() - at < _REPORT_SECONDS
        if self.on_progress and not is_recent:
            self._reported = progress.stage, time.monotonic()
            self.on_progress(progress)


@dataclass
class Run:
    """Plans enter only through the checker. A method sets the proofs that it has.

    Its costs and times are those of `problem`, which may be the user's after `normalisation`.
    """

    problem: Problem
    budget: Budget
    seed: int = 0
    threads: int = 1
    options: Options = field(default_factory=Options)
    reporter: Reporter = field(default_factory=Reporter)
    normalisation: Normalisation = field(default_factory=Normalisation)
    proofs: Proofs = field(default_factory=Proofs, init=False)
    start_plan: Verdict | None = field(default=None, init=False)  # if it is valid
    start: Sequence[Route] = field(default=(), init=False)  # sound, but may leave out customers
    best: Verdict | None = field(default=None, init=False)
    optimality_gap: float = field(default=OPTIMALITY_GAP, init=False)  # for the best plan
    why_unknown: str | None = field(default=None, init=False)
    conflict: str | None = field(default=None, init=False)  # among constraints, if there is no plan
    pooled: Sequence[LooseRoute] = field(default=(), init=False)  # if they are to be kept
    mixing: Mixing | None = field(default=None, init=False)
    partial: PartialPlan | None = field(default=None, init=False)
    objective: OwnObjective | None = field(default=None, init=False)  # if it is not the cost
    _accepted: dict[Route, bool] = field(default_factory=dict, init=False)

    @property
    def best_cost(self) -> float:
        return math.inf if self.best is None or self.best.cost is None else self.best.cost

    @property
    def merit(self) -> float:
        """What the best plan is chosen by."""
        return self.best_cost if self.objective is None else self.objective.value

    @property
    def given_problem(self) -> Problem:
        """As the user stated it."""
        return self.normalisation.given or self.problem

    def given_cost(self, cost: float) -> float:
        """A plan's cost or a bound, in the terms of `given_problem`."""
        return self.normalisation.given_cost(cost)

    @property
    def is_settled(self) -> bool:
        """Whether the proofs leave nothing to look for."""
        bound, cost, gap = self.proofs.lower_bound or 0.0, self.best_cost, self.options.gap
        if self.proofs.why_infeasible is not None or bound >= cost * (1 - self.optimality_gap / 2):
            return True
        return gap > 0 and self.given_cost(bound) >= self.given_cost(cost) * (1 - gap)

    @property
    def _shown_bound(self) -> float:
        return max(self.proofs.lower_bound or 0, self.proofs.bound_in_sight or 0)

    def raise_bound(self, bound: float) -> None:
        self.proofs.lower_bound = max(self.proofs.lower_bound or 0.0, bound)
        self.reporter.note(self.budget.elapsed, self.best_cost, self._shown_bound)

    def offer(self, plan: AnyPlan) -> Verdict:
        """Keep the plan if it is valid and the cheapest so far."""
        verdict = check(self.problem, plan)
        is_better = verdict.valid and verdict.cost is not None and verdict.cost < self.best_cost
        if self.normalisation.origin and (is_better or not verdict.valid):
            # The user's clock has the last word, and is the one that messages must show.
            on_own_clock = check(self.given_problem, verdict if is_better else plan)
            if not on_own_clock.valid:
                return on_own_clock
        if is_better and not self.accepts(*verdict.routes):
            self.proofs.refused_cost = min(self.proofs.refused_cost, verdict.cost or 0.0)
        elif is_better:
            self.best, self.optimality_gap = verdict, _optimality_gap(self.problem, verdict)
            self.reporter.note(self.budget.elapsed, self.best_cost, self._shown_bound)
        return verdict

    def accepts(self, *routes: Route) -> bool:
        """Whether the user's own test, if any, lets them pass. It hears of each route once."""
        return self.options.accept is None or all(map(self._is_accepted, routes))

    def _is_accepted(self, route: Route) -> bool:
        plain, accept = Route(route.vehicle_type, route.stops, route.roads), self.options.accept
        if plain not in self._accepted and (priced := self._given_checker.examine(plain).priced):
            with_roads = Route(priced.vehicle_type, priced.stops, priced.roads)
            if with_roads not in self._accepted:
                self._accepted[with_roads] = bool(accept and accept(priced))
            self._accepted[plain] = self._accepted[with_roads]
        return self._accepted.get(plain, False)

    @cached_property
    def _given_checker(self) -> RouteChecker:
        return RouteChecker(self.given_problem)

    def offer_tours(self, tours: Sequence[Tour]) -> Verdict:
        """As `offer`, for a plan that a method holds to be feasible on some choice of roads."""
        verdict = self.offer(self.routes_of(tours))
        if not verdict.valid and verdict.cost is not None and totals_depend_on_roads(self.problem):
            selection = import_module("hvrp_mip.methods.road_selection")
            choices = map(self.offer, selection.road_choices(self.problem, verdict.routes))
            return next((choice for choice in choices if choice.valid), verdict)
        if not verdict.valid:
            _log.warning("the checker rejected a plan of ours: %s", verdict.violations[0])
        return verdict

    def routes_of(self, tours: Sequence[Tour]) -> list[Route]:
        vehicles = usable_types(self.problem)
        return [
            Route(vehicles[type_id].name, ids_of(self.problem, vehicles[type_id], stops))
            for type_id, stops in sorted(tours, key=lambda tour: tour.type_id)
            if type_id < len(vehicles)
        ]

    def best_tours(self) -> list[Tour]:
        return list(self.best_tour_costs())

    def best_tour_costs(self) -> dict[Tour, float]:
        return {tour: figures[0] for tour, figures in self.best_tour_figures().items()}

    def best_tour_figures(self) -> dict[Tour, Sequence[float]]:
        """The cost, distance and duration of the best plan's routes.

        After them comes a tour of `legs.Skipping` for each skipped customer.
        """
        if self.best is None:
            return {}
        routes, skipped = self.best.routes, set(self.best.skipped)
        figures: dict[Tour, Sequence[float]] = {
            tour: (route.cost, route.distance, route.duration)
            for tour, route in zip(self.tours_of(routes), routes, strict=True)
        }
        skipping = len(usable_types(self.problem))
        for row, customer in enumerate(self.problem.customers if skipped else (), 1):
            if customer.id in skipped:
                figures[Tour(skipping, (row,))] = customer.skip_cost or 0.0, 0.0, 0.0
        return figures

    def tours_of(self, routes: Sequence[Route]) -> list[Tour]:
        types = {vehicle.name: i for i, vehicle in enumerate(usable_types(self.problem))}
        rows = rows_by_id(self.problem)
        return [
            Tour(types[route.vehicle_type], tuple(rows[stop] for stop in route.stops))
            for route in routes
        ]

    def report(self, stage: str, cost: float = math.inf, iterations: int = 0) -> None:
        """Tell the listener, at most ten times a second, adding the figures of work under way."""
        budget, reporter = self.budget, self.reporter
        if reporter.before_report is not None:
            reporter.before_report()
        cost = min(cost, self.best_cost)
        reporter.note(budget.elapsed, cost, self._shown_bound)
        reporter.announce_plan(self)
        if reporter.on_progress is not None:
            progress = Progress(
                stage=stage,
                fraction=budget.fraction,
                elapsed=budget.elapsed,
                iterations=budget.iterations + iterations,
                cost=None if cost == math.inf else self.given_cost(cost),
                lower_bound=self.given_cost(min(cost, self._shown_bound)) or None,
                nodes=self.proofs.nodes,
            )
            reporter.tell(progress)

    def in_background(
        self, stage: str, work: Callable[[], _Value], overrun: float = math.inf
    ) -> _Value | None:
        """Do work that may not stop when asked, and still answer to Ctrl-C and to the clock.

        After Ctrl-C, or `overrun` seconds past the limit, it is left behind and gives `None`.
        """
        budget = self.budget
        future = Threads().submit(work)
        self.report(stage)
        while not wait([future], _POLL_SECONDS).done:
            if budget.interrupted:
                wait([future], 10 * _POLL_SECONDS)
                break
            if budget.time_limit is not None and budget.elapsed > budget.time_limit + overrun:
                break
            self.report(stage)
        return future.result() if future.done() else None
