"""Compare a number with a whole column at once, by the processor's vector instructions.

Each function gives a bit for each of the first `LANES` entries of its columns.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from hvrp_mip.evaluation.compiler import inlined

Singles = NDArray[np.float32]

LANES = 32
_MARGIN = 1e-6  # covers rounding to single precision, and a sum in it


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def lowered_all(values: Any, size: int | None = None) -> Singles:
    """`lowered` for values that are not negative, filled up with zeros to this size."""
    singles = np.zeros(size or len(values), np.float32)
    singles[: len(values)] = np.minimum(values * (1 - _MARGIN), 1e38)
    return singles


@inlined
def lowered(value: float) -> Any:
    return np.float32(min(value * (1 - _MARGIN), value * (1 + _MARGIN)))


@inlined
def raised(value: float) -> Any:
    return np.float32(max(value * (1 - _MARGIN), value * (1 + _MARGIN)))


def _generator(compare: Callable[..., Any]) -> Callable[..., Any]:
    """Code for a function of some columns and then a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = ir.VectorType(arguments[-1].type, LANES), ir.IntType(32)
        operands = []
        for array, argument in zip(signature.args[:-1], arguments, strict=False):
            data = context.make_array(array)(context, builder, argument).data
            operands.append(builder.load(builder.bitcast(data, vector.as_pointer()), align=4))
        first = builder.insert_element(vector(None), arguments[-1], index(0))
        operands.append(builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None)))
        bits = builder.bitcast(compare(builder, *operands), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return generate


@intrinsic  # type: ignore[untyped-decorator]
def at_most(_: Any, column: Any, limit: Any) -> Any:
    code = _generator(lambda build, one, limit: build.fcmp_ordered("<=", one, limit))
    return types.uint64(column, types.float32), code


@intrinsic  # type: ignore[untyped-decorator]
def sum_at_most(_: Any, column: Any, other: Any, limit: Any) -> Any:
    code = _generator(lambda build, a, b, limit: build.fcmp_ordered("<=", build.fadd(a, b), limit))
    return types.uint64(column, other, types.float32), code


@intrinsic  # type: ignore[untyped-decorator]
def difference_at_most(_: Any, column: Any, other: Any, limit: Any) -> Any:
    code = _generator(lambda build, a, b, limit: build.fcmp_ordered("<=", build.fsub(a, b), limit))
    return types.uint64(column, other, types.float32), code


@intrinsic  # type: ignore[untyped-decorator]
def disjoint(_: Any, column: Any, bits: Any) -> Any:
    code = _generator(lambda build, a, b: build.icmp_unsigned("==", build.and_(a, b), a.type(None)))
    return types.uint64(column, types.uint32), code
