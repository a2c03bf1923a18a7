"""Rounding to a grid whose step is a power of two, and telling outliers from the rest."""

import math

import numpy as np

from netrelax._numbers import Array, is_whole

# Magnitudes this many binary orders above all smaller ones probably stand for "never" or "any".
_OUTLIER_BITS = 16


def exponent_for(magnitude: float, limit: float, whole: bool) -> int:
    """The finest grid on which the magnitude takes at most `limit` steps."""
    exponent = math.ceil(math.log2(magnitude) - math.log2(limit)) if magnitude else 0
    return max(exponent, 0) if whole else exponent


def steps_above(values: Array, exponent: int, limit: int) -> Array:
    """The values in grid steps, rounded up and clipped to ±limit."""
    if is_whole(values):
        steps: Array = -(-values >> exponent) if exponent else values
        return np.clip(steps, -limit, limit)
    return _clipped(np.ceil(_scaled(values, exponent)), limit)


def steps_nearest(values: Array, exponent: int, limit: int) -> Array:
    if is_whole(values):
        return steps_above(values - (1 << exponent >> 1), exponent, limit)
    return _clipped(np.rint(_scaled(values, exponent)), limit)


def _scaled(values: Array, exponent: int) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        scaled: Array = np.ldexp(values, -exponent)
    return scaled


def _clipped(steps: Array, limit: int) -> Array:
    return np.clip(np.clip(steps, -(2.0**62), 2.0**62).astype(np.int64), -limit, limit)


def from_steps(steps: Array, exponent: int, whole: bool) -> Array:
    if whole:
        return steps << exponent if exponent else steps
    return _scaled(steps.astype(np.float64), -exponent)


def plateau(magnitudes: Array, floor: float) -> float:
    """The largest magnitude that is reached from the floor without a gap. From 0, none is a gap."""
    above = magnitudes[magnitudes > floor]
    if not len(above):
        return floor
    bits = np.frexp(above)[1]
    lowest = math.frexp(floor)[1] if floor else int(bits.min())
    present = np.append(0, np.flatnonzero(np.bincount(bits - lowest)))
    gaps = np.flatnonzero(np.diff(present) > _OUTLIER_BITS)
    reached = above[bits - lowest <= present[gaps[0]]] if len(gaps) else above
    return float(reached.max(initial=floor))
