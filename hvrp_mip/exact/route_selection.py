"""Choose among all the routes of a tiny problem so that its totals hold, by branch and bound.

Each branch gives the next vehicle a route. What the other vehicles must still add comes from
`split_tables`: to each total, to the cost, and to the cost with Lagrangian prices on the totals.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.splits import split_tables
from hvrp_mip.models.all_routes import Effort

_PRICES = 0.3, 1.0, 3.0, 10.0  # of a total's whole limit, as multiples of the cost without totals
_LABELS_PER_BRANCH = 200  # which take about as long


class Options(NamedTuple):
    """The routes of one type, and how many of them may be driven."""

    vehicles: int
    members: Integers
    figures: Floats  # [route, figure]: the cost, then what it adds to each capped sum


class Selection:
    """`picks` has each route's type and row in the best plan so far, even if effort runs out."""

    def __init__(self, fleet: Sequence[Options], size: int, caps: Floats, effort: Effort) -> None:
        self._fleet, self._everyone, self._caps, self._effort = fleet, 2**size - 1, caps, effort
        self.picks: list[tuple[int, int]] = []
        self.cost, self.bound = math.inf, 0.0

    def solve(self) -> None:
        sums = len(self._caps)
        weights = list(np.roll(np.eye(1 + sums), -1, axis=0))  # each sum alone, then the cost
        tables = [self._tables_for(weight) for weight in weights]
        *least_sums, least_cost = (table[-1][-1][-1] for table in tables)
        if least_cost < math.inf and (least_sums <= self._caps).all():
            capped = np.flatnonzero(self._caps)
            unit_prices = [weights[side] * least_cost / abs(self._caps[side]) for side in capped]
            weights += [weights[sums] + price * unit for unit in unit_prices for price in _PRICES]
            tables += map(self._tables_for, weights[len(tables) :])
            self._values = [options.figures @ np.transpose(weights) for options in self._fleet]
            self._ahead = [_stacked(own) for own in zip(*tables, strict=True)]
            start = np.array(weights) @ np.r_[0.0, -self._caps]
            self.bound = float((start + self._ahead[-1][-1, -1])[sums:].max())
            self._open_type(len(self._fleet) - 1, self._everyone, start, [])
        self.bound = self.cost

    def _tables_for(self, weight: Floats) -> list[list[Floats]]:
        costs = np.full((len(self._fleet), self._everyone + 1), np.inf)
        for least, options in zip(costs, self._fleet, strict=True):
            np.minimum.at(least, options.members, options.figures @ weight)
        return split_tables(costs, [options.vehicles for options in self._fleet], self._effort)

    def _bounds(self, values: Floats) -> Floats:
        """On the cost of whole plans with these values; infinite where a sum is over its cap."""
        sums = len(self._caps)
        fits = (values[..., :sums] <= 0).all(axis=-1)
        return np.where(fits, values[..., sums:].max(axis=-1), np.inf)

    def _open_type(self, k: int, waiting: int, spent: Floats, picks: list[tuple[int, int]]) -> None:
        """Serve `waiting` with type `k` and those before it."""
        if not waiting and (cost := float(self._bounds(spent))) < self.cost:
            self.cost, self.picks = cost, picks
        while waiting and k >= 0 and self._bounds(spent + self._ahead[k][-1, waiting]) < self.cost:
            options = self._fleet[k]
            self._branch(
                k, np.arange(len(options.members)), options.vehicles, waiting, spent, picks
            )
            k -= 1

    def _branch(
        self,
        k: int,
        rows: Integers,
        vehicles: int,
        waiting: int,
        spent: Floats,
        picks: list[tuple[int, int]],
    ) -> None:
        """Give one of `rows` to the next of so many vehicles of type `k`."""
        self._effort.spend(_LABELS_PER_BRANCH + len(rows) // 20)
        members, ahead = self._fleet[k].members, self._ahead[k]
        rows = rows[members[rows] & ~waiting == 0]
        rests, values = waiting ^ members[rows], spent + self._values[k][rows]
        bounds = self._bounds(values + ahead[min(vehicles, len(ahead)) - 1, rests])
        promising = np.flatnonzero(bounds < self.cost)
        promising = promising[np.argsort(bounds[promising], kind="stable")]
        for place, index in enumerate(promising.tolist(), 1):
            if bounds[index] >= self.cost:
                return
            onward = int(rests[index]), values[index], [*picks, (k, int(rows[index]))]
            self._open_type(k - 1, *onward)
            if vehicles > 1 and rests[index]:  # plans with an earlier route have all been tried
                self._branch(k, rows[promising[place:]], vehicles - 1, *onward)


def _stacked(tables: Sequence[list[Floats]]) -> Floats:
    """One type's tables under each weight, as [vehicles, set, weight]."""
    most = max(map(len, tables))
    return np.stack([own + own[-1:] * (most - len(own)) for own in tables], axis=-1)
