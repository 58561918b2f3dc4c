"""Load compiled code, compiling it first if this computer has not done so yet."""

import logging
from collections.abc import Callable
from typing import Any

from numba.core import event

from hvrp_mip.evaluation.arrays import sample_problem, translate
from hvrp_mip.evaluation.route import costs_by_type
from hvrp_mip.evaluation.route_pool import add_entries, contents_of, new_pool
from hvrp_mip.exact import depth_first
from hvrp_mip.methods.partitioning import normal_equations
from hvrp_mip.methods.run import Run

_log = logging.getLogger(__name__)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._given = False

    def on_start(self, _: Any) -> None:
        if not self._given:
            _log.info("compiling the search: once only, a minute or so, outside the time limit")
        self._given = True

    def on_end(self, _: Any) -> None:
        pass


def load_kernels(run: Run, *callers: Callable[[], None]) -> bool:
    """Each caller calls its kernels once, with the clock stopped. False if Ctrl-C came first."""

    def call_all() -> None:
        with event.install_listener("numba:compile", _CompileNotice()):
            for caller in callers:
                caller()

    with run.budget.paused():
        run.in_background("loading", call_all)
    return not run.budget.interrupted


def load_pool_kernels(version: str, with_partitioning: bool = True) -> None:
    """Those that fill, price and partition a pool."""
    arrays, pool = translate(sample_problem(version)), new_pool(1, 4)
    add_entries(pool, *contents_of(pool))
    costs_by_type(arrays, *contents_of(pool))
    if with_partitioning:
        depth_first.call_kernel()
        normal_equations.call_kernels()
