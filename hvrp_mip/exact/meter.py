"""Counts a proof's work, so that it can stop on time or, without a clock, repeatably."""

import math
import threading
from collections.abc import Callable


class StoppedError(Exception):
    """The time or the work ran out."""


class _Tally(threading.local):
    work = 0


class Meter:
    """A unit of work is about one dominance test in a labelling: a few nanoseconds."""

    def __init__(self, fraction: Callable[[], float], max_work: float = math.inf) -> None:
        """`fraction` gives the share of the time that is spent. It is called often."""
        self.work = 0
        self.reader: threading.Thread | None = None  # if set, no other thread calls `fraction`
        self._fraction, self._max_work = fraction, max_work
        self._last_read, self._own = 0.0, _Tally()

    @property
    def own_work(self) -> int:
        """That of the current thread."""
        return self._own.work

    @property
    def fraction(self) -> float:
        if self.reader in (None, threading.current_thread()):
            self._last_read = self._fraction()
        return max(self._last_read, self.work / self._max_work)

    def spend(self, work: int) -> None:
        self.work += work
        self._own.work += work
        if self.fraction >= 1:
            raise StoppedError

    def claim(self, work: int) -> None:
        """Another thread has spent this for the current one."""
        self._own.work += work

    def stop_others(self) -> None:
        self._last_read = 1.0
