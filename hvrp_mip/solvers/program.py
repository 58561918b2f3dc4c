"""A linear program in arrays, the limits of a solve, and its outcome."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.values import Floats


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` within the bounds on `x` and on `matrix @ x`."""

    cost: Floats
    matrix: Any  # a scipy sparse array in compressed columns
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]


@dataclass(frozen=True)
class Limits:
    seconds: float = math.inf
    nodes: int | None = None  # unlike seconds, a limit that repeats exactly
    seed: int = 0
    should_stop: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Outcome:
    """The best solution found, if any, and whether the solver finished its proof."""

    values: Floats | None
    finished: bool
