"""A type's resource in whole levels, rounded so that every feasible route fits."""

from collections.abc import Mapping

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.graph import PLAN_COST
from hvrp_mip.exact.lagrangian.network import COST, TIME, UNTIMED_COST
from hvrp_mip.exact.lagrangian.relaxation import (
    FLOAT_ERROR,
    Relaxation,
    RelaxedType,
    Resource,
    Stops,
    tails_of,
)

_MAX_USE = 2**15 - 1  # levels, as a 16-bit number; above `MAX_LEVELS` and a level for each stop
_LEAST_PER_STOP, _MOST_PER_STOP = 5, 100  # levels
_FINE_PER_STOP, _MAX_DAY_PAY = 20, 10 * PLAN_COST  # else paying by the level would lose too much
_FOR_EXACTNESS = 1.5  # so many times the levels are worth a grid that rounds nothing
_PASSES, _WORK_PER_CELL = 30, 22
_AMPLE = 25  # levels for each stop: beyond this, more passes gain as much as more levels
_MAX_CELLS = 4_000_000  # of 36 bytes


class Grid:
    def __init__(
        self, relaxed: RelaxedType, resource: Resource, levels: int, pays_by_level: bool = False
    ) -> None:
        """An arc between customers takes at least one level, so the limits get some slack.

        On a clock that `pays_by_level`, waiting costs money too, but an arc's last fraction of a
        level does not.
        """
        self.resource, self._network, network = resource, relaxed.network, relaxed.network
        use, places = resource.use, network.places
        is_exact = resource.grains <= _FOR_EXACTNESS * levels
        self.scale = (resource.grains if is_exact else levels) * (1 + FLOAT_ERROR)
        if use.figure is None:
            assert use.amounts is not None
            first = least = far = use.amounts
            last = np.zeros(places)
        else:
            matrix = network.matrices[use.figure]
            first, last = use.factor * np.array([matrix[0, :places], matrix[:, 0]], float)
            least, far = (use.factor * network.least_entries(use.figure, f) for f in (False, True))
        opens, closes = np.zeros(places), np.ones(places)
        if resource is relaxed.clock:
            opens, closes = use.factor * network.opens, use.factor * network.closes
        lengthened = np.sort(np.maximum(0.0, 1 - self.scale * least[1:]))
        self.slack = lengthened[::-1][: relaxed.most_stops].sum() + FLOAT_ERROR * self.scale
        self.closes = self._whole(np.minimum(closes, 1.0), self.slack)
        self.last_start = np.minimum(self._whole(closes[0] - last, self.slack), self.closes)
        self.opens, self.first_use = self._whole(opens), self._whole(first)
        self.far_use = np.maximum(1, self._whole(far))
        self.levels = max(1, int(self.closes[1:].max()) + 1)
        self.cost, self.level_price = COST, 0.0
        if pays_by_level:
            self.cost = UNTIMED_COST
            self.level_price = float(relaxed.waiting_rate / (use.factor * self.scale))
        self.fixed_cost = relaxed.cost.constant - self.level_price * (1 + self.slack)
        self._rate = relaxed.cost.factor

    def route_costs(self, stops: Stops) -> Floats:
        """On a clock that pays by the level, as the recursion sees them."""
        tails, matrices = tails_of(stops), self._network.matrices
        uses = self._whole(self.resource.use.factor * matrices[TIME][tails, stops].astype(float))
        driven = (np.maximum(1, uses) * ((tails > 0) & (stops > 0))).cumsum(axis=1)
        latest_start = np.minimum.accumulate(self.closes[stops] - driven, axis=1)
        waits = self.opens[stops] - driven - latest_start
        waiting = waits.max(axis=1, where=stops > 0, initial=0)
        arcs = matrices[self.cost][tails, stops].sum(axis=1, where=tails + stops > 0, dtype=float)
        return self.fixed_cost + self._rate * arcs + self.level_price * (driven[:, -1] + waiting)

    def near_use(self) -> Integers:
        use, (tails, heads) = self.resource.use, self._network.arcs
        if use.figure is None:
            return self.far_use[heads]
        figures = self._network.matrices[use.figure][tails, heads].astype(float)
        return np.maximum(1, self._whole(use.factor * figures))

    def _whole(self, shares: Floats, slack: float = 0.0) -> Integers:
        return np.floor(np.clip(shares * self.scale + slack, -1, _MAX_USE)).astype(np.int64)


def grids_for(relaxation: Relaxation, known: Mapping[int, Stops], work: float) -> list[list[Grid]]:
    """By type: of the resource that its known routes use most, and of its clock, if it has one.

    It is empty if the tables would be too large.
    """
    types, places = relaxation.types, len(relaxation.requests)
    longest = max((stops.shape[1] for stops in known.values()), default=1)
    lengths = [
        1 + min(own.most_stops, 1.5 * longest, 1 / max(1e-9, own.fills[1:].mean())) for own in types
    ]
    affordable = work / _PASSES / (_WORK_PER_CELL * places * sum(lengths))
    affordable = min(affordable, (affordable * _AMPLE) ** 0.5)
    per_stop, options = min(max(affordable, _LEAST_PER_STOP), _MOST_PER_STOP), []
    for type_id, (relaxed, length) in enumerate(zip(types, lengths, strict=True)):
        resource = relaxed.resources[0]
        levels = int(min(length * per_stop, _MAX_CELLS / places / 2))  # slack may take the rest
        if type_id in known:
            columns = relaxation.columns(type_id, known[type_id])
            uses = np.bincount(columns.row, columns.value, relaxation.first_cut_row)
            resource = max(relaxed.resources, key=lambda own: uses[own.use.row])
        options.append([Grid(relaxed, resource, levels)])
        if clock := relaxed.clock:
            day_pay = relaxed.waiting_rate / clock.use.factor
            pays = levels >= _FINE_PER_STOP * length and 0 < day_pay < _MAX_DAY_PAY
            options[-1].append(Grid(relaxed, clock, levels, pays))
    fits = all(grid.levels * places <= _MAX_CELLS for own in options for grid in own)
    return options if fits else []
