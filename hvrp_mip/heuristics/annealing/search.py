"""One annealing search, driven from Python in slices of milliseconds."""

from collections.abc import Sequence

import numpy as np

from hvrp_mip.arrays import Arrays, Tour
from hvrp_mip.compiled import random_state
from hvrp_mip.heuristics.annealing.loop import anneal
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.annealing.state import CLOSED, UNPLACED, new_state
from hvrp_mip.pool import Pool, make_room


class Search:
    """Holds a plan, and improves it while feeding a pool."""

    def __init__(self, arrays: Arrays, pool: Pool, moves: Moves, seeds: Sequence[int]) -> None:
        self.pool = pool
        self._arrays = arrays
        self._moves = moves
        self._state = new_state(arrays, random_state(*seeds))
        self._shuffler = np.random.default_rng(seeds)
        self._status = self._state.status[0]
        self._status["record_cost"] = np.inf
        self.short_arc = _short_arc_cost(arrays)
        self._set_first_prices()

    def _set_first_prices(self) -> None:
        network = self._arrays.network
        kinds = network.kinds
        trip = np.median(kinds["fixed_cost"]) + 10 * self.short_arc
        self._status["load_price"] = trip / max(1.0, network.demand.mean())
        limits = kinds["time_allowed"][np.isfinite(kinds["time_allowed"])]
        self._status["time_price"] = 10 * trip / (limits.min() if len(limits) else 1.0)

    def start_from(self, tours: Sequence[Tour]) -> None:
        """Load routes that fit the fleet. The customers that they leave out are inserted."""
        state, status = self._state, self._status
        for routes in (state.routes, state.saved):
            routes.heads[:] = 0
            routes.heads["kind"] = CLOSED
            routes.paths[:, :2] = 0
            routes.sums[:] = 0
        state.route_of[:] = UNPLACED
        state.free[:] = self._arrays.network.kinds["vehicles"]
        for route, (kind, stops) in enumerate(tours):
            head = state.routes.heads[route]
            head["kind"], head["size"], head["touched"] = kind, len(stops), 1
            state.routes.paths[route, 1 : len(stops) + 2] = (*stops, 0)
            state.route_of[list(stops)] = state.touched[route] = route
            state.free[kind] -= 1
        missing = self._shuffler.permutation(np.flatnonzero(state.route_of[1:] == UNPLACED) + 1)
        state.removed[: len(missing)] = missing
        status["slots"] = status["touched"] = len(tours)
        status["removed"] = len(missing)
        status["cost"] = status["best_cost"] = np.inf

    def run(self, temperature: float, iterations: int) -> None:
        """`temperature` is in units of the cost of a short arc."""
        make_room(self.pool)
        arrays, heat = self._arrays, temperature * self.short_arc
        anneal(arrays.network, arrays.timing, self._state, self.pool, self._moves, heat, iterations)

    @property
    def best_cost(self) -> float:
        """Of the best feasible plan since `start_from`; infinite if there was none."""
        return float(self._status["best_cost"])

    def best_tours(self) -> list[Tour]:
        packed, tours, start = self._state.best.tolist(), [], 0
        for _ in range(self._status["best_routes"]):
            kind, size = packed[start : start + 2]
            tours.append(Tour(kind, tuple(packed[start + 2 : start + 2 + size])))
            start += 2 + size
        return tours


def _short_arc_cost(arrays: Arrays) -> float:
    """What it typically costs to drive from a customer to one of its nearest neighbours."""
    network = arrays.network
    customers = np.arange(1, arrays.customer_count + 1)[:, None]
    typical = []
    for kind in network.kinds:
        matrix = network.cost[kind["profile"]]
        for arcs in (matrix[customers, network.neighbours[1:, 1:6]], matrix[0]):
            arcs = arcs[arcs > 0]
            if len(arcs):
                typical.append(kind["rate"] * arcs[arcs <= 20 * np.quantile(arcs, 0.25)].mean())
                break
    return float(np.median(typical or [1.0])) or 1.0
