"""What kernels need of the processor and numba does not offer: prefetching, and 16 bytes of text at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

STRIDE = 16
_BYTES = ir.VectorType(ir.IntType(8), STRIDE)


def pointer_to(kind: Any, count: int, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """For an intrinsic of (array, offset, ...): the address of `count` elements, as one value of LLVM type `kind`."""
    if signature.args[0].layout != "C":
        raise TypeError(f"a C-contiguous array is needed, not {signature.args[0]}")
    array = context.make_array(signature.args[0])(context, builder, args[0])
    offset = context.cast(builder, args[1], signature.args[1], types.intp)
    if context.enable_boundscheck and count:
        for element in (0, count - 1):
            cgutils.do_boundscheck(context, builder, builder.add(offset, offset.type(element)), array.nitems)
    return builder.bitcast(builder.gep(array.data, [offset]), kind.as_pointer())


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start to bring an element's cache line to the processor. The offset may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, int32 = pointer_to(ir.IntType(8), 0, context, builder, signature, args), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, int32(0), int32(3), int32(1)])  # for reading, kept close, data
        return context.get_dummy_value()

    return types.none(array, types.intp), emit


@intrinsic
def bytes_between(typing: Any, data: Any, at: Any, low: Any, high: Any) -> Any:
    """Bit i says whether low <= data[at + i] <= high, for STRIDE bytes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def every(value: Any) -> Any:
            first = builder.insert_element(_BYTES(ir.Undefined), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), STRIDE)(None))

        values = builder.load(pointer_to(_BYTES, STRIDE, context, builder, signature, args), align=1, typ=_BYTES)
        low, high = (builder.trunc(bound, ir.IntType(8)) for bound in args[2:])
        inside = builder.icmp_unsigned("<=", builder.sub(values, every(low)), every(builder.sub(high, low)))
        return builder.zext(builder.bitcast(inside, ir.IntType(STRIDE)), ir.IntType(64))

    return types.int64(data, types.intp, types.int64, types.int64), emit


@intrinsic
def eight_bytes(typing: Any, data: Any, at: Any) -> Any:
    """data[at:at + 8] as one integer, whose lowest byte is the first."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        int64 = ir.IntType(64)
        return builder.load(pointer_to(int64, 8, context, builder, signature, args), align=1, typ=int64)

    return types.int64(data, types.intp), emit


@intrinsic
def trailing_ones(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(builder.not_(args[0]), ir.IntType(1)(0))

    return types.int64(types.int64), emit
