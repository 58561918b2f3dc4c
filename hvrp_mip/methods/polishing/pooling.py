"""The work of `polish`: put the good routes in a pool, partition it, and extend it if asked."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hvrp_mip.checker.check import sound_routes
from hvrp_mip.checker.coverage import unserved
from hvrp_mip.core.errors import listed
from hvrp_mip.evaluation.arrays import Arrays, Tour, sample_problem, translate
from hvrp_mip.evaluation.route_pool import (
    Bundle,
    RoutePool,
    bundle_of,
    contents_of,
    loose_routes,
    new_pool,
    tours_in,
)
from hvrp_mip.heuristics.reorder import add_reordered, new_reorderer
from hvrp_mip.methods.partitioning.mixing import account, with_lp
from hvrp_mip.methods.partitioning.partitioner import Partitioner
from hvrp_mip.methods.polishing.screening import screened
from hvrp_mip.methods.polishing.sources import Batch
from hvrp_mip.methods.population_search import ORIGINS, HeadStart
from hvrp_mip.methods.run import Run
from hvrp_mip.methods.search_and_bound import search_with_bound
from hvrp_mip.methods.warm_up import load_kernels, load_pool_kernels

_MIN_SECONDS = 1.0
_REORDER_SHARE, _FIRST_PLAN_SHARE = 0.3, 0.1  # of the time
_FIRST_MIX_SHARE = _LAST_MIX_SHARE = 0.02
_FIRST_PATIENCE = 3
_LAST_MIX_SECONDS = 0.2
_MAX_DRAFTS = 10


def pool_and_partition(
    run: Run, batches: Sequence[Batch], alone: Mapping[str, float], reorder: bool, extend: bool
) -> None:
    arrays, budget = run.in_background("preparing", lambda: translate(run.problem)), run.budget
    if arrays is None or not load_kernels(run, partial(load_reordering, arrays.version)):
        return
    origins = {name: number for number, name in enumerate(ORIGINS * extend)}
    given = screened(run, arrays, batches, alone, origins)
    budget.leave_at_least(_MIN_SECONDS)
    reordering_gain = _reorder_best_plan(run, arrays, reorder)
    if (pool := pooled(run, arrays, given, reorder)) is None:
        return
    # The pool keeps only the cheapest order, which the user's test or a total may rule out.
    needs_orders = run.options.accept or any(t.total != "vehicles" for t in run.problem.totals)
    as_given = given if needs_orders else None
    partitioner = Partitioner(run, arrays, as_given)
    if extend:
        _mix_briefly(run, partitioner, pool)
        head_start = HeadStart(arrays, contents_of(pool), _drafts(run, batches), as_given)
        run.start = run.best.routes if run.best else ()
        with budget.holding_back(_LAST_MIX_SHARE):
            rounds = search_with_bound(run, head_start)
        pool = rounds.pool() if rounds else pool
        budget.leave_at_least(_LAST_MIX_SECONDS)
    optimal = partitioner.partition_ever_more(pool, budget.seconds_left)
    if extend and run.options.accept:
        run.why_unknown = "no plan of accepted routes was found within the limit"
    elif not extend:
        run.why_unknown = _why_no_plan(run, given, optimal)
    mixing = account(run, pool, alone, list(origins))
    mixing = replace(mixing, reordering_gain=reordering_gain, optimal=optimal and bool(run.best))
    run.mixing = with_lp(mixing, run, arrays, partitioner.latest)
    if run.options.keep_pool:
        run.pooled = loose_routes(run.problem, pool, list(origins))


def _mix_briefly(run: Run, partitioner: Partitioner, pool: RoutePool) -> None:
    """The search partitions the same routes again, so a plan to start from is enough."""
    seconds = run.budget.seconds_left
    if run.best is None:
        partitioner.partition_ever_more(pool, _FIRST_PLAN_SHARE * seconds)
    elif relaxed := partitioner.relax(pool, _FIRST_MIX_SHARE * seconds, roughly=True):
        partitioner.search(relaxed, _FIRST_MIX_SHARE * seconds, _FIRST_PATIENCE)


def load_reordering(version: str) -> None:
    """And the kernels of pools."""
    reorderer = new_reorderer(translate(sample_problem(version)))
    add_reordered(reorderer, *bundle_of([]), new_pool(1, 4))
    load_pool_kernels(version)


def pooled(run: Run, arrays: Arrays, routes: Bundle, reorder: bool) -> RoutePool | None:
    """`None` after Ctrl-C. When its share of the time is up, the rest keep their order."""
    reorderer, (entries, stops) = new_reorderer(arrays), routes
    halt = partial(reorderer.halt.fill, 1)
    versions = len(arrays.network.cost if reorderer.by_profile else arrays.vehicles)
    size = arrays.customer_count  # each may also have a route that skips it
    pool = new_pool(size, versions * len(entries) + size, versions * len(stops) + 3 * size)
    timer = threading.Timer(_REORDER_SHARE * min(run.budget.seconds_left, 1e6), halt)
    if not reorder:
        halt()
    elif run.budget.seconds_left < math.inf:
        timer.start()
    try:
        run.in_background("reordering", lambda: add_reordered(reorderer, entries, stops, pool))
    finally:
        timer.cancel()
        halt()
    return None if run.budget.interrupted else pool


def _reorder_best_plan(run: Run, arrays: Arrays, reorder: bool) -> float | None:
    """What that gains, with each route on its own type."""
    if run.best is None:
        return None
    before, tours = run.best_cost, run.tours_of(run.best.routes)
    if reorder and (pool := pooled(run, arrays, bundle_of(tours), reorder)):
        routes = contents_of(pool)
        found = tours_in(routes, np.arange(len(routes.entries)), routes.entries["type_id"])
        better = {(tour.type_id, max(tour.stops)): tour for tour in found}
        run.offer(run.routes_of([better.get((t.type_id, max(t.stops)), t) for t in tours]))
    return run.given_cost(before) - run.given_cost(run.best_cost)


def _why_no_plan(run: Run, given: Bundle, is_proven: bool) -> str | None:
    visited = {run.problem.customers[row - 1].id for row in np.unique(given.stops) if row}
    if ids := [c.id for c in unserved(run.problem, visited) if c.skip_cost is None]:
        why = f"no good route that was given visits {listed(ids)}"
    elif is_proven:
        routes = "accepted" if run.options.accept else "given"
        limits = "the fleet and the constraints" if run.problem.constraints else "the fleet"
        why = f"no mix of the {routes} routes visits each customer once within {limits}"
    else:
        return None
    if run.options.accept:  # solve would drop the user's test
        return f"{why}; extend=True looks for other routes"
    return f"{why}; solve can complete a plan that it gets as its start, and polish can extend it"


def _drafts(run: Run, batches: Sequence[Batch]) -> list[list[Tour]]:
    """The sound routes of the sources' plans, for the search to complete if none is valid."""
    if run.best:
        return []
    plans = [batch.plan for batch in batches if batch.plan][:_MAX_DRAFTS]
    return [run.tours_of(sound_routes(run.problem, plan)) for plan in plans]
