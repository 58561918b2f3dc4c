"""A linear program in arrays, the limits of a solve, and its outcome."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats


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

    @property
    def reach(self) -> Floats:
        """The largest magnitude of each variable."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    @property
    def least_cost(self) -> float:
        """0 if no term of the cost can be negative, as in our own models."""
        is_signed = np.any(self.cost < 0) or np.any(self.cost[self.lower < 0])
        return -math.inf if is_signed else 0.0

    def size_of(self, values: Floats) -> float:
        """The cost, were no terms to cancel. Solvers' errors are shares of this."""
        return float(np.abs(self.cost) @ np.abs(values))

    def allows(self, values: Floats) -> bool:
        """Whether all rows and bounds hold. Only continuous terms get a solver's tolerance."""
        play = np.where(
            self.integer, 0.0, 1e-7 * np.maximum(np.abs(values), np.minimum(1, self.reach))
        )
        tolerance = abs(self.matrix) @ (play + 1e-13 * np.abs(values))
        totals = self.matrix @ values
        rows = (totals >= self.row_lower - tolerance) & (totals <= self.row_upper + tolerance)
        return bool(
            rows.all() and np.all((values >= self.lower - play) & (values <= self.upper + play))
        )


@dataclass(frozen=True)
class Limits:
    seconds: float = math.inf
    nodes: int | None = None  # unlike seconds, a limit that repeats exactly
    seed: int = 0
    threads: int = 1
    presolve: bool = True
    proving: bool = True  # otherwise exact solutions matter more than a bound that can be trusted


@dataclass(frozen=True)
class Outcome:
    """The best solution found, if any, and a bound on all: infinite if there are none."""

    values: Floats | None = None
    bound: float = -math.inf
    finished: bool = False
    duals: Floats | None = None  # of the rows, from HiGHS, if no variable is an integer


@dataclass(frozen=True)
class Watch:
    """How a caller follows a solve: it hears of new solutions and bounds, and may end it."""

    hear: Callable[[Outcome], None] = field(default=lambda _: None)
    should_stop: Callable[[], bool] = field(default=lambda: False)


@dataclass(frozen=True)
class Restated:
    """A program in other units. It allows whatever the original does, so its bounds carry over."""

    program: Program
    column_units: Floats
    row_units: Floats
    cost_unit: float
    cost_error: float  # by how much a bound may be too high, in the original units

    def restate(self, values: Floats) -> Floats:
        values = values / self.column_units
        return np.where(self.program.integer, values.round(), values)

    def original(self, outcome: Outcome) -> Outcome:
        values = outcome.values
        if values is not None:
            values = np.where(self.program.integer, values.round(), values) * self.column_units
        duals = None if outcome.duals is None else outcome.duals * self.cost_unit / self.row_units
        bound = outcome.bound * self.cost_unit - self.cost_error
        return Outcome(values, bound, outcome.finished, duals)


class SolverError(Exception):
    """The solver failed, or its process ended without an answer."""


def largest_in_rows(sizes: Any) -> Floats:
    """Of a sparse array without negative entries."""
    return sizes.max(axis=1).toarray().ravel() if sizes.nnz else np.zeros(sizes.shape[0])
