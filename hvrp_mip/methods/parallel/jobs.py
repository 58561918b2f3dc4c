"""Pieces of search that any thread or worker can do, and the workers where they are done."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Protocol

from hvrp_mip.core.budget import Budget
from hvrp_mip.core.problem import Problem
from hvrp_mip.evaluation.arrays import Arrays, sample_problem, translate
from hvrp_mip.evaluation.route_pool import Bundle, Ledger, emptied, new_pool
from hvrp_mip.heuristics.annealing.population import Population
from hvrp_mip.heuristics.annealing.search import AnnealingRun, Found, Search
from hvrp_mip.heuristics.annealing.settings import Breeding, moves_for
from hvrp_mip.methods.warm_up import load_pool_kernels

_WORKER_ROUTES = 40_000
_MAX_SENT_ROUTES = 3000  # in one round
_FIRST_SPEED = 1e5  # iterations per second, until measured


class WorkerState:
    """What one thread keeps between jobs."""

    def __init__(self, problem: Problem, arrays: Arrays | None, seeds: Sequence[int]) -> None:
        """Without `arrays`, they are made if a job needs them."""
        self.problem, self.seeds = problem, seeds
        self._translated = cache(lambda: arrays or translate(problem))
        self.on_slice: Callable[[Search], None] = lambda _: None
        self.slice_seconds: float | None = None
        self.sent = Ledger()

    @property
    def arrays(self) -> Arrays:
        return self._translated()

    @cached_property
    def search(self) -> Search:
        pool = new_pool(self.arrays.customer_count, _WORKER_ROUTES)
        return Search(self.arrays, pool, moves_for(self.arrays), self.seeds)

    def twin(self, seeds: Sequence[int]) -> "WorkerState":
        """For another thread. The arrays are made once for both."""
        twin = WorkerState(self.problem, None, seeds)
        twin._translated = self._translated
        return twin

    def run(
        self, search: Search, annealing: AnnealingRun, record: float, budget: Budget
    ) -> Found | None:
        search.slice_seconds = self.slice_seconds
        return search.run(annealing, record, budget, lambda: self.on_slice(search))


class JobResult(NamedTuple):
    found: Found | None
    iterations: int
    routes: Bundle | None = None  # for the pool
    costs: Sequence[float] = ()  # of the tours that were found, if the job says so


class Job(Protocol):
    def do(self, worker: WorkerState, budget: Budget) -> JobResult: ...


class Work(Protocol):
    """Hands out jobs, and takes in what they found. Only one thread calls it at a time."""

    def next_job(self, most_iterations: float) -> Job | None: ...

    def next_remote_job(self, seconds: float) -> Job | None: ...

    def finish(self, job: Job, outcome: JobResult | None) -> None:
        """`None` stands for a job that was lost."""

    def best(self) -> Found | None: ...


@dataclass(frozen=True)
class AnnealingJob:
    annealing: AnnealingRun
    record: float

    def do(self, worker: WorkerState, budget: Budget) -> JobResult:
        found = worker.run(worker.search, self.annealing, self.record, budget)
        return JobResult(found, worker.search.iterations, emptied(worker.search.pool))


@dataclass(frozen=True)
class RoundJob:
    """Annealing runs from the best plan, for all of the budget. Gives only routes that are news."""

    start: Found | None
    seed: int

    def do(self, worker: WorkerState, budget: Budget) -> JobResult:
        search, iterations, best = worker.search, 0, self.start
        effort = (search.speed or _FIRST_SPEED) * budget.seconds_left
        population = Population(worker.arrays, Breeding(), self.seed, effort)
        if self.start:
            population.add(self.start)
            population.skip_initial_solution()
        while budget.seconds_left:
            annealing = population.next_annealing(budget.fraction)
            if found := worker.run(search, annealing, population.best_cost, budget):
                population.add(found)
                best = min(best or found, found)
            iterations += search.iterations
        routes = worker.sent.news_in(emptied(search.pool), _MAX_SENT_ROUTES)
        return JobResult(None if best is self.start else best, iterations, routes)


def call_kernels(version: str) -> None:
    """Those of the search and of the pool, once each."""
    worker = WorkerState(sample_problem(version), None, [0])
    worker.run(worker.search, AnnealingRun([], [1], 1.0, 1.0, 1), math.inf, Budget(None, 1))
    load_pool_kernels(version, with_partitioning=False)
