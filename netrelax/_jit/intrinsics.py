"""Machine instructions and conversions that numba lacks, for compiled code."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from netrelax._jit.decorators import step


@step
def bits_of(value: float) -> int:
    """Positive doubles are ordered as their bits are."""
    return int(np.float64(value).view(np.int64))


@step
def from_bits(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


def _call_address(context: Any, address: Any, x: Any, a: Any, b: Any) -> Any:
    """Call the C function of three doubles at this address."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, types.float64, types.float64), emit


def address_of(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    view = context.make_array(array)(context, builder, arguments[0])
    return builder.gep(view.data, [arguments[1]])


def _atomic_load(context: Any, array: Any, index: Any) -> Any:
    """array[index], read afresh and before anything that is read later."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, array, arguments)
        return builder.load_atomic(address, "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.int64), emit


def _atomic_add(context: Any, array: Any, index: Any, amount: Any) -> Any:
    """array[index] += amount for doubles, without losing another thread's addition."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = address_of(context, builder, array, arguments)
        builder.atomic_rmw("fadd", address, arguments[2], "monotonic")

    return types.void(array, types.int64, types.float64), emit


def _fused_multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c with one rounding."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache. The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(address_of(context, builder, array, arguments), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        call = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        for_reading, keep_nearest, is_data = word(0), word(3), word(1)
        builder.call(call, [address, for_reading, keep_nearest, is_data])

    return types.void(array, types.int64), emit


# Widen before mixing with signed numbers: numba turns uint64 with int64 into float64.
signed = cast(Callable[[Any], int], np.int64)
# An unsigned index needs no test for being negative.
unsigned = cast(Callable[[Any], int], np.uint64)
fused_multiply_add: Callable[[float, float, float], float] = intrinsic(_fused_multiply_add)
atomic_load: Callable[[Any, int], float] = intrinsic(_atomic_load)
atomic_add: Callable[[Any, int, float], None] = intrinsic(_atomic_add)
call_address: Callable[[int, float, float, float], float] = intrinsic(_call_address)
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)


@step
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and exactly what the rounding dropped."""
    total = a + b
    kept = total - a
    return total, (a - (total - kept)) + (b - kept)
