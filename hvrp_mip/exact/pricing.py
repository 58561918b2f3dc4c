"""Where new columns come from: labelling over the arcs that are left, or a list of routes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.columns import Columns, join, select
from hvrp_mip.exact.graph import Arcs
from hvrp_mip.exact.labeller import Labeller
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.passes import Request
from hvrp_mip.exact.rows import Prices, Words, reduced_costs

NEAR, ROUGH, FINE, EXACT = range(4)  # the stages of pricing
_NEAR_ARCS = 10  # from each place
_MIN_COLUMNS = 30  # that each type may bring at once
_LIST_COLUMNS = 200
_LOAD_PRICES = np.r_[0.0, 0.93 ** np.arange(60)]


class Priced(NamedTuple):
    columns: Columns
    saving: float  # if pricing was exact, a plan's reduced costs add up to no less than this


@dataclass(frozen=True)
class ListPricer:
    """Holds every route that a better plan may need."""

    routes: Columns
    meter: Meter
    stages = (EXACT,)

    @property
    def nbytes(self) -> int:
        return sum(field.nbytes for field in self.routes)

    def price(self, prices: Prices, fleet: Floats, stage: int) -> Priced:
        reduced = self._reduced_costs(prices)
        negative = np.flatnonzero(reduced < 0)
        least = np.zeros(len(fleet))
        np.minimum.at(least, self.routes.type_id[negative], reduced[negative])
        best = negative[np.argsort(reduced[negative], kind="stable")[:_LIST_COLUMNS]]
        return Priced(select(self.routes, best), float((least * fleet).sum()))

    def narrowed(self, prices: Prices, fleet: Floats, threshold: float) -> "ListPricer":
        useful = (self._reduced_costs(prices) < threshold) & (fleet[self.routes.type_id] > 0)
        return replace(self, routes=select(self.routes, useful))

    def _reduced_costs(self, prices: Prices) -> Floats:
        self.meter.spend(len(self.routes.type_id) * (20 + len(prices.cut_price) // 3))
        return reduced_costs(self.routes, prices)


@dataclass(frozen=True)
class ArcPricer:
    labeller: Labeller
    arcs: list[Arcs]  # by type

    @property
    def nbytes(self) -> int:
        return 64 * sum(map(len, self.arcs))

    @property
    def stages(self) -> tuple[int, ...]:
        labeller = self.labeller
        if not labeller.settings.rough_pricing:
            return (EXACT,)
        is_dense = max(map(len, self.arcs)) > 3 * _NEAR_ARCS * labeller.graph.places
        refines = labeller.settings.fine_pricing and any(labeller.time_binds)
        return (NEAR,) * is_dense + (ROUGH,) + (FINE,) * refines + (EXACT,)

    def price(self, prices: Prices, fleet: Floats, stage: int, most: int = 0) -> Priced:
        labeller, found, levels = self.labeller, [], []
        most = max(most, _MIN_COLUMNS, labeller.graph.places // 4)
        for type_id in np.flatnonzero(fleet).tolist():
            arcs = (self._near_arcs if stage == NEAR else self.arcs)[type_id]
            request = Request(type_id, arcs, prices, 0.0, stage < EXACT, stage == FINE)
            columns, least = labeller.cheapest_routes(request, most)
            found.append(columns)
            levels.append(
                (fleet[type_id], labeller.level_loads(type_id)[least < 0], least[least < 0])
            )
        return Priced(join(found), _least_total(levels, float(labeller.graph.demand.sum())))

    def narrowed(
        self, prices: Prices, fleet: Floats, threshold: float
    ) -> tuple["ArcPricer", dict[int, Floats]]:
        """Keeps the arcs of routes below the threshold. Also gives what `listed` needs."""
        arcs, completions = [arcs.only(slice(0)) for arcs in self.arcs], {}
        for type_id in np.flatnonzero(fleet).tolist():
            request = Request(type_id, self.arcs[type_id], prices, threshold)
            arcs[type_id], completions[type_id] = self.labeller.useful_arcs(request)
        return replace(self, arcs=arcs), completions

    def listed(
        self, prices: Prices, threshold: float, completions: dict[int, Floats], pair_bits: Words
    ) -> ListPricer:
        """Raises `OutOfLabelsError` if too many routes are below the threshold."""
        labeller, parts = self.labeller, []
        room = labeller.settings.max_listed
        # The largest type is the likeliest to have too many.
        for type_id in sorted(
            completions, key=lambda type_id: -labeller.graph.types[type_id].capacity
        ):
            request = Request(type_id, self.arcs[type_id], prices, threshold)
            parts.append(labeller.all_routes(request, completions[type_id], pair_bits, room))
            room -= len(parts[-1].type_id)
        return ListPricer(join(parts), labeller.meter)

    @cached_property
    def _near_arcs(self) -> list[Arcs]:
        nearest = self.labeller.graph.nearest
        near = np.zeros((len(nearest), len(nearest)), bool)
        np.put_along_axis(near, nearest[:, :_NEAR_ARCS], True, axis=1)
        near[0] = True
        near = near | near.T
        return [arcs.only(near[arcs.tail, arcs.head]) for arcs in self.arcs]


Pricer = ArcPricer | ListPricer


def _least_total(levels: list[tuple[float, Floats, Floats]], demand: float) -> float:
    """For each type: its vehicles, and loads with the least reduced cost of a route so heavy.

    Not every vehicle can drive the best route, since all together carry only the demand. So a unit
    of load is given a price, and the best of some such prices counts.
    """
    rates = [(-least / np.maximum(loads, 1)).max(initial=0.0) for _, loads, least in levels]
    load_prices = max(rates, default=0.0) * _LOAD_PRICES
    totals = -load_prices * demand
    for vehicles, loads, least in levels:
        totals += vehicles * (least + load_prices[:, None] * loads).min(axis=1, initial=0.0)
    return float(totals.max()) * (1 + 1e-9)
