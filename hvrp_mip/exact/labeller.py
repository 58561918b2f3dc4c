"""Pricing, arc fixing and listing for one type, each as a series of passes.

Each pass gives completion bounds to the next, which runs in the other direction.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.columns import Columns, select
from hvrp_mip.exact.graph import Arcs, PricingGraph
from hvrp_mip.exact.labelling import Findings
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.passes import Guide, OutOfLabelsError, Passes, Request
from hvrp_mip.exact.rows import Flags, Words
from hvrp_mip.exact.settings import ProofSettings

_AMBITIONS = 0.8, 0.5, 0.0  # shares of the relaxation's saving that are looked for in turn
_LOAD_AMBITIONS = 0.85, 0.7, 0.55, 0.4, 0.25, 0.1, 0.0
_COARSE_TICKS, _FINE_TICKS = 32, 256  # in the longest route's time, at most
_MIDPOINT_STEP, _MIDPOINT_RANGE = 0.02, (0.1, 0.9)  # shares of the time allowed
_MAX_SIFTINGS = 20  # of a list; any routes of a set that are left then all stay


class Labeller:
    """Routes are found against the direction of travel, so tracing one back gives its stops."""

    def __init__(self, graph: PricingGraph, settings: ProofSettings, meter: Meter) -> None:
        self.graph, self.settings, self.meter = graph, settings, meter
        self._passes = passes = Passes(graph, settings, meter)
        self.neighbourhoods, self.sharing = passes.neighbourhoods, passes.sharing
        self.level_loads, self.time_binds = passes.level_loads, passes.time_binds
        self.hear_routes: Callable[[Columns], None] = lambda _: None  # all that pricing finds
        self._midpoints = [0.5] * len(graph.types)  # the forward direction's share of the time

    def cheapest_routes(self, request: Request, most: int) -> tuple[Columns, Floats]:
        """Some of the best routes, and the least reduced cost at each level of load."""
        if self._blurs(request):
            findings, least = self._by_relaxations(request)
        elif self._passes.in_time_order(request):
            findings = self._passes.grow(request, True, None)  # too few labels to need bounds
            least = findings.routes
        elif self.time_binds[request.type_id]:
            findings, least = self._without_loads_first(request)
        else:
            findings = self._in_halves(request, backward=True)
            least = findings.routes
        places = np.argsort(findings.best_price, kind="stable")[:most]
        places = places[findings.best_price[places] < np.inf]
        ends, costs = findings.best_label[places], findings.best_cost[places]
        routes = self._passes.columns(request, ends, costs, places)
        self.hear_routes(routes)
        return routes, least

    def useful_arcs(self, request: Request) -> tuple[Arcs, Floats]:
        """The arcs of routes below the threshold, and the completions that list those routes."""
        arcs = request.arcs
        request = self._blurred(request, _COARSE_TICKS) if self._blurs(request) else request
        request = request._replace(weightless=self.time_binds[request.type_id])
        completions = self._in_halves(request, backward=True).paths
        findings = self._passes.grow(request, False, Guide(completions))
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
        columns, pairs = self._passes.list_all(request, completions, pair_bits, most)
        sets, is_first = np.sort(columns.stops, axis=1), np.ones(len(pairs), bool)
        is_first[1:] = (sets[1:] != sets[:-1]).any(axis=1) | (pairs[1:] != pairs[:-1])
        signs = self.graph.totals.signs(request.type_id)
        kept = _non_dominated(is_first, columns.figures @ signs.T) if len(signs) else is_first
        kept &= self.sharing.allows(columns)
        if kept.sum() > most:
            raise OutOfLabelsError
        return select(columns, kept)

    def _blurred(self, request: Request, ticks: int) -> Request:
        span = 2.0 ** math.ceil(math.log2(self.graph.types[request.type_id].time_allowed))
        tick, prices = span / ticks, request.prices.figures[request.type_id]  # ticks add up exactly
        return request._replace(arcs=request.arcs.blurred(tick, prices))

    def _blurs(self, request: Request) -> bool:
        parallel = self.graph.types[request.type_id].has_parallel_arcs
        return parallel and self.settings.blurring and not request.rough

    def _by_relaxations(self, request: Request) -> tuple[Findings, Floats]:
        """Each choice of roads makes a label, so passes with coarser times show which matter."""
        coarse = self._in_halves(self._blurred(request, _COARSE_TICKS), backward=True)
        relaxed = np.minimum(np.minimum.accumulate(coarse.routes), request.threshold)
        for share in _AMBITIONS:
            bold = request._replace(threshold=(1 - share) * request.threshold + share * relaxed[-1])
            fine = self._passes.grow(self._blurred(bold, _FINE_TICKS), False, Guide(coarse.paths))
            findings = self._passes.grow(bold, True, Guide(fine.paths))
            if findings.routes.min() < np.inf or bold.threshold == request.threshold:
                break
        found = np.minimum(np.minimum.accumulate(findings.routes), bold.threshold)
        return findings, np.maximum(found, relaxed)

    def _without_loads_first(self, request: Request) -> tuple[Findings, Floats]:
        """Where time binds, loads multiply the labels but change the least prices little.

        If they still make too many labels, only the very best routes are looked for.
        """
        grow, began = self._passes.grow, self.meter.work
        relaxed = self._in_halves(request._replace(weightless=True), backward=False)
        guide, least = Guide(relaxed.paths), min(relaxed.routes.min(), request.threshold)
        with suppress(OutOfLabelsError):
            findings = grow(request, True, guide, max_work=self.meter.work - began)
            return findings, findings.routes
        for share in _LOAD_AMBITIONS:
            bold = request._replace(threshold=(1 - share) * request.threshold + share * least)
            findings = grow(bold, True, guide)
            if findings.routes.min() < np.inf:
                break
        return findings, np.minimum(findings.routes, bold.threshold)

    def _in_halves(self, request: Request, backward: bool) -> Findings:
        """Up to the midpoint from the other direction, and then all the way in this one."""
        grow, type_id = self._passes.grow, request.type_id
        subproblem, by_time = self.graph.types[type_id], request.weightless
        if not self.settings.both_directions:
            return grow(request, backward, None)
        half: float = (subproblem.capacity - 1) // 2
        if by_time:
            share = self._midpoints[type_id]
            half = subproblem.time_allowed * (share if backward else 1 - share)
        if request.arcs.symmetric or half < 0:
            return grow(request, backward, Guide(None, half))
        guide = Guide(grow(request, not backward, None, half).paths, half)
        first = self._passes.labels_made
        findings = grow(request, backward, guide)
        if by_time and self.settings.moving_midpoint and request.threshold <= 0:
            self._move_midpoint(type_id, later=(first < self._passes.labels_made) == backward)
        return findings

    def _move_midpoint(self, type_id: int, later: bool) -> None:
        """The direction that made fewer labels gets more of the time."""
        moved = self._midpoints[type_id] + (_MIDPOINT_STEP if later else -_MIDPOINT_STEP)
        self._midpoints[type_id] = float(np.clip(moved, *_MIDPOINT_RANGE))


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
