"""Rounds of annealing episodes that fill a route pool, each closed by set partitioning."""

import logging
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import NamedTuple

from hvrp_mip.arrays import Arrays, translate
from hvrp_mip.heuristics.annealing.population import Population
from hvrp_mip.heuristics.annealing.search import Episode, Found, Search
from hvrp_mip.heuristics.annealing.settings import Breeding, Moves
from hvrp_mip.heuristics.warm_up import load_kernels
from hvrp_mip.pool import move_routes, new_pool
from hvrp_mip.run import Run
from hvrp_mip.solvers.program import Limits

_log = logging.getLogger(__name__)

_POOL_ROUTES = 100_000
_FIRST_ITERATIONS = 3000  # a quick first plan, which also times the search
_LAST_SHARE = 0.015  # of the budget, for a cold pass over the best plan
_IMPORT_SECONDS = 0.6  # what loading Pyomo, SciPy and HiGHS takes
_MIN_PARTITION_SECONDS = 0.05
_OVERRUN_SECONDS = 0.3
_MAX_NODES = 50  # limits the solver when no clock may
_MAX_PARTITION_CUSTOMERS = 1500  # beyond this, the pool's LP takes longer than it repays


class Partitioning(NamedTuple):
    rounds: int = 3
    share: float = 0.15  # of the time
    first_columns: int = 1000


def search_in_rounds(
    run: Run,
    moves: Moves = Moves(),
    breeding: Breeding = Breeding(),
    partitioning: Partitioning = Partitioning(),
) -> None:
    arrays = run.in_background("preparing", lambda: translate(run.problem))
    if arrays is None or not load_kernels(run, timed=arrays.timing is not None):
        return
    with ThreadPoolExecutor(run.threads) as executor:
        _Rounds(run, arrays, moves, executor).play(breeding, partitioning)


class _Rounds:
    def __init__(
        self, run: Run, arrays: Arrays, moves: Moves, executor: ThreadPoolExecutor
    ) -> None:
        self._run, self._budget, self._arrays, self._executor = run, run.budget, arrays, executor
        self._searches = [
            Search(arrays, new_pool(arrays.customer_count, _POOL_ROUTES), moves, (run.seed, thread))
            for thread in range(run.threads)
        ]
        self._pool = self._searches[0].pool

    def play(self, breeding: Breeding, partitioning: Partitioning) -> None:
        run, budget = self._run, self._budget
        starts = [Found(run.best_cost, run.best_tours())] if run.best else []
        first, iterations = self._first_plan(breeding)
        population = Population(self._arrays, breeding, run.seed, iterations)
        for found in starts + first:
            population.add(found)

        self._columns = partitioning.first_columns
        share = partitioning.share / partitioning.rounds
        end = 1 - _LAST_SHARE - (share if budget.iteration_limit is None else 0.0)
        for rounds_left in range(partitioning.rounds - 1, -1, -1):
            until = end - rounds_left * (end - breeding.founder_share) / partitioning.rounds
            while budget.fraction < until:
                episodes = [population.next_episode(budget.fraction) for _ in self._searches]
                for found in self._search(episodes):
                    population.add(found)
            if self._partition(share):
                population.add(Found(run.best_cost, run.best_tours()))
        while budget.fraction < 1:
            left = int((1 - budget.fraction) * iterations) + _FIRST_ITERATIONS
            for found in self._search([population.last_episode(left)] * run.threads):
                population.add(found)

    def _first_plan(self, breeding: Breeding) -> tuple[list[Found], float]:
        """The plan, if it is feasible, and an estimate of the iterations that the budget holds."""
        budget, everyone = self._budget, range(1, self._arrays.customer_count + 1)
        heats = breeding.child_heat, breeding.final_heat
        found = self._search([Episode([], everyone, *heats, _FIRST_ITERATIONS)])
        if budget.iteration_limit is not None:
            return found, budget.iteration_limit
        return found, self._searches[0].speed * budget.seconds_left * self._run.threads

    def _search(self, episodes: list[Episode]) -> list[Found]:
        """Run episodes side by side, the first on this thread."""
        run, budget = self._run, self._budget
        if budget.iteration_limit is not None:
            each, odd = divmod(budget.iteration_limit - budget.iterations, len(episodes))
            episodes = [
                episode._replace(iterations=min(episode.iterations, each + (index < odd)))
                for index, episode in enumerate(episodes)
            ]
        own, *others = searches = self._searches[: len(episodes)]
        futures = [
            self._executor.submit(search.run, episode, run.best_cost, budget, lambda: None)
            for search, episode in zip(others, episodes[1:], strict=True)
        ]

        def report() -> None:
            run.report("searching", own.best_cost, own.iterations * len(searches))

        try:
            outcomes = [own.run(episodes[0], run.best_cost, budget, report)]
        except BaseException:
            budget.interrupted = True  # stops the other threads
            raise
        outcomes += [future.result() for future in futures]
        budget.iterations += sum(search.iterations for search in searches)
        for search in others:
            move_routes(search.pool, self._pool)
        plans = sorted(filter(None, outcomes))
        if plans and plans[0].cost < run.best_cost * (1 - 1e-12):
            run.offer_tours(plans[0].tours)
        return plans

    def _partition(self, share: float) -> bool:
        """Recombine the pool's routes, if there is time. True if that gave a new best plan."""
        run, budget = self._run, self._budget
        if self._arrays.customer_count > _MAX_PARTITION_CUSTOMERS or run.best_cost == 0:
            return False
        counted = budget.iteration_limit is not None
        seconds = math.inf if counted else share * (budget.time_limit or 0.0)
        loading = 0.0 if "hvrp_mip.recombine" in sys.modules else _IMPORT_SECONDS
        if min(seconds, budget.seconds_left - loading) < _MIN_PARTITION_SECONDS:
            return False
        recombine = import_module("hvrp_mip.recombine").recombine
        limits = Limits(
            seconds=min(seconds, budget.seconds_left),
            nodes=_MAX_NODES if counted else None,
            seed=run.seed,
            should_stop=lambda: budget.interrupted,
        )
        costs = [route.cost for route in run.best.routes] if run.best else []
        start, before = dict(zip(run.best_tours(), costs, strict=True)), run.best_cost
        mix = run.in_background(
            "partitioning",
            lambda: recombine(self._arrays, self._pool, start, self._columns, limits),
            _OVERRUN_SECONDS,
        )
        if mix is None:
            return False
        if mix.tours is not None:
            run.offer_tours(mix.tours)
        self._columns = int(self._columns * (1.5 if mix.finished else 0.6))
        return run.best_cost < before
