"""Solve tiny problems by dynamic programming over sets of requests, held as bit masks.

First the cheapest route for each set and type, then the cheapest split of all customers within
the fleet. If that split breaks a total, `route_selection` chooses among more routes.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hvrp_mip.core import support
from hvrp_mip.core.constraints import allowed_range
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.exact import checked_routes
from hvrp_mip.exact.route_selection import Options, Selection
from hvrp_mip.exact.splits import sets_and_their_subsets, split_tables
from hvrp_mip.models.all_routes import Effort, Listing, OutOfEffortError, all_routes, weight_in

MAX_CUSTOMERS = 12
MAX_LABELS = 25_000_000

_BY_ROUTE = "stops", "roads", "cost", "distance", "duration"
_Pick = tuple[Listing, int]  # a route, as its row there


class Optimum(NamedTuple):
    """The cheapest way to serve as many customers as can be served.

    The cost is infinite if no complete plan exists, and no partial one is known to keep the totals.
    """

    tours: Mapping[Tour, tuple[str, ...]]  # with their roads
    cost: float
    left_out: list[int]  # of a group, the first
    bound: float  # below the cost only if the effort ran out first


def is_tiny(problem: Problem) -> bool:
    size = len(problem.customers)
    return size <= MAX_CUSTOMERS and (
        not support.unsupported(problem, support.ALL_ROUTES)
        or (
            size <= checked_routes.MAX_CUSTOMERS
            and not support.unsupported(problem, support.CHECKED_ROUTES)
        )
    )


def solve_by_subsets(problem: Problem, should_stop: Callable[[], bool]) -> Optimum:
    """Raises `OutOfEffortError` if the labels or the time run out before there is an answer."""
    effort, easier = Effort(MAX_LABELS, should_stop), problem
    if problem.totals:
        easier = replace(problem, constraints=[c for c in problem.constraints if not c.total])
    picks = _cheapest_split(easier, effort)
    sums = sum(_figures(problem, listing)[row, 1:] for listing, row in picks)
    if np.all(sums <= _caps(problem)):
        return _optimum(problem, picks)
    return _within_totals(problem, effort)


def _optimum(problem: Problem, picks: list[_Pick], bound: float = math.inf) -> Optimum:
    tours = {
        Tour(own.type_id, tuple(np.trim_zeros(own.stops[row].tolist()))): own.roads_of(row)
        for own, row in picks
    }
    requests = legs.requests_of(problem).tolist()
    served = {requests[stop] for tour in tours for stop in tour.stops}
    left_out = [requests.index(own) for own in range(1, max(requests) + 1) if own not in served]
    cost = math.fsum(listing.cost[row] for listing, row in picks)
    return Optimum(tours, cost, left_out, min(cost, bound))


def _routes(problem: Problem, effort: Effort) -> Iterator[tuple[Listing, Integers]]:
    """Those that visit no group twice; and the set of each."""
    lacks_rule = support.unsupported(problem, support.ALL_ROUTES)
    bits = (1 << legs.requests_of(problem)) >> 1
    for listing in (checked_routes.checked_routes if lacks_rule else all_routes)(problem, effort):
        members = np.bitwise_or.reduce(bits[listing.stops], axis=1)
        kept = members == bits[listing.stops].sum(axis=1)
        arrays = {name: getattr(listing, name)[kept] for name in _BY_ROUTE}
        yield listing._replace(**arrays), members[kept]


def _counts(problem: Problem) -> list[int]:
    size = len(problem.customers)
    return [min(vehicle.count or size, size) for vehicle in legs.search_types(problem)]


def _cheapest_split(problem: Problem, effort: Effort) -> list[_Pick]:
    """Of the largest set that can be served."""
    counts, listings = _counts(problem), list(_routes(problem, effort))
    costs = np.full((len(counts), 2 ** legs.requests_of(problem).max()), np.inf)
    for listing, sets in listings:
        np.minimum.at(costs[listing.type_id], sets, listing.cost)
    if not listings:
        return []
    tables = split_tables(costs, counts, effort)
    (wholes, parts), best, picks = sets_and_their_subsets(costs.shape[1]), tables[-1][-1], []
    waiting = max(np.flatnonzero(best < np.inf).tolist(), key=lambda s: (s.bit_count(), -best[s]))
    for type_id in reversed(range(len(counts))):
        for before in reversed(tables[type_id][:-1]):
            options = parts[wholes == waiting]
            totals = before[waiting ^ options] + costs[type_id, options]
            if totals.min() < before[waiting]:
                members = int(options[totals.argmin()])
                picks.append(_cheapest(listings, type_id, members))
                waiting ^= members
    return picks[::-1]


def _cheapest(listings: list[tuple[Listing, Integers]], type_id: int, members: int) -> _Pick:
    picks = (
        (listing, row)
        for listing, sets in listings
        if listing.type_id == type_id
        for row in np.flatnonzero(sets == members).tolist()
    )
    return min(picks, key=lambda pick: pick[0].cost[pick[1]])


def _caps(problem: Problem) -> Floats:
    """Each side of a total caps a sum: for a least total, that of the negated shares."""
    ranges = map(allowed_range, problem.totals)
    return np.array(
        [c for least, most in ranges for c in (-least or math.inf, most) if c < math.inf]
    )


def _figures(problem: Problem, listing: Listing) -> Floats:
    """As in `Options`."""
    vehicle, figures = legs.search_types(problem)[listing.type_id], [listing.cost]
    ones = np.ones(len(listing.cost))
    added = {"vehicles": ones, "distance": listing.distance, "duration": listing.duration}
    for total in problem.totals:
        least, most = allowed_range(total)
        share = weight_in(total, vehicle) * added[total.total or ""]
        figures += [-np.minimum(share, least)] * (least > 0) + [share] * (most < math.inf)
    return np.column_stack(figures)


def _within_totals(problem: Problem, effort: Effort) -> Optimum:
    size, caps, counts = int(legs.requests_of(problem).max()), _caps(problem), _counts(problem)
    listings, fleet, routes = list(_routes(problem, effort)), [], []
    for type_id, count in enumerate(counts):
        if own := [pair for pair in listings if pair[0].type_id == type_id]:
            figures = np.vstack([_figures(problem, listing) for listing, _ in own])
            fleet.append(Options(count, np.concatenate([sets for _, sets in own]), figures))
            routes.append([(listing, row) for listing, sets in own for row in range(len(sets))])
    for spared in range(size if fleet else 0):
        # Leaving customers out is one more type, with a vehicle for each that may be.
        leaving = Options(spared, 1 << np.arange(size), np.zeros((size, 1 + len(caps))))
        selection = Selection([*[leaving] * (spared > 0), *fleet], size, caps, effort)
        try:
            selection.solve()
        except OutOfEffortError:
            if spared:
                break
            if selection.cost == math.inf:
                raise
        if selection.cost < math.inf:
            picks = [routes[k - (spared > 0)][row] for k, row in selection.picks if k or not spared]
            is_proven = selection.bound == selection.cost
            return _optimum(problem, picks, math.inf if is_proven else selection.bound)
    else:
        if np.all(caps >= 0):
            return _optimum(problem, [])
    return Optimum({}, math.inf, [], math.inf)
