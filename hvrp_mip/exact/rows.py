"""The rows of the route model beyond "visit each customer once", and the prices of all rows.

Fleet limits, capacity cuts and branches share one form: so many entries into a set of customers,
weighted by type. Their duals go on the arcs. A total of vehicles has that form too. One of distance
or duration has no members, and sums a figure. `cuts.states` describes the remaining cuts.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import kernel, unsigned
from hvrp_mip.exact.columns import Columns, by_request, select
from hvrp_mip.exact.cuts.states import (
    CutTable,
    Words,
    count_wholes,
    cut_table,
    price_of_cuts,
    stepped,
)
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.totals import AT_LEAST, AT_MOST

Flags = NDArray[np.bool_]

_TOTAL_SIZE = 100  # of a total's limit in its row, whatever the unit of its weights
_MAX_SPREAD = 1e4  # unless one arc would then count this many times as much


class Role(IntEnum):
    RULE = 0  # a fleet limit, a total of vehicles, or a branch
    CAPACITY = 1
    RANK_ONE = 2
    DISTANCE = 3
    DURATION = 4


_FIGURE_ROLES = np.array([Role.DISTANCE, Role.DURATION])


class Rows(NamedTuple):
    role: Integers
    members: Flags  # [row, place]
    weights: Floats  # [row, type]
    sense: Floats
    limit: Floats
    numerators: NDArray[np.int8]  # [row, place]; this and the rest serve rank-1 cuts
    denominator: Integers
    memory: NDArray[np.object_]  # see `cut_table`


class Prices(NamedTuple):
    """An arc's reduced cost is its cost, less `place` at both ends, plus `pair` and `figures`."""

    place: Floats  # [type, place]
    pair: Floats  # [type, from, to], or empty
    cuts: CutTable  # those that have a price, the dearest first
    figures: Floats  # [type, figure]: the price of each unit


def entry_row(role: Role, members: Flags, weights: Floats, sense: float, limit: float) -> Rows:
    row = entry_rows(role, members[None], weights[None], np.array([limit], float))
    return row._replace(sense=np.array([sense]))


def entry_rows(role: Role, members: Flags, weights: Floats, limits: Floats) -> Rows:
    """Each allows at most its limit."""
    size = len(limits)
    no_cuts = np.zeros(members.shape, np.int8), np.ones(size, np.int64), np.full(size, None)
    members, weights = np.ascontiguousarray(members), np.ascontiguousarray(weights)
    return Rows(
        np.full(size, int(role)), members, weights, np.full(size, AT_MOST), limits, *no_cuts
    )


