"""One visit to a node: price, narrow and cut, until it closes or had better be split."""

import math
from dataclasses import replace

import numpy as np

from hvrp_mip.exact.branching.arcs import ArcBranch, most_fractional_arc
from hvrp_mip.exact.branching.strong import best_branch, urgent_branch
from hvrp_mip.exact.columns import Columns, select
from hvrp_mip.exact.cuts.tightening import Tightening
from hvrp_mip.exact.generation import Certificate, Generation
from hvrp_mip.exact.labelling.neighbourhoods import MAX_SIZE
from hvrp_mip.exact.labelling.passes import OutOfLabelsError
from hvrp_mip.exact.master import TOLERANCE
from hvrp_mip.exact.narrowing import Narrowing
from hvrp_mip.exact.node import Host, Node, child_of, master_of
from hvrp_mip.exact.pricing import ListPricer
from hvrp_mip.exact.rows import pick

_NEAR_MISS = 0.1  # of artificial columns: a total missed by so little may need branching to show
_LEAST_GAP = 1e-10  # of the cutoff; less is rounding, which no branching closes


class NodeSolver:
    """`node.bound` is valid at every moment, so the visit may be stopped at any."""

    def __init__(self, node: Node, host: Host) -> None:
        self._node, self._host, self._labeller = node, host, host.labeller
        self._graph, self._settings = host.labeller.graph, host.labeller.settings
        self._master = master_of(node, host.labeller)
        self._tightening, self._narrowing = (
            Tightening(node, host, self._master),
            Narrowing(node, host),
        )
        self._has_totals = len(self._graph.totals.limit) > 0

    def children(self) -> list[Node]:
        """None if the node's bound is final, whether or not it has reached the cutoff."""
        node, host = self._node, self._host
        self._tightening.drop_forbidden_routes()
        while True:
            master, cutoff, certificate = self._master, host.cutoff, self._converge()
            if certificate is None:
                return []
            if node.bound < cutoff and self._labeller.sharing.watch_broken(master.solution()[0]):
                self._tightening.drop_forbidden_routes()
                continue
            if self._is_closed():
                return []
            if master.shortfall > TOLERANCE:
                if master.raise_penalty():
                    continue
                if master.shortfall > _NEAR_MISS * self._has_totals:
                    return []
            elif self._settings.rounding:
                host.round_off(*master.solution())
            if host.cutoff < cutoff:  # the pricing stopped too early for the new gap
                continue
            self._tightening.note(master.value)
            if self._tightening.add_opening_cuts() or self._has_listed(certificate):
                continue
            if self._close_by_search(certificate) or self._close_by_mip():
                return []
            if (children := self._tighten_or_branch(certificate)) is not None:
                return children

    def _converge(self) -> Certificate | None:
        """`None` if the labels do not fit in memory."""
        node, master, best = self._node, self._master, None
        guess, node.guess = node.guess, None
        anchor, node.anchor = node.anchor, None
        generation = Generation(master, node.pricer, self._labeller, anchor)
        try:
            for best in generation.certificates(self._host.cutoff, node.bound == 0, guess):
                node.bound = max(node.bound, best.bound)
                node.size = len(master.amounts), len(master.duals)
                self._host.note_bound()
        except OutOfLabelsError:
            return self._converge() if self._tightening.drop_rank_one_cuts() else None
        return best

    def _is_closed(self) -> bool:
        columns, amounts = self._master.solution()
        self._offer(select(columns, amounts > 0.5))
        return self._node.bound >= self._host.cutoff

    def _offer(self, chosen: Columns) -> bool:
        """True if these routes settle each request once."""
        settled = np.sort(self._graph.requests[chosen.stops[chosen.stops > 0]])
        is_plan = np.array_equal(settled, range(1, self._master.request_rows + 1))
        if is_plan and self._labeller.sharing.allows(chosen).all():
            self._host.offer(chosen)
        return is_plan

    def _has_listed(self, certificate: Certificate) -> bool:
        if listed := self._narrowing.narrow(self._master, certificate):
            self._master = master_of(listed, self._labeller)
            self._tightening = Tightening(self._node, self._host, self._master)
        return listed is not None

    def _close_by_search(self, certificate: Certificate) -> bool:
        node, host = self._node, self._host
        if isinstance(node.pricer, ListPricer):
            situation = node.pricer.routes, self._master.rows, certificate, host.cutoff
            plan, bound = host.plan_search.close(*situation)
            self._offer(plan)
            node.bound = max(node.bound, bound)
        return node.bound >= host.cutoff

    def _close_by_mip(self) -> bool:
        node, master = self._node, self._master
        if not isinstance(node.pricer, ListPricer):
            return False
        if len(node.pricer.routes.type_id) > self._settings.closing_routes:
            return False
        bound = self._host.close(node.pricer.routes, pick(master.rows, master.binding()))
        node.bound = max(node.bound, bound)
        return node.bound >= self._host.cutoff

    def _tighten_or_branch(self, certificate: Certificate) -> list[Node] | None:
        """As `children`, or `None` if the LP was tightened."""
        settings, tightening = self._settings, self._tightening
        situation = self._node, self._host, self._master, certificate
        if tightening.is_paying:
            is_strong = settings.branching and settings.strong_branching
            if is_strong and (children := urgent_branch(*situation)):
                return children
            if tightening.tighten(certificate):
                return None
        if not settings.branching:
            return []
        if children := best_branch(*situation):
            return children
        return (
            None
            if tightening.forbid_circles(MAX_SIZE, MAX_SIZE)
            else self._split_on_arc(certificate)
        )

    def _split_on_arc(self, certificate: Certificate) -> list[Node]:
        node = self._node
        if not self._has_totals or node.bound >= self._host.cutoff * (1 - _LEAST_GAP):
            return []
        columns, amounts = self._master.solution()
        if (arc := most_fractional_arc(columns, amounts, node.forced)) is None:
            columns = select(columns, np.argsort(columns.cost))  # some may differ only in windows
            distinct = select(columns, np.unique(columns.stops, axis=0, return_index=True)[1])
            if self._offer(distinct):  # the node has no other plan, and the checker has seen this
                node.bound = math.inf
            return []
        child = child_of(node, self._master, certificate)
        return [
            replace(
                child,
                columns=branch.columns(child.columns),
                reserve=branch.columns(child.reserve),
                pricer=branch.pricer(child.pricer),
                forced=node.forced | {arc} if branch.is_forced else node.forced,
            )
            for branch in (ArcBranch(arc, use, self._graph.requests) for use in (False, True))
        ]
