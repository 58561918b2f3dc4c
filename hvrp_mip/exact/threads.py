"""Threads for a proof. Each visits a node or, if none is waiting, helps another with its types.

The caller's thread then only serves them, since it alone may touch the tree and the run.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from hvrp_mip.core.threads import Threads
from hvrp_mip.exact.meter import Meter, StoppedError

_Item, _Result = TypeVar("_Item"), TypeVar("_Result")

_Task = tuple[Callable[[], Any], Future[Any]]

_SERVING_SECONDS = 0.02


class ProofThreads:
    """Outside `at_work`, or with one thread, all is done at once by the caller."""

    def __init__(self, count: int, meter: Meter) -> None:
        self.count, self._meter = count, meter
        self._tasks, self._requests = SimpleQueue[_Task | None](), SimpleQueue[_Task]()
        self._started: list[Future[None]] = []

    @property
    def is_caller(self) -> bool:
        return self._meter.reader in (None, threading.current_thread())

    @contextmanager
    def at_work(self) -> Iterator[None]:
        if self.count == 1:
            yield
            return
        self._meter.reader = threading.current_thread()
        with Threads() as threads:
            try:
                for _ in range(self.count):
                    threads.submit(self._do_tasks)
                yield
            finally:
                self._meter.stop_others()
                while not all(started.done() for started in self._started):
                    with suppress(Empty):
                        self._requests.get(timeout=0.001)[1].set_exception(StoppedError())
                for _ in range(self.count):
                    self._tasks.put(None)
        self._meter.reader = None

    def start(self, work: Callable[[], None]) -> None:
        if self._meter.reader is None:
            work()
        else:
            self._started.append(self._submit(work))

    def serve(self) -> None:
        """Wait a moment for a request, and raise what any started work has raised."""
        with suppress(Empty):
            work, answer = self._requests.get(timeout=_SERVING_SECONDS)
            try:
                answer.set_result(work())
            except BaseException:
                answer.set_exception(StoppedError())
                raise
        for done in [started for started in self._started if started.done()]:
            self._started.remove(done)
            done.result()
        self._meter.spend(0)

    def in_caller(self, work: Callable[[], _Result]) -> _Result:
        if self.is_caller:
            return work()
        answer = Future[_Result]()
        self._requests.put((work, answer))
        return answer.result()

    def map(self, function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """Idle threads take some of the items, so the hardest should come first."""
        if self._meter.reader is None:
            return [function(item) for item in items]

        def metered(item: _Item) -> tuple[_Result, int]:
            began = self._meter.own_work
            return function(item), self._meter.own_work - began

        items = list(items)
        offers = {i: self._submit(partial(metered, item)) for i, item in enumerate(items) if i}
        try:
            own = {i: function(item) for i, item in enumerate(items) if not i or offers[i].cancel()}
        finally:
            taken = {index: offer for index, offer in offers.items() if not offer.cancel()}
        for index, offer in taken.items():
            own[index], work = offer.result()
            self._meter.claim(work)
        return [own[index] for index in range(len(items))]

    def _submit(self, work: Callable[[], _Result]) -> Future[_Result]:
        future = Future[_Result]()
        self._tasks.put((work, future))
        return future

    def _do_tasks(self) -> None:
        while task := self._tasks.get():
            work, future = task
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)
