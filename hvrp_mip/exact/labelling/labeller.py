"""Pricing, arc fixing and listing for one type, each as a series of passes.

Each pass gives completion bounds to the next, which runs in the other direction.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.columns import Columns, by_request, columns_of, is_elementary, select
from hvrp_mip.exact.cuts.states import Words
from hvrp_mip.exact.graph import Arcs, PricingGraph
from hvrp_mip.exact.labelling.extension import Findings
from hvrp_mip.exact.labelling.neighbourhoods import Neighbourhoods
from hvrp_mip.exact.labelling.passes import Guide, OutOfLabelsError, Passes, Request
from hvrp_mip.exact.labelling.sharing import Sharing
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import reduced_costs
from hvrp_mip.exact.settings import ProofSettings
from hvrp_mip.exact.threads import ProofThreads

_AMBITIONS = 0.8, 0.5, 0.0  # shares of the relaxation's saving that are looked for in turn
_LOAD_AMBITIONS = 0.85, 0.7, 0.55, 0.4, 0.25, 0.1, 0.0
_COARSE_TICKS, _FINE_TICKS = 32, 256  # in the longest route's time, at most
_MIDPOINT_STEP, _MIDPOINT_RANGE = 0.02, (0.1, 0.9)  # shares of the time allowed
_FINE_WORK = 30  # times that of the rough pass, at most
_ALIKE = 1.6  # times a capacity
_NEARLY = 0.8  # of the saving without loads: a route that fits and has so much will do
_SHORT_LISTS = 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2  # shares of the threshold
_SHORT_LABELS = 80_000
_FASTER_GROWTH = 2.0  # each doubling of the threshold multiplies the labels more than the last


class Labeller:
    """Routes are found against the direction of travel, so tracing one back gives its stops."""

    def __init__(
        self, graph: PricingGraph, settings: ProofSettings, meter: Meter, threads: int = 1
    ) -> None:
        self.graph, self.settings, self.meter = graph, settings, meter
        self.threads, self.sharing = ProofThreads(threads, meter), Sharing(graph)
        self.neighbourhoods = [
            Neighbourhoods(graph.nearest, graph.requests, settings.remembered) for _ in graph.types
        ]
        self._passes = passes = Passes(graph, settings, meter, self.neighbourhoods, self.sharing)
        self.level_loads, self.time_binds = passes.level_loads, passes.time_binds
        capacities = np.array([subproblem.capacity for subproblem in graph.types], float)
        # [type, type]: whether the first remembers what the second's routes call for
        self.learns_from = (capacities[:, None] <= _ALIKE * capacities) | (
            not settings.memories_by_type
        )
        self.hear_routes: Callable[[Columns], None] = lambda _: None  # all that pricing finds
        self._midpoints = [0.5] * len(graph.types)  # the forward direction's share of the time

    def cheapest_routes(self, request: Request, most: int) -> tuple[Columns, Floats]:
        """Some of the best routes, and the least reduced cost at each level of load."""
        findings, least = self._search(request, most)
        routes = self._fitting(request, findings, most)
        self.hear_routes(routes)
        return routes, findings.routes if least is None else least

    def useful_arcs(self, request: Request) -> tuple[Arcs, Guide]:
        """The arcs of routes below the threshold, and the completions that list those routes."""
        arcs = request.arcs
        request = self._blurred(request, _COARSE_TICKS) if self._blurs(request) else request
        request = request._replace(weightless=self.time_binds[request.type_id])
        if arcs.symmetric and self.settings.both_directions:
            findings = self._in_halves(request._replace(marking=True), backward=False)
        else:
            guide = self._passes.guide(self._in_halves(request, backward=True))
            findings = self._passes.grow(request._replace(marking=True), False, guide)
        useful = request.arcs.only(request.arcs.forward.order[findings.used])
        linked = np.zeros((arcs.places, arcs.places), bool)
        linked[useful.tail, useful.head] = True
        if arcs.symmetric:  # an arc in the first half of a route is marked by its mirror image
            linked = linked | linked.T
        return arcs.only(linked[arcs.tail, arcs.head]), self._passes.guide(findings)

    def all_routes(self, request: Request, guide: Guide, marks: Words, labels: int) -> Columns:
        """Each set's cheapest route below the threshold, and its equals in other branches.

        Also any dearer route that is better for a total. Raises `OutOfLabelsError`.
        """
        self._passes.list_all(request, guide, marks, labels + self.graph.places**2)
        return self._listed(request)

    def short_list(
        self, request: Request, guide: Guide, marks: Words, labels: float
    ) -> tuple[Columns, float]:
        """The routes below a lower threshold; and a guess at the highest for so many labels."""
        routes, sizes = columns_of([], []), list[float]()
        for share in _SHORT_LISTS:
            threshold = share * request.threshold
            try:
                self._passes.list_all(
                    request._replace(threshold=threshold), guide, marks, _SHORT_LABELS
                )
            except OutOfLabelsError:
                return routes, 2 * threshold
            sizes.append(self._passes.labels_made)
            growth = sizes[-1] / sizes[-2:][0] * _FASTER_GROWTH
            is_last = sizes[-1] * growth > _SHORT_LABELS or share == _SHORT_LISTS[-1]
            if is_last or sizes[-1] > _SHORT_LABELS / 20:
                routes = self._listed(request)
            if is_last:
                break
        size = sizes[-1]
        while size * growth < labels:
            size, growth, threshold = size * growth, growth * _FASTER_GROWTH, 2 * threshold
        return routes, threshold * 2 ** math.log(labels / size, growth)

    def true_routes(self, routes: Columns) -> Columns:
        """Those that settle no request twice, and keep every `together` and `apart`."""
        is_once = is_elementary(by_request(routes, self.graph.requests))
        return select(routes, is_once & self.sharing.allows(routes))

    def _listed(self, request: Request) -> Columns:
        routes = self._passes.listed(request)
        return select(routes, self.sharing.allows(routes))

    def _search(self, request: Request, most: int) -> tuple[Findings, Floats | None]:
        """The last pass; and the least reduced costs, if its own are not the ones to go by."""
        if self._blurs(request):
            return self._by_relaxations(request)
        if request.fine:
            with suppress(OutOfLabelsError):
                return self._along_rough_paths(request), None
        if self._passes.in_time_order(request):
            return self._passes.grow(request, True, None), None  # too few labels to need bounds
        if not self.time_binds[request.type_id]:
            return self._in_halves(request, backward=True), None
        findings = self._in_halves(request._replace(weightless=True), backward=True)
        routes, least = self._fitting(request, findings, most), findings.routes.min()
        best = reduced_costs(routes, request.prices).min(initial=np.inf)
        if least == np.inf or best <= _NEARLY * least + (1 - _NEARLY) * request.threshold:
            return findings, None
        return self._with_loads(request, findings)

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
        guide = self._passes.guide(coarse)
        relaxed = np.minimum(np.minimum.accumulate(coarse.routes), request.threshold)
        for share in _AMBITIONS:
            bold = request._replace(threshold=(1 - share) * request.threshold + share * relaxed[-1])
            fine = self._passes.grow(self._blurred(bold, _FINE_TICKS), False, guide)
            findings = self._passes.grow(bold, True, self._passes.guide(fine))
            if findings.routes.min() < np.inf or bold.threshold == request.threshold:
                break
        found = np.minimum(np.minimum.accumulate(findings.routes), bold.threshold)
        return findings, np.maximum(found, relaxed)

    def _along_rough_paths(self, request: Request) -> Findings:
        """Exact dominance, but only among the paths that rough pricing could complete."""
        passes, began = self._passes, self.meter.own_work
        findings = passes.grow(request._replace(threshold=math.inf), request.arcs.symmetric, None)
        guide = Guide(findings.paths, None)
        exact = request._replace(rough=False, weightless=self.time_binds[request.type_id])
        return passes.grow(exact, True, guide, max_work=_FINE_WORK * (self.meter.own_work - began))

    def _fitting(self, request: Request, findings: Findings, most: int) -> Columns:
        routes = self._passes.best_routes(request, findings, most)
        loads = self.graph.demand[routes.stops].sum(axis=1)
        return select(routes, loads <= self.graph.types[request.type_id].capacity)

    def _with_loads(self, request: Request, weightless: Findings) -> tuple[Findings, Floats]:
        """Where time binds, loads multiply the labels but change the least prices little.

        If they still make too many labels, only the very best routes are looked for.
        """
        grow, began = self._passes.grow, self.meter.own_work
        relaxed = grow(request._replace(weightless=True), False, self._passes.guide(weightless))
        guide, least = self._passes.guide(relaxed), min(relaxed.routes.min(), request.threshold)
        with suppress(OutOfLabelsError):
            findings = grow(request, True, guide, max_work=3 * (self.meter.own_work - began))
            return findings, findings.routes
        for share in _LOAD_AMBITIONS:
            bold = request._replace(threshold=(1 - share) * request.threshold + share * least)
            findings = grow(bold, True, guide)
            if findings.routes.min() < np.inf:
                break
        return findings, np.minimum(findings.routes, bold.threshold)

    def _in_halves(self, request: Request, backward: bool) -> Findings:
        """Up to the midpoint from the other direction, and then all the way in this one."""
        passes, type_id = self._passes, request.type_id
        if not self.settings.both_directions:
            return passes.grow(request, backward, None)
        by_time, is_symmetric = request.weightless, request.arcs.symmetric
        share = self._midpoints[type_id] if by_time and not is_symmetric else 0.5
        half = passes.span(request) * (share if backward else 1 - share)
        first_half = passes.grow(
            request._replace(marking=False), backward == is_symmetric, None, half
        )
        guide = passes.guide(first_half, half)
        if is_symmetric:
            return passes.grow_on(request, backward, guide) or self._in_halves(request, backward)
        first = passes.labels_made
        findings = passes.grow(request, backward, guide)
        if by_time and self.settings.moving_midpoint and request.threshold <= 0:
            self._move_midpoint(type_id, later=(first < passes.labels_made) == backward)
        return findings

    def _move_midpoint(self, type_id: int, later: bool) -> None:
        """The direction that made fewer labels gets more of the time."""
        moved = self._midpoints[type_id] + (_MIDPOINT_STEP if later else -_MIDPOINT_STEP)
        self._midpoints[type_id] = float(np.clip(moved, *_MIDPOINT_RANGE))
