"""What numba emits for the functions of `intrinsics` and `simd`."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from netrelax._jit.intrinsics import (
    atomic_add,
    atomic_load,
    atomic_store,
    call_address,
    fused_multiply_add,
    prefetch,
)
from netrelax._jit.simd import (
    LANES,
    keep_from,
    lane_sum,
    load_lanes,
    multiply_add,
    spread,
    store_lanes,
)

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_WORD = ir.IntType(32)


class _LanesType(types.Type):
    """numba's type of a short vector."""

    def __init__(self) -> None:
        super().__init__("lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    """It is held as one of LLVM's vectors."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def _spread_value(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, LANES)
    first = builder.insert_element(vector(ir.Undefined), value, _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_WORD, LANES)(None))


def _spread(context: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread_value(builder, arguments[0])

    return _LANES(types.float64), emit


def _load(context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address_of(context, builder, array, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _LANES(array, types.int64), emit


def _store(context: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address_of(context, builder, array, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return types.void(array, types.int64, _LANES), emit


def _multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract", "nsz"])

    return _LANES(_LANES, _LANES, _LANES), emit


def _keep_from(context: Any, lanes: Any, first: Any) -> Any:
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


def _call_address(context: Any, address: Any, x: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, types.float64, types.float64), emit


def _address_of(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    view = context.make_array(array)(context, builder, arguments[0])
    return builder.gep(view.data, [arguments[1]])


def _atomic_load(context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address_of(context, builder, array, arguments)
        return builder.load_atomic(address, "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.int64), emit


def _atomic_store(context: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address_of(context, builder, array, arguments)
        builder.store_atomic(arguments[2], address, "release", array.dtype.bitwidth // 8)

    return types.void(array, types.int64, array.dtype), emit


def _atomic_add(context: Any, array: Any, index: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address_of(context, builder, array, arguments)
        builder.atomic_rmw("fadd", address, arguments[2], "monotonic")

    return types.void(array, types.int64, types.float64), emit


def _fused_multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(
            _address_of(context, builder, array, arguments), cgutils.voidptr_t
        )
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        call = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        for_reading, keep_nearest, is_data = word(0), word(3), word(1)
        builder.call(call, [address, for_reading, keep_nearest, is_data])

    return types.void(array, types.int64), emit


INSTRUCTIONS = {
    stub: intrinsic(definition)
    for stub, definition in (
        (atomic_add, _atomic_add),
        (atomic_load, _atomic_load),
        (atomic_store, _atomic_store),
        (call_address, _call_address),
        (fused_multiply_add, _fused_multiply_add),
        (prefetch, _prefetch),
        (keep_from, _keep_from),
        (lane_sum, _sum),
        (load_lanes, _load),
        (multiply_add, _multiply_add),
        (spread, _spread),
        (store_lanes, _store),
    )
}
