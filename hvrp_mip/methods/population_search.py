"""Rounds of annealing runs that fill a route pool, each closed by set partitioning."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from hvrp_mip.core.budget import Budget
from hvrp_mip.core.constants import MIN_SEARCH_SECONDS, POOL_ROUTES
from hvrp_mip.evaluation.arrays import Arrays, Tour, translate
from hvrp_mip.evaluation.route_pool import (
    Bundle,
    RoutePool,
    add_bundle,
    copy_of,
    loose_routes,
    new_pool,
)
from hvrp_mip.heuristics.annealing.population import Population
from hvrp_mip.heuristics.annealing.search import AnnealingRun, Found
from hvrp_mip.heuristics.annealing.settings import Breeding
from hvrp_mip.methods.parallel.jobs import AnnealingJob, Job, JobResult, RoundJob, call_kernels
from hvrp_mip.methods.parallel.thread_pool import ThreadPool
from hvrp_mip.methods.partitioning import depth_first
from hvrp_mip.methods.run import Run
from hvrp_mip.methods.warm_up import load_kernels
from hvrp_mip.solvers.supervisor import get_ready

if TYPE_CHECKING:
    from hvrp_mip.methods.partitioning.partitioner import Partitioner

ORIGINS = "search", "pricing"  # of the routes in the pool

_FIRST_ITERATIONS = 3000  # a quick first plan, which also times the search
_GOOD_START_GAP = 0.005  # a start that those iterations improve by less is worth building on
_LAST_SHARE = 0.015  # of the budget, for a cold pass over the best plan
_IMPORT_SECONDS = 0.3  # what loading SciPy and HiGHS takes
_PARTITIONER = "hvrp_mip.methods.partitioning.partitioner"
_MIN_PARTITION_SECONDS = 0.05
_MIN_COLUMNS, _ITERATIONS_PER_COLUMN = 150, 1000  # limit the solver when no clock may
_MAX_PARTITION_CUSTOMERS = 1500  # beyond this, the pool's LP takes longer than it repays


class Partitioning(NamedTuple):
    rounds: int = 8
    share: float = 0.3  # of the time, at most
    patience: int = 30  # sub-problems in a row that gain nothing
    dives: int = 2  # in a round,
    dive_share: float = 0.3  # and in this share of its time
    first_columns: int = 1000  # for a MIP solver


BREEDING, PARTITIONING = Breeding(), Partitioning()


class Interlude(NamedTuple):
    """Other work, to be done once, when this share of the budget is spent."""

    due: float
    work: Callable[[], None]


class HeadStart(NamedTuple):
    """What `polish` hands over."""

    arrays: Arrays
    routes: Bundle
    drafts: list[list[Tour]]
    partitioner: "Partitioner"


@contextmanager
def prepared_search(
    run: Run, *warm_ups: Callable[[], None], head_start: HeadStart | None = None
) -> "Iterator[Rounds | None]":
    """Gives `None` if Ctrl-C came first. `warm_ups` load the caller's own kernels."""
    arrays = head_start.arrays if head_start else None
    arrays = arrays or run.in_background("preparing", lambda: translate(run.problem))
    if arrays is None or not load_kernels(
        run, partial(call_kernels, arrays.version), depth_first.call_kernel, *warm_ups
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
        affordable = (run.budget.iteration_limit or math.inf) / _ITERATIONS_PER_COLUMN
        self._columns = int(min(PARTITIONING.first_columns, _MIN_COLUMNS + affordable))
        self._thread_pool = ThreadPool(run, arrays, [arrays.version])
        self._pool = new_pool(arrays.customer_count, POOL_ROUTES)
        self._partitioner = head_start.partitioner if head_start else None
        self._drafts, self._plays = head_start.drafts if head_start else [], 0
        if head_start:
            add_bundle(self._pool, head_start.routes)

    def pool(self) -> RoutePool:
        """A copy, since other threads may be adding to it."""
        with self._thread_pool.lock:
            return copy_of(self._pool)

    def play(self, budget: Budget, interlude: Interlude | None = None) -> None:
        """Spend the run's budget or a portion of it, unless the run is settled sooner."""
        run, self._budget, thread_pool = self._run, budget, self._thread_pool
        breeder, iterations = self._new_breeder()
        share = PARTITIONING.share / PARTITIONING.rounds
        end = 1 - _LAST_SHARE - (share if budget.iteration_limit is None else 0.0)
        with thread_pool.at_work(breeder, budget):
            for rounds_left in range(PARTITIONING.rounds - 1, -1, -1):
                until = end - rounds_left * (end - BREEDING.initial_share) / PARTITIONING.rounds
                if run.options.solver != "highs":
                    get_ready(run.options.solver)
                while budget.fraction < until and not run.is_settled:
                    if interlude and budget.fraction >= interlude.due:
                        thread_pool.deliver()
                        interlude.work()
                        interlude = None
                    else:
                        thread_pool.take_turn()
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
        """Recombine the pool's routes, and give the population drafts from the pool's LP."""
        run, budget = self._run, self._budget
        if self.arrays.customer_count > _MAX_PARTITION_CUSTOMERS or run.is_settled or not share:
            return
        counted = budget.iteration_limit is not None
        seconds = math.inf if counted else share * (budget.time_limit or 0.0)
        loading = 0.0 if _PARTITIONER in sys.modules else _IMPORT_SECONDS
        if min(seconds, budget.seconds_left - loading) < _MIN_PARTITION_SECONDS:
            return
        partitioner = self._partitioner or import_module(_PARTITIONER).Partitioner(run, self.arrays)
        end, self._partitioner = budget.elapsed + seconds, partitioner
        if (relaxed := partitioner.relax(self.pool(), seconds)) is None:
            return
        dives_end = budget.elapsed + PARTITIONING.dive_share * (end - budget.elapsed)
        for _ in range(0 if is_last else PARTITIONING.dives):
            if budget.elapsed < dives_end:
                tours = partitioner.dive(relaxed, end - budget.elapsed)
                with self._thread_pool.lock:
                    population.add_draft(tours)
        is_highs = run.options.solver == "highs"
        needs_solver = not (is_highs and run.best)
        search_seconds = (end - budget.elapsed) / (1 + needs_solver)
        if not partitioner.search(relaxed, search_seconds, PARTITIONING.patience) and needs_solver:
            # HiGHS ends these small models in time, so it needs no process of its own.
            finished, _ = partitioner.solve(relaxed, self._columns, end - budget.elapsed, is_highs)
            self._columns = math.ceil(self._columns * (1.5 if finished else 0.6))
