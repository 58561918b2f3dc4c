"""Keep threads and workers at work. Only the caller's own thread touches the `Run`."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from hvrp_mip.core.budget import Budget, Portion
from hvrp_mip.core.threads import Threads
from hvrp_mip.evaluation.arrays import Arrays
from hvrp_mip.heuristics.annealing.search import Search
from hvrp_mip.methods.parallel.cluster import ClusterExecutor
from hvrp_mip.methods.parallel.jobs import Job, JobResult, Work, WorkerState
from hvrp_mip.methods.run import Run

_log = logging.getLogger(__name__)

# Each slice ends with a wait for the interpreter, which is long while another thread runs Python.
_HELPER_SLICE_SECONDS = 0.03
_IDLE_SECONDS = 0.02
_TURNS_PER_CHECK = 50  # of regions that are done in step
_CHECK_SHARE = 0.03  # of the time, at most, goes to checking plans on the way


class ThreadPool:
    """With a limit on iterations, threads work in step, so that a run repeats exactly.

    Otherwise each takes its next job when it is free, and goes on while the caller's own thread
    does something else.
    """

    def __init__(self, run: Run, arrays: Arrays | None, versions: list[str]) -> None:
        """Without `arrays`, the jobs are parts of the problem, and their costs no plan's."""
        self._run, self._shows_costs = run, arrays is not None
        self.workers = [WorkerState(run.problem, arrays, (run.seed, n)) for n in range(run.threads)]
        self.workers[0].on_slice = self._report
        self.lock = threading.Lock()  # of the work
        self._in_step = run.budget.iteration_limit is not None
        for worker in self.workers[1:]:
            worker.slice_seconds = None if self._in_step else _HELPER_SLICE_SECONDS
        client = run.options.client
        self._cluster = client and ClusterExecutor(client, run.problem, run.seed, versions)
        self._turns = 0
        self._budget, self._next_check, self._offered = run.budget, 0.0, math.inf

    @contextmanager
    def at_work(self, work: Work, budget: Budget) -> Iterator[None]:
        self._work, self._budget = work, budget
        shift = Portion(budget, None if budget.time_limit is None else budget.seconds_left)
        remote: Any = nullcontext()
        if self._cluster:
            remote = self._cluster.at_work(work, self.lock, shift, self._finish)
        with Threads() as self._threads, remote:
            free_running = [] if self._in_step else self.workers[1:]
            helpers = [self._threads.submit(self._help, worker, shift) for worker in free_running]
            self._run.reporter.before_report = self._deliver_if_due
            try:
                yield
            except BaseException:
                budget.interrupt()  # stops the threads that work in step
                raise
            finally:
                self._run.reporter.before_report = None
                shift.end()
        for helper in helpers:
            helper.result()
        self.deliver()

    def take_turn(self, spared: float = 0.0) -> None:
        """Do one job; or, in step, one on each thread. It leaves so many seconds of the budget."""
        budget, limit = self._budget, self._budget.iteration_limit
        if spared and limit is None:
            budget = Portion(budget, max(0.0, budget.seconds_left - spared))
        shares: list[float] = [math.inf]
        if limit is not None:
            each, odd = divmod(limit - budget.iterations, len(self.workers))
            shares = [each + (index < odd) for index in range(len(self.workers))]
        with self.lock:
            jobs = [job for share in shares if (job := self._work.next_job(share))]
        if not jobs:
            time.sleep(_IDLE_SECONDS)
            self._run.report("searching")
            return
        others = [
            self._threads.submit(job.do, worker, budget)
            for job, worker in zip(jobs[1:], self.workers[1:], strict=False)
        ]
        outcomes = [jobs[0].do(self.workers[0], budget), *(other.result() for other in others)]
        for job, outcome in zip(jobs, outcomes, strict=True):
            self._finish(job, outcome)
        self._turns += 1
        if self._in_step and (self._shows_costs or self._turns % _TURNS_PER_CHECK == 0):
            self.deliver()
        self._deliver_if_due()

    def deliver(self) -> None:
        """Offer the run the best plan so far."""
        began = time.monotonic()
        with self.lock:
            best = self._work.best()
        if best and best.cost < min(self._offered, self._run.best_cost) * (1 - 1e-12):
            self._run.offer_tours(best.tours)
            self._offered = best.cost
        self._next_check = began + (time.monotonic() - began) / _CHECK_SHARE

    def _deliver_if_due(self) -> None:
        if not self._in_step and time.monotonic() >= self._next_check:
            self.deliver()

    def _help(self, worker: WorkerState, shift: Budget) -> None:
        while shift.seconds_left:
            with self.lock:
                job = self._work.next_job(math.inf)
            if job is None:
                time.sleep(_IDLE_SECONDS)
                continue
            try:
                self._finish(job, job.do(worker, shift))
            except MemoryError:
                _log.warning("a thread ran out of memory; the others go on")
                self._finish(job, None)
                return

    def _finish(self, job: Job, outcome: JobResult | None) -> None:
        with self.lock:
            self._work.finish(job, outcome)
            self._budget.iterations += outcome.iterations if outcome else 0

    def _report(self, search: Search) -> None:
        uncounted = self._budget.iterations * (self._budget is not self._run.budget)
        is_shown = self._shows_costs and self._run.options.accept is None
        cost = search.best_cost if is_shown else math.inf
        self._run.report("searching", cost, uncounted + search.iterations)
