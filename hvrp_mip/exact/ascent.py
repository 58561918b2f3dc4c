"""Duals for a large problem to start from, without an LP, whose first duals would be wild.

As in Christofides, Mingozzi and Toth's bound, each customer takes its share of the route that
serves it best. Its dual rises if these routes visit it less than once, and falls if more.
"""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.columns import Columns, by_request, tours_of
from hvrp_mip.exact.graph import PLAN_COST, PricingGraph
from hvrp_mip.exact.pricing import NEAR, ROUGH, ArcPricer
from hvrp_mip.exact.rows import Rows, coefficients, most_vehicles, prices_of, reduced_costs

_STEPS, _FIRST_STEP, _DECAY, _MOMENTUM = 50, 0.06, 0.94, 0.7
_ALL_ARCS_EVERY = 5  # steps
_TIME_SHARE = 0.3


class Guess(NamedTuple):
    duals: Floats  # of the requests, then of the rows
    columns: Columns


def guess_duals(pricer: ArcPricer, rows: Rows, plan: Columns) -> Guess:
    graph, meter = pricer.labeller.graph, pricer.labeller.meter
    shares, limits = _shares(graph, plan), np.maximum(rows.limit, 1.0)
    fleet, customers = most_vehicles(rows), len(shares) - 1
    duals, direction = np.r_[shares[1:], np.zeros(len(limits))], np.zeros(customers + len(limits))
    sizes = np.r_[np.full(len(fleet), len(plan.type_id)), limits[len(fleet) :]]
    scales = np.r_[shares[1:], PLAN_COST / sizes]
    for step in range(_STEPS):
        prices = prices_of(rows, duals, graph.requests)
        stage = NEAR if step % _ALL_ARCS_EVERY else ROUGH
        columns = pricer.price(prices, fleet, stage).columns
        stops = by_request(columns, graph.requests).stops
        sizes = shares[stops].sum(axis=1)
        worst_first = np.argsort(-reduced_costs(columns, prices) / sizes, kind="stable")
        ranks = np.full(len(shares), -1)
        np.maximum.at(ranks, stops[worst_first], np.arange(len(sizes))[:, None])
        served = ranks >= 0
        amounts = np.bincount(worst_first[ranks[served]], shares[served], len(sizes)) / sizes
        visits = np.zeros(len(shares))
        np.add.at(visits, stops, amounts[:, None])
        use = np.r_[visits[1:], amounts @ coefficients(columns, rows) / limits]
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * (1 - use)
        duals += _FIRST_STEP * _DECAY**step * scales * np.maximum(direction, -3)
        duals[customers:] = rows.sense * np.maximum(rows.sense * duals[customers:], 0)
        if meter.fraction > _TIME_SHARE:
            break
    return Guess(duals, columns)


def _shares(graph: PricingGraph, plan: Columns) -> Floats:
    """Of its route's cost, by request: for its shortest arc, and by its demand for a round trip."""
    shares = np.zeros(graph.contracted.places)
    for index, subproblem in enumerate(graph.types):
        arcs, shortest, trip = (
            subproblem.arcs,
            np.full(graph.places, np.inf),
            np.zeros(graph.places),
        )
        np.minimum.at(shortest, arcs.tail, arcs.cost)
        np.maximum.at(trip, arcs.head[arcs.tail == 0], 2 * arcs.cost[arcs.tail == 0])
        weights = np.nan_to_num(shortest, posinf=0.0) + trip * graph.demand / max(
            1, subproblem.capacity
        )
        for tour, cost in zip(tours_of(plan), plan.cost, strict=True):
            if tour.type_id == index:
                own = weights[list(tour.stops)] + 1e-9
                shares[graph.requests[list(tour.stops)]] = own * cost / own.sum() + 1e-9
    return shares
