"""`partition` with a feed: heuristics and users' functions fill one pool, and it is partitioned."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from hvrp_mip.core import support
from hvrp_mip.core.constants import DEFAULT_FEED, MIN_SEARCH_SECONDS, POOL_ROUTES
from hvrp_mip.core.errors import listed
from hvrp_mip.evaluation.arrays import translate
from hvrp_mip.evaluation.route_pool import RoutePool, loose_routes, move_routes, new_pool
from hvrp_mip.heuristics.papers.catalog import HEURISTICS
from hvrp_mip.methods.paper_heuristic import Feed
from hvrp_mip.methods.partitioning.mixing import account, with_lp
from hvrp_mip.methods.partitioning.partitioner import Partitioner
from hvrp_mip.methods.polishing.pooling import load_reordering, pool_and_partition, pooled
from hvrp_mip.methods.polishing.screening import screened
from hvrp_mip.methods.polishing.sources import Batch, batches_of, offer_plans
from hvrp_mip.methods.run import FeedFunction, Run
from hvrp_mip.methods.warm_up import load_kernels, load_pool_kernels

_FEED_SHARE = 0.6  # of the time that is left
_MIN_ROUND_SECONDS = 1.0  # with less, all goes to the heuristics


def feed_and_partition(run: Run) -> None:
    feed = run.options.feed or DEFAULT_FEED
    names = [member for member in feed if isinstance(member, str)]
    if names:
        who = f"the method 'partition', fed by {listed(names)},"
        support.require(run.problem, support.PAPER_HEURISTICS, who)
    sources = {"start": run.best_cost} if run.best else {}
    batches = _called(run, [member for member in feed if callable(member)], ["start", *names])
    sources |= offer_plans(run, batches)
    if names:
        _search_and_partition(run, names, batches, sources)
    elif batches:
        pool_and_partition(run, batches, sources, reorder=True, extend=False)


def _called(run: Run, functions: Sequence[FeedFunction], taken: list[str]) -> list[Batch]:
    """What the user's functions give, each under its own name."""
    given: dict[str, Any] = {}
    for function in functions:
        if run.budget.interrupted:
            break
        own = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        options = (own if number == 1 else f"{own} {number}" for number in count(1))
        name = next(option for option in options if option not in (*taken, *given))
        run.report("searching")
        routes = function(run.given_problem)
        # A generator runs here, so that its errors are not taken for faults of its routes.
        given[name] = list(routes) if isinstance(routes, Iterator) else routes
    return batches_of(run.given_problem, [given]) if given else []


def _search_and_partition(
    run: Run, names: list[str], batches: Sequence[Batch], sources: dict[str, float]
) -> None:
    arrays, budget = run.in_background("preparing", lambda: translate(run.problem)), run.budget
    if arrays is None:
        return
    origins = {name: number for number, name in enumerate(names)}
    feeds = [Feed(run, arrays, name, True, origin) for name, origin in origins.items()]
    load_pool = partial(load_reordering if batches else load_pool_kernels, arrays.version)
    if not load_kernels(run, *(feed.warm_up for feed in feeds), load_pool):
        return
    budget.leave_at_least(MIN_SEARCH_SECONDS)
    pool = new_pool(arrays.customer_count, 2 * POOL_ROUTES)
    if batches:
        given = screened(run, arrays, batches, sources, origins)
        if reordered := pooled(run, arrays, given, reorder=True):
            move_routes(reordered, pool)
    partitioner = Partitioner(run, arrays)
    while True:
        short = budget.seconds_left < _MIN_ROUND_SECONDS
        _fill(run, feeds, pool, budget.seconds_left * (1 if short else _FEED_SHARE))
        optimal = partitioner.partition_ever_more(pool, budget.seconds_left)
        done = budget.iteration_limit is not None or all(feed.finished for feed in feeds)
        if done or short or not budget.seconds_left or run.best_cost == 0:
            break
    mixing = account(run, pool, sources | {feed.name: feed.cost for feed in feeds}, list(origins))
    run.mixing = with_lp(replace(mixing, optimal=optimal), run, arrays, partitioner.latest)
    if run.options.keep_pool:
        run.pooled = loose_routes(run.problem, pool, list(origins))


def _fill(run: Run, feeds: Sequence[Feed], pool: RoutePool, seconds: float) -> None:
    """Each heuristic gets its share of what the ones before it have left."""
    budget, waiting = run.budget, [feed for feed in feeds if not feed.finished]
    end = budget.elapsed + seconds
    while waiting and not budget.interrupted:
        share = HEURISTICS[waiting[0].name].share / sum(HEURISTICS[f.name].share for f in waiting)
        left = (
            None if budget.iteration_limit is None else budget.iteration_limit - budget.iterations
        )
        feed = waiting.pop(0)
        feed.search(share * max(0.0, end - budget.elapsed), left and round(share * left))
        feed.empty_into(pool)
