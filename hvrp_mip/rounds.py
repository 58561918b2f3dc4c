"""Rounds of annealing episodes that fill a route pool, each closed by set partitioning."""

import math
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from hvrp_mip.arrays import Arrays, translate
from hvrp_mip.budget import Budget
from hvrp_mip.heuristics.annealing.population import Population
from hvrp_mip.heuristics.annealing.search import Episode, Found, Search
from hvrp_mip.heuristics.annealing.settings import RULED_MOVES, Breeding, Moves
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


class Interlude(NamedTuple):
    """Other work, to be done once, when this share of the budget is spent."""

    due: float
    work: Callable[[], None]


@contextmanager
def prepared_search(run: Run, *warm_ups: Callable[[], None]) -> "Iterator[Rounds | None]":
    """Gives `None` if Ctrl-C came first. `warm_ups` load the caller's own kernels."""
    arrays = run.in_background("preparing", lambda: translate(run.problem))
    if arrays is None or not load_kernels(run, partial(_warm_up, arrays.version), *warm_ups):
        yield None
        return
    with ThreadPoolExecutor(run.threads) as executor:
        rounds = Rounds(run, arrays, Settings(RULED_MOVES if arrays.rules else Moves()), executor)
        run.budget.leave_at_least(MIN_SEARCH_SECONDS)
        yield rounds
    if run.keep_pool:
        run.pooled = loose_routes(run.problem, rounds.pool, [run.method])


def _warm_up(version: str) -> None:
    search = Search(translate(sample_problem(version)), new_pool(1, 4), Moves(), [0])
    search.run(Episode([], [1], 1.0, 1.0, 1), math.inf, Budget(None, 1), lambda: None)
    load_pool_kernels(version)


class Rounds:
    def __init__(
        self, run: Run, arrays: Arrays, settings: Settings, executor: ThreadPoolExecutor
    ) -> None:
        self._run, self._budget, self.arrays, self._executor = run, run.budget, arrays, executor
        moves, self._breeding, self._partitioning = settings
        affordable = (run.budget.iteration_limit or math.inf) / _ITERATIONS_PER_COLUMN
        self._columns = int(min(self._partitioning.first_columns, _MIN_COLUMNS + affordable))
        self._searches = [
            Search(arrays, new_pool(arrays.customer_count, POOL_ROUTES), moves, (run.seed, thread))
            for thread in range(run.threads)
        ]
        self.pool = self._searches[0].pool
        self._plays = 0

    def play(self, budget: Budget, interlude: Interlude | None = None) -> None:
        """Spend the run's budget or a portion of it, unless the run is settled sooner."""
        run, self._budget = self._run, budget
        breeding, partitioning = self._breeding, self._partitioning
        starts = [Found(run.best_cost, run.best_tours())] if run.best else []
        first, iterations = self._first_plan()
        population = Population(self.arrays, breeding, run.seed + self._plays * 2**32, iterations)
        self._plays += 1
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
            while budget.fraction < until and not run.is_settled:
                if interlude and budget.fraction >= interlude.due:
                    interlude.work()
                    interlude = None
                    continue
                episodes = [population.next_episode(budget.fraction) for _ in self._searches]
                for found in self._search(episodes):
                    population.add(found)
            self._partition(share)
            if run.best_cost < population.best_cost * (1 - 1e-12):
                population.add(Found(run.best_cost, run.best_tours()))
        if interlude and not run.is_settled:
            interlude.work()
        while budget.fraction < 1 and not run.is_settled:
            left = int((1 - budget.fraction) * iterations) + _FIRST_ITERATIONS
            for found in self._search([population.last_episode(left)] * run.threads):
                population.add(found)

    def _first_plan(self) -> tuple[list[Found], float]:
        """The plan, if it is feasible, and an estimate of the iterations that the budget holds."""
        budget, everyone = self._budget, range(1, self.arrays.customer_count + 1)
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
            uncounted = budget.iterations * (budget is not run.budget)
            run.report("searching", own.best_cost, uncounted + own.iterations * len(searches))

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

    def _partition(self, share: float) -> None:
        """Recombine the pool's routes, if there is time."""
        run, budget = self._run, self._budget
        if self.arrays.customer_count > _MAX_PARTITION_CUSTOMERS or run.is_settled:
            return
        counted = budget.iteration_limit is not None
        seconds = math.inf if counted else share * (budget.time_limit or 0.0)
        loading = 0.0 if "hvrp_mip.recombine" in sys.modules else _IMPORT_SECONDS
        if min(seconds, budget.seconds_left - loading) < _MIN_PARTITION_SECONDS:
            return
        # HiGHS ends these small models in time, so it needs no process of its own.
        mix = Mixer(run, self.arrays, self.pool, run.solver == "highs").mix(self._columns, seconds)
        if mix is not None:
            self._columns = math.ceil(self._columns * (1.5 if mix.finished else 0.6))
