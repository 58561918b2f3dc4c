"""One pass of a labelling kernel over one type's arcs, in memory that is set aside once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.exact.binding import time_binds
from hvrp_mip.exact.columns import Columns, plain_columns
from hvrp_mip.exact.enumeration import ROUTE, Listing, list_routes
from hvrp_mip.exact.fronts import RIVAL, Fronts
from hvrp_mip.exact.graph import Arcs, PricingGraph
from hvrp_mip.exact.labelling import Findings, grow_paths
from hvrp_mip.exact.labels import End, PricedArcs, new_store, restart, trace_back
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.neighbourhoods import MAX_SIZE, Neighbourhoods
from hvrp_mip.exact.resources import Resources, new_extras, resources_of
from hvrp_mip.exact.rows import Prices, Words
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.exact.sharing import Sharing
from hvrp_mip.exact.tracking import FRONTS, STATES, TALLY, Tracking

_MAX_COMPLETIONS = 4_000_000
_ROUGH_LOADS = 100  # rough pricing tells about this many loads apart
_SLICE_WORK = 3_000_000
_LISTING_WORK = 1e8
_CALL_WORK = 40_000
_MAX_RIVALS = 500_000
_OVERLAP = 1 + 1e-9  # the two directions add up a route's times in different orders


class OutOfLabelsError(Exception):
    """The labels or the listed routes have filled their memory."""


class Request(NamedTuple):
    type_id: int
    arcs: Arcs
    prices: Prices
    threshold: float  # only routes with a lower reduced cost matter
    rough: bool = False
    fine: bool = False  # if rough where time binds: loads and more times are told apart
    weightless: bool = False  # a relaxation without loads, for a type whose time binds


class Guide(NamedTuple):
    """Completion bounds: the paths of a pass in the other direction."""

    paths: Floats | None  # or the pass's own, where the arcs are symmetric
    reach: float = math.inf  # they are known up to this much of the resource that orders labels


class _Grid(NamedTuple):
    """Of completion bounds. It is finest along the resource that binds."""

    level_bits: int
    periods: int


_LOAD_GRID, _TIME_GRID, _ROUGH_TIME_GRID = _Grid(8, 64), _Grid(4, 128), _Grid(4, 32)


class Passes:
    def __init__(self, graph: PricingGraph, settings: ProofSettings, meter: Meter) -> None:
        self._graph, self._meter, self._has_ceilings = graph, meter, settings.ceilings
        self.time_binds = [settings.time_order and time_binds(graph, own) for own in graph.types]
        self.neighbourhoods = Neighbourhoods(graph.nearest, graph.requests, settings.remembered)
        self._store = new_store(graph.places, settings.max_labels)
        fronts = graph.places * (FRONTS if graph.has_constraints else 1)
        self._fronts = Fronts(
            np.zeros((fronts, _MAX_RIVALS // graph.places), RIVAL),
            np.zeros(fronts, np.int64),
            np.zeros((0, 0, 0)),
            np.zeros(1, RIVAL),
            np.zeros(MAX_SIZE + 1, np.int64),
        )
        self._counting = False
        limits = graph.types[0].limits
        self._extras = None if limits is None else new_extras(limits, settings.max_labels)
        self.sharing, tracked = Sharing(graph), (settings.max_labels + 1) * graph.has_constraints
        self._states = np.zeros((tracked, self.sharing.most_words), np.uint64)
        self._tallies, self._finished = np.zeros((2, tracked and tracked + graph.places), TALLY)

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
        is_quick = request.rough and not request.fine
        return request.weightless or (is_quick and self.time_binds[request.type_id])

    def grow(
        self,
        request: Request,
        backward: bool,
        guide: Guide | None,
        reach: float = math.inf,
        max_work: float = math.inf,
    ) -> Findings:
        """No path gets beyond `reach`, in the resource that orders the labels."""
        places, type_id = self._graph.places, request.type_id
        levels, by_time = len(self.level_loads(type_id)), self.in_time_order(request)
        slots = places * (2 if self.sharing.bits(type_id).owing.any() else 1)
        findings = Findings(
            np.full((1 if by_time else levels, self._periods(request), slots), np.inf),
            np.full(levels, np.inf),
            np.full(places, np.inf),
            np.full(places, np.inf),
            np.zeros(places, np.int64),
            np.zeros(
                len((request.arcs.backward if backward else request.arcs.forward).order), bool
            ),
        )
        paths, known = guide or Guide(None, -1)
        network, resources = self._begin(
            request, backward, findings.paths if paths is None else paths
        )
        task = self._store.task
        if not by_time:
            capacity = self._graph.types[type_id].capacity
            task["last_load"], task["known_load"] = min(reach, capacity), min(known, capacity)
        else:
            task["by_time"], task["last_time"] = True, reach * _OVERLAP
            task["guides_itself"] = guide is not None and paths is None
            task["known_time"] = -math.inf if paths is None else known
        fronts = self._fronts._replace(ceilings=self._ceilings(request, resources))
        fronts.sizes[:], memories = 0, self.neighbourhoods.memories
        end = self._finish(
            lambda: grow_paths(network, resources, memories, self._store, fronts, findings),
            max_work,
        )
        if end == End.RUNAWAY:
            self._counting = True
            return self.grow(request, backward, guide, reach, max_work)
        return findings

    def list_all(
        self, request: Request, completions: Floats, pair_bits: Words, most: int
    ) -> tuple[Columns, Words]:
        """Routes below the threshold, set by set and cheapest first, and their pair bits."""
        store = self._store
        size = min(len(store.labels), 5 * most + self._graph.places**2)
        listing = Listing(
            pair_bits,
            np.zeros(size, np.uint64),
            np.zeros(1 << (3 * size // 2).bit_length(), np.int32),
            np.zeros(self._graph.places, bool),
            self._graph.requests,
            np.zeros(self._graph.places, bool),
            np.zeros(size, ROUTE),
        )
        network, resources = self._begin(request, True, completions)
        self._finish(lambda: list_routes(network, resources, store, listing), _LISTING_WORK)
        routes = listing.routes[: store.task["routes"][0]]
        keys, pairs = listing.keys[routes["label"]], store.labels["memory"][routes["label"]]
        order = np.lexsort((routes["cost"], keys + pairs))
        routes = routes[order]
        return self.columns(request, routes["label"], routes["cost"], order), pairs[order]

    def columns(self, request: Request, ends: Integers, cost: Floats, finish: Integers) -> Columns:
        """The routes of the last pass that end with these labels and these finished tallies."""
        stops = trace_back(self._store, ends, self._store.labels["place"]).astype(np.int16)
        columns = plain_columns(np.full(len(ends), request.type_id), cost, stops)
        if not self._graph.has_constraints:
            return columns
        finished: Records = self._finished[finish]
        arcs = np.c_[finished["arc"], trace_back(self._store, ends, self._tallies["arc"])[:, :-1]]
        is_leg = np.c_[np.ones(len(ends), bool), stops[:, :-1] > 0]
        roads = request.arcs.road[request.arcs.backward.order[arcs]] * is_leg
        return columns._replace(
            figures=np.c_[finished["distance"], finished["duration"]], roads=roads
        )

    def _begin(
        self, request: Request, backward: bool, completions: Floats
    ) -> tuple[PricedArcs, Resources | None]:
        index, arcs, prices, threshold, rough, _, weightless = request
        subproblem = self._graph.types[index]
        restart(
            self._store,
            capacity=subproblem.capacity,
            last_load=subproblem.capacity,
            known_load=-1,
            last_time=math.inf,
            known_time=-math.inf,
            shift=self._shift(index),
            time_allowed=subproblem.time_allowed,
            periods_per_time=(self._periods(request) - 0.01) / (subproblem.time_allowed or 1.0),
            threshold=threshold,
            rough=rough,
            counting=self._counting and not rough,
            slack=subproblem.capacity // _ROUGH_LOADS * rough,
        )
        adjacency = arcs.backward if backward else arcs.forward
        _, starts, ends, cost, time, distance, figures, window = adjacency
        origins = np.repeat(np.arange(arcs.places), np.diff(starts))
        at_place, tracking, time_dual = prices.place[index], None, None
        if self._graph.has_constraints:
            at_place, signs = self.sharing.evened(index, at_place), self._graph.totals.signs(index)
            records = self._states, self._tallies, self._finished
            bits = self.sharing.bits(index)
            if weightless:
                bits = bits._replace(joint_demand=np.minimum(bits.joint_demand, 0))
            tracking = Tracking(bits, *records, figures, signs)
            time_dual = float(prices.figures[index, 1]) if signs[:, 1].any() else None
        price = cost - at_place[origins] - at_place[ends]
        if tracking:
            price += figures @ prices.figures[index]
        if prices.pair.size:
            price += prices.pair[index][origins, ends]
        self._meter.spend(_CALL_WORK + 4 * len(arcs))
        home = subproblem.from_depot if backward else subproblem.to_depot
        cuts = prices.cut_members, prices.cut_memory, prices.cut_price
        resources = None
        if subproblem.limits is not None and self._extras is not None:
            resources = resources_of(
                subproblem.limits, backward, window, distance, self._extras, time_dual
            )
            if resources.waiting_price < 0:  # two paths may wait more when they are joined
                completions = completions + resources.waiting_price * resources.last_opening
        demand = self._graph.demand * (not weightless)
        network = PricedArcs(
            starts, ends, cost, time, price, demand, home, completions, *cuts, tracking
        )
        return network, resources

    def _ceilings(self, request: Request, resources: Resources | None) -> Floats:
        """There are none if labels differ in extras, which a ceiling does not tell apart."""
        has_extras = resources and (resources.waiting_price or resources.most.min() < np.inf)
        states = STATES if len(self.sharing.bits(request.type_id).owing) else 1
        states *= self._has_ceilings and (request.rough or not has_extras)
        return np.full((states, self._graph.places, self._periods(request)), np.inf)

    def _finish(self, run_slice: Callable[[], int], max_work: float = math.inf) -> int:
        task, end, last = self._store.task, int(End.PAUSED), self._meter.work + max_work
        while end == End.PAUSED and self._meter.work < last:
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
