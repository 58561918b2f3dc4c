"""Capacity cuts for the relaxation: the vehicles that enter a set must hold its demand."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.lagrangian.vectors import Singles, padded

_MIN_VIOLATION = 0.05  # of a vehicle
_MOST = 20  # in one round


class Cuts(NamedTuple):
    """Each asks for so many entries into a set, weighted by type."""

    members: Singles  # [cut, place]: ones and zeros, padded as the rows of a matrix are
    weights: Floats  # [cut, type]
    least: Floats

    def only(self, kept: NDArray[np.bool_]) -> "Cuts":
        return Cuts(self.members[kept], self.weights[kept], self.least[kept])

    def joined(self, other: "Cuts") -> "Cuts":
        members, weights = np.vstack([self.members, other.members]), [self.weights, other.weights]
        return Cuts(members, np.vstack(weights), np.append(self.least, other.least))


def no_cuts(places: int, types: int) -> Cuts:
    return Cuts(np.zeros((0, padded(places)), np.float32), np.zeros((0, types)), np.zeros(0))


def rounded(capacities: Integers, demand: Integers, divisor: Integers) -> tuple[Floats, Integers]:
    """Mixed-integer rounding of "capacities times entries cover the demand", over a divisor."""
    whole, rest = np.divmod(demand - 1, divisor)
    times, spare = np.divmod(capacities, divisor[..., None])
    weights = times + np.minimum(1.0, spare / (rest[..., None] + 1))
    return np.minimum(weights, whole[..., None] + 1), whole + 1


def broken_cuts(
    flows: Singles, demand: Integers, capacities: Integers, seeds: Integers, size: int
) -> Cuts:
    """A set grows from each seed, up to the size. `flows` is by [place, type, place], both ways."""
    places, types, _ = flows.shape
    divisors = np.unique(capacities[flows[0].any(axis=1) & (capacities > 0)])
    if not len(divisors):
        return no_cuts(places, types)
    own, (added, entries) = np.arange(len(seeds)), _grown_sets(flows, seeds, size)
    weights, least = rounded(capacities, demand[added].cumsum(axis=0)[..., None], divisors)
    lacking = least - np.einsum("nsdk,nsk->nsd", weights, entries)
    steps, chosen = np.divmod(
        lacking.transpose(1, 0, 2).reshape(len(seeds), -1).argmax(axis=1), len(divisors)
    )
    members = np.zeros((len(seeds), padded(places)), np.float32)
    members[own, added] = np.arange(size)[:, None] <= steps
    violation, best = lacking[steps, own, chosen], dict[bytes, int]()
    for seed in np.argsort(-violation, kind="stable")[: (violation > _MIN_VIOLATION).sum()]:
        best.setdefault(members[seed].tobytes(), seed)
    kept = np.array([*best.values()][:_MOST], np.int64)
    cells = steps[kept], kept, chosen[kept]
    return Cuts(members[kept], weights[cells], least[cells].astype(float))


def _grown_sets(flows: Singles, seeds: Integers, size: int) -> tuple[Integers, Floats]:
    """By [step, seed]: the place most tied to the set so far, and then each type's entries."""
    places, types, _ = flows.shape
    own, visits, total = np.arange(len(seeds)), flows.sum(axis=2) / 2, flows.sum(axis=1)
    links, pull = (
        np.zeros((len(seeds), types, places), np.float32),
        np.zeros((len(seeds), places), np.float32),
    )
    added, entries = np.zeros((size, len(seeds)), np.int64), np.zeros((size, len(seeds), types))
    pull[:, 0], newest = -np.inf, seeds
    for step in range(size):
        added[step], entries[step] = newest, visits[newest] - links[own, :, newest]
        links += flows[newest]
        pull += total[newest]
        pull[own, newest] = -np.inf
        newest = pull.argmax(axis=1)
    return added, entries.cumsum(axis=0)
