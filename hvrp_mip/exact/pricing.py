"""Where new columns come from: labelling over the arcs that are left, or a list of routes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.columns import Columns, join, select
from hvrp_mip.exact.cuts.states import Words
from hvrp_mip.exact.graph import Arcs
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.labelling.passes import Guide, OutOfLabelsError, Request
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import Prices, reduced_costs

_Found = TypeVar("_Found")

NEAR, ROUGH, FINE, EXACT = range(4)  # the stages of pricing
_NEAR_ARCS = 10  # from each place
_MIN_COLUMNS = 50  # that each type may bring at once
_LIST_COLUMNS = 200
_MIN_SIFTED, _SIFTING = 40_000, 8
_LABELS_PER_ROUTE = 5
_LOAD_PRICES = np.r_[0.0, 0.93 ** np.arange(60)]


class Priced(NamedTuple):
    columns: Columns
    saving: float  # if pricing was exact, a plan's reduced costs add up to no less than this


@dataclass(frozen=True)
class ListPricer:
    """Holds every route that a better plan may need."""

    routes: Columns
    meter: Meter
    best: Columns | None = None  # for rough pricing, if the routes are many

    @property
    def stages(self) -> tuple[int, ...]:
        return (EXACT,) if self.best is None else (ROUGH, EXACT)

    @property
    def nbytes(self) -> int:
        return sum(field.nbytes for field in self.routes)

    def price(self, prices: Prices, fleet: Floats, stage: int) -> Priced:
        routes = self.best if self.best and stage < EXACT else self.routes
        reduced = self._reduced_costs(routes, prices)
        negative = np.flatnonzero(reduced < 0)
        least = np.zeros(len(fleet))
        np.minimum.at(least, routes.type_id[negative], reduced[negative])
        best = negative[np.argsort(reduced[negative], kind="stable")[:_LIST_COLUMNS]]
        return Priced(select(routes, best), float((least * fleet).sum()))

    def narrowed(self, prices: Prices, fleet: Floats, threshold: float) -> "ListPricer":
        reduced = self._reduced_costs(self.routes, prices)
        useful = (reduced < threshold) & (fleet[self.routes.type_id] > 0)
        routes, best = select(self.routes, useful), None
        if (size := len(routes.type_id)) > _MIN_SIFTED:
            best = select(routes, np.argsort(reduced[useful], kind="stable")[: size // _SIFTING])
        return ListPricer(routes, self.meter, best)

    def _reduced_costs(self, routes: Columns, prices: Prices) -> Floats:
        self.meter.spend(len(routes.type_id) * (20 + len(prices.cuts.price) // 3))
        return reduced_costs(routes, prices)


@dataclass(frozen=True)
class ArcPricer:
    labeller: Labeller
    arcs: list[Arcs]  # by type

    @property
    def nbytes(self) -> int:
        return sum(64 * len(arcs) + 32 * arcs.places**2 for arcs in self.arcs)

    @property
    def stages(self) -> tuple[int, ...]:
        labeller = self.labeller
        if not labeller.settings.rough_pricing:
            return (EXACT,)
        is_dense = max(map(len, self.arcs)) > 3 * _NEAR_ARCS * labeller.graph.places
        refines = labeller.settings.fine_pricing
        return (NEAR,) * is_dense + (ROUGH,) + (FINE,) * refines + (EXACT,)

    def price(self, prices: Prices, fleet: Floats, stage: int) -> Priced:
        labeller, arcs = self.labeller, self._near_arcs if stage == NEAR else self.arcs
        most = max(_MIN_COLUMNS, labeller.graph.places // 4)

        def price_type(type_id: int) -> tuple[Columns, tuple[float, Floats, Floats]]:
            request = Request(type_id, arcs[type_id], prices, 0.0, stage < EXACT, stage == FINE)
            columns, least = labeller.cheapest_routes(request, most)
            return columns, (
                fleet[type_id],
                labeller.level_loads(type_id)[least < 0],
                least[least < 0],
            )

        found = self._by_type(price_type, np.flatnonzero(fleet).tolist()).values()
        saving = _least_total([levels for _, levels in found], float(labeller.graph.demand.sum()))
        return Priced(join([columns for columns, _ in found]), saving)

    def narrowed(
        self, prices: Prices, fleet: Floats, threshold: float
    ) -> tuple["ArcPricer", dict[int, Guide]]:
        """Keeps the arcs of routes below the threshold. Also gives what `listed` needs."""
        found = self._by_type(
            lambda k: self.labeller.useful_arcs(Request(k, self.arcs[k], prices, threshold)),
            np.flatnonzero(fleet).tolist(),
        )
        arcs = [
            found[k][0] if k in found else own.only(slice(0)) for k, own in enumerate(self.arcs)
        ]
        return replace(self, arcs=arcs), {type_id: guide for type_id, (_, guide) in found.items()}

    def short_list(
        self,
        prices: Prices,
        threshold: float,
        guides: dict[int, Guide],
        marks: Words,
        labels: float,
    ) -> tuple[Columns, float]:
        """See `Labeller.short_list`."""

        def list_type(type_id: int) -> tuple[Columns, float]:
            request = Request(type_id, self.arcs[type_id], prices, threshold)
            return self.labeller.short_list(request, guides[type_id], marks, labels)

        lists = self._by_type(list_type, guides).values()
        listable = min((highest for _, highest in lists), default=np.inf)
        return join([routes for routes, _ in lists]), listable

    def listed(
        self, prices: Prices, threshold: float, guides: dict[int, Guide], marks: Words
    ) -> ListPricer:
        """Raises `OutOfLabelsError` if too many routes are below the threshold."""
        labeller, sizes = self.labeller, list[int]()

        def list_type(type_id: int) -> Columns:
            request = Request(type_id, self.arcs[type_id], prices, threshold)
            labels = _LABELS_PER_ROUTE * (labeller.settings.max_listed - sum(sizes))
            routes = labeller.all_routes(request, guides[type_id], marks, max(0, labels))
            sizes.append(len(routes.type_id))
            if sum(sizes) > labeller.settings.max_listed:
                raise OutOfLabelsError
            return routes

        whole = ListPricer(join(list(self._by_type(list_type, guides).values())), labeller.meter)
        return whole.narrowed(prices, np.ones(len(self.arcs)), threshold)

    def _by_type(self, work: Callable[[int], _Found], types: Iterable[int]) -> dict[int, _Found]:
        """The largest type comes first, since it has the most labels."""
        types = sorted(types, key=lambda type_id: -self.labeller.graph.types[type_id].capacity)
        return dict(zip(types, self.labeller.threads.map(work, types), strict=True))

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
