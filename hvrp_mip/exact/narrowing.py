"""Drop the arcs and routes that no better plan can use, and list the routes once they are few."""

from hvrp_mip.exact.branching.candidates import crossing_marks
from hvrp_mip.exact.columns import Columns, join
from hvrp_mip.exact.generation import Certificate
from hvrp_mip.exact.labelling.passes import OutOfLabelsError
from hvrp_mip.exact.master import Master
from hvrp_mip.exact.node import Host, Node, worth_keeping
from hvrp_mip.exact.pricing import ArcPricer, ListPricer
from hvrp_mip.exact.rows import cheapest, most_vehicles, reduced_costs, with_full_memory

_NARROW_AGAIN, _LIST_AGAIN = 0.85, 0.9  # when the gap has fallen to this share
_DEBT = 3.0  # times its own work passes between narrowings, unless a list is in reach
_MIN_LABELS, _LABELS_PER_WORK = 400_000, 0.1  # for a list
_PRICINGS = 250  # the work so far counts as so many pricings
_SAFETY = 0.75  # since the labels of a list are only guessed
_MIN_DIVING_WORK = 5e6  # of a pricing; with less, the proof itself finds plans soon enough
_RESERVE = 8000  # routes of a short list


class Narrowing:
    def __init__(self, node: Node, host: Host) -> None:
        self._node, self._host = node, host
        self._settings, self._meter = host.labeller.settings, host.labeller.meter
        self._paid_until = self._meter.own_work

    def narrow(self, master: Master, certificate: Certificate) -> Node | None:
        """If the routes have just been listed, gives the node as its new LP should start."""
        node, prices = self._node, certificate.prices
        gap, fleet = self._host.cutoff - certificate.bound, most_vehicles(master.rows)
        if isinstance(node.pricer, ListPricer):
            node.pricer = node.pricer.narrowed(prices, fleet, self._threshold(certificate))
        elif self._is_due(gap):
            node.narrowed_at = gap
            try:
                if listed := self._narrow_arcs(node.pricer, master, certificate):
                    node.pricer = listed
                    rows = with_full_memory(master.rows)
                    columns = worth_keeping(listed.routes, certificate)
                    return Node(node.bound, rows, columns, listed)
            except OutOfLabelsError:
                node.listable_gap = _LIST_AGAIN * gap
            node.debt = _DEBT * (self._meter.own_work - self._paid_until)
            self._paid_until = self._meter.own_work
        master.keep_columns((reduced_costs(master.columns, prices) < gap) | (master.amounts > 0))
        return None

    def _is_due(self, gap: float) -> bool:
        """Narrowing can take as long as many pricings."""
        node, work = self._node, self._meter.own_work
        node.debt, self._paid_until = node.debt - (work - self._paid_until), work
        is_paid_for = node.debt <= 0 and gap < _NARROW_AGAIN * node.narrowed_at
        return is_paid_for or gap < min(node.listable_gap, _LIST_AGAIN * node.narrowed_at)

    def _narrow_arcs(
        self, pricer: ArcPricer, master: Master, certificate: Certificate
    ) -> ListPricer | None:
        node, settings = self._node, self._settings
        if not settings.arc_fixing and not settings.enumeration:
            return None
        prices, threshold = certificate.prices, self._threshold(certificate)
        pricer, guides = pricer.narrowed(prices, most_vehicles(master.rows), threshold)
        if settings.arc_fixing:
            node.pricer = pricer
        if not settings.enumeration:
            return None
        listing = prices, threshold, guides, crossing_marks(master.rows)
        if settings.short_lists:
            labels = self._affordable_labels(certificate)
            routes, node.listable_gap = pricer.short_list(*listing, labels)
            master.reserve = cheapest(routes, prices, _RESERVE)
            if (
                settings.diving
                and threshold > node.listable_gap
                and certificate.work > _MIN_DIVING_WORK
            ):
                self._dive(routes, master, certificate)
        return pricer.listed(*listing) if threshold <= node.listable_gap else None

    def _affordable_labels(self, certificate: Certificate) -> float:
        """The harder the pricing and the longer the proof, the longer a list may take."""
        most = self._settings.max_labels / min(4, (self._host.labeller.threads.count + 1) // 2)
        earned = _LABELS_PER_WORK * (certificate.work + self._meter.work / _PRICINGS)
        return min(_SAFETY * most, max(_MIN_LABELS, earned))

    def _dive(self, routes: Columns, master: Master, certificate: Certificate) -> None:
        """Look for plans among these routes and the LP's."""
        host = self._host
        routes = join([routes, host.labeller.true_routes(master.columns)])
        if len((plan := host.plan_search.dive(routes, master.rows, certificate, host.cutoff)).cost):
            host.offer(plan)

    def _threshold(self, certificate: Certificate) -> float:
        return self._host.give_up_above_cutoff() - certificate.bound
