"""Look for a better plan among the routes of least reduced cost, as if the gap were narrow.

A poor plan keeps a node from listing its routes. No bound comes of this search, only plans.
"""

from dataclasses import replace

import numpy as np

from hvrp_mip.exact.branching import pair_bits
from hvrp_mip.exact.columns import is_elementary, select
from hvrp_mip.exact.generation import Certificate
from hvrp_mip.exact.node import Host, Node, NodeSolver
from hvrp_mip.exact.passes import OutOfLabelsError
from hvrp_mip.exact.pricing import ArcPricer
from hvrp_mip.exact.rows import most_vehicles

_WIDE_GAP, _FIRST_GAP = 0.04, 0.03  # shares of the bound: the true gap, and the pretended one
_SHRINK, _GROW = 0.7, 1.2  # the latter, after a list that was too long or very short
_MAX_ROUTES = 30_000
_WORK_SHARE = 0.3  # of all the work so far, for one search
_PAUSE = 2.0  # all the work grows by this factor after a search in vain


class Scout:
    def __init__(self, host: Host) -> None:
        self._host, self._meter = host, host.labeller.meter
        self._gap, self._due = _FIRST_GAP, 0.0

    def search(self, node: Node, certificate: Certificate) -> None:
        """Does nothing unless the gap is wide and a search is due."""
        host, meter, cutoff = self._host, self._meter, self._host.cutoff
        if meter.work < self._due or cutoff < (1 + _WIDE_GAP) * certificate.bound:
            return
        nodes, end = self._on_short_list(node, certificate), (1 + _WORK_SHARE) * meter.work
        while nodes and meter.work < end:
            if (node := nodes.pop()).bound < host.cutoff:
                nodes += NodeSolver(node, host).children()
        self._due = meter.work * (1 + _WORK_SHARE if host.cutoff < cutoff else _PAUSE)

    def _on_short_list(self, node: Node, certificate: Certificate) -> list[Node]:
        prices, rows, bits = certificate.prices, node.rows, pair_bits(node.rows)
        if bits is None or not isinstance(node.pricer, ArcPricer):
            return []
        threshold = self._gap * certificate.bound
        try:
            pricer, completions = node.pricer.narrowed(prices, most_vehicles(rows), threshold)
            listed = pricer.listed(prices, threshold, completions, bits, _MAX_ROUTES)
        except OutOfLabelsError:
            self._gap *= _SHRINK
            return []
        if 10 * len(listed.routes.type_id) < _MAX_ROUTES:
            self._gap *= _GROW
        rows = rows._replace(memory=np.ones_like(rows.memory))
        columns = select(node.columns, is_elementary(node.columns))
        return [replace(node, rows=rows, columns=columns, pricer=listed)]
