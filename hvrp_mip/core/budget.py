"""How much a solve may still do, in seconds or in iterations."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# With both limits, iterations set the pace unless the clock runs ahead by this much.
_CLOCK_LEAD = 0.25


class Budget:
    """Without a time limit no decision depends on a clock, so a run repeats exactly."""

    def __init__(self, time_limit: float | None, iteration_limit: int | None) -> None:
        self.time_limit = time_limit
        self.iteration_limit = iteration_limit
        self.iterations = 0
        self._interruption = threading.Event()
        self._started = time.monotonic()
        self._paused_at: float | None = None

    @property
    def interrupted(self) -> bool:
        return self._interruption.is_set()

    def interrupt(self) -> None:
        if not self.interrupted:  # a second Ctrl-C must not wait for the lock that the first holds
            self._interruption.set()

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.monotonic()) - self._started

    @property
    def seconds_left(self) -> float:
        if self.interrupted:
            return 0.0
        limit = self.time_limit
        return math.inf if limit is None else max(0.0, limit - self.elapsed)

    @property
    def iterations_left(self) -> float:
        return math.inf if self.iteration_limit is None else self.iteration_limit - self.iterations

    @property
    def fraction(self) -> float:
        """The share that is spent, from 0 to 1."""
        if self.seconds_left == 0 or self.iteration_limit == 0:
            return 1.0
        by_clock = self.elapsed / self.time_limit if self.time_limit else 0.0
        if self.iteration_limit is None:
            return min(1.0, by_clock)
        by_count = self.iterations / self.iteration_limit
        return min(1.0, max(by_count, (by_clock - _CLOCK_LEAD) / (1 - _CLOCK_LEAD)))

    def end(self) -> None:
        self.time_limit = 0.0

    def leave_at_least(self, seconds: float) -> None:
        """Put off a time limit that setting up has used up."""
        if self.time_limit is not None:
            self.time_limit = max(self.time_limit, self.elapsed + seconds)

    @contextmanager
    def holding_back(self, share: float) -> Iterator[None]:
        """Meanwhile, the time limit comes sooner by this share."""
        held = share * (self.time_limit or 0.0)
        self.time_limit = self.time_limit and self.time_limit - held
        try:
            yield
        finally:
            self.time_limit = self.time_limit and self.time_limit + held

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._paused_at = time.monotonic()
        try:
            yield
        finally:
            self._started += time.monotonic() - self._paused_at
            self._paused_at = None


class Portion(Budget):
    """Some of another budget's time, with all its iterations. Ctrl-C and pauses reach both."""

    def __init__(self, whole: Budget, seconds: float | None) -> None:
        super().__init__(seconds, whole.iteration_limit)
        self._whole, self._interruption = whole, whole._interruption

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._whole.paused(), super().paused():
            yield
