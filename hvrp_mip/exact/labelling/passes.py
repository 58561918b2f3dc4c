"""One pass of a labelling kernel over one type's arcs, in memory that is set aside once."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.exact.columns import Columns, plain_columns
from hvrp_mip.exact.cuts.states import Words
from hvrp_mip.exact.graph import Arcs, PricingGraph
from hvrp_mip.exact.labelling.binding import time_binds
from hvrp_mip.exact.labelling.enumeration import Listing, list_routes
from hvrp_mip.exact.labelling.extension import ROUTES_PER_PLACE, Findings, grow_paths
from hvrp_mip.exact.labelling.fronts import SORTING_BITS, Fronts, copy_of, new_fronts
from hvrp_mip.exact.labelling.labels import (
    NO_LOAD,
    End,
    PricedArcs,
    new_store,
    queue_again,
    restart,
    trace_back,
)
from hvrp_mip.exact.labelling.lanes import Singles, lowered_all, padded
from hvrp_mip.exact.labelling.neighbourhoods import Neighbourhoods
from hvrp_mip.exact.labelling.resources import Resources, new_extras, resources_of
from hvrp_mip.exact.labelling.screening import price_arcs
from hvrp_mip.exact.labelling.sharing import Sharing
from hvrp_mip.exact.labelling.tracking import FRONTS, STATES, TALLY, Tracking
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import Prices, as_words
from hvrp_mip.exact.settings import ProofSettings

_MAX_COMPLETIONS = 4_000_000
_ROUGH_LOADS = 100  # rough pricing tells about this many loads apart
_SLICE_WORK = 3_000_000
_LISTING_WORK = 400  # for each label that there is room for
_MAX_LISTED_WORDS = 16_000_000
_CROWDED_LABELS = 300  # at each place
_CALL_WORK = 40_000
_OVERLAP = 1 + 1e-9  # the two directions add up a route's times in different orders


class OutOfLabelsError(Exception):
    """The labels or the listed routes have filled their memory."""


class Request(NamedTuple):
    type_id: int
    arcs: Arcs
    prices: Prices
    threshold: float  # only routes with a lower reduced cost matter
    rough: bool = False
    fine: bool = False  # if rough: its paths guide a second pass, which is exact but for that
    weightless: bool = False  # a relaxation without loads, for a type whose time binds
    marking: bool = False  # of the arcs that are used


class Guide(NamedTuple):
    """What a pass in the other direction found: completion bounds, and the labels to join."""

    paths: Singles
    fronts: Fronts | None
    reach: float = math.inf  # they are known up to this much of the resource that orders labels


class _Grid(NamedTuple):
    """Of completion bounds. It is finest along the resource that binds."""

    level_bits: int
    periods: int


_LOAD_GRID, _TIME_GRID, _ROUGH_TIME_GRID = _Grid(8, 64), _Grid(4, 128), _Grid(4, 32)


class Passes(threading.local):
    """Each thread that uses it gets its own memory."""

    def __init__(
        self,
        graph: PricingGraph,
        settings: ProofSettings,
        meter: Meter,
        neighbourhoods: list[Neighbourhoods],
        sharing: Sharing,
    ) -> None:
        self._graph, self._meter, self._settings = graph, meter, settings
        self.time_binds = [settings.time_order and time_binds(graph, own) for own in graph.types]
        self._neighbourhoods, self._sharing = neighbourhoods, sharing
        self._store = new_store(graph.places, settings.max_labels)
        fronts = graph.places * (FRONTS if graph.has_constraints else 1)
        self._fronts = new_fronts(fronts, settings.max_labels // 4)
        self._least_price = np.zeros((graph.places, padded(graph.places)), np.float32)
        self._rivals = as_words((graph.requests[:, None] == graph.requests) & (graph.requests > 0))
        self._counting, self._crowded = False, set[int]()  # types whose buckets need sorting
        limits = graph.types[0].limits
        self._extras = None if limits is None else new_extras(limits, settings.max_labels)
        tracked = (settings.max_labels + 1) * graph.has_constraints
        self._states = np.zeros((tracked, self._sharing.most_words), np.uint64)
        self._tallies = np.zeros(tracked, TALLY)
        self._finished = np.zeros(ROUTES_PER_PLACE * graph.places, TALLY)

    @property
    def labels_made(self) -> int:
        """By the last pass."""
        return int(self._store.task["filled"][0])

    def level_loads(self, type_id: int) -> Floats:
        """The least load of each level."""
        shift = self._shift(type_id)
        return np.arange((self._graph.types[type_id].capacity >> shift) + 1, dtype=float) * (
            1 << shift
        )

    def in_time_order(self, request: Request) -> bool:
        """Loads are not compared in that order, so it suits only relaxations and heuristics."""
        return request.weightless or (request.rough and self.time_binds[request.type_id])

    def grow(
        self,
        request: Request,
        backward: bool,
        guide: Guide | None,
        reach: float = math.inf,
        max_work: float = math.inf,
    ) -> Findings:
        """No path gets beyond `reach`, in the resource that orders the labels."""
        while True:
            self._restart(request)
            self._fronts.newest[:] = self._fronts.filling[:] = 0
            if findings := self._grow(request, backward, guide, reach, max_work):
                return findings

    def grow_on(self, request: Request, backward: bool, guide: Guide) -> Findings | None:
        """Carry the last pass on past its midpoint, with itself as the `guide`.

        The arcs must be symmetric. `None` if it has to be done again, with the stops counted.
        """
        queue_again(self._store)
        self._store.task["midpoint"] = guide.reach * _OVERLAP
        return self._grow(request, backward, guide, math.inf, math.inf)

    def guide(self, findings: Findings, reach: float = math.inf) -> Guide:
        """Of the last pass, which had these findings."""
        return Guide(findings.paths, copy_of(self._fronts, self._store.task["buckets"][0]), reach)

    def span(self, request: Request) -> float:
        """Of the resource that orders the labels."""
        subproblem = self._graph.types[request.type_id]
        return subproblem.time_allowed if self.in_time_order(request) else subproblem.capacity

    def _grow(
        self, request: Request, backward: bool, guide: Guide | None, reach: float, max_work: float
    ) -> Findings | None:
        places, type_id = self._graph.places, request.type_id
        levels, by_time = len(self.level_loads(type_id)), self.in_time_order(request)
        slots = padded(places * (2 if self._sharing.bits(type_id).owing.any() else 1))
        paths = np.full(
            (1 if by_time else levels, self._periods(request), slots), np.inf, np.float32
        )
        network, resources = self._priced(request, backward, guide or Guide(paths, None))
        findings = Findings(
            paths,
            np.full(levels, np.inf),
            np.full(ROUTES_PER_PLACE * places, np.inf),
            np.zeros(ROUTES_PER_PLACE * places),
            np.zeros(ROUTES_PER_PLACE * places, np.int64),
            np.full(len(network.ends), not request.marking),
            self._ceilings(request, resources),
        )
        task, memories = self._store.task, self._neighbourhoods[type_id].memories
        task["by_time"], task["reach"] = by_time, reach * _OVERLAP
        task["guided_from"] = self.span(request) - guide.reach if guide else math.inf
        task["marking"] = request.marking
        task["joins"] = bool(guide and guide.fronts and self._settings.joining)
        began = self._meter.own_work
        end = self._finish(
            lambda: grow_paths(network, resources, memories, self._store, self._fronts, findings),
            max_work,
        )
        labels = max(self.labels_made, _CROWDED_LABELS * places)
        if guide is None and self._meter.own_work - began > self._settings.crowded_work * labels:
            self._crowded.add(type_id)
        self._counting |= end == End.RUNAWAY
        return None if end == End.RUNAWAY else findings

    def list_all(self, request: Request, guide: Guide, marks: Words, labels: int) -> None:
        """Find the routes below the threshold, with at most so many labels."""
        store, words = self._store, self._rivals.shape[1]
        size = min(len(store.labels) - 1, labels, _MAX_LISTED_WORDS // words)
        listing = Listing(
            marks,
            self._neighbourhoods[request.type_id].memories,
            self._rivals,
            np.zeros((size + 1, words), np.uint64),
            np.zeros(1 << (3 * size // 2).bit_length(), np.uint64),
        )
        self._restart(request)
        network, resources = self._priced(request, True, guide)
        store.task["reach"], store.task["guided_from"] = math.inf, -math.inf
        self._finish(lambda: list_routes(network, resources, store, listing), _LISTING_WORK * size)

    def listed(self, request: Request) -> Columns:
        """The routes of `list_all`."""
        labels = self._store.labels[: self.labels_made]
        routes = np.flatnonzero(labels["place"] == 0)[1:]
        routes = routes[labels["price"][routes] < np.inf]
        tallies = self._tallies[routes] if self._graph.has_constraints else self._tallies
        ends = labels["parent"][routes].astype(np.int64)
        return self._columns(request, ends, labels["cost"][routes], tallies)

    def best_routes(self, request: Request, findings: Findings, most: int) -> Columns:
        """Of the last pass, which had these findings."""
        best = np.argsort(findings.best_price, kind="stable")[:most]
        best = best[findings.best_price[best] < np.inf]
        tallies = self._finished[best] if self._graph.has_constraints else self._finished
        return self._columns(request, findings.best_label[best], findings.best_cost[best], tallies)

    def _columns(self, request: Request, ends: Integers, cost: Floats, tallies: Records) -> Columns:
        """The routes that end with these labels, and then have these tallies."""
        paths = trace_back(self._store, ends)
        stops = self._store.labels["place"][paths]
        columns = plain_columns(np.full(len(ends), request.type_id), cost, stops)
        if not self._graph.has_constraints:
            return columns
        arcs = np.c_[tallies["arc"], self._tallies["arc"][paths[:, :-1]]]
        is_leg = np.c_[np.ones(len(ends), bool), stops[:, :-1] > 0]
        roads = request.arcs.road[request.arcs.backward.order[arcs]] * is_leg
        return columns._replace(
            figures=np.c_[tallies["distance"], tallies["duration"]], roads=roads
        )

    def _restart(self, request: Request) -> None:
        index, _, _, threshold, rough, *_ = request
        subproblem = self._graph.types[index]
        slack = NO_LOAD // 2 if self.in_time_order(request) else subproblem.capacity // _ROUGH_LOADS
        restart(
            self._store,
            capacity=subproblem.capacity,
            shift=self._shift(index),
            time_allowed=subproblem.time_allowed,
            periods_per_time=(self._periods(request) - 0.01) / (subproblem.time_allowed or 1.0),
            threshold=threshold,
            rough=rough,
            counting=self._counting and not rough,
            slack=slack,
            screens=self._settings.screening,
            sorting_bits=SORTING_BITS * (index in self._crowded and not rough),
        )

    def _priced(
        self, request: Request, backward: bool, guide: Guide
    ) -> tuple[PricedArcs, Resources | None]:
        index, arcs, prices, weightless = *request[:3], request.weightless
        subproblem = self._graph.types[index]
        adjacency = arcs.backward if backward else arcs.forward
        _, starts, ends, cost, time, distance, figures, window, least_time = adjacency
        at_place, tracking, time_dual = prices.place[index], None, None
        if self._graph.has_constraints:
            at_place, signs = self._sharing.evened(index, at_place), self._graph.totals.signs(index)
            records = self._states, self._tallies, self._finished
            bits = self._sharing.bits(index)
            if weightless:
                bits = bits._replace(joint_demand=np.minimum(bits.joint_demand, 0))
            tracking = Tracking(bits, *records, figures, signs)
            time_dual = float(prices.figures[index, 1]) if signs[:, 1].any() else None
        price = cost + figures @ prices.figures[index] if tracking else cost.copy()
        self._meter.spend(_CALL_WORK + 4 * len(arcs))
        home = subproblem.from_depot if backward else subproblem.to_depot
        resources, discount = None, 0.0
        if subproblem.limits is not None and self._extras is not None:
            resources = resources_of(
                subproblem.limits, backward, window, distance, self._extras, time_dual
            )
            # Two paths may wait more when they are joined.
            discount = min(0.0, resources.waiting_price) * resources.last_opening
        completions = (
            np.nextafter(guide.paths + np.float32(1.001 * discount), -np.inf)
            if discount
            else guide.paths
        )
        opposite = completions, guide.fronts or self._fronts, discount
        demand = self._graph.demand * (not weightless)
        width = self._least_price.shape[1]
        screen = (
            self._least_price,
            least_time,
            lowered_all(demand / 2, width),
            lowered_all(home, width),
        )
        network = PricedArcs(
            starts,
            ends,
            cost,
            time,
            price,
            demand,
            home,
            *screen,
            *opposite,
            prices.cuts.of_type(index),
            tracking,
        )
        price_arcs(network, at_place, prices.pair[index])
        return network, resources

    def _ceilings(self, request: Request, resources: Resources | None) -> Singles:
        """All but the last state have them, unless labels differ in extras, which they ignore."""
        has_extras = resources and (resources.waiting_price or resources.most.min() < np.inf)
        states = STATES if len(self._sharing.bits(request.type_id).owing) else 1
        states *= self._settings.ceilings and (request.rough or not has_extras)
        return np.full(
            (states + 1, self._periods(request), padded(self._graph.places)), np.inf, np.float32
        )

    def _finish(self, run_slice: Callable[[], int], max_work: float = math.inf) -> int:
        task, end, last = self._store.task, int(End.PAUSED), self._meter.own_work + max_work
        while end == End.PAUSED and self._meter.own_work < last:
            task["work"], task["pause_at"] = 0, _SLICE_WORK
            end = run_slice()
            self._meter.spend(int(task["work"][0]))
        if end in (End.FULL, End.PAUSED):
            raise OutOfLabelsError
        return end

    def _grid(self, request: Request) -> _Grid:
        if not self.time_binds[request.type_id]:
            return _LOAD_GRID
        return _ROUGH_TIME_GRID if request.rough and not request.fine else _TIME_GRID

    def _periods(self, request: Request) -> int:
        graph, type_id = self._graph, request.type_id
        level_bits, periods = self._grid(request)
        affordable = _MAX_COMPLETIONS // (len(graph.types) * graph.places << level_bits)
        return max(1, min(periods, affordable)) if graph.types[type_id].time_allowed else 1

    def _shift(self, type_id: int) -> int:
        bits = self._graph.types[type_id].capacity.bit_length()
        return max(0, bits - (_TIME_GRID if self.time_binds[type_id] else _LOAD_GRID).level_bits)
