"""Load the compiled search, compiling it first if this computer has not done so yet."""

import logging
from typing import Any

import numpy as np
from numba.core import event

from hvrp_mip.arrays import translate
from hvrp_mip.budget import Budget
from hvrp_mip.heuristics.annealing.search import Episode, Search
from hvrp_mip.heuristics.annealing.settings import Moves
from hvrp_mip.heuristics.route_cost import new_labels, price_for_all_kinds
from hvrp_mip.pool import entries_of, move_routes, new_pool
from hvrp_mip.problem import Problem, VehicleType
from hvrp_mip.run import Run

_log = logging.getLogger(__name__)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._given = False

    def on_start(self, _: Any) -> None:
        if not self._given:
            _log.info("compiling the search: once only, about 30 s, not taken from the time limit")
        self._given = True

    def on_end(self, _: Any) -> None:
        pass


def load_kernels(run: Run, timed: bool) -> bool:
    """Do it with the clock stopped. False if Ctrl-C came first."""
    with run.budget.paused():
        run.in_background("loading", lambda: _call_every_kernel(timed))
    return not run.budget.interrupted


def _call_every_kernel(timed: bool) -> None:
    van = VehicleType("van", 1, max_duration=9 if timed else None)
    arrays = translate(Problem.from_arrays([0, 1], [van], coordinates=[(0, 0), (1, 0)]))
    source, pool = new_pool(1, 4), new_pool(1, 4)
    with event.install_listener("numba:compile", _CompileNotice()):
        search = Search(arrays, source, Moves(), [0])
        search.run(Episode([], [1], 1.0, 1.0, 1), np.inf, Budget(None, 1), lambda: None)
        move_routes(source, pool)
        routes = entries_of(pool), pool.stops
        price_for_all_kinds(arrays.network, arrays.timing, routes, new_labels(), np.zeros((1, 1)))
