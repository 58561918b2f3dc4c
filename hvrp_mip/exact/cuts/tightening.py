"""Rounds of cuts and of larger ng-neighbourhoods, for as long as they close enough of the gap."""

from itertools import islice

from hvrp_mip.exact.columns import by_request, is_elementary, select, tours_of
from hvrp_mip.exact.cuts.capacity import capacity_cuts
from hvrp_mip.exact.cuts.rank_one import Memory, rank_one_cuts
from hvrp_mip.exact.cuts.states import MAX_PRICED_CUTS
from hvrp_mip.exact.generation import Certificate, Generation, gap_of
from hvrp_mip.exact.master import TOLERANCE, Master
from hvrp_mip.exact.node import Host, Node
from hvrp_mip.exact.pricing import ArcPricer, ListPricer
from hvrp_mip.exact.rows import Role, Rows, stack

_WEAK_ROUNDS = 2  # end the cutting
_ROUGH_ROUNDS = 3  # in a row
_EXACT_AGAIN = 0.7  # when the gap has fallen to this share
_CUTS, _LISTED_CUTS = 40, 60  # of rank 1, in one round
_MAX_LISTED_CUTS = 300
_ARC_MEMORY_FROM = 0.3  # of `hard_work`
_MEMORY_SIZE, _CIRCLE_LENGTH = 20, 10


class Tightening:
    def __init__(self, node: Node, host: Host, master: Master) -> None:
        self._node, self._host, self._master, self._labeller = node, host, master, host.labeller
        self._graph, self._settings = host.labeller.graph, host.labeller.settings
        self._may_add_rank_one = self._settings.rank_one_cuts
        self._is_opening = (
            self._settings.capacity_cuts and not node.depth and isinstance(node.pricer, ArcPricer)
        )
        self._weak_rounds, self._value = 0, node.bound  # before the last round

    @property
    def is_paying(self) -> bool:
        return self._weak_rounds < _WEAK_ROUNDS

    def note(self, value: float) -> None:
        """What the last round has reached."""
        self._weak_rounds += self._is_weak(value)
        self._value = value

    def add_opening_cuts(self) -> bool:
        """At the root capacity cuts are cheap, and may close much of the gap before all else."""
        if not self._is_opening:
            return False
        found = capacity_cuts(self._graph, *self._master.solution(), self._labeller.meter)
        self._is_opening = bool(found) and not self._weak_rounds
        if self._is_opening:
            self._master.add_rows(stack(found))
        self._weak_rounds = 0
        return self._is_opening

    def tighten(self, certificate: Certificate) -> bool:
        """False if nothing was found. Between a few rounds in a row, pricing is only rough."""
        master, pricer, cutoff = self._master, self._node.pricer, self._host.cutoff
        if not self._round(certificate):
            return False
        enough = cutoff - _EXACT_AGAIN * (cutoff - certificate.bound)
        # Only exact pricing shows what the cuts do to it, and it must not get out of hand.
        is_easy = certificate.work < _ARC_MEMORY_FROM * self._settings.hard_work
        is_rough = self._settings.rough_rounds and len(pricer.stages) > 1
        is_rough &= is_easy or isinstance(pricer, ListPricer)
        for _ in range(_ROUGH_ROUNDS * is_rough):
            Generation(master, pricer, self._labeller, None).converge_roughly(cutoff)
            value = master.value
            is_last = self._weak_rounds + self._is_weak(value) >= _WEAK_ROUNDS or value >= enough
            if is_last or master.shortfall > TOLERANCE or not self._round(certificate):
                break
            self.note(value)
        return True

    def drop_rank_one_cuts(self) -> bool:
        """For good. False if there were none."""
        is_other = self._master.rows.role != Role.RANK_ONE
        self._master.keep_rows(is_other)
        self._may_add_rank_one = False
        return not is_other.all()

    def forbid_circles(self, max_size: int, max_length: int) -> bool:
        columns, _ = self._master.solution()
        tours = tours_of(select(columns, ~is_elementary(by_request(columns, self._graph.requests))))
        grown = False
        for type_id, neighbourhoods in enumerate(self._labeller.neighbourhoods):
            own = [tour for tour in tours if tour.type_id == type_id]
            grown |= neighbourhoods.forbid_circles(own, max_size, max_length)
            learns = self._labeller.learns_from[type_id]
            alike = [tour for tour in tours if learns[tour.type_id] and tour.type_id != type_id]
            neighbourhoods.forbid_circles(alike, max_size, max_length)
        if grown:
            self.drop_forbidden_routes()
        return grown

    def drop_forbidden_routes(self) -> None:
        master, labeller = self._master, self._labeller
        kept = is_elementary(by_request(master.columns, self._graph.requests))
        circling = tours_of(select(master.columns, ~kept))
        kept[~kept] = [labeller.neighbourhoods[tour.type_id].allows(tour) for tour in circling]
        master.keep_columns(kept & labeller.sharing.allows(master.columns, watched_only=True))
        master.reserve = labeller.true_routes(master.reserve)

    def _is_weak(self, value: float) -> bool:
        return value - self._value <= self._settings.tailing * gap_of(
            self._value, self._host.cutoff
        )

    def _round(self, certificate: Certificate) -> bool:
        master, settings, rows = self._master, self._settings, list[Rows]()
        if settings.capacity_cuts:
            rows += capacity_cuts(self._graph, *master.solution(), self._labeller.meter)
        kept = master.binding()
        if self._may_add_rank_one:
            rows += self._rank_one_cuts(
                certificate, (master.rows.role[kept] == Role.RANK_ONE).sum()
            )
        may_grow = settings.growing_memories and certificate.work < settings.hard_work
        grown = may_grow and self.forbid_circles(_MEMORY_SIZE, _CIRCLE_LENGTH)
        if rows:
            master.keep_rows(kept)
            master.add_rows(stack(rows))
        return grown or bool(rows)

    def _rank_one_cuts(self, certificate: Certificate, present: int) -> list[Rows]:
        """A larger memory makes a cut stronger, and pricing harder."""
        settings = self._settings
        memory, most = Memory.PLACES, min(_CUTS, MAX_PRICED_CUTS - present)
        if isinstance(self._node.pricer, ListPricer):
            memory, most = Memory.FULL, min(_LISTED_CUTS, _MAX_LISTED_CUTS - present)
        elif certificate.work >= settings.hard_work:
            return []
        elif certificate.work >= _ARC_MEMORY_FROM * settings.hard_work:
            memory = Memory.ARCS
        columns, amounts = self._master.solution()
        found = rank_one_cuts(self._labeller, columns, amounts, memory)
        self._labeller.meter.spend(300 * self._graph.places**2)
        return list(islice(found, max(0, most)))
