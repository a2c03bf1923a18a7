"""Compiled reading of one number: an exact int64 if it is one, else the nearest double."""

from fractions import Fraction

import numpy as np

from netrelax._jit.decorators import step
from netrelax._jit.intrinsics import fused_multiply_add, signed
from netrelax._util.arrays import Bytes
from netrelax._util.numbers import INFINITE

WHOLE, REAL, TOO_HARD, NOT_A_NUMBER = range(4)

_ZERO, _PLUS, _MINUS, _POINT, _E, _D = b"0+-.ed"
LOWER_CASE = 0x20
# Nineteen digits always fit in uint64.
_ROOM_FOR_A_DIGIT = np.uint64(10**18)
_TEN = np.uint64(10)
# Powers of ten as sums of two doubles. Beyond these the second would underflow.
_MOST_EXPONENT = 200
_POWERS = [Fraction(10) ** power for power in range(-_MOST_EXPONENT, _MOST_EXPONENT + 1)]
_POWER_HIGH = np.array([float(power) for power in _POWERS])
_POWER_LOW = np.array([float(power - Fraction(float(power))) for power in _POWERS])


@step
def digit(byte: int) -> np.uint64:
    """The digit's value, or 10 or more if the byte is none."""
    return np.uint64(byte) - np.uint64(_ZERO)


@step
def read_number(text: Bytes, position: int) -> tuple[int, int, float, int]:
    """Returns what was found, its value as an integer and as a double, and where it ends."""
    sign = -1 if text[position] == _MINUS else 1
    position += text[position] == _MINUS or text[position] == _PLUS
    mantissa, exponent, digits = np.uint64(0), 0, 0
    is_fraction = is_truncated = False
    while True:
        value = digit(text[position])
        if value < _TEN:
            digits += 1
            if mantissa < _ROOM_FOR_A_DIGIT:
                mantissa = mantissa * _TEN + value
                exponent -= is_fraction
            else:
                exponent += not is_fraction
                is_truncated |= bool(value)
        elif text[position] == _POINT and not is_fraction:
            is_fraction = True
        else:
            break
        position += 1
    if digits and (text[position] | LOWER_CASE == _E or text[position] | LOWER_CASE == _D):
        power, digits, position = _read_exponent(text, position + 1)
        exponent += power
    if not digits:
        return NOT_A_NUMBER, 0, 0.0, position
    while exponent < 0 and mantissa and mantissa % _TEN == 0 and not is_truncated:
        mantissa, exponent = mantissa // _TEN, exponent + 1
    while exponent > 0 and 0 < mantissa < _ROOM_FOR_A_DIGIT:
        mantissa, exponent = mantissa * _TEN, exponent - 1
    if not mantissa or (exponent == 0 and mantissa <= np.uint64(INFINITE) and not is_truncated):
        return WHOLE, sign * signed(mantissa), 0.0, position
    found, real = _nearest_double(mantissa, exponent, is_truncated)
    return found, 0, sign * real, position


@step
def _read_exponent(text: Bytes, position: int) -> tuple[int, int, int]:
    sign = -1 if text[position] == _MINUS else 1
    position += text[position] == _MINUS or text[position] == _PLUS
    power = digits = 0
    while digit(text[position]) < _TEN:
        power = min(power * 10 + signed(digit(text[position])), 10**9)
        digits += 1
        position += 1
    return sign * power, digits, position


@step
def _nearest_double(mantissa: np.uint64, exponent: int, is_truncated: bool) -> tuple[int, float]:
    """Multiply in twice the precision. Too hard if what error remains could change the rounding."""
    if abs(exponent) > _MOST_EXPONENT:
        return TOO_HARD, 0.0
    power, power_low = _POWER_HIGH[exponent + _MOST_EXPONENT], _POWER_LOW[exponent + _MOST_EXPONENT]
    high = float(mantissa)
    low = float(signed(mantissa) - signed(np.uint64(high)))
    product = high * power
    rest = fused_multiply_add(high, power, -product) + (high * power_low + low * power)
    doubt = product * (1e-18 if is_truncated else 1e-29)
    nearest = product + (rest + doubt)
    return (REAL if nearest == product + (rest - doubt) else TOO_HARD), nearest
