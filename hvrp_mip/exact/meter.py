"""Counts a proof's work, so that it can stop on time or, without a clock, repeatably."""

import math
from collections.abc import Callable


class StoppedError(Exception):
    """The time or the work ran out."""


class Meter:
    """A unit of work is one arc or one dominance test in a labelling: a few nanoseconds."""

    def __init__(self, fraction: Callable[[], float], max_work: float = math.inf) -> None:
        """`fraction` gives the share of the time that is spent. It is called often."""
        self.work = 0
        self._fraction, self._max_work = fraction, max_work

    @property
    def fraction(self) -> float:
        return max(self._fraction(), self.work / self._max_work)

    def spend(self, work: int) -> None:
        self.work += work
        if self.fraction >= 1:
            raise StoppedError
