"""Pick the best mix of a pool's routes: its LP chooses the columns, and the MIP a plan."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hvrp_mip.arrays import Arrays, Tour
from hvrp_mip.heuristics.route_cost import costs_by_kind
from hvrp_mip.models.partition import Column, model_over
from hvrp_mip.models.pool_lp import Candidates, Relaxation, relax
from hvrp_mip.pool import Pool, entries_of, stops_of
from hvrp_mip.solvers.driver import Solver
from hvrp_mip.solvers.program import Limits, Watch
from hvrp_mip.solvers.pyomo_bridge import compile_model
from hvrp_mip.values import Integers

_CEILING = 1e4  # the plan to beat costs this much in the solver, which suits its tolerances
_LP_SHARE = 0.6  # of the time


class Mix(NamedTuple):
    """`finished` says that the solver had enough time for the columns that it was given.

    If it is also `complete`, those were all that could be in a better plan.
    """

    tours: list[Tour] | None
    finished: bool
    complete: bool = False


class Terms(NamedTuple):
    """How the model is to be solved."""

    max_columns: int
    limits: Limits
    solver: Solver
    watch: Watch


def recombine(arrays: Arrays, pool: Pool, start: dict[Tour, float], terms: Terms) -> Mix:
    """The best plan from the pool's routes and those of `start`, a plan with its routes' costs."""
    began, (max_columns, limits, solver, watch) = time.monotonic(), terms
    entries = entries_of(pool)
    candidates = _candidates(arrays, pool)
    costs, kinds = candidates.costs, len(candidates.fleet)
    # Without a plan to beat, no plan from the pool costs more than this.
    ceiling = sum(start.values()) or arrays.customer_count * entries["cost"].max(initial=1.0)
    costs[costs > ceiling] = np.inf
    costs *= _CEILING / ceiling

    def lp_seconds() -> float:
        deadline = began + _LP_SHARE * limits.seconds
        return 0.0 if watch.should_stop() else deadline - time.monotonic()

    best = np.argsort(entries["plan_cost"], kind="stable")[: 3 * arrays.customer_count]
    first = best * kinds + entries["kind"][best]
    relaxation = relax(candidates, first[np.isfinite(costs.flat[first])], _CEILING, lp_seconds)
    if relaxation is None:
        return Mix(None, finished=False)
    columns = _promising(relaxation, entries["key"])
    complete, columns = relaxation.optimal and len(columns) <= max_columns, columns[:max_columns]
    tours = [*start, *(Tour(c % kinds, stops_of(pool, c // kinds)) for c in columns.tolist())]
    if len({stop for tour in tours for stop in tour.stops}) < arrays.customer_count:
        return Mix(None, True, complete)

    tour_costs = [cost * _CEILING / ceiling for cost in start.values()]
    tour_costs += costs.flat[columns].tolist()
    model = model_over(
        [Column(tour.kind, tour.stops, cost) for tour, cost in zip(tours, tour_costs, strict=True)],
        range(1, arrays.customer_count + 1),
        dict(enumerate(candidates.fleet.tolist())),
    )
    model.w.set_values({r: int(r < len(start)) for r in model.routes})
    model.v.set_values({kind: sum(tour.kind == kind for tour in start) for kind in model.types})
    bridge = compile_model(model)
    limits = replace(limits, seconds=began + limits.seconds - time.monotonic())
    outcome = bridge.solve(solver, limits, bridge.values() if start else None, watch)
    if outcome.values is None:
        return Mix(None, outcome.finished, complete)
    bridge.load(outcome.values)
    chosen = [tours[r] for r, driven in model.w.items() if driven.value]
    return Mix(chosen, outcome.finished, complete)


def _candidates(arrays: Arrays, pool: Pool) -> Candidates:
    """Every route priced for every kind, less those that a plentiful kind drives for less."""
    entries, kinds, customers = entries_of(pool), arrays.network.kinds, arrays.customer_count
    costs = costs_by_kind(arrays, entries, pool.stops)
    plentiful = costs[:, kinds["vehicles"] >= customers]
    costs[costs > plentiful.min(axis=1, keepdims=True, initial=math.inf)] = np.inf
    starts = np.r_[0, np.cumsum(entries["size"])]
    places = pool.stops[: starts[-1] + 2 * len(entries)]
    rows = places[places > 0] - 1
    visits = sparse.csc_array((np.ones(len(rows)), rows, starts), (customers, len(entries)))
    return Candidates(visits, costs, kinds["vehicles"])


def _promising(relaxation: Relaxation, keys: Integers) -> Integers:
    """The columns that could be in a better plan, best first, one for each set and kind."""
    reduced, kinds = relaxation.reduced_costs.ravel(), relaxation.reduced_costs.shape[1]
    columns = np.flatnonzero(reduced < _CEILING - relaxation.value + 1e-6)
    columns = columns[np.argsort(reduced[columns], kind="stable")]
    _, firsts = np.unique(keys[columns // kinds] + columns % kinds, return_index=True)
    return columns[np.sort(firsts)]
