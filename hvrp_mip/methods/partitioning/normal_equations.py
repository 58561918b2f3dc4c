"""The linear algebra of an interior point step, for a matrix of zeros and ones.

LAPACK would start threads of its own, and would stop at a pivot that has vanished.
"""

import math

import numpy as np

from hvrp_mip.core.validation import Floats, Integers
from hvrp_mip.evaluation.compiler import inlined, kernel, unsigned

_VANISHED = 1e-13  # of the diagonal: the row repeats others, as for customers who never part


@kernel
def factorise(starts: Integers, rows: Integers, weights: Floats, factor: Floats) -> None:
    """Cholesky's lower triangle for `A @ diag(weights) @ A.T`, added to a matrix of zeros.

    `starts` and `rows` give the columns of `A`, each in rising order.
    """
    for column in range(len(weights)):
        weight, first = weights[column], starts[column]
        for index in range(first, starts[column + 1]):
            line = factor[unsigned(rows[unsigned(index)])]
            for other in range(first, index + 1):
                line[unsigned(rows[unsigned(other)])] += weight
    for row in range(len(factor)):
        line = factor[row]
        for column in range(row):
            line[column] = (line[column] - _dot(line, factor[column], column)) / factor[
                column, column
            ]
        pivot = line[row] - _dot(line, line, row)
        line[row] = math.sqrt(pivot) if pivot > _VANISHED * line[row] else 1e100


@kernel
def substitute(factor: Floats, values: Floats) -> None:
    """Turn the right-hand side into the solution."""
    for row in range(len(values)):
        values[row] = (values[row] - _dot(factor[row], values, row)) / factor[row, row]
    for row in range(len(values) - 1, -1, -1):
        values[row] /= factor[row, row]
        for column in range(row):
            values[column] -= factor[row, column] * values[row]


@inlined
def _dot(one: Floats, other: Floats, size: int) -> float:
    """Four sums, so that no addition waits for the one before."""
    first = second = third = fourth = 0.0
    for index in range(0, size - 3, 4):
        first += one[unsigned(index)] * other[unsigned(index)]
        second += one[unsigned(index + 1)] * other[unsigned(index + 1)]
        third += one[unsigned(index + 2)] * other[unsigned(index + 2)]
        fourth += one[unsigned(index + 3)] * other[unsigned(index + 3)]
    for index in range(size - size % 4, size):
        first += one[index] * other[index]
    return first + second + third + fourth


def call_kernels() -> None:
    factor, nothing = np.zeros((0, 0)), np.zeros(0)
    factorise(np.zeros(1, np.int64), np.zeros(0, np.int64), nothing, factor)
    substitute(factor, nothing)
