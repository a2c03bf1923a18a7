"""The decorators that compile code.

Compiled code runs without the GIL and without reference counts. It therefore allocates nothing:
it works on the arrays it is given, and passing named tuples of arrays costs nothing.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from netrelax._jit.cache import KernelCache
from netrelax._jit.compilation import compilation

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
    return _cached(function)


def vector_kernel(function: _Function) -> _Function:
    """A kernel over finite numbers whose sums may be taken in any order, so that it vectorises."""
    return _cached(function, fastmath={"reassoc", "contract", "nsz", "nnan", "arcp"})


def _cached(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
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


def vector_step(function: _Function) -> _Function:
    """A step whose sums may be taken in any order."""
    options = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(_Function, numba.njit(fastmath={"reassoc", "nsz"}, **options)(function))


def routine(function: _Function) -> _Function:
    """Compile a function that only compiled code calls, and that is too long to inline."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
