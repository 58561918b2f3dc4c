"""Split a node in two: on the fleet mix, on a customer's type, or on the arcs between a pair."""

import math
from typing import NamedTuple

import numpy as np

from hvrp_mip.core.validation import Floats
from hvrp_mip.exact.cuts import edge_flows
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.master import Master
from hvrp_mip.exact.rows import Flags, Role, Rows, Words, entry_row
from hvrp_mip.exact.totals import AT_LEAST, AT_MOST

_FRACTIONAL = 1e-4
_ASSIGNMENTS, _PAIRS = 8, 12  # that strong branching tries

Branch = tuple[Rows, Rows]


class Candidate(NamedTuple):
    branch: Branch
    gains: tuple[float, float]  # as the columns so far suggest, the smaller first


def fleet_branches(graph: PricingGraph, master: Master) -> list[Branch]:
    """On the number of vehicles of one type, or of all from some capacity up."""
    columns, amounts = master.solution()
    used = np.bincount(columns.type_id, amounts, len(graph.types))
    groups = _groups(graph, used > 0)
    counts = (groups * used).sum(axis=1)
    everyone = list(range(1, graph.places))
    return [_branch(graph, everyone, groups[i], counts[i]) for i in _most_fractional(counts)]


def route_branches(graph: PricingGraph, master: Master) -> list[Branch]:
    flows = edge_flows(*master.solution(), len(graph.types), graph.places)
    served = flows.sum(axis=2)[:, 1:] / 2
    groups = _groups(graph, served.any(axis=1))
    shares, branches = np.einsum("gk,kp->gp", groups, served), dict[int, Branch]()
    for cell in _most_fractional(shares.ravel(), np.tile(graph.demand[1:] + 1.0, len(groups))):
        group, customer = divmod(cell, graph.places - 1)
        if len(branches) < _ASSIGNMENTS and customer not in branches:
            branches[customer] = _branch(graph, [customer + 1], groups[group], shares.flat[cell])
    # The entries into each pair that some route joins. A member of a group may have no visit.
    links, visited, all_types = flows.sum(axis=0)[1:, 1:], served.sum(axis=0), np.ones(len(flows))
    pairs = np.triu(visited[:, None] + visited - links, 1) * (links > 0)
    return [*branches.values()] + [
        _branch(graph, np.add(divmod(cell, len(pairs)), 1).tolist(), all_types, pairs.flat[cell])
        for cell in _most_fractional(pairs.ravel())[:_PAIRS]
    ]


def strongest(master: Master, branches: list[Branch], gap: float) -> Candidate:
    def tried(branch: Branch) -> Candidate:
        gains = (min(max(master.value_with(row) - master.value, gap / 1e3), gap) for row in branch)
        low, high = sorted(gains)
        return Candidate(branch, (low, high))

    return max(map(tried, branches), key=lambda choice: math.prod(choice.gains))


def pair_bits(rows: Rows) -> Words | None:
    """[place, place]: a bit for each pair that was branched on; `None` if they are too many."""
    pairs = rows.members[(rows.role == Role.RULE) & (rows.members.sum(axis=1) == 2)]
    if len(pairs) > 64:
        return None
    bits = np.zeros((pairs.shape[1],) * 2, np.uint64)
    for bit, members in enumerate(pairs):
        bits[np.ix_(members, members)] |= np.uint64(1 << bit)
    return bits


def _groups(graph: PricingGraph, in_use: Flags) -> Floats:
    """[group, type]"""
    capacities = np.array([subproblem.capacity for subproblem in graph.types])
    from_size_up = capacities >= capacities[in_use, None]
    from_size_up[capacities[in_use].argmin()] = True
    return np.unique(np.r_[np.eye(len(capacities))[in_use], from_size_up], axis=0)


def _most_fractional(values: Floats, importance: Floats | float = 1.0) -> list[int]:
    distance = np.abs(values - values.round())
    cells = np.flatnonzero(distance > _FRACTIONAL)
    return cells[np.argsort(-(distance * importance)[cells], kind="stable")].tolist()


def _branch(graph: PricingGraph, customers: list[int], weights: Floats, value: float) -> Branch:
    members = np.zeros(graph.places, bool)
    members[customers] = True
    return (
        entry_row(Role.RULE, members, weights, AT_MOST, float(math.floor(value))),
        entry_row(Role.RULE, members, weights, AT_LEAST, float(math.ceil(value))),
    )
