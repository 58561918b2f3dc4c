"""Solve tiny problems by dynamic programming over sets of customers, held as bit masks.

First the cheapest route for each set and type, then the cheapest split of all customers within
the fleet. If that split breaks a total, `route_selection` chooses among more routes.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.constraints import allowed_range
from hvrp_mip.core.problem import Problem
from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation import legs
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.exact.route_selection import Options, Selection
from hvrp_mip.exact.splits import sets_and_their_subsets, split_tables
from hvrp_mip.models.all_routes import Effort, Listing, OutOfEffortError, all_routes, weight_in

MAX_CUSTOMERS = 12
MAX_LABELS = 25_000_000

_Pick = tuple[Listing, int]  # a route, as its row there


class Optimum(NamedTuple):
    """The cheapest way to serve as many customers as can be served.

    The cost is infinite if no complete plan exists, and no partial one is known to keep the totals.
    """

    tours: Mapping[Tour, tuple[str, ...]]  # with their roads
    cost: float
    left_out: list[int]
    bound: float  # below the cost only if the effort ran out first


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
    tours = {Tour(own.type_id, tuple(own.stops[r].tolist())): own.roads_of(r) for own, r in picks}
    served = {stop for tour in tours for stop in tour.stops}
    left_out = [row for row in range(1, len(problem.customers) + 1) if row not in served]
    cost = math.fsum(listing.cost[row] for listing, row in picks)
    return Optimum(tours, cost, left_out, min(cost, bound))


def _members(listing: Listing) -> Integers:
    return (1 << listing.stops.astype(np.int64) - 1).sum(axis=1)


def _counts(problem: Problem) -> list[int]:
    size = len(problem.customers)
    return [min(vehicle.count or size, size) for vehicle in legs.search_types(problem)]


def _cheapest_split(problem: Problem, effort: Effort) -> list[_Pick]:
    """Of the largest set that can be served."""
    counts, listings = _counts(problem), {}
    costs = np.full((len(counts), 2 ** len(problem.customers)), np.inf)
    for listing in all_routes(problem, effort):
        costs[listing.type_id, _members(listing)] = listing.cost
        listings[listing.type_id, listing.stops.shape[1]] = listing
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
                listing = listings[type_id, members.bit_count()]
                picks.append((listing, int(np.argmax(_members(listing) == members))))
                waiting ^= members
    return picks[::-1]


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
    size, caps, counts = len(problem.customers), _caps(problem), _counts(problem)
    listings, fleet, routes = list(all_routes(problem, effort)), [], []
    for type_id, count in enumerate(counts):
        if own := [listing for listing in listings if listing.type_id == type_id]:
            figures = np.vstack([_figures(problem, listing) for listing in own])
            fleet.append(Options(count, np.concatenate([*map(_members, own)]), figures))
            routes.append([(listing, row) for listing in own for row in range(len(listing.cost))])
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
