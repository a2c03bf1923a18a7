"""Rounding to a grid whose step is a power of two, and telling outliers from the rest."""

import math

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._jit.intrinsics import signed
from netrelax._util.arrays import Numbers, Reals, Wholes
from netrelax._util.numbers import is_whole, largest

# Magnitudes this many binary orders above all smaller ones probably stand for "never" or "any".
_OUTLIER_BITS = 16
NEAREST, UP, TO_ZERO = range(3)


def exponent_for(magnitude: float, limit: float) -> int:
    """The finest grid on which the magnitude takes at most `limit` steps."""
    return math.ceil(math.log2(magnitude) - math.log2(limit)) if magnitude else 0


def halves_of(exponent: int) -> tuple[float, float]:
    """2**exponent as two factors, since it may itself be beyond the range of doubles."""
    return 2.0 ** (exponent // 2), 2.0 ** (exponent - exponent // 2)


def in_steps(values: Numbers, exponent: int, limit: int, rounding: int = NEAREST) -> Wholes:
    """The values in steps of 2**exponent, clipped to ±limit. Whole values have steps of 1."""
    if is_whole(values):
        return values.clip(-limit, limit)
    steps = np.empty(len(values), np.int64)
    _round(values, halves_of(-exponent), limit, rounding, steps)
    return steps


@kernel
def _round(
    values: Reals, factors: tuple[float, float], limit: int, rounding: int, steps: Wholes
) -> None:
    for k in range(len(values)):
        scaled = min(max(values[k] * factors[0] * factors[1], -(2.0**62)), 2.0**62)
        if rounding == UP:
            scaled = np.ceil(scaled) if scaled or values[k] <= 0 else 1.0
        elif rounding == NEAREST:
            scaled = np.rint(scaled)
        steps[k] = min(max(signed(scaled), -limit), limit)


def plateau(values: Reals, floor: float) -> float:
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
