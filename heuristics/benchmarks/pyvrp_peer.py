"""Run PyVRP on one of our problems, for the benchmark."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

import pyvrp
from pyvrp.stop import MaxRuntime

from hvrp_mip import Problem, Route, to_pyvrp
from hvrp_mip.core.plan import as_plan


def solve_with_pyvrp(
    problem: Problem, seconds: float, seed: int, data: Any = None
) -> tuple[Sequence[Route], float]:
    """Its best routes, feasible or not, and the seconds it took. Translating is not timed.

    `data` is the same problem as PyVRP itself has read it.
    """
    data = to_pyvrp(problem) if data is None else data
    began = time.monotonic()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    taken = time.monotonic() - began
    return as_plan(result, problem).routes, taken
