"""Eight doubles that compiled code keeps in registers, and works on at once.

The compiler vectorises a long loop by itself, but not a small tile of a matrix product. On a
machine with narrower registers it splits these.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

from netrelax._jit.intrinsics import address_of

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_WORD = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def _spread_value(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, LANES)
    first = builder.insert_element(vector(ir.Undefined), value, _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_WORD, LANES)(None))


def _spread(context: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread_value(builder, arguments[0])

    return _LANES(types.float64), emit


def _load(context: Any, array: Any, index: Any) -> Any:
    """array[index : index + LANES], all of which must exist."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, array, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _LANES(array, types.int64), emit


def _store(context: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = address_of(context, builder, array, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return types.void(array, types.int64, _LANES), emit


def _multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract", "nsz"])

    return _LANES(_LANES, _LANES, _LANES), emit


def _keep_from(context: Any, lanes: Any, first: Any) -> Any:
    """With 0 in the lanes before `first`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = ir.VectorType(ir.IntType(64), LANES)(list(range(LANES)))
        is_kept = builder.icmp_signed(">=", numbers, _spread_value(builder, arguments[1]))
        return builder.select(is_kept, arguments[0], _VECTOR(None))

    return _LANES(_LANES, types.int64), emit


def _sum(context: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = arguments[0]
        for distance in (4, 2, 1):
            swap = ir.VectorType(_WORD, LANES)([lane ^ distance for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, swap))
        return builder.extract_element(total, _WORD(0))

    return types.float64(_LANES), emit


spread: Callable[[float], Any] = intrinsic(_spread)
load_lanes: Callable[[Any, int], Any] = intrinsic(_load)
store_lanes: Callable[[Any, int, Any], None] = intrinsic(_store)
multiply_add: Callable[[Any, Any, Any], Any] = intrinsic(_multiply_add)
keep_from: Callable[[Any, int], Any] = intrinsic(_keep_from)
lane_sum: Callable[[Any], float] = intrinsic(_sum)
