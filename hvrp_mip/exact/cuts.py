"""Find capacity cuts and subset-row cuts that an LP solution breaks.

They are found with each group as one place, and then cover all its members.
"""

import numpy as np
from scipy import sparse

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.columns import Columns, by_request
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import Flags, Role, Rows, entry_row, subset_row, visits
from hvrp_mip.exact.totals import AT_LEAST

_MIN_VIOLATION = 0.03
_CAPACITY_CUTS = 20  # in one round
_MIN_WEIGHT, _MAX_LIMIT = 1e-3, 1e3  # a wider range would upset the LP
_SUBSETS_PER_CUSTOMER = 4
_TRIPLES_PER_CUSTOMER = 60  # that are looked at


def edge_flows(columns: Columns, amounts: Floats, types: int, places: int) -> Floats:
    """[type, place, place]: how often the two are next to each other on a route."""
    flows = np.zeros((types, places, places))
    cells = columns.type_id[:, None], np.roll(columns.stops, 1, axis=1), columns.stops
    np.add.at(flows, cells, amounts[:, None])
    flows[:, 0, 0] = 0.0
    return flows + flows.transpose(0, 2, 1)


def capacity_cuts(
    graph: PricingGraph, columns: Columns, amounts: Floats, meter: Meter
) -> list[Rows]:
    """The vehicles that enter a set must hold its demand. A set grows from each customer."""
    requests, graph, columns = graph.requests, graph.contracted, by_request(columns, graph.requests)
    places, types = graph.places, len(graph.types)
    flows = edge_flows(columns, amounts, types, places)
    capacities = np.array([max(1, subproblem.capacity) for subproblem in graph.types])
    divisors = np.unique(capacities[columns.type_id])
    seeds, halves = np.arange(places - 1), flows.sum(axis=2) / 2
    members, links = np.zeros((places - 1, places), bool), np.zeros((types, places - 1, places))
    entries, demands = np.zeros((types, places - 1)), np.zeros(places - 1, np.int64)
    best, added = dict[int, tuple[Flags, int]](), seeds + 1
    violations = np.full(places - 1, _MIN_VIOLATION)
    for _ in seeds:
        meter.spend(20_000 + types * places**2)
        entries += halves[:, added] - links[:, seeds, added]
        members[seeds, added] = True
        links += flows[:, added]
        demands += graph.demand[added]
        weights, limits = _rounded(capacities, demands[:, None], divisors)
        lacking = limits - np.einsum("sdk,ks->sd", weights, entries)
        lacking[limits > _MAX_LIMIT] = 0.0
        for seed in np.flatnonzero(lacking.max(axis=1) > violations + 1e-6).tolist():
            violations[seed] = lacking[seed].max()
            best[seed] = members[seed].copy(), divisors[lacking[seed].argmax()]
        added = np.where(members, -1.0, links.sum(axis=0))[:, 1:].argmax(axis=1) + 1
    cuts = {}
    for seed in sorted(best, key=lambda seed: -violations[seed]):
        chosen, divisor = best[seed]
        weights, limit = _rounded(capacities, graph.demand[chosen].sum(), np.array(divisor))
        cuts[chosen.tobytes()] = entry_row(Role.CAPACITY, chosen, weights, AT_LEAST, float(limit))
    return [_by_place(cut, requests) for cut in list(cuts.values())[:_CAPACITY_CUTS]]


def _by_place(cut: Rows, requests: Integers) -> Rows:
    members, memory = (flags.take(requests, axis=1) for flags in (cut.members, cut.memory))
    return cut._replace(members=members, memory=memory)


def _rounded(capacities: Integers, demand: Integers, divisor: Integers) -> tuple[Floats, Integers]:
    """Mixed-integer rounding of "capacities times entries cover the demand", over a divisor."""
    whole, rest = np.divmod(np.maximum(demand, 1) - 1, divisor)
    times, spare = np.divmod(capacities, divisor[..., None])
    weights = times + np.minimum(1.0, spare / (rest[..., None] + 1))
    return np.clip(weights, _MIN_WEIGHT, whole[..., None] + 1), whole + 1


def subset_cuts(graph: PricingGraph, columns: Columns, amounts: Floats, most: int) -> list[Rows]:
    """At most one route visits two of any three customers. Memories are as small as will do."""
    requests, graph, columns = graph.requests, graph.contracted, by_request(columns, graph.requests)
    visited, uses, cuts = visits(columns, graph.places) > 0, np.zeros(graph.places), list[Rows]()
    for triple in _crowded_triples(visited, amounts):
        if len(cuts) >= most:
            break
        if uses[triple].max() >= _SUBSETS_PER_CUSTOMER:
            continue
        uses[triple] += 1
        members, memory = np.zeros((2, graph.places), bool)
        members[triple] = True
        for stops in columns.stops[visited[:, triple].sum(axis=1) > 1]:
            positions = np.flatnonzero(members[stops])
            first = np.diff(positions).argmin()
            memory[stops[positions[first] : positions[first + 1]]] = True
        cuts.append(_by_place(subset_row(members, memory, len(graph.types)), requests))
    return cuts


def _crowded_triples(visited: Flags, amounts: Floats) -> Integers:
    """The most violated first."""
    triples, totals = [], []
    together = (sparse.csr_array(visited.T * amounts) @ sparse.csr_array(visited)).toarray()
    for one in range(1, len(together)):
        others = np.flatnonzero(together[one] > 1e-6)
        others = others[others != one]
        own = visited[visited[:, one]][:, others]
        with_one = np.einsum("ri,rj->ij", own * amounts[visited[:, one], None], own)
        pairs, far = together[one, others], together[np.ix_(others, others)]
        total = np.triu(pairs[:, None] + pairs + far - 2 * with_one, 1)
        second, third = np.nonzero(total > 1 + _MIN_VIOLATION)
        best = np.argsort(-total[second, third], kind="stable")[:_TRIPLES_PER_CUSTOMER]
        second, third = second[best], third[best]
        triples.append(np.c_[np.full(len(best), one), others[second], others[third]])
        totals.append(total[second, third])
    unique, first = np.unique(np.sort(np.concatenate(triples)), axis=0, return_index=True)
    return unique[np.argsort(-np.concatenate(totals)[first], kind="stable")]
