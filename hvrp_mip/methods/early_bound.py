"""The early bound as a step of a run: from its plan and pool, and within a limit."""

import math
from bisect import bisect
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hvrp_mip.core import support
from hvrp_mip.core.problem import Problem
from hvrp_mip.evaluation.arrays import Tour, sample_problem
from hvrp_mip.evaluation.route_pool import RoutePool
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian.ascent import Ascent, AscentSettings
from hvrp_mip.exact.lagrangian.guess import Guess
from hvrp_mip.exact.lagrangian.network import WORK_PER_ARC
from hvrp_mip.exact.lagrangian.recursion import add_within_sets
from hvrp_mip.exact.lagrangian.relaxation import Relaxation, matrix_cells
from hvrp_mip.exact.meter import Meter, StoppedError
from hvrp_mip.methods.known_columns import POOL_ROUTES_PER_CUSTOMER, best_of_pool, trips_of
from hvrp_mip.methods.run import Run

WORK_PER_SECOND = 3e8

_MAX_CELLS = 110_000_000  # of four bytes
_MIN_COST = 1e-250  # of a plan, so that the unit's inverse is a number
_SET_UP_SHARE = 0.4  # at most
_FAST_GAIN = 0.002  # of the cost, in the last quarter of the work so far
_SLOW_GAIN = 0.03  # of the gap, in the last half


class Limits(NamedTuple):
    seconds: float = math.inf
    work: float = math.inf
    stretch: float = 1.0  # both are so many times as large while the bound rises fast
    gap: float = 0.0  # within which it does not branch


class Outcome(NamedTuple):
    guess: Guess | None
    routes: list[Tour]
    work: int


def is_affordable(problem: Problem, seconds: float) -> bool:
    if (easier := support.relaxed(problem, support.EARLY_BOUND)) is None:
        return False
    arcs, cells = matrix_cells(easier)
    return cells <= _MAX_CELLS and WORK_PER_ARC * arcs <= _SET_UP_SHARE * seconds * WORK_PER_SECOND


def raise_bound(
    run: Run, pool: RoutePool | None, limits: Limits, settings: AscentSettings
) -> Outcome:
    """It does nothing without a plan."""
    budget, cost, began = run.budget, run.best_cost, run.budget.elapsed
    work = limits.work if limits.work < math.inf else limits.seconds * WORK_PER_SECOND
    seconds = min(limits.stretch * limits.seconds, budget.seconds_left)
    problem = support.relaxed(run.problem, support.EARLY_BOUND)
    is_useful = _MIN_COST < cost < math.inf and seconds > 0 and not run.is_settled
    if not (problem and is_useful and is_affordable(problem, work / WORK_PER_SECOND)):
        return Outcome(None, [], 0)

    def fraction() -> float:
        run.report("proving")
        return 1.0 if budget.interrupted else (budget.elapsed - began) / seconds

    meter, ascent = Meter(fraction, limits.stretch * limits.work), None
    most = POOL_ROUTES_PER_CUSTOMER * len(problem.customers)
    known = trips_of([tour for tour, _ in best_of_pool(run, pool, most)] if pool else [])
    work = min(work, limits.seconds * WORK_PER_SECOND)
    with suppress(StoppedError), np.errstate(all="ignore"):  # huge numbers may well overflow
        relaxation = Relaxation(problem, cost / PLAN_COST, meter)
        ascent = Ascent(relaxation, trips_of(run.best_tours()), known, work, meter, settings)
        for _ in _worthwhile_turns(ascent, meter, limits):
            run.raise_bound(cost * (ascent.bound / PLAN_COST))
            if run.is_settled:
                break
    if ascent is None:
        return Outcome(None, [], meter.work)
    run.raise_bound(cost * (ascent.bound / PLAN_COST))
    return Outcome(ascent.guess, ascent.routes(), meter.work)


def _worthwhile_turns(ascent: Ascent, meter: Meter, limits: Limits) -> Iterator[None]:
    works, bounds = [0], [0.0]
    for _ in ascent.turns():
        yield
        works.append(meter.work)
        bounds.append(bound := ascent.bound / PLAN_COST)
        half, quarter = (
            bound - bounds[bisect(works, part * meter.work) - 1] for part in (0.5, 0.75)
        )
        if meter.fraction * limits.stretch >= 1 and bound and quarter < _FAST_GAIN:
            return
        if ascent.has_branched and (1 - bound < limits.gap or half < _SLOW_GAIN * (1 - bound)):
            return


def call_kernels() -> None:
    """Each once, so that they are compiled before the clock runs."""
    meter, matrix = Meter(lambda: 0.0), np.zeros((0, 0), np.float32)
    relaxation = Relaxation(sample_problem("plain"), 1.0, meter)
    next(Ascent(relaxation, [Tour(0, (1,))], [], 0.0, meter, AscentSettings()).turns())
    add_within_sets(matrix, matrix, np.zeros(0, np.float32))
