"""The decorators that compile code. None of them imports numba.

Compiled code runs without the GIL and without reference counts. It therefore allocates nothing:
it works on the arrays it is given, and passing named tuples of arrays costs nothing.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from netrelax._jit.native import Kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ANY_ORDER = frozenset({"reassoc", "nsz"})
_FINITE_ANY_ORDER = _ANY_ORDER | {"contract", "nnan", "arcp"}


def kernel(function: _Function) -> _Function:
    """A function that Python calls, and compiled code may. Its annotations are its types."""
    return cast(_Function, Kernel(_marked(function, False, frozenset())).caller)


def vector_kernel(function: _Function) -> _Function:
    """A kernel over finite numbers whose sums may be taken in any order, so that it vectorises."""
    return cast(_Function, Kernel(_marked(function, False, _FINITE_ANY_ORDER)).caller)


def step(function: _Function) -> _Function:
    """A function for compiled code alone. It is inlined, under its caller's rules for sums."""
    return _marked(function, True, None)


def vector_step(function: _Function) -> _Function:
    """A step whose sums may be taken in any order."""
    return _marked(function, True, _ANY_ORDER)


def routine(function: _Function) -> _Function:
    """A function that only compiled code calls, and that is too long to inline."""
    return _marked(function, False, frozenset())


def _marked(function: _Function, is_inlined: bool, liberties: frozenset[str] | None) -> _Function:
    vars(function)["how_to_compile"] = (is_inlined, liberties)
    return function
