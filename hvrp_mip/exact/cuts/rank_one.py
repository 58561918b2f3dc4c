"""Find rank-1 cuts on up to five customers that an LP solution breaks, by local search.

The multipliers are those of Pecin, Pessoa, Poggi, Uchoa and Santos, but for their fifths. Cuts are
found with each group as one place, and then cover all its members.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import RandomState, below, inlined, kernel, random_state, shuffle
from hvrp_mip.exact.columns import Columns, by_request, select
from hvrp_mip.exact.labelling.labeller import Labeller
from hvrp_mip.exact.rows import Flags, Rows, rank_one_row, visits

_SUBSET_ROW = 4, 2, 2, 2, 0, 0  # the denominator, then the numerators
_PATTERNS = np.array(
    [
        *[_SUBSET_ROW] * 3,
        *[(3, 2, 1, 1, 1, 0)] * 2,
        (3, 1, 1, 1, 1, 1),
        (4, 2, 2, 1, 1, 1),
        (4, 3, 1, 1, 1, 1),
        (4, 2, 2, 2, 2, 2),
        (3, 2, 2, 1, 1, 1),
        (4, 3, 3, 2, 2, 1),
    ]
)
_STARTS, _FEW_CUSTOMERS = 3, 200  # for each customer and pattern; or just one, if there are more
_MIN_VIOLATION = 0.03
_CUTS_PER_CUSTOMER = 4  # in one round


class Memory(Enum):
    FULL = auto()
    PLACES = auto()  # every arc between the places that the LP's routes need
    ARCS = auto()


class _Support(NamedTuple):
    """The routes that the LP uses in part, and those of each customer."""

    amounts: Floats
    stop_starts: Integers
    stops: Integers
    route_starts: Integers
    routes: Integers


class _Trials(NamedTuple):
    patterns: Integers  # [trial, 1 + member]
    members: Integers  # [trial, member]; the first is given
    violation: Floats
    sums: Integers  # [route]: of the numerators of its customers
    gains: Floats  # [place]


def rank_one_cuts(
    labeller: Labeller, columns: Columns, amounts: Floats, memory: Memory
) -> Iterator[Rows]:
    """The best first."""
    graph, is_part, wide = labeller.graph, amounts < 1 - 1e-6, labeller.settings.wide_cuts
    parts, places = select(columns, is_part), graph.contracted.places
    teachers, same_as = np.unique(
        labeller.learns_from[:, parts.type_id], axis=0, return_inverse=True
    )
    visited = visits(by_request(columns, graph.requests), places)[is_part] > 0
    trials = _search(visited, amounts[is_part], _PATTERNS if wide else _PATTERNS[:3])
    merit = trials.violation / (trials.patterns[:, 1:] > 0).sum(axis=1)
    order = np.argsort(-merit, kind="stable")
    uses, seen = [0] * places, set[frozenset[int]]()
    for trial in order[trials.violation[order] > _MIN_VIOLATION].tolist():
        members = frozenset(trials.members[trial].tolist()) - {0}
        if members in seen or any(uses[member] >= _CUTS_PER_CUSTOMER for member in members):
            continue
        seen.add(members)
        for member in members:
            uses[member] += 1
        numerators, denominator = np.zeros(places, np.int8), trials.patterns[trial, 0]
        numerators[trials.members[trial]] = trials.patterns[trial, 1:]
        numerators = numerators[graph.requests]
        arcs = None
        if memory != Memory.FULL:
            own = [
                _memory(parts.stops[routes], numerators, denominator, memory) for routes in teachers
            ]
            arcs = np.concatenate(
                [own[i] + k * graph.places**2 for k, i in enumerate(same_as.ravel())]
            )
        yield rank_one_row(numerators, denominator, arcs, len(graph.types))


def call_separation() -> None:
    _search(np.zeros((1, 2), bool), np.ones(1), _PATTERNS)
    _memory(np.zeros((1, 2), np.int16), np.zeros(2, np.int8), 3, Memory.ARCS)


def _search(visited: Flags, amounts: Floats, patterns: Integers) -> _Trials:
    routes, stops = np.nonzero(visited)
    customers, their_routes = np.nonzero(visited.T)
    stop_starts = np.searchsorted(routes, np.arange(len(visited) + 1))
    route_starts = np.searchsorted(customers, np.arange(visited.shape[1] + 1))
    support = _Support(amounts, stop_starts, stops.copy(), route_starts, their_routes.copy())
    starts = _STARTS if visited.shape[1] <= _FEW_CUSTOMERS else 1
    seeds = np.unique(customers).repeat(len(patterns) * starts)
    trials = _Trials(
        np.tile(patterns, (len(seeds) // len(patterns), 1)),
        np.zeros((len(seeds), patterns.shape[1] - 1), np.int64),
        np.zeros(len(seeds)),
        np.zeros(len(visited), np.int64),
        np.zeros(visited.shape[1]),
    )
    trials.members[:, 0] = seeds
    _improve_all(support, trials, random_state(len(stops)))
    return trials


def _memory(
    stops: NDArray[np.int16], numerators: NDArray[np.int8], denominator: int, memory: Memory
) -> Integers:
    """The arcs between members, and those that give these routes their whole coefficients."""
    remembered = np.outer(numerators > 0, numerators > 0)
    _remember_shortest_stretches(stops, numerators, denominator, remembered)
    if memory == Memory.PLACES:
        remembered = np.outer(remembered.any(axis=0), remembered.any(axis=0))
    return np.flatnonzero(remembered)


@kernel
def _remember_shortest_stretches(
    stops: NDArray[np.int16], numerators: NDArray[np.int8], denominator: int, remembered: Flags
) -> None:
    for route in stops:
        total = 0
        for stop in route:
            total += numerators[stop]
        needed, first, fewest = total - total % denominator, 0, len(route)
        best_first = best_last = inside = forgotten = 0
        for last in range(len(route) if needed else 0):
            inside += numerators[route[last]]
            forgotten += last > 0 and not remembered[route[last - 1], route[last]]
            while inside >= needed:
                if forgotten < fewest:
                    fewest, best_first, best_last = forgotten, first, last
                inside -= numerators[route[first]]
                forgotten -= not remembered[route[first], route[first + 1]]
                first += 1
        for position in range(best_first, best_last):
            tail, head = route[position], route[position + 1]
            remembered[tail, head] = remembered[head, tail] = True


@kernel
def _improve_all(support: _Support, trials: _Trials, random: RandomState) -> None:
    """Start from customers who share routes, and swap one at a time for the best other."""
    for trial in range(len(trials.members)):
        pattern, members, size = trials.patterns[trial], trials.members[trial], 0
        for numerator in pattern[1:]:
            size += numerator > 0
        shuffle(random, pattern[1 : size + 1])
        total, whole, unchanged, step = 0.0, 0, 0, 0
        while unchanged < size:
            position = step % size
            numerator, old = pattern[position + 1], members[position]
            if step >= size:
                total += _add(support, trials.sums, old, -numerator, pattern[0])
            else:
                whole += numerator
            if 0 < step < size - 1:
                members[position] = _random_companion(support, members, position, random)
            if step >= size or members[position] == 0:
                members[position] = _best_member(
                    support, trials, members, old, numerator, pattern[0]
                )
            total += _add(support, trials.sums, members[position], numerator, pattern[0])
            unchanged = unchanged + 1 if step >= size and members[position] == old else 0
            step += 1
        trials.violation[trial] = total - whole // pattern[0]
        for position in range(size):
            _add(support, trials.sums, members[position], -pattern[position + 1], pattern[0])
            trials.violation[trial] *= members[position] > 0


@inlined
def _add(support: _Support, sums: Integers, place: int, numerator: int, denominator: int) -> float:
    """Gives the change in the cut's left side."""
    change = 0.0
    for route in support.routes[support.route_starts[place] : support.route_starts[place + 1]]:
        wholes = sums[route] // denominator
        sums[route] += numerator
        change += support.amounts[route] * (sums[route] // denominator - wholes)
    return change


@inlined
def _random_companion(support: _Support, members: Integers, size: int, random: RandomState) -> int:
    """A customer on a route of one of the first `size` members; 0 if it is a member itself."""
    member = members[below(random, size)]
    first, last = support.route_starts[member], support.route_starts[member + 1]
    if first == last:
        return 0
    route = support.routes[first + below(random, last - first)]
    first, last = support.stop_starts[route], support.stop_starts[route + 1]
    companion = support.stops[first + below(random, last - first)]
    for member in members:
        companion *= companion != member
    return companion


@inlined
def _best_member(
    support: _Support,
    trials: _Trials,
    members: Integers,
    old: int,
    numerator: int,
    denominator: int,
) -> int:
    """In place of `old`, which has left the sums."""
    gains, best = trials.gains, old
    for place in range(len(gains)):
        gains[place] = 0.0
    for route, own in enumerate(trials.sums):
        if own and own % denominator + numerator >= denominator:
            for stop in support.stops[support.stop_starts[route] : support.stop_starts[route + 1]]:
                gains[stop] += support.amounts[route]
    for member in members:
        gains[member] *= member == old
    most = gains[old] + 1e-9
    for place in range(len(gains)):
        if gains[place] > most:
            best, most = place, gains[place]
    return best
