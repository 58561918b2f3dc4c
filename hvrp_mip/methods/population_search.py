"""Rounds of annealing runs that fill a route pool, each closed by set partitioning."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hvrp_mip.core.budget import Budget, Portion
from hvrp_mip.core.constants import MIN_SEARCH_SECONDS, POOL_ROUTES
from hvrp_mip.evaluation.arrays import Arrays, Tour, translate
from hvrp_mip.evaluation.route import costs_by_type
from hvrp_mip.evaluation.route_pool import (
    Bundle,
    RoutePool,
    add_bundle,
    bundle_of,
    copy_of,
    loose_routes,
    new_pool,
)
from hvrp_mip.heuristics.annealing.population import Population
from hvrp_mip.heuristics.annealing.search import AnnealingRun, Found
from hvrp_mip.heuristics.annealing.settings import Breeding, Partitioning
from hvrp_mip.methods.parallel.jobs import AnnealingJob, Job, JobResult, RoundJob, call_kernels
from hvrp_mip.methods.parallel.thread_pool import ThreadPool
from hvrp_mip.methods.run import Run
from hvrp_mip.methods.warm_up import load_kernels, load_pool_kernels
from hvrp_mip.solvers.supervisor import get_ready

if TYPE_CHECKING:
    from hvrp_mip.methods.partitioning.recombination import Recombination

ORIGINS = "search", "pricing"  # of the routes in the pool

_FIRST_ITERATIONS = 3000  # a quick first plan, which also times the search
_GOOD_START_GAP = 0.005  # a start that those iterations improve by less is worth building on
_PRICED_RANK = 1.01  # a route from pricing ranks as if its plan cost so many times the best
_COMPLETION_LENGTH, _COMPLETION_SECONDS = 600, 0.4  # in iterations per customer; and at most
_LAST_SHARE = 0.015  # of the budget, for a cold pass over the best plan
_IMPORT_SECONDS = 0.3  # what loading SciPy and HiGHS takes
_RECOMBINATION = "hvrp_mip.methods.partitioning.recombination"
_MIN_PARTITION_SECONDS = 0.05
_ITERATIONS_PER_SUBPROBLEM = 6000  # take about as long
_MAX_PARTITION_CUSTOMERS = 1500  # beyond this, the pool's LP takes longer than it repays


BREEDING, PARTITIONING = Breeding(), Partitioning()


class Interlude(NamedTuple):
    """Other work, to be done once, when this share of the budget is spent."""

    due: float
    work: Callable[[], object]
    seconds: float = 0.0  # that a long annealing run must leave for it


class HeadStart(NamedTuple):
    """What `polish` hands over."""

    arrays: Arrays
    routes: Bundle
    drafts: list[list[Tour]]
    as_given: Bundle | None  # see `Partitioner`


@contextmanager
def prepared_search(
    run: Run, *warm_ups: Callable[[], None], head_start: HeadStart | None = None
) -> "Iterator[Rounds | None]":
    """Gives `None` if Ctrl-C came first. `warm_ups` load the caller's own kernels."""
    arrays = head_start.arrays if head_start else None
    arrays = arrays or run.in_background("preparing", lambda: translate(run.problem))
    if arrays is None or not load_kernels(
        run,
        partial(call_kernels, arrays.version),
        partial(load_pool_kernels, arrays.version),
        *warm_ups,
    ):
        yield None
        return
    rounds = Rounds(run, arrays, head_start)
    run.budget.leave_at_least(MIN_SEARCH_SECONDS)
    yield rounds
    if run.options.keep_pool and not head_start:
        run.pooled = loose_routes(run.problem, rounds.pool(), [run.options.method] * len(ORIGINS))


class _Breeder:
    """Hands out annealing runs from one population, whose routes go to one pool."""

    def __init__(self, population: Population, pool: RoutePool, budget: Budget) -> None:
        self.population, self._pool, self._budget = population, pool, budget
        self.cold_iterations = 0  # once set, each annealing run is a cold pass over the best plan

    def next_job(self, most_iterations: float) -> Job:
        population = self.population
        if self.cold_iterations:
            annealing = population.last_annealing(self.cold_iterations)
        else:
            annealing = population.next_annealing(self._budget.fraction)
        annealing = annealing._replace(iterations=int(min(annealing.iterations, most_iterations)))
        return AnnealingJob(annealing, population.best_cost)

    def next_remote_job(self, seconds: float) -> Job:
        return RoundJob(self.best(), self.population.new_seed())

    def finish(self, job: Job, outcome: JobResult | None) -> None:
        if outcome and outcome.found:
            self.population.add(outcome.found)
        if outcome and outcome.routes:
            add_bundle(self._pool, outcome.routes)

    def best(self) -> Found | None:
        return self.population.best


