"""Rounding to a grid whose step is a power of two, and telling outliers from the rest."""

import math

import numpy as np

from netrelax._intrinsics import signed
from netrelax._jit import kernel
from netrelax._numbers import Array, is_whole, largest

# Magnitudes this many binary orders above all smaller ones probably stand for "never" or "any".
_OUTLIER_BITS = 16


def exponent_for(magnitude: float, limit: float, whole: bool) -> int:
    """The finest grid on which the magnitude takes at most `limit` steps."""
    exponent = math.ceil(math.log2(magnitude) - math.log2(limit)) if magnitude else 0
    return max(exponent, 0) if whole else exponent


def steps_above(values: Array, exponent: int, limit: int) -> Array:
    """The values in grid steps, rounded up and clipped to ±limit."""
    if not is_whole(values):
        return _real_steps(values, exponent, limit, True)
    steps: Array = -(-values >> exponent) if exponent else values
    return steps.clip(-limit, limit)


def steps_nearest(values: Array, exponent: int, limit: int) -> Array:
    if not is_whole(values):
        return _real_steps(values, exponent, limit, False)
    return steps_above(values - (1 << exponent >> 1) if exponent else values, exponent, limit)


def _real_steps(values: Array, exponent: int, limit: int, rounds_up: bool) -> Array:
    steps = np.empty(len(values), np.int64)
    # In two factors, since 2**-exponent itself may be beyond the range of doubles.
    half = -exponent // 2
    _round(values, 2.0**half, 2.0 ** (-exponent - half), limit, rounds_up, steps)
    return steps


@kernel
def _round(
    values: Array, first: float, second: float, limit: int, rounds_up: bool, steps: Array
) -> None:
    for k in range(len(values)):
        scaled = min(max(values[k] * first * second, -(2.0**62)), 2.0**62)
        steps[k] = min(
            max(signed(np.ceil(scaled) if rounds_up else np.rint(scaled)), -limit), limit
        )


def from_steps(steps: Array, exponent: int, whole: bool) -> Array:
    if whole:
        return steps << exponent if exponent else steps
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.ldexp(steps, exponent))


def plateau(values: Array, floor: float) -> float:
    """The largest magnitude that is reached from the floor without a gap. From 0, none is a gap."""
    if (top := float(largest(values))) <= floor * 2 ** (_OUTLIER_BITS - 1):
        return max(top, floor)
    magnitudes = np.abs(values).astype(np.float64)
    above = magnitudes[magnitudes > floor]
    if not len(above):
        return floor
    bits = np.frexp(above)[1]
    lowest = math.frexp(floor)[1] if floor else int(bits.min())
    present = np.append(0, np.flatnonzero(np.bincount(bits - lowest)))
    gaps = np.flatnonzero(np.diff(present) > _OUTLIER_BITS)
    reached = above[bits - lowest <= present[gaps[0]]] if len(gaps) else above
    return float(reached.max(initial=floor))
