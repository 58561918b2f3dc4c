"""The known routes of the relaxation, with the amounts in which the last step used them."""

from copy import copy

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats
from hvrp_mip.evaluation.arrays import Tour
from hvrp_mip.exact.lagrangian.grid import Grid
from hvrp_mip.exact.lagrangian.proximal import Ranges, SparseColumns, proximal_step, starts_of
from hvrp_mip.exact.lagrangian.relaxation import Relaxation, Stops, tails_of
from hvrp_mip.exact.lagrangian.vectors import Singles
from hvrp_mip.exact.meter import Meter

_ROUTES_PER_ROW = 10
_SWEEPS = 61


class Master:
    """Its first columns skip a request, and have the type -1."""

    def __init__(self, relaxation: Relaxation, grids: list[Grid], meter: Meter) -> None:
        self._relaxation, self.grids, self._meter = relaxation, grids, meter
        optional = np.flatnonzero(relaxation.skip_costs < np.inf).astype(np.int32)
        size = len(optional)
        costs, starts = relaxation.skip_costs[optional], np.arange(size + 1)
        self._columns = SparseColumns(costs, starts, optional, np.ones(size))
        self.amounts, self.type_id = np.zeros(size), np.full(size, -1)
        self._stops: Stops = np.zeros((size, 1), np.int16)
        self._waiting: list[tuple[int, Stops, Floats, SparseColumns]] = []

    def add(self, type_id: int, stops: Stops, amounts: Floats | float = 0.0) -> SparseColumns:
        columns = self._relaxation.columns(type_id, stops)
        if self.grids[type_id].level_price:
            columns = columns._replace(cost=self.grids[type_id].route_costs(stops))
        self._meter.spend(60_000 + stops.size * (10 + len(self._relaxation.cuts.least) // 4))
        self._waiting.append((type_id, stops, amounts + np.zeros(len(stops)), columns))
        return columns

    def step(self, ranges: Ranges, centre: Floats, steps: Floats) -> Floats:
        self._admit()
        duals, reduced, work = proximal_step(
            self._columns, ranges, centre, steps, self.amounts, _SWEEPS
        )
        self._meter.spend(work + 3 * len(self._columns.row) + 100_000)
        most = _ROUTES_PER_ROW * len(self._relaxation.requests)
        if len(reduced) > most:
            is_good = reduced <= np.partition(reduced, most // 2)[most // 2]
            self._keep(is_good | (self.amounts > 0) | (self.type_id < 0))
        return duals

    def restate(self) -> None:
        """After the cuts have changed."""
        self._admit()
        type_ids, stops, amounts = self.type_id, self._stops, self.amounts
        self._keep(type_ids < 0)
        for type_id in np.unique(type_ids[type_ids >= 0]).tolist():
            own = stops[type_ids == type_id]
            self.add(type_id, own[:, : 1 + own.any(axis=0).sum()], amounts[type_ids == type_id])
        self._admit()

    def on_grid(self, type_id: int, grid: Grid) -> "Master":
        """A copy in which the type has that grid, and no routes."""
        self._admit()
        other = copy(self)
        other._waiting, other.grids = [], [*self.grids[:type_id], grid, *self.grids[type_id + 1 :]]
        other._keep(self.type_id != type_id)
        return other

    def forbid_cycles(self) -> None:
        """Turns the memories against the cycles in use, and drops the routes that they rule out."""
        self._admit()
        networks, kept = [own.network for own in self._relaxation.types], self.type_id < 0
        for network in dict.fromkeys(networks):
            own = np.isin(self.type_id, [i for i, other in enumerate(networks) if other is network])
            used = own & (self.amounts > 0)
            network.learn_cycles(self._stops[used], self.amounts[used])
            kept[own] = ~network.memories.forbid(self._stops[own])
            self._meter.spend(150_000 + 60 * len(network.arcs[0]))
        self._keep(kept)

    def used_routes(self) -> list[Tour]:
        used = np.flatnonzero((self.amounts > 0) & (self.type_id >= 0)).tolist()
        return [
            Tour(int(self.type_id[i]), tuple(filter(None, self._stops[i].tolist()))) for i in used
        ]

    def vehicles(self) -> Floats:
        """By type."""
        types = len(self._relaxation.types)
        return np.bincount(self.type_id + 1, self.amounts, types + 1)[1:].astype(float)

    def flows(self) -> Singles:
        """[place, type, place]: how often the two are next to each other on a route."""
        places, used = len(self._relaxation.requests), (self.amounts > 0) & (self.type_id >= 0)
        flows = np.zeros((places, len(self._relaxation.types), places), np.float32)
        heads, types = self._stops[used], self.type_id[used, None]
        tails, amounts = tails_of(heads), self.amounts[used, None].astype(np.float32)
        np.add.at(flows, (tails, types, heads), amounts)
        np.add.at(flows, (heads, types, tails), amounts)
        flows[0, :, 0] = 0.0
        return flows

    def _admit(self) -> None:
        if not self._waiting:
            return
        type_ids, stops, amounts, columns = zip(*self._waiting, strict=True)
        parts, self._waiting = [self._columns, *columns], []
        cost, _, row, value = map(np.concatenate, zip(*parts, strict=True))
        starts = starts_of(np.concatenate([np.diff(part.starts) for part in parts]))
        self._columns = SparseColumns(cost, starts, row, value)
        self.type_id = np.append(self.type_id, np.repeat(type_ids, [len(own) for own in stops]))
        self.amounts = np.concatenate([self.amounts, *amounts])
        tables, first = (self._stops, *stops), 0
        self._stops = np.zeros((len(cost), max(table.shape[1] for table in tables)), np.int16)
        for table in tables:
            self._stops[first : first + len(table), : table.shape[1]] = table
            first += len(table)

    def _keep(self, kept: NDArray[np.bool_]) -> None:
        cost, starts, row, value = self._columns
        cells = kept.repeat(np.diff(starts))
        starts = starts_of(np.diff(starts)[kept])
        self._columns = SparseColumns(cost[kept], starts, row[cells], value[cells])
        self.amounts, self.type_id, self._stops = (
            self.amounts[kept],
            self.type_id[kept],
            self._stops[kept],
        )