class Rounds:
    def __init__(self, run: Run, arrays: Arrays, head_start: HeadStart | None = None) -> None:
        self._run, self._budget, self.arrays = run, run.budget, arrays
        self._thread_pool = ThreadPool(run, arrays, [arrays.version])
        self._pool = new_pool(arrays.customer_count, POOL_ROUTES)
        self._recombination: Recombination | None = None
        self._as_given = head_start.as_given if head_start else None
        self._drafts, self._plays = head_start.drafts if head_start else [], 0
        if head_start:
            add_bundle(self._pool, head_start.routes)

    def pool(self) -> RoutePool:
        """A copy, since other threads may be adding to it."""
        with self._thread_pool.lock:
            return copy_of(self._pool)

    def add_priced(self, tours: list[Tour]) -> None:
        """Routes from column generation. Those that their types can drive join the pool."""
        routes = bundle_of(tours)
        entries, costs = routes.entries, costs_by_type(self.arrays, *routes)
        entries["cost"] = costs[np.arange(len(entries)), entries["type_id"]]
        entries["plan_cost"] = _PRICED_RANK * self._run.best_cost
        entries["origin"] = ORIGINS.index("pricing")
        with self._thread_pool.lock:
            add_bundle(self._pool, Bundle(entries[entries["cost"] < math.inf], routes.stops))

    def complete(self, tours: list[Tour], vehicles: Sequence[int]) -> None:
        """Anneal once from these routes, with only so many vehicles."""
        run, size = self._run, self.arrays.customer_count
        cooling = BREEDING.child_temperature, BREEDING.final_temperature, _COMPLETION_LENGTH * size
        job = AnnealingJob(
            AnnealingRun(tours, range(1, size + 1), *cooling, vehicles), run.best_cost
        )
        found = job.do(self._thread_pool.workers[0], Portion(run.budget, _COMPLETION_SECONDS)).found
        if found and found.cost < run.best_cost * (1 - 1e-12):
            run.offer_tours(found.tours)

    def play(self, budget: Budget, interlude: Interlude | None = None) -> None:
        """Spend the run's budget or a portion of it, unless the run is settled sooner."""
        run, self._budget, thread_pool = self._run, budget, self._thread_pool
        breeder, iterations = self._new_breeder()
        share = PARTITIONING.share / PARTITIONING.rounds
        end = 1 - _LAST_SHARE - (share if budget.iteration_limit is None else 0.0)
        length = (end - BREEDING.initial_share) / PARTITIONING.rounds
        with thread_pool.at_work(breeder, budget):
            for rounds_left in range(PARTITIONING.rounds - 1, -1, -1):
                until = end - rounds_left * length
                if run.options.solver != "highs":
                    get_ready(run.options.solver)
                while budget.fraction < until and not run.is_settled:
                    if not interlude or budget.fraction < interlude.due:
                        thread_pool.take_turn(interlude.seconds if interlude else 0.0)
                    if interlude and budget.fraction >= interlude.due and not run.is_settled:
                        thread_pool.deliver()
                        interlude.work()
                        interlude = None
                if rounds_left and budget.fraction >= until + length:  # after one long annealing
                    continue
                thread_pool.deliver()
                self._partition(share, breeder.population, not rounds_left)
                with thread_pool.lock:
                    if run.best_cost < breeder.population.best_cost * (1 - 1e-12):
                        breeder.population.add(Found(run.best_cost, run.best_tours()))
            if interlude and not run.is_settled:
                interlude.work()
            while budget.fraction < 1 and not run.is_settled:
                left = (1 - budget.fraction) * iterations
                breeder.cold_iterations = int(left) + _FIRST_ITERATIONS
                thread_pool.take_turn()

    def _new_breeder(self) -> tuple[_Breeder, float]:
        """With a first plan. Also gives an estimate of the iterations that the budget holds."""
        run, budget, worker = self._run, self._budget, self._thread_pool.workers[0]
        starts = [Found(run.best_cost, run.best_tours())] if run.best else []
        start, everyone = run.tours_of(run.start), range(1, self.arrays.customer_count + 1)
        length = int(min(_FIRST_ITERATIONS, budget.iterations_left))
        annealing = AnnealingRun(
            start, everyone, BREEDING.child_temperature, BREEDING.final_temperature, length
        )
        job = AnnealingJob(annealing, run.best_cost)
        first = job.do(worker, budget)
        budget.iterations += first.iterations
        iterations = worker.search.speed * run.threads * budget.seconds_left
        iterations = iterations if budget.iteration_limit is None else budget.iteration_limit
        if found := first.found or (None if run.best else worker.search.construct(start)):
            run.offer_tours(found.tours)
        population = Population(self.arrays, BREEDING, run.seed + self._plays * 2**32, iterations)
        self._plays += 1
        for found in starts:
            population.add(found)
        if starts and starts[0].cost < run.best_cost * (1 + _GOOD_START_GAP):
            population.skip_initial_solution()
        while self._drafts:
            population.add_draft(self._drafts.pop())
        breeder = _Breeder(population, self._pool, budget)
        breeder.finish(job, first)
        return breeder, iterations

    def _partition(self, share: float, population: Population, is_last: bool) -> None:
        """Recombine the pool's routes, if there is time, and give the population drafts."""
        run, budget = self._run, self._budget
        if self.arrays.customer_count > _MAX_PARTITION_CUSTOMERS or run.is_settled or not share:
            return
        if budget.iteration_limit is None:
            seconds, subproblems = share * (budget.time_limit or 0.0), math.inf
        else:
            seconds = math.inf
            subproblems = share * budget.iteration_limit / _ITERATIONS_PER_SUBPROBLEM
        loading = 0.0 if _RECOMBINATION in sys.modules else _IMPORT_SECONDS
        is_short = min(seconds, budget.seconds_left - loading) < _MIN_PARTITION_SECONDS
        if is_short or (subproblems < 1 and not is_last):
            return
        if self._recombination is None:
            recombination = import_module(_RECOMBINATION).Recombination
            self._recombination = recombination(run, self.arrays, PARTITIONING, self._as_given)
        dives = PARTITIONING.dives * (population.can_afford_drafts and not is_last)
        drafts = self._recombination.step(self.pool, seconds, subproblems, dives, is_last)
        with self._thread_pool.lock:
            for tours in drafts:
                population.add_draft(tours)
