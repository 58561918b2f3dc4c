"""Vectors of eight numbers for kernels, which are compiled for size and so not vectorised."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from hvrp_mip.evaluation.compiler import inlined

Singles = NDArray[np.float32]

LANES = 8
SINGLE_ERROR = 2.0**-23  # of two roundings in single precision
_VECTOR, _INDICES = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


def padded(size: int) -> int:
    """The width of a row that is read in whole vectors."""
    return -(-size // LANES) * LANES


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _instruction(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Of two arguments. `build` gets LLVM's builder and values, and for an array its address."""

    def define(build: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = (
                context.make_array(sort)(context, builder, value).data
                if isinstance(sort, types.Array)
                else value
                for sort, value in zip(signature.args, values, strict=True)
            )
            return build(builder, *arguments)

        return intrinsic(lambda _, one, other: (result(one, other), generate))

    return define


def _as_vector(builder: Any, value: Any) -> Any:
    """A single number stands for eight of it."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


@_instruction(types.CPointer(_Lanes()))
def _address(builder: Any, array: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer())


@_instruction(_Lanes())
def load(builder: Any, array: Any, index: Any) -> Any:
    """From a contiguous array, at an index that counts through all its axes."""
    return builder.load(builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer()), align=4)


@_instruction(types.void)
def _put(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, address, align=4)


@inlined
def store(array: Singles, index: int, vector: Any) -> None:
    _put(_address(array, index), vector)


@_instruction(_Lanes())
def plus(builder: Any, one: Any, other: Any) -> Any:
    return builder.fadd(_as_vector(builder, one), _as_vector(builder, other))


@_instruction(_Lanes())
def times(builder: Any, one: Any, other: Any) -> Any:
    return builder.fmul(_as_vector(builder, one), _as_vector(builder, other))


@_instruction(_Lanes())
def lesser(builder: Any, one: Any, other: Any) -> Any:
    """`other`, where `one` is not a number."""
    one, other = _as_vector(builder, one), _as_vector(builder, other)
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@_instruction(_Lanes())
def shuffled(builder: Any, vector: Any, sources: Any) -> Any:
    """Each byte of the 64-bit `sources` names a lane. A negative one gives NaN."""
    indices = builder.sext(builder.bitcast(sources, ir.VectorType(ir.IntType(8), LANES)), _INDICES)
    named, result = builder.and_(indices, _INDICES([LANES - 1] * LANES)), _VECTOR(None)
    for lane in map(ir.IntType(32), range(LANES)):
        number = builder.extract_element(vector, builder.extract_element(named, lane))
        result = builder.insert_element(result, number, lane)
    signs = builder.ashr(indices, _INDICES([31] * LANES))
    return builder.bitcast(builder.or_(builder.bitcast(result, _INDICES), signs), _VECTOR)
