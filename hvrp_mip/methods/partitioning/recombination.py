"""Set partitioning between the rounds of the search: what to spend on it, and on which part."""

import math
from collections.abc import Callable

from hvrp_mip.evaluation.arrays import Arrays, Tour
from hvrp_mip.evaluation.route_pool import Bundle, RoutePool
from hvrp_mip.heuristics.annealing.settings import Partitioning
from hvrp_mip.methods.partitioning.partitioner import Partitioner, Relaxed
from hvrp_mip.methods.run import Run

_LP_SHARE = 0.35  # of a step's time
_LEAST_SHARE = 0.25  # of its time, for sub-problems that have stopped paying
_MIN_COLUMNS, _COLUMNS_PER_SUBPROBLEM = 150, 150  # limit the solver when no clock may


class Recombination:
    def __init__(
        self, run: Run, arrays: Arrays, settings: Partitioning, as_given: Bundle | None
    ) -> None:
        self._run, self._settings = run, settings
        self._partitioner = Partitioner(run, arrays, as_given)
        self._columns, self._share = float(settings.first_columns), 1.0
        self._rest, self._next_rest = 0, 1  # steps to leave out
        self._seen = 0  # how full the pool was

    def step(
        self,
        pool: Callable[[], RoutePool],
        seconds: float,
        subproblems: float,
        dives: int,
        is_last: bool,
    ) -> list[list[Tour]]:
        """Offers the run a better mix, if it finds one. Gives up to `dives` drafts.

        Without a clock, `subproblems` says how much work is affordable.
        """
        budget, partitioner, settings = self._run.budget, self._partitioner, self._settings
        if self._rest:
            self._rest -= 1
            return []
        end, routes = budget.elapsed + seconds, pool()
        seen, self._seen = self._seen, int(routes.filled.sum())
        if seen == self._seen and not is_last:  # the round's time went to the bound
            return []
        relaxed = partitioner.relax(routes, _LP_SHARE * seconds, roughly=True)
        drafts: list[list[Tour]] = []
        cost = self._run.best_cost
        is_quick = relaxed is not None and budget.elapsed < end - seconds / 2
        if relaxed is not None:
            dives_end = budget.elapsed + settings.dive_share * (end - budget.elapsed)
            while is_quick and len(drafts) < dives and budget.elapsed < dives_end:
                drafts.append(partitioner.dive(relaxed, end - budget.elapsed))
            self._mix(relaxed, end, subproblems, 1.0 if is_last else self._share)
        has_paid = self._run.best_cost < cost
        self._share = 1.0 if has_paid else max(_LEAST_SHARE, self._share / 2)
        if not (has_paid or is_quick):
            self._rest, self._next_rest = self._next_rest, 2 * self._next_rest
        return drafts

    def _mix(self, relaxed: Relaxed, end: float, subproblems: float, share: float) -> None:
        """The MIP solver is slower, and runs only for a first plan or if the user chose it."""
        run, budget, partitioner = self._run, self._run.budget, self._partitioner
        is_highs = run.options.solver == "highs"
        needs_solver = not (is_highs and run.best)
        seconds = share * (end - budget.elapsed) / (1 + needs_solver)
        patience = min(float(self._settings.patience), max(1.0, subproblems))
        if not partitioner.search(relaxed, seconds, patience) and needs_solver:
            columns = min(self._columns, _MIN_COLUMNS + _COLUMNS_PER_SUBPROBLEM * subproblems)
            # HiGHS ends these small models in time, so it needs no process of its own.
            solved = partitioner.solve(relaxed, math.ceil(columns), end - budget.elapsed, is_highs)
            self._columns *= 1.5 if solved[0] else 0.6
