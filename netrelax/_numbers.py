"""How numbers are stored, and which decimal a stored number stands for.

A column is int64 if all its finite values are whole and fit, and float64 otherwise. In an int64
column the largest magnitude stands for infinity, so that infinite bounds cost no exactness.
"""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netrelax._errors import InputError

Array: TypeAlias = NDArray[Any]

INFINITE = 2**63 - 1
# Exact arithmetic keeps below this, so that a sum of three values fits in int64.
HUGE = 2**61
# A double identifies a decimal of at most 15 significant digits.
DECIMAL_LIMIT = 1e15
# 10**22 is the largest power of ten that a double holds exactly.
_MOST_PLACES = 22
# Data with more places than this is taken for rounded reals, whose residues are forgiven.
STRICT_PLACES = 6
# Enough values to reject most numbers of places without a pass over the whole column.
_SAMPLE = 256
# So many values stay in the cache from one pass to the next.
_CACHED = 2**16


def is_whole(values: Array) -> bool:
    return values.dtype.kind == "i"


def column(values: ArrayLike, name: str, size: int | None = None) -> Array:
    """Copy the caller's values into a column. A scalar is repeated `size` times."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        is_narrow = array.dtype.kind == "f" and array.dtype.itemsize < 8
        stored = array.astype(np.int64 if array.dtype.kind in "bi" else np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers.") from None
    if stored.ndim > 1 or (stored.ndim == 0 and size is None):
        raise InputError(f"{name} must be one-dimensional, but has shape {stored.shape}.")
    if stored.ndim == 1 and size is not None and len(stored) != size:
        raise InputError(f"{name} has {len(stored)} values, but {size} are needed.")
    is_rounded = not is_whole(stored) and not is_narrow
    stored = canonical(stored.reshape(-1))
    if is_rounded and is_whole(stored):
        _restore_long_integers(stored, values)
    return stored if array.ndim else np.full(size or 0, stored[0])


def _restore_long_integers(stored: Array, values: ArrayLike) -> None:
    """Undo the rounding of integers that went through float64 because `inf` stood beside them."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return
    long = np.flatnonzero((np.abs(stored) >= 2**53) & (np.abs(stored) < INFINITE))
    if len(long):
        stored[long] = [int(value) for value in np.asarray(values, dtype=object).reshape(-1)[long]]


def canonical(values: Array) -> Array:
    """The column as int64 if that loses nothing. May return its argument."""
    if is_whole(values):
        return np.maximum(values, -INFINITE) if values.min(initial=0) < -INFINITE else values
    for part in (values[:_SAMPLE], values):
        if not np.array_equal(part, np.rint(part)):
            return values
    infinite = np.isinf(values)
    finite = np.where(infinite, 0, values)
    if largest(finite) >= 2.0**63:
        return values
    whole = finite.astype(np.int64)
    whole[infinite] = np.where(values[infinite] > 0, INFINITE, -INFINITE)
    return whole


def as_real(values: Array) -> Array:
    """The column as float64, with true infinities. May return its argument."""
    if not is_whole(values):
        return values
    if _is_constant(values):
        return _repeated(as_real(values[:1]), len(values))
    real = values.astype(np.float64)
    if largest(values) >= INFINITE:
        real[np.abs(values) >= INFINITE] *= np.inf
    return real


def is_infinite(values: Array) -> Array:
    infinite: Array = np.abs(values) >= INFINITE if is_whole(values) else np.isinf(values)
    return infinite


def largest(values: Array) -> Any:
    """The largest magnitude, as a Python number. NaN comes through."""
    if not values.size:
        return 0
    if values.size > _CACHED and values.ndim == 1:
        parts = (values[start : start + _CACHED] for start in range(0, len(values), _CACHED))
        values = np.array([(part.min(), part.max()) for part in parts])
    # On short arrays this takes a fifth of the time of min and max.
    least, greatest = values.item(values.argmin()), values.item(values.argmax())
    return max(greatest, -least)


def _is_constant(values: Array) -> bool:
    """Long columns of bounds often are, and are then cheaper to make than to convert."""
    is_long = len(values) > _SAMPLE
    return is_long and bool(values[0] == values[-1]) and values.argmin() == values.argmax()


def _repeated(value: Array, count: int) -> Array:
    return np.full(count, value[0]) if value[0] else np.zeros(count, value.dtype)


def as_decimals(*columns: Array, at_least: int = 0) -> tuple[list[Array], int] | None:
    """The columns times 10**places as int64, with the fewest places that lose nothing.

    Returns None if the values are not short decimals. Whole values too large to scale become
    ±HUGE or more: they keep their order against all others, but not their size.
    """
    if not at_least and all(map(is_whole, columns)):
        return list(columns), 0
    if any(map(is_long, columns)):
        return None
    fractions = [values[values != np.rint(values)] for values in columns if not is_whole(values)]
    places = at_least
    if fractions:
        for part in (fractions[0][:_SAMPLE], np.concatenate(fractions)):
            while not _fits(part, places):
                places += 1
                if places > _MOST_PLACES:
                    return None
    return [_scaled(values, places) for values in columns], places


def is_long(values: Array) -> bool:
    """A quick way to rule out most columns of full-precision doubles."""
    if is_whole(values):
        return False
    sample = values[:_SAMPLE]
    fractions = sample[sample != np.rint(sample)]
    return any(float(f"{value:.15g}") != value for value in fractions[:4].tolist())


def _fits(fractions: Array, places: int) -> bool:
    scale = 10.0**places
    scaled = np.rint(fractions * scale)
    return bool(largest(scaled) < DECIMAL_LIMIT) and np.array_equal(scaled / scale, fractions)


def _scaled(values: Array, places: int) -> Array:
    if is_whole(values) and places == 0:
        return values
    if _is_constant(values):
        is_kept = is_whole(values) and abs(values[0]) in (0, INFINITE)
        return values if is_kept else _repeated(_scaled(values[:1], places), len(values))
    scale: int = 10**places
    is_huge = np.abs(values) > HUGE // scale
    whole = np.where(is_huge, 0, values).astype(np.int64) * min(scale, HUGE)
    if not is_whole(values):
        is_fraction = values != np.rint(values)
        whole[is_fraction] = np.rint(values[is_fraction] * float(scale))
    whole[is_huge] = np.where(values[is_huge] > 0, HUGE, -HUGE)
    return whole


def from_decimals(values: Array, places: int) -> Array:
    return values / 10.0**places if places else values


def plain(value: Fraction | int) -> int | float:
    """An exact total as users want it: an int if it is whole, else the nearest double."""
    return value.numerator if value.denominator == 1 else float(value)


def show(value: Any) -> str:
    """A number as text that reads back as the same number."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and math.isfinite(value) and abs(value) < DECIMAL_LIMIT:
        return repr(value).removesuffix(".0")
    return repr(value)
