"""Rounds of annealing episodes that fill a route pool, each closed by set partitioning."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from hvrp_mip.arrays import Arrays, translate
from hvrp_mip.budget import Budget
from hvrp_mip.heuristics.annealing.population import Population
from hvrp_mip.heuristics.annealing.search import Episode, Found, Search
from hvrp_mip.heuristics.annealing.settings import Breeding, Moves
from hvrp_mip.heuristics.warm_up import load_kernels, sample_problem
from hvrp_mip.limits import MIN_SEARCH_SECONDS, POOL_ROUTES
from hvrp_mip.mixing import Mixer, load_pool_kernels
from hvrp_mip.pool import loose_routes, move_routes, new_pool
from hvrp_mip.run import Run
from hvrp_mip.solvers.supervisor import get_ready

_FIRST_ITERATIONS = 3000  # a quick first plan, which also times the search
_GOOD_START_GAP = 0.005  # a start that those iterations improve by less is worth building on
_LAST_SHARE = 0.015  # of the budget, for a cold pass over the best plan
_IMPORT_SECONDS = 0.6  # what loading Pyomo, SciPy and HiGHS takes
_MIN_PARTITION_SECONDS = 0.05
_MIN_COLUMNS, _ITERATIONS_PER_COLUMN = 150, 1000  # limit the solver when no clock may
_MAX_PARTITION_CUSTOMERS = 1500  # beyond this, the pool's LP takes longer than it repays


class Partitioning(NamedTuple):
    rounds: int = 3
    share: float = 0.15  # of the time
    first_columns: int = 1000


class Settings(NamedTuple):
    moves: Moves = Moves()
    breeding: Breeding = Breeding()
    partitioning: Partitioning = Partitioning()


def search_in_rounds(run: Run, settings: Settings) -> None:
    arrays = run.in_background("preparing", lambda: translate(run.problem))
    if arrays is None or not load_kernels(run, lambda: _warm_up(arrays.timing is not None)):
        return
    with ThreadPoolExecutor(run.threads) as executor:
        rounds = _Rounds(run, arrays, settings, executor)
        run.budget.leave_at_least(MIN_SEARCH_SECONDS)
        rounds.play()
    if run.keep_pool:
        run.pooled = loose_routes(run.problem, rounds.pool, ["auto"])


def _warm_up(timed: bool) -> None:
    search = Search(translate(sample_problem(timed)), new_pool(1, 4), Moves(), [0])
    search.run(Episode([], [1], 1.0, 1.0, 1), math.inf, Budget(None, 1), lambda: None)
    load_pool_kernels(timed)


class _Rounds:
    def __init__(
        self, run: Run, arrays: Arrays, settings: Settings, executor: ThreadPoolExecutor
    ) -> None:
        self._run, self._budget, self._arrays, self._executor = run, run.budget, arrays, executor
        moves, self._breeding, self._partitioning = settings
        affordable = (run.budget.iteration_limit or math.inf) / _ITERATIONS_PER_COLUMN
        self._columns = int(min(self._partitioning.first_columns, _MIN_COLUMNS + affordable))
        self._searches = [
            Search(arrays, new_pool(arrays.customer_count, POOL_ROUTES), moves, (run.seed, thread))
            for thread in range(run.threads)
        ]
        self.pool = self._searches[0].pool

    def play(self) -> None:
        run, budget = self._run, self._budget
        breeding, partitioning = self._breeding, self._partitioning
        starts = [Found(run.best_cost, run.best_tours())] if run.best else []
        first, iterations = self._first_plan()
        population = Population(self._arrays, breeding, run.seed, iterations)
        for found in starts + first:
            population.add(found)
        if starts and starts[0].cost < run.best_cost * (1 + _GOOD_START_GAP):
            population.skip_founder()

        share = partitioning.share / partitioning.rounds
        end = 1 - _LAST_SHARE - (share if budget.iteration_limit is None else 0.0)
        for rounds_left in range(partitioning.rounds - 1, -1, -1):
            until = end - rounds_left * (end - breeding.founder_share) / partitioning.rounds
            if run.solver != "highs":
                get_ready(run.solver)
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

    def _first_plan(self) -> tuple[list[Found], float]:
        """The plan, if it is feasible, and an estimate of the iterations that the budget holds."""
        budget, everyone = self._budget, range(1, self._arrays.customer_count + 1)
        heats = self._breeding.child_heat, self._breeding.final_heat
        start = self._run.tours_of(self._run.start)
        found = self._search([Episode(start, everyone, *heats, _FIRST_ITERATIONS)])
        speed = self._searches[0].speed * self._run.threads
        if self._run.best is None and (fallback := self._searches[0].construct(start)):
            self._run.offer_tours(fallback.tours)
        if budget.iteration_limit is not None:
            return found, budget.iteration_limit
        return found, speed * budget.seconds_left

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
            budget.interrupt()  # stops the other threads
            raise
        outcomes += [future.result() for future in futures]
        budget.iterations += sum(search.iterations for search in searches)
        for search in others:
            move_routes(search.pool, self.pool)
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
        before = run.best_cost
        # HiGHS ends these small models in time, so it needs no process of its own.
        mix = Mixer(run, self._arrays, self.pool, run.solver == "highs").mix(self._columns, seconds)
        if mix is None:
            return False
        self._columns = math.ceil(self._columns * (1.5 if mix.finished else 0.6))
        return run.best_cost < before
