"""Sixteen 16-bit integers as one SIMD value, and the matrix product over them, for use inside kernels.

Sums of integers do not depend on their order, so results are equal on all processors and in all batches.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from tagmill.intrinsics import pointer_to
from tagmill.jit import leaf
from tagmill.model.lanes import LANES, LANES_TYPE, aligned_zeros, splat, store

LARGEST = 32767
TILE = 4
"""`multiply` takes this many rows at once, so its arrays need room for a multiple of it."""
_BYTES, _SHORTS, _INTS = (ir.VectorType(ir.IntType(bits), LANES) for bits in (8, 16, 32))
_FLOATS, _PAIRS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(16), 2 * LANES)


class _Integers(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Integers{bits}")


_SHORTS_TYPE, _INTS_TYPE = _Integers(16), _Integers(32)


@register_model(_Integers)
class _IntegersModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), LANES))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [each.type for each in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _pick(builder: Any, values: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(values, values, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


@intrinsic
def load_shorts(typing: Any, array: Any, offset: Any) -> Any:
    """Load from an array of int16 or of int8."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = {types.int16: _SHORTS, types.int8: _BYTES}[array.dtype]
        values = builder.load(pointer_to(kind, LANES, context, builder, signature, args), align=1, typ=kind)
        return builder.sext(values, _SHORTS) if kind is _BYTES else values

    return _SHORTS_TYPE(array, offset), emit


@intrinsic
def store_shorts(typing: Any, array: Any, offset: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], pointer_to(_SHORTS, LANES, context, builder, signature, args), align=2)
        return context.get_dummy_value()

    return (types.none(array, offset, _SHORTS_TYPE), emit) if array.dtype == types.int16 else None


@intrinsic
def plus(typing: Any, left: Any, right: Any) -> Any:
    """Add, and stop at the ends of the range."""
    signature = _SHORTS_TYPE(_SHORTS_TYPE, _SHORTS_TYPE)
    return signature, lambda context, builder, _, args: _call(builder, "llvm.sadd.sat.v16i16", *args)


@intrinsic
def rectified(typing: Any, values: Any) -> Any:
    signature = _SHORTS_TYPE(_SHORTS_TYPE)
    return signature, lambda context, builder, _, args: _call(builder, "llvm.smax.v16i16", args[0], _SHORTS(None))


@intrinsic
def as_floats(typing: Any, values: Any) -> Any:
    return LANES_TYPE(values), lambda context, builder, signature, args: builder.sitofp(args[0], _FLOATS)


@intrinsic
def as_shorts(typing: Any, values: Any) -> Any:
    """Round, and stop at the ends of the range."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = args[0]
        for side, bound in (("<", _FLOATS([float(LARGEST)] * LANES)), (">", _FLOATS([float(-LARGEST)] * LANES))):
            values = builder.select(builder.fcmp_ordered(side, values, bound), values, bound)
        return builder.trunc(builder.fptosi(_call(builder, "llvm.rint.v16f32", values), _INTS), _SHORTS)

    return _SHORTS_TYPE(LANES_TYPE), emit


@intrinsic
def _no_sums(typing: Any) -> Any:
    return _INTS_TYPE(), lambda context, builder, signature, args: _INTS(None)


@intrinsic
def _add_pair(typing: Any, inputs: Any, at: Any, weights: Any, offset: Any, sums: Any) -> Any:
    """Add inputs[at] and inputs[at + 1], times each of 16 pairs of weights. On x86 that is one `pmaddwd`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        int32, wide = ir.IntType(32), ir.VectorType(ir.IntType(32), 2 * LANES)
        pair = builder.load(pointer_to(int32, 2, context, builder, signature, args), align=2, typ=int32)
        every = _pick(builder, builder.insert_element(_INTS(ir.Undefined), pair, int32(0)), [0] * LANES)
        address = pointer_to(_PAIRS, 2 * LANES, context, builder, types.none(weights, offset), args[2:])
        factors = builder.bitcast(every, _PAIRS), builder.load(address, align=2, typ=_PAIRS)
        products = builder.mul(*(builder.sext(each, wide) for each in factors))
        halves = (_pick(builder, products, range(first, 2 * LANES, 2)) for first in (0, 1))
        return builder.add(args[4], builder.add(*halves))

    return _INTS_TYPE(inputs, at, weights, offset, _INTS_TYPE), emit


def aligned_shorts(*shape: int) -> np.ndarray:
    size = int(np.prod(shape))
    return aligned_zeros(-(-size // 2)).view(np.int16)[:size].reshape(shape)


class Matrix(NamedTuple):
    values: np.ndarray  # [outputs / LANES, inputs / 2, LANES * 2] int16
    scale: np.float32  # of a sum of products


def as_matrix(weights: np.ndarray, largest_input: int, scale: float) -> Matrix:
    """Round weights [inputs, outputs] as finely as lets no sum overflow. Products are to be `scale` times as large."""
    inputs, outputs = weights.shape
    sizes = np.abs(weights, dtype=np.float64)
    finest = min(LARGEST / sizes.max(initial=1e-9), (2**31 / largest_input - inputs) / sizes.sum(0).max(initial=1e-9))
    factor = 2.0 ** np.floor(np.log2(finest))  # A power of two, so that the last bit of a sum cannot change it.
    values = aligned_shorts(outputs // LANES, inputs // 2, 2 * LANES)
    by_tile = np.rint(weights * factor).reshape(inputs // 2, 2, outputs // LANES, LANES).transpose(2, 0, 3, 1)
    values[:] = by_tile.reshape(values.shape)
    return Matrix(values, np.float32(scale / factor))


@leaf
def multiply(inputs: np.ndarray, rows: int, matrix: Matrix, out: np.ndarray) -> None:
    """Write inputs[:rows] times the matrix to the first columns of `out`, which is float32."""
    size, width, weights, scale = inputs.shape[1], out.shape[1], matrix.values, splat(matrix.scale)
    for tile in range(len(weights)):
        for row in range(0, rows, TILE):
            one = two = three = four = _no_sums()
            for pair in range(weights.shape[1]):
                at, offset = row * size + 2 * pair, (tile * weights.shape[1] + pair) * 2 * LANES
                one = _add_pair(inputs, at, weights, offset, one)
                two = _add_pair(inputs, at + size, weights, offset, two)
                three = _add_pair(inputs, at + 2 * size, weights, offset, three)
                four = _add_pair(inputs, at + 3 * size, weights, offset, four)
            to = row * width + tile * LANES
            store(out, to, as_floats(one) * scale)
            store(out, to + width, as_floats(two) * scale)
            store(out, to + 2 * width, as_floats(three) * scale)
            store(out, to + 3 * width, as_floats(four) * scale)
