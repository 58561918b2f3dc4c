"""One node of the tree: price, narrow and cut, until it closes or had better be split."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.arc_branching import Arc, ArcBranch, most_fractional_arc
from hvrp_mip.exact.branching import Candidates, branch_on, crossing_marks
from hvrp_mip.exact.capacity_cuts import capacity_cuts
from hvrp_mip.exact.columns import (
    Columns,
    by_request,
    columns_of,
    fingerprints,
    is_elementary,
    join,
    select,
    tours_of,
)
from hvrp_mip.exact.generation import Anchor, Certificate, Generation, gap_of
from hvrp_mip.exact.labeller import Labeller
from hvrp_mip.exact.master import TOLERANCE, Master, Start
from hvrp_mip.exact.neighbourhoods import MAX_SIZE
from hvrp_mip.exact.passes import OutOfLabelsError
from hvrp_mip.exact.pricing import ArcPricer, ListPricer, Pricer
from hvrp_mip.exact.rank_one import MAX_PRICED_CUTS
from hvrp_mip.exact.rank_one_cuts import rank_one_cuts
from hvrp_mip.exact.rows import (
    Flags,
    Role,
    Rows,
    most_vehicles,
    pick,
    reduced_costs,
    stack,
    with_full_memory,
)
from hvrp_mip.exact.strong_branching import strongest

_NARROW_AGAIN = 0.85  # when the gap has fallen to this share
_LIST_AGAIN, _NARROWING_DEBT = 0.9, 3.0
_MIN_LISTED, _LABELS_PER_WORK = 400_000, 0.1  # the harder the pricing, the longer a list may take
_PRICED_TRIALS, _TRIAL_STEPS = 5, 12
DEBUG = 0
_SHORT_LIST = 8000
_WEAK_ROUNDS, _ROUGH_ROUNDS = 2, 3
_FLEET_GAIN = 0.1  # a fleet branch that closes this much of the gap comes before more cuts
_CUTS, _LISTED_CUTS = 30, 50  # of rank 1, in one round
_MAX_LISTED_CUTS = 200
_MEMORY_SIZE, _CIRCLE_LENGTH = 20, 10
_INHERITED_PER_ROW = 4  # columns
_NEAR_MISS = 0.1  # of artificial columns: a total missed by so little may need branching to show
_LEAST_GAP = 1e-10  # of the cutoff; less is rounding, which no branching closes


@dataclass
class Node:
    bound: float
    rows: Rows
    columns: Columns
    pricer: Pricer
    reserve: Columns = field(default_factory=lambda: columns_of([], []))
    guess: Floats | None = None  # of the duals
    anchor: Anchor | None = None
    start: Start | None = None
    depth: int = 0
    size: tuple[int, int] = 0, 0  # of its LP, in columns and rows
    narrowed_at: float = math.inf  # the gap then
    debt: float = 0.0  # other work to be done before the next narrowing
    listable_gap: float = math.inf  # below this, the routes may be few enough to list
    forced: frozenset[Arc] = frozenset()

    @property
    def nbytes(self) -> int:
        return self.pricer.nbytes + sum(
            a.nbytes for a in (*self.rows, *self.columns, *self.reserve)
        )


class Host(Protocol):
    """What a node needs from its tree."""

    labeller: Labeller
    candidates: Candidates

    @property
    def cutoff(self) -> float: ...

    def give_up_above_cutoff(self) -> float: ...

    def offer(self, routes: Columns) -> None: ...

    def close(self, routes: Columns, rows: Rows) -> float: ...

    def dive(self, node: Node) -> None: ...

    def note_bound(self) -> None: ...


class NodeSolver:
    """`node.bound` is valid at every moment, so the visit may be stopped at any."""

    def __init__(self, node: Node, host: Host) -> None:
        self._node, self._host, labeller = node, host, host.labeller
        self._graph, self._settings, self._meter = labeller.graph, labeller.settings, labeller.meter
        self._master = self._master_of(node)
        self._may_add_rank_one = self._settings.rank_one_cuts
        self._is_opening = self._settings.capacity_cuts and not node.depth
        self._paid_until = self._meter.work
        self._value = 0.0  # of the LP before the last cuts, if its pricing was rough
        self._weak_rounds, self._has_totals = 0, len(self._graph.totals.limit) > 0

    def children(self) -> list[Node]:
        """None if the node's bound is final, whether or not it has reached the cutoff."""
        node, host = self._node, self._host
        self._drop_forbidden_routes()
        while True:
            before, cutoff = max(node.bound, self._value), host.cutoff
            self._value = 0.0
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
            if children := self._tighten_or_branch(certificate):
                return children
            if children is None:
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
            if not (master.rows.role == Role.RANK_ONE).any():
                return None
            master.keep_rows(master.rows.role != Role.RANK_ONE)
            self._may_add_rank_one = False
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
        found = capacity_cuts(self._graph, *self._master.solution(), self._meter)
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
        elif self._is_ripe(gap):
            began, node.narrowed_at = self._meter.work, gap
            try:
                if self._narrow_arcs(node.pricer, certificate):
                    return True
            except OutOfLabelsError:
                node.listable_gap = _LIST_AGAIN * gap
            node.debt = _NARROWING_DEBT * (self._meter.work - began)
            self._paid_until = self._meter.work
        master.keep_columns((reduced_costs(master.columns, prices) < gap) | (master.amounts > 0))
        return False

    def _is_ripe(self, gap: float) -> bool:
        """For narrowing, which can take as long as many pricings."""
        node, work = self._node, self._meter.work
        node.debt, self._paid_until = node.debt - (work - self._paid_until), work
        is_due = node.debt <= 0 and gap < _NARROW_AGAIN * node.narrowed_at
        return is_due or gap < min(node.listable_gap, _LIST_AGAIN * node.narrowed_at)

    def _narrow_arcs(self, pricer: ArcPricer, certificate: Certificate) -> bool:
        node, settings, rows = self._node, self._settings, self._master.rows
        if not settings.arc_fixing and not settings.enumeration:
            return False
        prices, threshold = certificate.prices, self._threshold(certificate)
        pricer, completions = pricer.narrowed(prices, most_vehicles(rows), threshold)
        if settings.arc_fixing:
            node.pricer = pricer
        marks = crossing_marks(rows)
        if settings.short_lists:
            labels = min(settings.max_labels, max(_MIN_LISTED, _LABELS_PER_WORK * certificate.work))
            routes, node.listable_gap = pricer.short_list(
                prices, threshold, completions, marks, labels
            )
            best = np.argsort(reduced_costs(routes, prices), kind="stable")[:_SHORT_LIST]
            self._master.reserve = select(routes, best)
            if settings.diving and threshold > node.listable_gap:
                self._dive(routes, certificate)
        if not settings.enumeration or threshold > node.listable_gap:
            return False
        node.pricer = listed = pricer.listed(prices, threshold, completions, marks)
        rows = with_full_memory(rows)
        best = self._best_of(listed.routes, certificate)
        self._master = Master(rows, best, self._graph.requests, self._meter)
        self._weak_rounds, self._may_add_rank_one = 0, settings.rank_one_cuts
        return True

    def _dive(self, routes: Columns, certificate: Certificate) -> None:
        """Look for plans among these routes and the LP's."""
        master = self._master
        own = select(master.columns, is_elementary(by_request(master.columns, self._graph.requests)))
        routes = join([routes, select(own, self._host.labeller.sharing.allows(own))])
        rows, pricer = with_full_memory(master.rows), ListPricer(routes, self._meter)
        self._host.dive(Node(certificate.bound, rows, self._best_of(routes, certificate), pricer, depth=1))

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

    def _tighten_or_branch(self, certificate: Certificate) -> list[Node] | None:
        """The children; none if the LP was tightened; `None` if neither can be done."""
        master, settings, candidates = self._master, self._settings, self._host.candidates
        gap, fresh = gap_of(certificate.bound, self._host.cutoff), self._weak_rounds < _WEAK_ROUNDS
        fleet = candidates.on_fleet(master)
        if len(fleet.role) and fresh and settings.branching and settings.strong_branching:
            best, gains = strongest(
                master, fleet, gap, self._meter, select(master.columns, slice(0))
            )
            if gains[0].min() >= _FLEET_GAIN * gap:
                base = self._child(certificate)
                return [_with_row(base, row) for row in branch_on(fleet, best[0])]
        if fresh and self._tighten(certificate):
            self._tighten_roughly(certificate)
            return []
        if not settings.branching:
            return None
        options = stack([fleet, candidates.on_routes(master)])
        if len(options.role):
            return self._branch(certificate, options, gap)
        return [] if self._forbid_circles(MAX_SIZE, MAX_SIZE) else None

    def _branch(self, certificate: Certificate, options: Rows, gap: float) -> list[Node]:
        """The last phase of strong branching prices the children of a few candidates roughly."""
        node, best = self._node, [0]
        if self._settings.strong_branching:
            routes = (
                node.pricer.routes if isinstance(node.pricer, ListPricer) else self._master.reserve
            )
            extra = self._best_of(routes, certificate)
            best, est = strongest(self._master, options, gap, self._meter, extra)
            best = best[: _PRICED_TRIALS if isinstance(node.pricer, ArcPricer) else 1]
        base, most = self._child(certificate), -1.0
        for rank, index in enumerate(best):
            if len(best) > 1 and est[rank].prod() <= most:
                break
            children = [_with_row(base, row) for row in branch_on(options, index)]
            if len(best) == 1:
                return children
            gains = [
                np.clip(self._try(child) - self._master.value, gap / 1e4, gap) for child in children
            ]
            if DEBUG:
                print(
                    "     ",
                    options.members[index].sum(),
                    options.weights[index],
                    options.limit[index].round(2),
                    (est[rank] / gap).round(2),
                    (np.array(gains) / gap).round(2),
                )
            if math.prod(gains) > most:
                most, chosen = math.prod(gains), children
        return chosen

    def _try(self, child: Node) -> float:
        """The value of its LP after rough pricing. It keeps the columns and the basis."""
        master = self._master_of(child)
        Generation(
            master, child.pricer, self._meter, self._settings, child.anchor
        ).converge_roughly(self._host.cutoff, _TRIAL_STEPS)
        child.columns, child.start = master.columns, master.start()
        return master.value

    def _master_of(self, node: Node) -> Master:
        master = Master(node.rows, node.columns, self._graph.requests, self._meter)
        master.reserve = node.reserve
        if node.start and self._settings.kept_bases:
            master.start_from(node.start)
        return master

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
                reserve=branch.columns(child.reserve),
                pricer=branch.pricer(child.pricer),
                forced=node.forced | {arc} if branch.is_forced else node.forced,
            )
            for branch in (ArcBranch(arc, use, self._graph.requests) for use in (False, True))
        ]

    def _tighten(self, certificate: Certificate) -> bool:
        graph, master, settings = self._graph, self._master, self._settings
        solution, rows = master.solution(), list[Rows]()
        if settings.capacity_cuts:
            rows += capacity_cuts(graph, *solution, self._meter)
        kept = self._binding()
        grown = settings.growing_memories and self._forbid_circles(_MEMORY_SIZE, _CIRCLE_LENGTH)
        is_listed = isinstance(self._node.pricer, ListPricer)
        if self._may_add_rank_one and (is_listed or certificate.work < settings.hard_work):
            per_round, in_all = (
                (_LISTED_CUTS, _MAX_LISTED_CUTS) if is_listed else (_CUTS, MAX_PRICED_CUTS)
            )
            most = min(per_round, in_all - int((kept & (master.rows.role == Role.RANK_ONE)).sum()))
            found = rank_one_cuts(graph, *solution, most, self._meter, settings.wide_cuts)
            rows += map(with_full_memory, found) if is_listed else found
        if rows:
            master.keep_rows(kept)
            master.add_rows(stack(rows))
        return grown or bool(rows)

    def _tighten_roughly(self, certificate: Certificate) -> None:
        """More rounds of cuts with heuristic pricing, until the gap seems ripe for narrowing."""
        node, master, settings = self._node, self._master, self._settings
        if not settings.rough_rounds or len(node.pricer.stages) == 1:
            return
        cutoff, self._value = self._host.cutoff, master.value
        ripe = cutoff - _NARROW_AGAIN * (cutoff - certificate.bound)
        for _ in range(_ROUGH_ROUNDS):
            Generation(master, node.pricer, self._meter, settings, None).converge_roughly(cutoff)
            is_weak = master.value - self._value <= settings.tailing * gap_of(self._value, cutoff)
            is_last = self._weak_rounds + is_weak >= _WEAK_ROUNDS or master.value >= ripe
            if is_last or master.shortfall > TOLERANCE or not self._tighten(certificate):
                return
            self._weak_rounds, self._value = self._weak_rounds + is_weak, master.value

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
        reserve = self._master.reserve
        kept = is_elementary(by_request(reserve, self._graph.requests))
        self._master.reserve = select(reserve, kept & self._host.labeller.sharing.allows(reserve))

    def _binding(self) -> Flags:
        master = self._master
        is_cut = (master.rows.role == Role.CAPACITY) | (master.rows.role == Role.RANK_ONE)
        return ~is_cut | (master.duals[master.request_rows :] != 0)

    def _best_of(self, columns: Columns, certificate: Certificate) -> Columns:
        order = np.argsort(reduced_costs(columns, certificate.prices), kind="stable")
        return select(columns, order[: _INHERITED_PER_ROW * len(self._master.duals)])

    def _child(self, certificate: Certificate) -> Node:
        master, start = self._master, self._master.start()
        kept = np.r_[np.ones(master.request_rows, bool), self._binding()]
        basic = select(master.columns, np.isin(fingerprints(master.columns), start.columns))
        return replace(
            self._node,
            rows=pick(master.rows, self._binding()),
            anchor=Anchor(certificate.duals[kept], certificate.bound),
            start=start._replace(rows=start.rows[kept]),
            columns=join([basic, self._best_of(master.columns, certificate)]),
            reserve=master.reserve,
            depth=self._node.depth + 1,
        )


def _with_row(node: Node, row: Rows) -> Node:
    assert node.anchor and node.start
    return replace(
        node,
        rows=stack([node.rows, row]),
        anchor=node.anchor._replace(duals=np.r_[node.anchor.duals, 0.0]),
        start=node.start._replace(rows=np.r_[node.start.rows, True]),
    )
