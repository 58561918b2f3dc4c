"""The best duals for the known routes, near the last ones.

That is a proximal step, or an augmented Lagrangian. Hildreth's coordinate descent solves it
roughly, which is enough, since no bound rests on it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import RandomState, below, inlined, kernel, random_state, unsigned

_FULL_SWEEP_EVERY = 10  # the others pass only over the columns in use


class SparseColumns(NamedTuple):
    cost: Floats
    starts: Integers  # [column + 1]
    row: NDArray[np.int32]  # a column may name a row twice
    value: Floats


class Ranges(NamedTuple):
    """Of the rows."""

    least: Floats
    most: Floats


def starts_of(sizes: Integers) -> Integers:
    return np.concatenate([[0], sizes]).cumsum()


def proximal_step(
    columns: SparseColumns,
    ranges: Ranges,
    centre: Floats,
    steps: Floats,
    amounts: Floats,
    sweeps: int,
) -> tuple[Floats, Floats, int]:
    """Updates the amounts. Gives the duals, the columns' reduced costs, and the work."""
    duals, size = centre.copy(), len(amounts)
    scratch = np.zeros(len(duals)), np.zeros(size), np.zeros(size), np.zeros(size, np.int64)
    work = _descend(columns, ranges, steps, amounts, duals, sweeps, random_state(size), *scratch)
    return duals, scratch[1], work


@kernel
def _descend(
    columns: SparseColumns,
    ranges: Ranges,
    steps: Floats,
    amounts: Floats,
    duals: Floats,
    sweeps: int,
    random: RandomState,
    targets: Floats,
    reduced: Floats,
    curvature: Floats,
    active: Integers,
) -> int:
    """All along, `duals = centre + steps * (targets - what the amounts add to the rows)`."""
    for column in range(len(amounts)):
        cells = range(columns.starts[column], columns.starts[column + 1])
        for cell in cells:
            targets[columns.row[cell]] += columns.value[cell]
        for cell in cells:
            row = columns.row[cell]
            curvature[column] += steps[row] * targets[row] ** 2
            targets[row] = 0.0
        _shift(columns, steps, duals, column, amounts[column])
    count = work = 0
    for sweep in range(sweeps):
        _aim(ranges, steps, duals, targets)
        is_full = sweep % _FULL_SWEEP_EVERY == 0
        before, count = len(amounts) if is_full else count, 0
        for index in range(before * is_full):
            active[index] = index
        for index in range(before):
            drawn = index + below(random, before - index)  # in a fixed order, it is far slower
            column, active[drawn] = active[drawn], active[index]
            price = columns.cost[column]
            for cell in range(columns.starts[column], columns.starts[column + 1]):
                price -= (
                    columns.value[unsigned(cell)] * duals[unsigned(columns.row[unsigned(cell)])]
                )
            work += columns.starts[column + 1] - columns.starts[column]
            reduced[column], change = price, max(-amounts[column], -price / curvature[column])
            if change:
                amounts[column] += change
                _shift(columns, steps, duals, column, change)
                active[count] = column
                count += 1
    _aim(ranges, steps, duals, targets)
    return work


@inlined
def _shift(columns: SparseColumns, steps: Floats, duals: Floats, column: int, by: float) -> None:
    for cell in range(columns.starts[column], columns.starts[column + 1]):
        row = unsigned(columns.row[unsigned(cell)])
        duals[row] -= by * steps[row] * columns.value[unsigned(cell)]


@inlined
def _aim(ranges: Ranges, steps: Floats, duals: Floats, targets: Floats) -> None:
    """A row's dual is zero, unless its target is at an end of its range."""
    for row in range(len(duals)):
        free = targets[row] - duals[row] / steps[row]
        targets[row] = min(max(free, ranges.least[row]), ranges.most[row])
        duals[row] = steps[row] * (targets[row] - free)
