"""Split a node in two, on how often some vehicle types enter some set of customers.

The set is everyone, one customer, a pair, or a cluster (Silva, Uchoa and Subramanian).
"""

from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import linkage

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.columns import edge_flows
from hvrp_mip.exact.cuts.states import Words
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.master import Master
from hvrp_mip.exact.rows import Flags, Role, Rows, coefficients, entry_rows, pick, stack
from hvrp_mip.exact.totals import AT_LEAST, AT_MOST

_FRACTIONAL = 1e-4
_ASSIGNMENTS, _PAIRS, _CLUSTERS, _TYPED_CLUSTERS = 20, 25, 25, 25  # that strong branching tries


class Candidates:
    """Each is a row whose `limit` is the LP's own amount. The most fractional come first."""

    def __init__(self, graph: PricingGraph, with_clusters: bool) -> None:
        self._graph, self._with_clusters = graph, with_clusters

    def on_fleet(self, master: Master) -> Rows:
        """The number of vehicles of one type, or of all from some capacity up."""
        everyone = np.arange(self._graph.places)[None] > 0
        return _most_fractional(master, everyone, self._groups(master), None)

    def on_routes(self, master: Master) -> Rows:
        graph, groups = self._graph, self._groups(master)
        alone, all_types = np.eye(graph.places, dtype=bool), np.ones((1, len(graph.types)))
        links = edge_flows(*master.solution(), len(graph.types), graph.places).sum(axis=0)
        one, other = np.nonzero(np.triu(links[1:, 1:], 1))
        pairs = alone[one + 1] | alone[other + 1]
        found = [
            _most_fractional(
                master, alone[1:], groups, _ASSIGNMENTS, graph.demand[1:].astype(float) + 1
            ),
            _most_fractional(master, pairs, all_types, _PAIRS),
        ]
        if self._with_clusters and graph.places > 4:
            sets, apart = self._clusters
            some_types = groups[~groups.all(axis=1)]
            found.append(_most_fractional(master, sets, all_types, _CLUSTERS, apart))
            found.append(_most_fractional(master, sets, some_types, _TYPED_CLUSTERS, apart))
        return stack(found)

    def _groups(self, master: Master) -> Floats:
        """[group, type]"""
        capacities = np.array([subproblem.capacity for subproblem in self._graph.types])
        in_use = np.isin(np.arange(len(capacities)), master.solution()[0].type_id)
        from_size_up = capacities >= capacities[in_use, None]
        from_size_up[capacities[in_use].argmin()] = True
        return np.unique(np.r_[np.eye(len(capacities))[in_use], from_size_up], axis=0)

    @cached_property
    def _clusters(self) -> tuple[Flags, Floats]:
        """By average linkage; and how far each lies from the cluster that it joins next."""
        customers = self._graph.places - 1
        cost = np.full((customers + 1,) * 2, np.inf)
        for subproblem in self._graph.types:
            np.minimum.at(cost, (subproblem.arcs.tail, subproblem.arcs.head), subproblem.arcs.cost)
        cost = np.minimum(cost, cost.T)[1:, 1:][np.triu_indices(customers, 1)]
        merges = linkage(np.minimum(cost, cost[cost < np.inf].max(initial=1.0)), "average")
        sets, apart = np.eye(2 * customers - 1, customers + 1, 1, bool), np.zeros(2 * customers - 1)
        for merged, (one, other, distance, _) in enumerate(merges, customers):
            sets[merged] = sets[int(one)] | sets[int(other)]
            apart[[int(one), int(other)]] = distance
        is_wide = np.isin(sets.sum(axis=1), range(3, customers))
        return sets[is_wide], apart[is_wide]


def _most_fractional(
    master: Master, sets: Flags, groups: Floats, most: int | None, importance: Floats | float = 1.0
) -> Rows:
    """Of the entries of each group of types into each set."""
    columns, amounts = master.solution()
    plain = entry_rows(Role.RULE, sets, np.ones((len(sets), groups.shape[1])), np.zeros(len(sets)))
    by_group = groups[:, columns.type_id] * amounts
    entries = np.einsum("gc,cs->gs", by_group, coefficients(columns, plain))
    distance = np.abs(entries - entries.round())
    group, chosen = np.nonzero(distance > _FRACTIONAL)
    best = np.argsort(-(distance * importance)[group, chosen], kind="stable")[:most]
    group, chosen = group[best], chosen[best]
    return entry_rows(Role.RULE, sets[chosen], groups[group], entries[group, chosen])


def branch_on(candidates: Rows, index: int) -> tuple[Rows, Rows]:
    row = pick(candidates, [index])
    return (
        row._replace(sense=np.array([AT_MOST]), limit=np.floor(row.limit)),
        row._replace(sense=np.array([AT_LEAST]), limit=np.ceil(row.limit)),
    )


def crossing_marks(rows: Rows) -> Words:
    """[from, to]: numbers whose sum along a route hashes its entries into the branches' sets."""
    sizes, places = rows.members.sum(axis=1), rows.members.shape[1]
    sets = rows.members[(rows.role == Role.RULE) & (sizes > 1) & (sizes < places - 1)]
    factors = np.random.default_rng(0).integers(2**64, size=len(sets), dtype=np.uint64)
    marks = np.zeros((places, places), np.uint64)
    for members, factor in zip(sets, factors | np.uint64(1), strict=True):
        marks[np.ix_(members, members)] += factor
    return marks
