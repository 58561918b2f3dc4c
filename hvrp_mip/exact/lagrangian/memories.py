"""Whom each place remembers: at first its nearest, and then those that routes circle back to."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.exact.lagrangian.recursion import REMEMBERED
from hvrp_mip.exact.lagrangian.vectors import LANES

_FIRST_SCORE, _DECAY = 1.5, 0.5  # in routes: of the nearest, and from each to the next
_LONGEST_CYCLE = 3  # arcs


class Memories:
    def __init__(self, candidates: Integers) -> None:
        """By [place, rank], the likeliest first."""
        self._candidates = np.pad(
            candidates, ((0, 0), (0, max(0, REMEMBERED - candidates.shape[1])))
        )
        self._scores = np.ones(self._candidates.shape) * _FIRST_SCORE
        self._scores *= _DECAY ** np.arange(self._scores.shape[1])
        self.members = self._candidates[:, :REMEMBERED]

    def learn(self, stops: NDArray[np.int16], amounts: Floats) -> None:
        """From routes that are used in these amounts."""
        for routes, repeated, between in _cycles(stops):
            is_candidate = self._candidates[between] == repeated[:, None, None]
            weights = amounts[routes] * is_candidate.any(axis=2).all(axis=1) / between.shape[1]
            np.add.at(self._scores, between, is_candidate * weights[:, None, None])
        best = np.argsort(-self._scores, axis=1, kind="stable")[:, :REMEMBERED]
        self.members = np.take_along_axis(self._candidates, best, 1)

    def forbid(self, stops: NDArray[np.int16]) -> NDArray[np.bool_]:
        """For each route, whether it has a short cycle that they rule out."""
        is_forbidden = np.zeros(len(stops), bool)
        for routes, repeated, between in _cycles(stops):
            remembers = (self.members[between] == repeated[:, None, None]).any(axis=2)
            is_forbidden[routes[remembers.all(axis=1)]] = True
        return is_forbidden

    def lanes(self, tails: Integers, heads: Integers) -> Integers:
        """For each subset of the head's memory, the tail's subset that a path must avoid."""
        before, after, bits = self.members[tails], self.members[heads], 1 << np.arange(REMEMBERED)
        is_member = (bits[:, None] & np.arange(LANES)) > 0
        own = (before == heads[:, None]) @ bits
        shared = ((before[:, None] == after[:, :, None]) & (before[:, None] > 0)) @ bits
        lanes = own[:, None] | (shared @ is_member)
        lanes[(after == tails[:, None]) @ is_member] = -1
        return lanes.astype(np.int8).view(np.int64)[:, 0]


def _cycles(
    stops: NDArray[np.int16],
) -> Iterator[tuple[Integers, NDArray[np.int16], NDArray[np.int16]]]:
    """For each length: the cycles' routes, the customers they return to, and those between."""
    for length in range(2, _LONGEST_CYCLE + 1):
        later = stops[:, length:]
        routes, starts = np.nonzero((stops[:, :-length] == later) & (later > 0))
        yield (
            routes,
            stops[routes, starts],
            stops[routes[:, None], starts[:, None] + np.arange(1, length)],
        )
