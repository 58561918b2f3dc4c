"""Prices one type's relaxed routes: puts duals on its arcs, and runs the recursion on a grid."""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian.grid import Grid
from hvrp_mip.exact.lagrangian.network import Network
from hvrp_mip.exact.lagrangian.recursion import Pass, Tables, add_within_sets, fill_levels, trace
from hvrp_mip.exact.lagrangian.relaxation import Relaxation, Stops
from hvrp_mip.exact.lagrangian.vectors import LANES, SINGLE_ERROR, Singles
from hvrp_mip.exact.meter import Meter

_WORK_PER_PASS = 120_000
_ARCS_AT_ONCE = 200_000_000  # between looks at the meter
_ROUNDINGS = 10  # beside two for each stop and one for each cut


class Priced(NamedTuple):
    """With far arcs, each route's reduced cost and load are no less than those of some level."""

    stops: Stops  # the best route to each last customer, best first
    least: Floats  # [level]
    loads: Floats  # as shares of the whole demand
    error: float  # of rounding, over all routes of a plan


class _Prices(NamedTuple):
    arcs: Singles  # to be multiplied by the rate
    rate: float
    gain: Floats  # [place]
    constant: float
    per_route: float  # the size of the terms that each route has
    per_plan: float  # and of those that all have together, beside their costs


class Pricer:
    def __init__(self, relaxation: Relaxation, meter: Meter) -> None:
        self._relaxation, self._meter = relaxation, meter
        self._memory = np.zeros(0, np.float32)

    def price(self, type_id: int, duals: Floats, grid: Grid, with_far: bool, most: int) -> Priced:
        """For plans that cost up to `PLAN_COST`. Gives at most so many routes."""
        relaxed, prices = self._relaxation.types[type_id], self._prices(type_id, duals, grid)
        network, tables = relaxed.network, self._tables(grid.levels, *prices.arcs.shape)
        task, near = _pass_of(network, prices, grid, with_far), prices.arcs[network.arcs]
        prices.arcs[network.arcs] = np.inf  # in place, since the matrix may be huge
        try:
            stops = self._best_routes(task, tables, most)
        finally:
            prices.arcs[network.arcs] = near
        self._meter.spend(_WORK_PER_PASS + 20 * len(near))
        loads = np.maximum(0.0, np.arange(grid.levels) - grid.slack) / grid.scale
        error = SINGLE_ERROR * (relaxed.most_stops + len(self._relaxation.cuts.least) + _ROUNDINGS)
        least = tables.least - error * prices.per_route
        return Priced(
            stops, least, loads * grid.resource.share, error * (PLAN_COST + prices.per_plan)
        )

    def _best_routes(self, task: Pass, tables: Tables, most: int) -> Stops:
        places, levels = len(task.gain), len(tables.least)
        at_once = 1 + _ARCS_AT_ONCE // places**2
        for first in range(0, levels, at_once):
            self._meter.spend(fill_levels(task, tables, first, min(levels, first + at_once)))
        ends = np.argsort(tables.end_price, kind="stable")[:most]
        ends = ends[tables.end_price[ends] < 0]
        stops = np.zeros((len(ends), 1 + min(levels, 2 * places)), np.int16)
        trace(task, tables, ends, stops)
        return _forwards(stops)

    def _tables(self, levels: int, places: int, width: int) -> Tables:
        size, rows = (levels + 1) * places * LANES, levels + 1
        if len(self._memory) < size + rows * width + LANES:
            self._memory = np.empty(size + rows * width + LANES, np.float32)
        memory = self._memory[-self._memory.ctypes.data // 4 % LANES :]  # aligned, which is faster
        cells = memory[:size].reshape(rows, places, LANES)
        reach = memory[size : size + rows * width].reshape(rows, width)
        cells[0] = cells[:, 0] = reach[0] = np.inf
        return Tables(
            cells, reach, np.empty(levels), np.zeros(places, np.float32), np.zeros(places, np.int64)
        )

    def _prices(self, type_id: int, duals: Floats, grid: Grid) -> _Prices:
        relaxation, relaxed = self._relaxation, self._relaxation.types[type_id]
        gain, constant, per_route = (
            duals[relaxation.requests],
            grid.fixed_cost,
            4 * grid.level_price * grid.levels,
        )
        matrices, rates = relaxed.network.matrices, {grid.cost: relaxed.cost.factor}
        for own in relaxed.sums:
            if dual := duals[own.row]:
                constant -= dual * own.constant
                per_route += abs(dual) * (1 + abs(own.constant))
                if own.amounts is not None:
                    gain = gain + dual * own.amounts
                if own.figure is not None:
                    rates[own.figure] = rates.get(own.figure, 0.0) - dual * own.factor
        rewards = duals[relaxation.first_cut_row :] * relaxation.cuts.weights[:, type_id]
        per_plan = np.abs(gain).sum()
        if len(rates) == 1 and not rewards.any():
            return _Prices(
                matrices[grid.cost], rates[grid.cost], gain, constant, per_route, per_plan
            )
        arcs = np.float32(rates.pop(grid.cost)) * matrices[grid.cost]
        for figure, rate in rates.items():
            arcs += np.float32(rate) * matrices[figure]
        # A route enters a set once for each visit, less once for each arc within it.
        sets, rewards = relaxation.cuts.members[rewards > 0], rewards[rewards > 0]
        add_within_sets(arcs, sets, rewards.astype(np.float32))
        visits = np.einsum("s,sp->p", rewards, sets[:, : len(gain)])
        self._meter.spend((arcs.size * (1 + len(rates)) + int(sets.sum()) * len(gain)) // 8)
        return _Prices(arcs, 1.0, gain + visits, constant, per_route, per_plan + 2 * visits.sum())


def _pass_of(network: Network, prices: _Prices, grid: Grid, with_far: bool) -> Pass:
    def singles(arcs: Singles, constant: float = 0.0) -> Singles:
        return np.fmin(prices.rate * arcs.astype(float) + constant, np.inf).astype(np.float32)

    arcs = prices.arcs
    network.near["price"][network.cells] = singles(arcs[network.arcs])
    network.near["use"][network.cells] = grid.near_use()
    return Pass(
        counts=network.counts,
        near=network.near,
        far_price=arcs if with_far else arcs[:0],
        far_rate=float(prices.rate),
        far_use=grid.far_use,
        gain=prices.gain.astype(np.float32),
        first_price=singles(arcs[0, : network.places], prices.constant),
        first_use=grid.first_use,
        last_price=singles(arcs[:, 0]),
        last_start=grid.last_start,
        opens=grid.opens,
        closes=grid.closes,
        level_price=grid.level_price,
    )


def _forwards(stops: Stops) -> Stops:
    lengths = np.count_nonzero(stops, axis=1)
    width = lengths.max(initial=0) + 1
    positions = (lengths[:, None] - 1 - np.arange(width)) % width
    return np.take_along_axis(stops[:, :width], positions, 1)
