"""The rows of the route model beyond "visit each customer once", and the prices of all rows.

Fleet limits, capacity cuts and branches share one form: so many entries into a set of customers,
weighted by type. Their duals go on the arcs. A subset-row cut (Jepsen et al.) counts every second
visit to its set; it forgets the first on leaving its memory (Pecin et al.). A total of
vehicles has the first form. One of distance or duration has no members, and sums a figure.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import inlined, kernel, signed, unsigned
from hvrp_mip.exact.columns import Columns, by_request
from hvrp_mip.exact.graph import PricingGraph
from hvrp_mip.exact.totals import AT_LEAST, AT_MOST

Flags = NDArray[np.bool_]
Words = NDArray[np.uint64]

MAX_PRICED_SUBSETS = 128  # a label has two words for their states
_TOTAL_SIZE = 100  # of a total's limit in its row, whatever the unit of its weights
_MAX_SPREAD = 1e4  # unless one arc would then count this many times as much


class Role(IntEnum):
    RULE = 0  # a fleet limit, a total of vehicles, or a branch
    CAPACITY = 1
    SUBSET = 2
    DISTANCE = 3
    DURATION = 4


_FIGURE_ROLES = np.array([Role.DISTANCE, Role.DURATION])


class Rows(NamedTuple):
    role: Integers
    members: Flags  # [row, place]
    memory: Flags
    weights: Floats  # [row, type]
    sense: Floats
    limit: Floats


class Prices(NamedTuple):
    """An arc's reduced cost is its cost, less `place` at both ends, plus `pair` and `figures`."""

    place: Floats  # [type, place]
    pair: Floats  # [type, from, to], or empty
    cut_members: Words  # [place, word]: a bit for each subset-row cut that has a price
    cut_memory: Words
    cut_price: Floats
    figures: Floats  # [type, figure]: the price of each unit


def entry_row(role: Role, members: Flags, weights: Floats, sense: float, limit: float) -> Rows:
    return Rows(*(np.array([field]) for field in (role, members, members, weights, sense, limit)))


def subset_row(members: Flags, memory: Flags, types: int) -> Rows:
    row = entry_row(Role.SUBSET, members, np.ones(types), AT_MOST, float(members.sum() // 2))
    return row._replace(memory=(memory | members)[None])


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
    entering = (own != 0) & (rows.role != Role.SUBSET)
    sets = rows.members[entering]
    sets = sets ^ (2 * sets.sum(axis=1, keepdims=True) > places)  # the rest has the same border
    halves = own[entering, None] * rows.weights[entering] / 2
    place = np.einsum("rk,rp->kp", halves, sets, order="C")
    place[:, 1:] += duals[slice(places - 1) if requests is None else requests[1:] - 1] / 2
    wide = sets.sum(axis=1) > 1
    pair = np.zeros((types, places, places) if wide.any() else (types, 0, 0))
    _add_inner_prices(sets[wide], 2 * halves[wide], pair)

    cuts = np.flatnonzero((own != 0) & (rows.role == Role.SUBSET))
    cuts = cuts[np.argsort(own[cuts], kind="stable")]  # the dearest first: sums then end early
    members, memory = (as_words(f[cuts], MAX_PRICED_SUBSETS) for f in (rows.members, rows.memory))
    figures = -(rows.weights.T * own) @ (rows.role[:, None] == _FIGURE_ROLES)
    return Prices(place, pair, members, memory, -own[cuts], figures)


def as_words(flags: Flags, least_bits: int = 0) -> Words:
    """From [bit, place] to [place, word]."""
    padded = np.zeros((flags.shape[1], max(least_bits, -(-len(flags) // 64) * 64)), bool)
    padded[:, : len(flags)] = flags.T
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


def coefficients(columns: Columns, rows: Rows) -> Floats:
    """[column, row]"""
    table = np.zeros((len(columns.type_id), len(rows.role)))
    _fill_coefficients(columns, rows, table)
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


@kernel
def _add_inner_prices(sets: Flags, prices: Floats, pair: Floats) -> None:
    for row in range(len(sets)):
        for type_id in range(len(pair)):
            for one in range(sets.shape[1]):
                if sets[row, one]:
                    for other in range(sets.shape[1]):
                        pair[type_id, one, other] += prices[row, type_id] * sets[row, other]


@kernel
def _fill_coefficients(columns: Columns, rows: Rows, table: Floats) -> None:
    for column in range(len(columns.type_id)):
        for row in range(len(rows.role)):
            is_subset, count, state = rows.role[row] == 2, 0, False
            for stop in columns.stops[column]:
                if stop == 0:
                    break
                inside = rows.members[row, unsigned(stop)]
                if is_subset:
                    count += state & inside
                    state = (state ^ inside) & rows.memory[row, unsigned(stop)]
                else:
                    count += inside & (not state)
                    state = inside
            amount = float(count)
            if rows.role[row] >= Role.DISTANCE.value:
                amount = columns.figures[column, rows.role[row] - Role.DISTANCE.value]
            table[column, row] = amount * rows.weights[row, columns.type_id[column]]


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
        for word in range((len(prices.cut_price) + 63) // 64):
            state = np.uint64(0)
            for stop in columns.stops[column]:
                if stop == 0:
                    break
                inside = prices.cut_members[unsigned(stop), word]
                total += price_of_cuts(prices.cut_price, state & inside, 64 * word)
                state = (state ^ inside) & prices.cut_memory[unsigned(stop), word]
        reduced[column] = total


@inlined
def price_of_cuts(cut_price: Floats, bits: np.uint64, first: int) -> float:
    total = 0.0
    while bits:
        total += cut_price[unsigned(first + signed(trailing_zeros(bits)))]
        bits &= bits - np.uint64(1)
    return total
