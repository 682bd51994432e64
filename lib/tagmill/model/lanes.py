"""Sixteen float32 values as one SIMD value, for use inside kernels.

Rows are too short for LLVM to vectorise loops over them well, so kernels say it outright. Every operation works
lane by lane, which keeps results equal on all processors. Offsets count elements of a C-contiguous array.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from tagmill.intrinsics import pointer_to
from tagmill.jit import inline

LANES = 16
Lanes = Any  # for annotations: the values exist only in compiled code
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


LANES_TYPE = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if signature.args[0].dtype != types.float32:
        raise TypeError(f"lanes need a float32 array, not {signature.args[0]}")
    return pointer_to(_VECTOR, LANES, context, builder, signature, args)


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, args), align=4, typ=_VECTOR)

    return LANES_TYPE(array, offset), emit


@intrinsic
def store(typing: Any, array: Any, offset: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.none(array, offset, values), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scalar = context.cast(builder, args[0], signature.args[0], types.float32)
        first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return LANES_TYPE(value), emit


def _lane_by_lane(operation: Any) -> Any:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return LANES_TYPE(LANES_TYPE, LANES_TYPE), lambda context, builder, signature, args: operation(builder, *args)

    return apply


maximum = _lane_by_lane(
    lambda builder, left, right: builder.select(builder.fcmp_ordered(">", left, right), left, right)
)
where_positive = _lane_by_lane(
    lambda builder, test, values: builder.select(builder.fcmp_ordered(">", test, _VECTOR(None)), values, _VECTOR(None))
)


@intrinsic
def square_root(typing: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), "llvm.sqrt.v16f32")
        return builder.call(root, args)

    return LANES_TYPE(LANES_TYPE), emit


def _define(symbol: Any, operation: Any) -> None:
    apply = _lane_by_lane(operation)

    @overload(symbol, jit_options={"forceinline": True})
    def define(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: apply(left, right)) if left == right == LANES_TYPE else None


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def beyond(typing: Any, values: Any, bound: Any) -> Any:
    """Bit i says whether lane i's size is above the bound's."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = [builder.fcmp_ordered(">", each, args[1]) for each in (args[0], builder.fneg(args[0]))]
        return builder.zext(builder.bitcast(builder.or_(*above), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(LANES_TYPE, LANES_TYPE), emit


@intrinsic
def exponential(typing: Any, values: Any) -> Any:
    """exp to float32's precision, as 2**n times a polynomial in the remainder. Below -60 it is 0, never denormal."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def every(value: float) -> Any:
            return _VECTOR([value] * LANES)

        integers = ir.VectorType(ir.IntType(32), LANES)
        is_tiny = builder.fcmp_unordered("<", args[0], every(-60.0))
        value = builder.select(is_tiny, every(0.0), args[0])
        value = builder.select(builder.fcmp_ordered(">", value, every(80.0)), every(80.0), value)
        biased = builder.fptosi(builder.fadd(builder.fmul(value, every(1 / math.log(2))), every(127.5)), integers)
        power = builder.fsub(builder.sitofp(biased, _VECTOR), every(127.0))
        remainder = builder.fsub(value, builder.fmul(power, every(math.log(2))))
        series = every(1 / math.factorial(6))
        for order in range(5, -1, -1):
            series = builder.fadd(builder.fmul(series, remainder), every(1 / math.factorial(order)))
        scale = builder.bitcast(builder.shl(biased, integers([23] * LANES)), _VECTOR)
        return builder.select(is_tiny, every(0.0), builder.fmul(series, scale))

    return LANES_TYPE(LANES_TYPE), emit


def aligned_zeros(*shape: int) -> np.ndarray:
    """float32, starting on a cache line, so that no row straddles two."""
    raw = np.zeros(int(np.prod(shape)) + LANES, np.float32)
    skipped = -raw.ctypes.data % 64 // 4
    return raw[skipped : skipped + len(raw) - LANES].reshape(shape)


@inline
def add_row(target: np.ndarray, to: int, source: np.ndarray, row: int, width: int, scale: float) -> None:
    """Rows count through all axes but the last."""
    for column in range(0, width, LANES):
        added = splat(scale) * load(source, row * width + column)
        store(target, to * width + column, load(target, to * width + column) + added)


@inline
def clear_row(target: np.ndarray, row: int, width: int) -> None:
    for column in range(0, width, LANES):
        store(target, row * width + column, splat(0))
