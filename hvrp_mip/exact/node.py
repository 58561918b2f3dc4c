"""One node of the tree: price, narrow and cut, until it closes or had better be split."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact import branching, cuts
from hvrp_mip.exact.arc_branching import Arc, ArcBranch, most_fractional_arc
from hvrp_mip.exact.columns import Columns, by_request, is_elementary, join, select, tours_of
from hvrp_mip.exact.generation import Anchor, Certificate, Generation, gap_of
from hvrp_mip.exact.labeller import Labeller
from hvrp_mip.exact.master import TOLERANCE, Master
from hvrp_mip.exact.neighbourhoods import MAX_SIZE
from hvrp_mip.exact.passes import OutOfLabelsError
from hvrp_mip.exact.pricing import ArcPricer, ListPricer, Pricer
from hvrp_mip.exact.rows import (
    MAX_PRICED_SUBSETS,
    Flags,
    Role,
    Rows,
    most_vehicles,
    pick,
    reduced_costs,
    stack,
)

_NARROW_AGAIN = 0.85  # when the gap has fallen to this share
_LIST_AGAIN = 0.7
_WEAK_ROUNDS = 2
_FLEET_GAIN = 0.1  # a fleet branch that closes this much of the gap comes before more cuts
_SUBSETS, _LISTED_SUBSETS = 30, 50  # in one round
_MAX_LISTED_SUBSETS = 200
_MEMORY_SIZE, _CIRCLE_LENGTH = 14, 5
_INHERITED_PER_ROW = 4  # columns
_NEAR_MISS = 0.1  # of artificial columns: a total missed by so little may need branching to show
_LEAST_GAP = 1e-10  # of the cutoff; less is rounding, which no branching closes


@dataclass
class Node:
    bound: float
    rows: Rows
    columns: Columns
    pricer: Pricer
    guess: Floats | None = None  # of the duals
    anchor: Anchor | None = None
    depth: int = 0
    size: tuple[int, int] = 0, 0  # of its LP, in columns and rows
    narrowed_at: float = math.inf  # the gap then
    too_many_at: float = math.inf  # the gap at which there were too many routes to list
    forced: frozenset[Arc] = frozenset()

    @property
    def nbytes(self) -> int:
        return self.pricer.nbytes + sum(field.nbytes for field in (*self.rows, *self.columns))


class Host(Protocol):
    """What a node needs from its tree."""

    labeller: Labeller

    @property
    def cutoff(self) -> float: ...

    def give_up_above_cutoff(self) -> float: ...

    def offer(self, routes: Columns) -> None: ...

    def close(self, routes: Columns, rows: Rows) -> float: ...

    def note_bound(self) -> None: ...


class NodeSolver:
    """`node.bound` is valid at every moment, so the visit may be stopped at any."""

    def __init__(self, node: Node, host: Host) -> None:
        self._node, self._host, labeller = node, host, host.labeller
        self._graph, self._settings, self._meter = labeller.graph, labeller.settings, labeller.meter
        self._master = Master(node.rows, node.columns, self._graph.requests, self._meter)
        self._may_add_subsets = self._settings.subset_cuts
        self._is_opening = self._settings.capacity_cuts and not node.depth
        self._weak_rounds, self._has_totals = 0, len(self._graph.totals.limit) > 0

    def children(self) -> list[Node]:
        """None if the node's bound is final, whether or not it has reached the cutoff."""
        node, host = self._node, self._host
        self._drop_forbidden_routes()
        while True:
            before, cutoff = node.bound, host.cutoff
            certificate = self._converge()
            if certificate is None:
                return []
            if node.bound < cutoff and host.labeller.sharing.watch_broken(
                self._master.solution()[0]
            ):
                self._drop_forbidden_routes()
                continue
            if self._is_closed():
                return []
            if self._master.shortfall > TOLERANCE:
                if self._master.raise_penalty():
                    continue
                if self._master.shortfall > _NEAR_MISS * self._has_totals:
                    return []
            if host.cutoff < cutoff:  # the pricing stopped too early for the new gap
                continue
            self._weak_rounds += node.bound - before <= self._settings.tailing * gap_of(
                before, cutoff
            )
            if self._add_strong_capacity_cuts() or self._narrow(certificate):
                continue
            if self._close_by_mip():
                return []
            if branch := self._tighten_or_branch(certificate):
                return [self._child(certificate, row) for row in branch]
            if branch is None:
                return self._split_on_arc(certificate)

    def _converge(self) -> Certificate | None:
        """`None` if the labels do not fit in memory."""
        node, master, best = self._node, self._master, None
        guess, node.guess = node.guess, None
        anchor, node.anchor = node.anchor, None
        generation = Generation(master, node.pricer, self._meter, self._settings, anchor)
        try:
            for best in generation.certificates(self._host.cutoff, node.bound == 0, guess):
                node.bound = max(node.bound, best.bound)
                node.size = len(master.amounts), len(master.duals)
                self._host.note_bound()
        except OutOfLabelsError:
            if not (master.rows.role == Role.SUBSET).any():
                return None
            master.keep_rows(master.rows.role != Role.SUBSET)
            self._may_add_subsets = False
            return self._converge()
        return best

    def _is_closed(self) -> bool:
        columns, amounts = self._master.solution()
        self._offer(select(columns, amounts > 0.5))
        return self._node.bound >= self._host.cutoff

    def _offer(self, chosen: Columns) -> bool:
        """True if these routes settle each request once."""
        settled = np.sort(self._graph.requests[chosen.stops[chosen.stops > 0]])
        is_plan = np.array_equal(settled, range(1, self._master.request_rows + 1))
        if is_plan and self._host.labeller.sharing.allows(chosen).all():
            self._host.offer(chosen)
        return is_plan

    def _add_strong_capacity_cuts(self) -> bool:
        """At the root they are cheap, and may close much of the gap before anything dearer."""
        if not self._is_opening:
            return False
        found = cuts.capacity_cuts(self._graph, *self._master.solution(), self._meter)
        self._is_opening = bool(found) and not self._weak_rounds
        if self._is_opening:
            self._master.add_rows(stack(found))
        self._weak_rounds = 0
        return self._is_opening

    def _narrow(self, certificate: Certificate) -> bool:
        """Drop what no better plan can use. True if the routes have just been listed."""
        node, master, prices = self._node, self._master, certificate.prices
        gap, fleet = self._host.cutoff - certificate.bound, most_vehicles(master.rows)
        if isinstance(node.pricer, ListPricer):
            node.pricer = node.pricer.narrowed(prices, fleet, self._threshold(certificate))
        elif gap < _NARROW_AGAIN * node.narrowed_at:
            node.narrowed_at = gap
            try:
                if self._narrow_arcs(node.pricer, certificate):
                    return True
            except OutOfLabelsError:
                node.too_many_at = gap
        master.keep_columns((reduced_costs(master.columns, prices) < gap) | (master.amounts > 0))
        return False

    def _narrow_arcs(self, pricer: ArcPricer, certificate: Certificate) -> bool:
        node, settings, rows = self._node, self._settings, self._master.rows
        if not settings.arc_fixing and not settings.enumeration:
            return False
        prices, threshold = certificate.prices, self._threshold(certificate)
        pricer, completions = pricer.narrowed(prices, most_vehicles(rows), threshold)
        if settings.arc_fixing:
            node.pricer = pricer
        bits = branching.pair_bits(rows)
        if not settings.enumeration or bits is None or threshold > _LIST_AGAIN * node.too_many_at:
            return False
        node.pricer = listed = pricer.listed(prices, threshold, completions, bits)
        rows = rows._replace(memory=np.ones_like(rows.memory))  # free, without labelling
        best = self._best_of(listed.routes, certificate)
        self._master = Master(rows, best, self._graph.requests, self._meter)
        self._weak_rounds, self._may_add_subsets = 0, settings.subset_cuts
        return True

    def _threshold(self, certificate: Certificate) -> float:
        return self._host.give_up_above_cutoff() - certificate.bound

    def _close_by_mip(self) -> bool:
        node, master = self._node, self._master
        if not isinstance(node.pricer, ListPricer):
            return False
        if len(node.pricer.routes.type_id) > self._settings.closing_routes:
            return False
        bound = self._host.close(node.pricer.routes, pick(master.rows, self._binding()))
        node.bound = max(node.bound, bound)
        return node.bound >= self._host.cutoff

    def _tighten_or_branch(self, certificate: Certificate) -> tuple[Rows, ...] | None:
        """The rows of the children; none if the LP was tightened; `None` if neither can be done."""
        graph, master, settings = self._graph, self._master, self._settings
        gap, fresh = gap_of(certificate.bound, self._host.cutoff), self._weak_rounds < _WEAK_ROUNDS
        fleet = branching.fleet_branches(graph, master) if settings.branching else []
        if fleet and settings.strong_branching:
            choice = branching.strongest(master, fleet, gap)
            fleet = [choice.branch]
            if choice.gains[0] >= _FLEET_GAIN * gap:
                return choice.branch
        if fresh and self._tighten(certificate):
            return ()
        if not settings.branching:
            return None
        if branches := fleet + branching.route_branches(graph, master):
            if settings.strong_branching:
                return branching.strongest(master, branches, gap).branch
            return branches[0]
        return () if self._forbid_circles(MAX_SIZE, MAX_SIZE) else None

    def _split_on_arc(self, certificate: Certificate) -> list[Node]:
        node, is_open = self._node, self._node.bound < self._host.cutoff * (1 - _LEAST_GAP)
        if not (self._has_totals and self._settings.branching and is_open):
            return []
        columns, amounts = self._master.solution()
        if (arc := most_fractional_arc(columns, amounts, node.forced)) is None:
            columns = select(columns, np.argsort(columns.cost))  # some may differ only in windows
            distinct = select(columns, np.unique(columns.stops, axis=0, return_index=True)[1])
            if self._offer(distinct):  # the node has no other plan, and the checker has seen this
                node.bound = math.inf
            return []
        child = self._child(certificate)
        return [
            replace(
                child,
                columns=branch.columns(child.columns),
                pricer=branch.pricer(child.pricer),
                forced=node.forced | {arc} if branch.is_forced else node.forced,
            )
            for branch in (ArcBranch(arc, use, self._graph.requests) for use in (False, True))
        ]

    def _tighten(self, certificate: Certificate) -> bool:
        graph, master, settings = self._graph, self._master, self._settings
        solution, rows = master.solution(), list[Rows]()
        if settings.capacity_cuts:
            rows += cuts.capacity_cuts(graph, *solution, self._meter)
        kept = self._binding()
        grown = settings.growing_memories and self._forbid_circles(_MEMORY_SIZE, _CIRCLE_LENGTH)
        subsets = int((kept & (master.rows.role == Role.SUBSET)).sum())
        if self._may_add_subsets and isinstance(self._node.pricer, ListPricer):
            most = min(_LISTED_SUBSETS, _MAX_LISTED_SUBSETS - subsets)
            found = cuts.subset_cuts(graph, *solution, most)
            rows += [cut._replace(memory=np.ones_like(cut.memory)) for cut in found]
        elif self._may_add_subsets and certificate.work < settings.hard_work:
            rows += cuts.subset_cuts(graph, *solution, min(_SUBSETS, MAX_PRICED_SUBSETS - subsets))
        if rows:
            master.keep_rows(kept)
            master.add_rows(stack(rows))
        return grown or bool(rows)

    def _forbid_circles(self, max_size: int, max_length: int) -> bool:
        columns, _ = self._master.solution()
        tours = tours_of(select(columns, ~is_elementary(by_request(columns, self._graph.requests))))
        grown = self._host.labeller.neighbourhoods.forbid_circles(tours, max_size, max_length)
        if grown:
            self._drop_forbidden_routes()
        return grown

    def _drop_forbidden_routes(self) -> None:
        columns, allows = self._master.columns, self._host.labeller.neighbourhoods.allows
        kept = is_elementary(by_request(columns, self._graph.requests))
        kept[~kept] = [allows(tour) for tour in tours_of(select(columns, ~kept))]
        kept &= self._host.labeller.sharing.allows(columns, watched_only=True)
        self._master.keep_columns(kept)

    def _binding(self) -> Flags:
        master = self._master
        is_cut = (master.rows.role == Role.CAPACITY) | (master.rows.role == Role.SUBSET)
        return ~is_cut | (master.duals[master.request_rows :] != 0)

    def _best_of(self, columns: Columns, certificate: Certificate) -> Columns:
        order = np.argsort(reduced_costs(columns, certificate.prices), kind="stable")
        return select(columns, order[: _INHERITED_PER_ROW * len(self._master.duals)])

    def _child(self, certificate: Certificate, *rows: Rows) -> Node:
        master = self._master
        (used, _), kept = master.solution(), self._binding()
        duals = certificate.duals[np.r_[np.ones(master.request_rows, bool), kept]]
        return replace(
            self._node,
            rows=stack([pick(master.rows, kept), *rows]),
            anchor=Anchor(np.r_[duals, np.zeros(len(rows))], certificate.bound),
            columns=join([used, self._best_of(master.columns, certificate)]),
            depth=self._node.depth + 1,
        )
