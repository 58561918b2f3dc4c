"""Branch on one type's use of one arc, in one direction and on one road.

Only totals call for this. To meet one, the LP may mix two ways of driving to the same customers,
or choose a plan that is over the limit by less than the LP can tell.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.columns import Columns, select
from hvrp_mip.exact.pricing import ListPricer, Pricer
from hvrp_mip.exact.rows import Flags


class Arc(NamedTuple):
    """Or many, if the fields are arrays."""

    type_id: Any
    tail: Any
    head: Any
    road: Any


class ArcBranch(NamedTuple):
    arc: Arc
    is_forced: bool  # or else forbidden
    requests: Integers

    def columns(self, columns: Columns) -> Columns:
        return select(columns, self._allows(_arcs_of(columns)).all(axis=1))

    def pricer(self, pricer: Pricer) -> Pricer:
        if isinstance(pricer, ListPricer):
            return ListPricer(self.columns(pricer.routes), pricer.meter)
        left = (
            arcs.only(self._allows(Arc(type_id, arcs.tail, arcs.head, arcs.road)))
            for type_id, arcs in enumerate(pricer.arcs)
        )
        return replace(pricer, arcs=[replace(arcs, symmetric=False) for arcs in left])

    def _allows(self, arcs: Arc) -> Flags:
        type_id, tail, head, road = self.arc
        is_it = (arcs.tail == tail) & (arcs.head == head)
        is_it &= (arcs.type_id == type_id) & (arcs.road == road)
        leaves = self.requests[arcs.tail] == self.requests[tail]
        enters = self.requests[arcs.head] == self.requests[head]
        is_rival = (leaves & (tail > 0)) | (enters & (head > 0))
        return is_it | ~is_rival if self.is_forced else ~is_it


def most_fractional_arc(columns: Columns, amounts: Floats, forced: Collection[Arc]) -> Arc | None:
    """Of those that the routes use and that are not forced yet, even if its flow is whole."""
    flows = defaultdict[Arc, float](float)
    legs = np.stack(np.broadcast_arrays(*_arcs_of(columns)), axis=2).tolist()
    for route, amount in zip(legs, amounts, strict=True):
        for arc in map(Arc._make, route):
            if arc.tail != arc.head and arc not in forced:
                flows[arc] += amount
    return min(flows, key=lambda arc: abs(flows[arc] - 0.5), default=None)


def _arcs_of(columns: Columns) -> Arc:
    """[column, position]"""
    roads = columns.roads if len(columns.roads) else np.zeros_like(columns.stops)
    return Arc(columns.type_id[:, None], np.roll(columns.stops, 1, axis=1), columns.stops, roads)
