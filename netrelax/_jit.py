"""The two decorators that compile code, and the machine instructions that numba lacks.

Compiled code runs without the GIL and without reference counts. It therefore allocates nothing:
it works on the arrays it is given, and passing named tuples of arrays costs nothing.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from netrelax._compilation import compilation
from netrelax._kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _AnnouncingCache(KernelCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None and compilation.on_start:
            compilation.on_start()
        return compiled


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, on first use, and keep the result on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if numba.config.DISABLE_JIT:
        return function
    dispatcher._cache = _AnnouncingCache(function)
    compile_form = dispatcher.compile

    def timed_compile(signature: Any) -> Any:
        before, start = compilation.seconds, time.perf_counter()
        try:
            return compile_form(signature)
        finally:
            compilation.seconds = before + time.perf_counter() - start

    dispatcher.compile = timed_compile
    return cast(_Function, dispatcher)


def step(function: _Function) -> _Function:
    """Compile a function that only compiled code calls, and inline it there."""
    options = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(_Function, numba.njit(**options)(function))


def _fused_multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c with one rounding."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start loading array[index] into the cache. The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        address = builder.bitcast(builder.gep(view.data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        call = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        for_reading, keep_nearest, is_data = word(0), word(3), word(1)
        builder.call(call, [address, for_reading, keep_nearest, is_data])

    return types.void(array, types.int64), emit


# Widen before mixing with signed numbers: numba turns uint64 with int64 into float64.
signed = cast(Callable[[Any], int], np.int64)
fused_multiply_add: Callable[[float, float, float], float] = intrinsic(_fused_multiply_add)
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
