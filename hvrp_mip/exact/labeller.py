"""Runs the labelling kernels for one type at a time, in memory that is set aside once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.arrays import Records
from hvrp_mip.exact.columns import Columns, plain_columns, select
from hvrp_mip.exact.enumeration import ROUTE, Listing, list_routes
from hvrp_mip.exact.graph import Arcs, PricingGraph
from hvrp_mip.exact.labelling import RIVAL, Findings, Fronts, grow_paths
from hvrp_mip.exact.labels import End, PricedArcs, new_store, restart, trace_back
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.neighbourhoods import MAX_SIZE, Neighbourhoods
from hvrp_mip.exact.resources import Resources, new_extras, resources_of
from hvrp_mip.exact.rows import Flags, Prices, Words
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.exact.sharing import Sharing
from hvrp_mip.exact.tracking import FRONTS, TALLY, Tracking

_LEVEL_BITS, _PERIODS, _MAX_COMPLETIONS = 8, 64, 4_000_000
_AMBITIONS = 0.8, 0.5, 0.0  # shares of the relaxation's saving that are looked for in turn
_COARSE_TICKS, _FINE_TICKS = 32, 256  # in the longest route's time, at most
_ROUGH_LOADS = 100  # rough pricing tells about this many loads apart
_SLICE_WORK = 3_000_000
_LISTING_WORK = 1e8
_CALL_WORK = 40_000
_MAX_RIVALS = 500_000
_MAX_SIFTINGS = 20  # of a list; any routes of a set that are left then all stay


class OutOfLabelsError(Exception):
    """The labels or the listed routes have filled their memory."""


class Request(NamedTuple):
    type_id: int
    arcs: Arcs
    prices: Prices
    threshold: float  # only routes with a lower reduced cost matter
    rough: bool = False


class Labeller:
    """Routes are found against the direction of travel, so tracing one back gives its stops."""

    def __init__(self, graph: PricingGraph, settings: ProofSettings, meter: Meter) -> None:
        self.graph, self.settings, self.meter = graph, settings, meter
        self.neighbourhoods = Neighbourhoods(graph.nearest, settings.remembered)
        self._store = new_store(graph.places, settings.max_labels)
        fronts = graph.places * (FRONTS if graph.has_constraints else 1)
        self._fronts = Fronts(
            np.zeros((fronts, _MAX_RIVALS // graph.places), RIVAL),
            np.zeros(fronts, np.int64),
            np.zeros(graph.places),
            np.zeros(1, RIVAL),
            np.zeros(MAX_SIZE + 1, np.int64),
        )
        self._counting = False
        self.hear_routes: Callable[[Columns], None] = lambda _: None  # all that pricing finds
        limits = graph.types[0].limits
        self._extras = None if limits is None else new_extras(limits, settings.max_labels)
        self.sharing, tracked = Sharing(graph), (settings.max_labels + 1) * graph.has_constraints
        self._states = np.zeros((tracked, self.sharing.most_words), np.uint64)
        self._tallies, self._finished = np.zeros((2, tracked and tracked + graph.places), TALLY)

    def level_loads(self, type_id: int) -> Floats:
        """The least load of each level."""
        shift = self._shift(type_id)
        return np.arange((self.graph.types[type_id].capacity >> shift) + 1, dtype=float) * (
            1 << shift
        )

    def cheapest_routes(self, request: Request, most: int) -> tuple[Columns, Floats]:
        """Some of the best routes, and the least reduced cost at each level of load."""
        if self._blurs(request):
            findings, least = self._by_relaxations(request)
        else:
            findings = self._in_halves(request, backward=True)
            least = findings.routes
        places = np.argsort(findings.best_price, kind="stable")[:most]
        places = places[findings.best_price[places] < np.inf]
        ends, costs = findings.best_label[places], findings.best_cost[places]
        routes = self._columns(request, ends, costs, places)
        self.hear_routes(routes)
        return routes, least

    def useful_arcs(self, request: Request) -> tuple[Arcs, Floats]:
        """The arcs of routes below the threshold, and the completions that list those routes."""
        subproblem, arcs = self.graph.types[request.type_id], request.arcs
        request = self._blurred(request, _COARSE_TICKS) if self._blurs(request) else request
        completions = self._in_halves(request, backward=True).paths
        findings = self._pass(request, False, subproblem.capacity, completions, subproblem.capacity)
        useful = request.arcs.only(request.arcs.forward.order[findings.used])
        linked = np.zeros((arcs.places, arcs.places), bool)
        linked[useful.tail, useful.head] = True
        if arcs.symmetric:  # a route's mirror image has its price, so both must be there
            linked = linked & linked.T
        return arcs.only(linked[arcs.tail, arcs.head]), findings.paths

    def all_routes(
        self, request: Request, completions: Floats, pair_bits: Words, most: int
    ) -> Columns:
        """Each set's cheapest route below the threshold, for each choice of the pairs.

        Also any dearer route that is better for a total.
        """
        store, capacity = self._store, self.graph.types[request.type_id].capacity
        size = min(len(store.labels), 5 * most + self.graph.places**2)
        listing = Listing(
            pair_bits,
            np.zeros(size, np.uint64),
            np.zeros(1 << (3 * size // 2).bit_length(), np.int32),
            np.zeros(self.graph.places, bool),
            np.zeros(size, ROUTE),
        )
        network, resources = self._begin(request, True, capacity, completions, capacity)
        self._finish(lambda: list_routes(network, resources, store, listing), _LISTING_WORK)
        routes = listing.routes[: store.task["routes"][0]]
        keys, pairs = listing.keys[routes["label"]], store.labels["memory"][routes["label"]]
        order = np.lexsort((routes["cost"], keys + pairs))
        routes, pairs = routes[order], pairs[order]
        columns = self._columns(request, routes["label"], routes["cost"], order)
        sets, is_first = np.sort(columns.stops, axis=1), np.ones(len(routes), bool)
        is_first[1:] = (sets[1:] != sets[:-1]).any(axis=1) | (pairs[1:] != pairs[:-1])
        signs = self.graph.totals.signs(request.type_id)
        kept = _non_dominated(is_first, columns.figures @ signs.T) if len(signs) else is_first
        kept &= self.sharing.allows(columns)
        if kept.sum() > most:
            raise OutOfLabelsError
        return select(columns, kept)

    def _columns(self, request: Request, ends: Integers, cost: Floats, finish: Integers) -> Columns:
        """The routes of the last pass that end with these labels and these finished tallies."""
        stops = trace_back(self._store, ends, self._store.labels["place"]).astype(np.int16)
        columns = plain_columns(np.full(len(ends), request.type_id), cost, stops)
        if not self.graph.has_constraints:
            return columns
        finished: Records = self._finished[finish]
        arcs = np.c_[finished["arc"], trace_back(self._store, ends, self._tallies["arc"])[:, :-1]]
        is_leg = np.c_[np.ones(len(ends), bool), stops[:, :-1] > 0]
        roads = request.arcs.road[request.arcs.backward.order[arcs]] * is_leg
        return columns._replace(
            figures=np.c_[finished["distance"], finished["duration"]], roads=roads
        )

    def _blurred(self, request: Request, ticks: int) -> Request:
        span = 2.0 ** math.ceil(math.log2(self.graph.types[request.type_id].time_allowed))
        tick, prices = span / ticks, request.prices.figures[request.type_id]  # ticks add up exactly
        return request._replace(arcs=request.arcs.blurred(tick, prices))

    def _blurs(self, request: Request) -> bool:
        parallel = self.graph.types[request.type_id].has_parallel_arcs
        return parallel and self.settings.blurring and not request.rough

    def _by_relaxations(self, request: Request) -> tuple[Findings, Floats]:
        """Each choice of roads makes a label, so passes with coarser times show which matter."""
        capacity = self.graph.types[request.type_id].capacity
        coarse = self._in_halves(self._blurred(request, _COARSE_TICKS), backward=True)
        relaxed = np.minimum(np.minimum.accumulate(coarse.routes), request.threshold)
        for share in _AMBITIONS:
            bold = request._replace(threshold=(1 - share) * request.threshold + share * relaxed[-1])
            fine = self._pass(
                self._blurred(bold, _FINE_TICKS), False, capacity, coarse.paths, capacity
            )
            findings = self._pass(bold, True, capacity, fine.paths, capacity)
            if findings.routes.min() < np.inf or bold.threshold == request.threshold:
                break
        found = np.minimum(np.minimum.accumulate(findings.routes), bold.threshold)
        return findings, np.maximum(found, relaxed)

    def _in_halves(self, request: Request, backward: bool) -> Findings:
        subproblem = self.graph.types[request.type_id]
        half = (subproblem.capacity - 1) // 2 if self.settings.both_directions else -1
        completions = None
        if not request.arcs.symmetric and half >= 0:
            completions = self._pass(request, not backward, half, None, -1).paths
        return self._pass(request, backward, subproblem.capacity, completions, half)

    def _pass(
        self,
        request: Request,
        backward: bool,
        last_load: int,
        completions: Floats | None,
        known_load: int,
    ) -> Findings:
        """Without `completions`, the pass's own lighter paths serve as such."""
        places, levels = self.graph.places, len(self.level_loads(request.type_id))
        slots = places * (2 if self.sharing.bits(request.type_id).owing.any() else 1)
        findings = Findings(
            np.full((levels, self._periods(request.type_id), slots), np.inf),
            np.full(levels, np.inf),
            np.full(places, np.inf),
            np.full(places, np.inf),
            np.zeros(places, np.int64),
            np.zeros(len(request.arcs), bool),
        )
        known = findings.paths if completions is None else completions
        network, resources = self._begin(request, backward, last_load, known, known_load)
        fronts, memories = self._fronts, self.neighbourhoods.memories
        fronts.sizes[:], fronts.unbeatable[:] = 0, np.inf
        end = self._finish(
            lambda: grow_paths(network, resources, memories, self._store, fronts, findings)
        )
        if end == End.RUNAWAY:
            self._counting = True
            return self._pass(request, backward, last_load, completions, known_load)
        return findings

    def _begin(
        self, request: Request, backward: bool, last_load: int, completions: Floats, known_load: int
    ) -> tuple[PricedArcs, Resources | None]:
        index, arcs, prices, threshold, rough = request
        subproblem = self.graph.types[index]
        restart(
            self._store,
            capacity=subproblem.capacity,
            last_load=last_load,
            known_load=known_load,
            shift=self._shift(index),
            time_allowed=subproblem.time_allowed,
            periods_per_time=(self._periods(index) - 0.01) / (subproblem.time_allowed or 1.0),
            threshold=threshold,
            rough=rough,
            counting=self._counting and not rough,
            slack=subproblem.capacity // _ROUGH_LOADS * rough,
        )
        _, starts, ends, cost, time, distance, figures = arcs.backward if backward else arcs.forward
        origins = np.repeat(np.arange(arcs.places), np.diff(starts))
        at_place, tracking, time_dual = prices.place[index], None, None
        if self.graph.has_constraints:
            at_place, signs = self.sharing.evened(index, at_place), self.graph.totals.signs(index)
            records = self._states, self._tallies, self._finished
            tracking = Tracking(self.sharing.bits(index), *records, figures, signs)
            time_dual = float(prices.figures[index, 1]) if signs[:, 1].any() else None
        price = cost - at_place[origins] - at_place[ends]
        if tracking:
            price += figures @ prices.figures[index]
        if prices.pair.size:
            price += prices.pair[index][origins, ends]
        self.meter.spend(_CALL_WORK + 4 * len(arcs))
        home = subproblem.from_depot if backward else subproblem.to_depot
        cuts = prices.cut_members, prices.cut_memory, prices.cut_price
        resources = None
        if subproblem.limits is not None and self._extras is not None:
            resources = resources_of(subproblem.limits, backward, distance, self._extras, time_dual)
            if resources.waiting_price < 0:  # two paths may wait more when they are joined
                completions = completions + resources.waiting_price * resources.last_opening
        network = PricedArcs(
            starts, ends, cost, time, price, self.graph.demand, home, completions, *cuts, tracking
        )
        return network, resources

    def _finish(self, run_slice: Callable[[], int], max_work: float = math.inf) -> int:
        task, end, last = self._store.task, int(End.PAUSED), self.meter.work + max_work
        while end == End.PAUSED and self.meter.work < last:
            task["work"], task["pause_at"] = 0, _SLICE_WORK
            end = run_slice()
            self.meter.spend(int(task["work"][0]))
        if end in (End.FULL, End.PAUSED):
            raise OutOfLabelsError
        return end

    def _periods(self, type_id: int) -> int:
        affordable = _MAX_COMPLETIONS // (len(self.graph.types) * self.graph.places << _LEVEL_BITS)
        return max(1, min(_PERIODS, affordable)) if self.graph.types[type_id].time_allowed else 1

    def _shift(self, type_id: int) -> int:
        return max(0, self.graph.types[type_id].capacity.bit_length() - _LEVEL_BITS)


def _non_dominated(is_first: Flags, figures: Floats) -> Flags:
    """Of routes that come set by set, cheapest first: those that no earlier one matches in all."""
    sets, kept, left = np.cumsum(is_first), np.zeros_like(is_first), np.arange(len(is_first))
    for _ in range(_MAX_SIFTINGS):
        leads = np.diff(sets[left], prepend=0) > 0
        kept[left[leads]] = True
        best = figures[left[leads]][np.cumsum(leads) - 1]
        # A route and its mirror image differ in the last digits.
        left = left[(figures[left] < best - 1e-14 * np.abs(best)).any(axis=1)]
    kept[left] = True
    return kept