def rank_one_row(
    numerators: NDArray[np.int8], denominator: int, memory: Integers | None, types: int
) -> Rows:
    limit = float(numerators.sum(dtype=int) // denominator)
    row = entry_row(Role.RANK_ONE, numerators > 0, np.ones(types), AT_MOST, limit)
    row.numerators[0], row.denominator[0], row.memory[0] = numerators, denominator, memory
    return row


def with_full_memory(rows: Rows) -> Rows:
    """Stronger cuts, which cost nothing once the routes are listed."""
    return rows._replace(memory=np.full(len(rows.role), None))


def fleet_rows(graph: PricingGraph) -> Rows:
    everyone, types = np.arange(graph.places) > 0, np.eye(len(graph.types))
    return stack(
        [
            entry_row(Role.RULE, everyone, types[index], AT_MOST, float(subproblem.vehicles))
            for index, subproblem in enumerate(graph.types)
        ]
    )


def root_rows(graph: PricingGraph) -> Rows:
    """Those of the fleet, and then those of the totals."""
    rows = [fleet_rows(graph)]
    for figure, weights, sense, limit in zip(*graph.totals, strict=True):
        role = Role(_FIGURE_ROLES[figure.argmax()]) if figure.any() else Role.RULE
        members = (np.arange(graph.places) > 0) & (role == Role.RULE)
        largest = max(
            weight * ((own.arcs.figures @ figure).max() if figure.any() else 1.0)
            if len(own.arcs)
            else 0.0
            for weight, own in zip(weights, graph.types, strict=True)
        )
        size = max(limit, largest / _MAX_SPREAD) or weights.max() or 1.0
        scaled = _TOTAL_SIZE * (weights / size), sense, _TOTAL_SIZE * (limit / size)
        rows.append(entry_row(role, members, *scaled))
    return stack(rows)


def most_vehicles(rows: Rows) -> Floats:
    """By type, as far as the rules on the whole fleet limit them."""
    limits = (rows.role == Role.RULE) & (rows.sense == AT_MOST) & rows.members[:, 1:].all(axis=1)
    weights = rows.weights[limits]
    most = np.full(weights.shape, np.inf)
    np.divide(rows.limit[limits, None], weights, out=most, where=weights > 1e-200)
    return np.floor(most.min(axis=0) + 1e-9)


def sides(rows: Rows) -> tuple[Floats, Floats]:
    at_least = rows.sense == AT_LEAST
    return np.where(at_least, rows.limit, -np.inf), np.where(at_least, np.inf, rows.limit)


def stack(parts: Sequence[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def pick(rows: Rows, chosen: Any) -> Rows:
    return Rows(*(field[chosen] for field in rows))


def prices_of(rows: Rows, duals: Floats, requests: Integers | None = None) -> Prices:
    """`duals` has the requests' first. An entry is half of crossing a set's border twice."""
    places, types = rows.members.shape[1], rows.weights.shape[1]
    own = duals[len(duals) - len(rows.role) :]
    entering = (own != 0) & (rows.role != Role.RANK_ONE)
    sets = rows.members[entering]
    sets = sets ^ (2 * sets.sum(axis=1, keepdims=True) > places)  # the rest has the same border
    halves = own[entering, None] * rows.weights[entering] / 2
    place = np.einsum("rk,rp->kp", halves, sets, order="C")
    place[:, 1:] += duals[slice(places - 1) if requests is None else requests[1:] - 1] / 2
    wide = sets.sum(axis=1) > 1
    pair = np.zeros((types, places, places) if wide.any() else (types, 0, 0))
    _add_inner_prices(sets[wide], 2 * halves[wide], pair)

    cuts = np.flatnonzero((own != 0) & (rows.role == Role.RANK_ONE))
    cuts = cuts[np.argsort(own[cuts], kind="stable")]
    figures = -(rows.weights.T * own) @ (rows.role[:, None] == _FIGURE_ROLES)
    return Prices(place, pair, _table_of(rows, cuts, -own[cuts]), figures)


def _table_of(rows: Rows, cuts: Integers, price: Floats) -> CutTable:
    return cut_table(
        rows.numerators[cuts],
        rows.denominator[cuts],
        rows.memory[cuts],
        price,
        rows.weights.shape[1],
    )


def as_words(flags: Flags) -> Words:
    """From [bit, place] to [place, word]."""
    padded = np.zeros((flags.shape[1], -(-len(flags) // 64) * 64), bool)
    padded[:, : len(flags)] = flags.T
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


def coefficients(columns: Columns, rows: Rows) -> Floats:
    """[column, row]"""
    table = np.zeros((len(columns.type_id), len(rows.role)))
    _fill_coefficients(columns, rows.role, rows.members, rows.weights, table)
    if len(cuts := np.flatnonzero(rows.role == Role.RANK_ONE)):
        count_wholes(columns, _table_of(rows, cuts, np.zeros(len(cuts))), cuts, table)
    return table


def visits(columns: Columns, places: int) -> Floats:
    """[column, place], with none at the depot."""
    cells = columns.stops + places * np.arange(len(columns.type_id))[:, None]
    counts = np.bincount(cells[columns.stops > 0], minlength=places * len(columns.type_id))
    return counts.reshape(-1, places).astype(float)


def settlements(columns: Columns, requests: Integers) -> Floats:
    """[column, request]: the coefficients in the rows that ask for one visit."""
    return visits(by_request(columns, requests), requests.max() + 1)[:, 1:]


def reduced_costs(columns: Columns, prices: Prices) -> Floats:
    reduced = np.empty(len(columns.type_id))
    _fill_reduced_costs(columns, prices, reduced)
    return reduced


def cheapest(columns: Columns, prices: Prices, most: int) -> Columns:
    return select(columns, np.argsort(reduced_costs(columns, prices), kind="stable")[:most])


@kernel
def _add_inner_prices(sets: Flags, prices: Floats, pair: Floats) -> None:
    for row in range(len(sets)):
        for type_id in range(len(pair)):
            for one in range(sets.shape[1]):
                if sets[row, one]:
                    for other in range(sets.shape[1]):
                        pair[type_id, one, other] += prices[row, type_id] * sets[row, other]


@kernel
def _fill_coefficients(
    columns: Columns, role: Integers, members: Flags, weights: Floats, table: Floats
) -> None:
    for row in range(len(role)):
        for column in range(0 if role[row] == Role.RANK_ONE.value else len(columns.type_id)):
            entries, was_inside = 0, False
            for stop in columns.stops[column]:
                if stop == 0:
                    break
                entries += members[row, unsigned(stop)] & (not was_inside)
                was_inside = members[row, unsigned(stop)]
            amount = float(entries)
            if role[row] >= Role.DISTANCE.value:
                amount = columns.figures[column, role[row] - Role.DISTANCE.value]
            table[column, row] = amount * weights[row, columns.type_id[column]]


@kernel
def _fill_reduced_costs(columns: Columns, prices: Prices, reduced: Floats) -> None:
    for column in range(len(reduced)):
        type_id, total, last = unsigned(columns.type_id[column]), columns.cost[column], 0
        for figure in range(2):
            total += prices.figures[type_id, figure] * columns.figures[column, figure]
        for stop in columns.stops[column]:
            total -= 2 * prices.place[type_id, unsigned(stop)]
            if prices.pair.shape[1]:
                total += prices.pair[type_id, unsigned(last), unsigned(stop)]
            last = stop
            if stop == 0:
                break
        for word in range(len(prices.cuts.thirds)):
            low, high, here = np.uint64(0), np.uint64(0), unsigned(0)
            for stop in columns.stops[column]:
                if stop == 0:
                    break
                low, high, whole = stepped(
                    prices.cuts, word, low, high, (type_id, here, unsigned(stop))
                )
                total += price_of_cuts(prices.cuts, word, whole, np.inf)
                here = unsigned(stop)
        reduced[column] = total
