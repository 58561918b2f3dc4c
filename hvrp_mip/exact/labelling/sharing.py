"""Customers who must share a route, or must not.

Each such set can double the labels, so pricing watches only those that an LP has broken.
"""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.columns import Columns
from hvrp_mip.exact.cuts.states import Words
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.rows import Flags, as_words


class SharingBits(NamedTuple):
    """A path has a bit for each customer that it still owes a visit, and for each `apart` met."""

    own: Words  # [place, word]: the customer's bit, if it is in a `together`
    together: Words  # the bits of all in that set
    apart: Words
    owing: Words  # [word]: all the customers' bits
    joint_demand: Integers  # [place]: of its `together`; -1 if it is in none


class Sharing:
    def __init__(self, graph: PricingGraph) -> None:
        self._graph, sets = graph, [*graph.together, *graph.apart]
        self._members = np.zeros((len(sets), graph.places), bool)
        for members, rows in zip(self._members, sets, strict=True):
            members[rows] = True
        self._is_together = np.arange(len(sets)) < len(graph.together)
        self._watched = np.zeros(len(sets), bool)
        self._bits = self._no_bits = self._bits_of(self._watched)
        self.most_words = len(self._bits_of(~self._watched).owing)

    def bits(self, type_id: int) -> SharingBits:
        """Customers are skipped one by one. Real routes see to it that all or none are."""
        return self._no_bits if type_id == self._graph.skipping else self._bits

    def watch_broken(self, columns: Columns) -> bool:
        """True if these routes break a set that was not watched."""
        broken = self._broken(columns, ~self._watched).any(axis=0)
        if broken.any():
            self._watched = self._watched | broken
            self._bits = self._bits_of(self._watched)
        return bool(broken.any())

    def allows(self, columns: Columns, watched_only: bool = False) -> Flags:
        broken = self._broken(columns, self._watched | (not watched_only))
        return np.asarray(~broken.any(axis=1))

    def evened(self, type_id: int, prices: Floats) -> Floats:
        """Only the sum of a `together`'s prices counts, and the LP's split of it is wild."""
        if type_id != self._graph.skipping:
            for members in self._members[self._watched & self._is_together]:
                prices = np.where(members, prices[members].mean(), prices)
        return prices

    def _broken(self, columns: Columns, chosen: Flags) -> Flags:
        """[column, set]"""
        broken = np.zeros((len(columns.type_id), len(chosen)), bool)
        is_real = columns.type_id != self._graph.skipping
        for index in np.flatnonzero(chosen):
            members = self._members[index]
            met = members[columns.stops].sum(axis=1)
            is_wrong = met % members.sum() > 0 if self._is_together[index] else met > 1
            broken[:, index] = is_wrong & is_real
        return broken

    def _bits_of(self, chosen: Flags) -> SharingBits:
        together, apart = (self._members[chosen & (self._is_together == is_)] for is_ in (1, 0))
        sets, customers = np.nonzero(together)
        # A customer that is apart from itself is visited only once, and so is then its `together`.
        apart = np.r_[apart, together.argmax(axis=1)[:, None] == np.arange(self._graph.places)]
        own = customers[:, None] == np.arange(self._graph.places)
        joint_demand = np.full(self._graph.places, -1)
        joint_demand[customers] = (together @ self._graph.demand)[sets]
        own_bits, together_bits, apart_bits = (
            as_words(np.concatenate(flags))
            for flags in (
                (own, np.zeros_like(apart)),
                (together[sets], np.zeros_like(apart)),
                (np.zeros_like(own), apart),
            )
        )
        owing = np.bitwise_or.reduce(own_bits)
        return SharingBits(own_bits, together_bits, apart_bits, owing, joint_demand)
