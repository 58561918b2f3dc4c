"""Find capacity cuts that an LP solution breaks: the vehicles that enter a set hold its demand.

They are found with each group as one place, and then cover all its members.
"""

from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import inlined, kernel
from hvrp_mip.exact.columns import Columns, by_request, edge_flows
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.meter import Meter
from hvrp_mip.exact.rows import Role, Rows, entry_row
from hvrp_mip.exact.totals import AT_LEAST

_MIN_VIOLATION = 0.03
_CUTS = 20  # in one round
_MIN_WEIGHT, _MAX_LIMIT = 1e-3, 1e3  # a wider range would upset the LP
_SLICE_WORK = 5_000_000


class _Support(NamedTuple):
    """The edges that the LP's routes drive, place by place."""

    starts: Integers
    ends: Integers
    flows: Floats  # [edge, type]
    demand: Integers
    capacities: Integers
    divisors: Integers


class _Growth(NamedTuple):
    """A set grows from each customer, by the one that is most closely linked to it."""

    ranks: Integers  # [seed, place]: when it joined, or 0
    links: Floats  # [place]
    entries: Floats  # [type]
    violation: Floats  # [seed]: this and the rest are of its most violated cut
    size: Integers
    weights: Floats  # [seed, type]
    limit: Floats


def capacity_cuts(
    graph: PricingGraph, columns: Columns, amounts: Floats, meter: Meter
) -> list[Rows]:
    requests, graph, columns = graph.requests, graph.contracted, by_request(columns, graph.requests)
    places, types = graph.places, len(graph.types)
    flows = edge_flows(columns, amounts, types, places)
    tails, heads = np.nonzero(flows.any(axis=0))
    capacities = np.array([max(1, subproblem.capacity) for subproblem in graph.types])
    support = _Support(
        np.searchsorted(tails, np.arange(places + 1)),
        heads.copy(),
        flows[:, tails, heads].T.copy(),
        graph.demand,
        capacities,
        np.unique(capacities[columns.type_id]),
    )
    growth = _Growth(
        np.zeros((places, places), np.int64),
        np.zeros(places),
        np.zeros(types),
        np.full(places, _MIN_VIOLATION),
        np.zeros(places, np.int64),
        np.zeros((places, types)),
        np.zeros(places),
    )
    seed_work = places * (places // 3 + 3 * types**2)
    for first in range(1, places, step := 1 + _SLICE_WORK // seed_work):
        _grow_sets(support, growth, first, min(places, first + step))
        meter.spend(seed_work * min(step, places))
    cuts = dict[bytes, Rows]()
    for seed in np.argsort(-growth.violation, kind="stable").tolist():
        if growth.size[seed] and len(cuts) < _CUTS:
            members = ((growth.ranks[seed] > 0) & (growth.ranks[seed] <= growth.size[seed]))[
                requests
            ]
            cut = members, growth.weights[seed], AT_LEAST, growth.limit[seed]
            cuts.setdefault(members.tobytes(), entry_row(Role.CAPACITY, *cut))
    return list(cuts.values())


@kernel
def _grow_sets(support: _Support, growth: _Growth, first: int, last: int) -> None:
    places, links, entries = len(support.demand), growth.links, growth.entries
    for seed in range(first, last):
        ranks, added, demand = growth.ranks[seed], seed, 0
        for place in range(places):
            links[place] = 0.0
        for type_id in range(len(entries)):
            entries[type_id] = 0.0
        for size in range(1, places):
            ranks[added], links[added] = size, -np.inf
            demand += support.demand[added]
            for edge in range(support.starts[added], support.starts[added + 1]):
                other = support.ends[edge]
                sign = 0.0 if other == added else -0.5 if ranks[other] else 0.5
                for type_id in range(len(entries)):
                    entries[type_id] += sign * support.flows[edge, type_id]
                    links[other] += support.flows[edge, type_id]
            for divisor in support.divisors:
                _try_cut(support, growth, seed, size, demand, divisor)
            for place in range(1, places):
                added = place if links[place] > links[added] else added


@inlined
def _try_cut(
    support: _Support, growth: _Growth, seed: int, size: int, demand: int, divisor: int
) -> None:
    limit = (max(demand, 1) - 1) // divisor + 1
    lacking = float(limit)
    for type_id, capacity in enumerate(support.capacities):
        lacking -= _weight(capacity, demand, divisor) * growth.entries[type_id]
    if lacking > growth.violation[seed] + 1e-6 and limit <= _MAX_LIMIT:
        growth.violation[seed], growth.size[seed], growth.limit[seed] = lacking, size, limit
        for type_id, capacity in enumerate(support.capacities):
            growth.weights[seed, type_id] = _weight(capacity, demand, divisor)


@inlined
def _weight(capacity: int, demand: int, divisor: int) -> float:
    """Mixed-integer rounding of "capacities times entries cover the demand", over a divisor."""
    whole, rest = divmod(max(demand, 1) - 1, divisor)
    weight = capacity // divisor + min(1.0, capacity % divisor / (rest + 1))
    return min(max(weight, _MIN_WEIGHT), whole + 1.0)
