"""What a plan tells the ascent: its first duals, and the sizes of its steps."""

from collections.abc import Iterator, Sequence

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.exact.columns import columns_of
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian.network import COST
from hvrp_mip.exact.lagrangian.relaxation import Relaxation, RelaxedType, Stops, tails_of

_OF_ARCS, _OF_TRIP = 0.9, 0.7  # in the modest duals


def by_type(tours: Sequence[Tour], types: int) -> Iterator[tuple[int, Stops]]:
    """Skipping is left out."""
    for type_id in range(types):
        if own := [tour for tour in tours if tour.type_id == type_id]:
            yield type_id, columns_of(own, [0.0] * len(own)).stops


def cost_shares(relaxation: Relaxation, plan: Sequence[Tour]) -> Floats:
    """Duals that split each route's cost: for a customer's arc, and by load for a round trip."""
    duals = np.zeros(relaxation.first_cut_row)
    duals[: relaxation.fleet_rows.start] = relaxation.skip_costs
    for type_id, stops in by_type(plan, len(relaxation.types)):
        relaxed = relaxation.types[type_id]
        arcs = relaxed.cost.factor * relaxed.network.matrices[COST][tails_of(stops), stops]
        weights = np.fmin(arcs, np.roll(arcs, -1, axis=1)) + _trip_shares(relaxed, 1.0)[stops]
        weights = np.where(stops > 0, np.fmin(weights, PLAN_COST) + 1e-9, 0.0)
        costs = np.minimum(relaxation.columns(type_id, stops).cost, PLAN_COST)
        duals[relaxation.requests[stops]] = weights * (costs / weights.sum(axis=1))[:, None]
    duals[0] = 0.0
    return np.minimum(duals, PLAN_COST)


def modest_duals(relaxation: Relaxation, shares: Floats) -> Floats:
    """Duals at which few routes pay. From the shares, long routes would gain far too much."""
    duals = 2 * shares
    for relaxed in relaxation.types:
        network, cost = relaxed.network, relaxed.network.matrices[COST]
        entries = np.full(network.near.shape, np.inf)
        entries[network.cells], entries[:, -1] = cost[network.arcs], cost[0, : network.places]
        arcs = relaxed.cost.factor * np.sort(entries, axis=1)[:, :2].mean(axis=1)
        np.fmin.at(duals, relaxation.requests, _OF_ARCS * arcs + _trip_shares(relaxed, _OF_TRIP))
    return duals


def _trip_shares(relaxed: RelaxedType, part: float) -> Floats:
    cost, places = relaxed.network.matrices[COST], relaxed.network.places
    trips = relaxed.cost.factor * (cost[0, :places] + cost[:, 0]).astype(float)
    return relaxed.fills * (relaxed.cost.constant + part * np.minimum(trips, PLAN_COST))


def step_sizes(relaxation: Relaxation, shares: Floats, plan: Sequence[Tour]) -> Floats:
    """By row, how far its dual may move at once. Those of vehicles move by a route's cost."""
    requests, routes = slice(1, relaxation.fleet_rows.start), max(1, len(plan))
    sizes = np.full(len(shares), PLAN_COST / routes)
    sizes[requests] = (shares[requests] + PLAN_COST / len(shares[requests])) / 2
    shared = [*relaxation.cover_rows, *filter(None, relaxation.total_rows)]
    squares = np.zeros(len(shares))
    for type_id, stops in by_type(plan, len(relaxation.types)):
        columns = relaxation.columns(type_id, stops)
        squares += np.bincount(columns.row, columns.value**2, len(shares)) / routes
    sizes[shared] /= np.clip(squares[shared], routes**-2.0, 1e6) * len(shared)
    return sizes
