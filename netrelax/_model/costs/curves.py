"""Compiled evaluation of the smooth, non-quadratic part of a cost.

A row of the table describes g(x) = quad x²/2 + curve(origin + unit x) - offset on one arc's bounds.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np

from netrelax._jit.decorators import kernel, routine, step
from netrelax._jit.intrinsics import call_address
from netrelax._model.columns import Model
from netrelax._model.costs.kinds import CURVES, Curve, Shape
from netrelax._model.costs.terms import CustomCost, compiled_functions
from netrelax._util.arrays import Array, Record
from netrelax._util.errors import ItemError
from netrelax._util.numbers import as_real

# `code` is the curve's place in CURVES, or -1 for a user's, whose functions are at the addresses.
CURVE = np.dtype(
    [(name, "i8") for name in ("arc", "code", "value_at", "slope_at", "curvature_at")]
    + [(name, "f8") for name in ("a", "b", "origin", "unit", "offset", "quad", "lower", "upper")]
    + [(name, "f8") for name in ("lower_slope", "upper_slope")]
)
Curves: TypeAlias = Annotated[Array, CURVE]
CUSTOM = -1
# Bisection alone gets through the range of doubles in this many steps.
_MOST_STEPS = 2200
# A user's slope that is the same at these two flows has reached its limit.
_FAR, _FARTHER = 1e40, 1e60


def _dispatcher(functions: list[Callable[..., Any]], code: int = 0) -> Callable[..., Any]:
    """A compiled function of (code, x, a, b) that calls the function at that place."""
    function = step(functions[0])
    if len(functions) == 1:
        return step(lambda which, x, a, b: function(x, a, b))
    rest = _dispatcher(functions[1:], code + 1)
    return step(lambda which, x, a, b: function(x, a, b) if which == code else rest(which, x, a, b))


_shape = _dispatcher([curve.shape for curve in CURVES])
_inverse = _dispatcher([curve.inverse for curve in CURVES])


@routine
def shape(curve: Record, x: float) -> Shape:
    """The value, slope and curvature of g."""
    unit, a, b, quad = curve["unit"], curve["a"], curve["b"], curve["quad"]
    at = curve["origin"] + unit * x
    if curve["code"] == CUSTOM:
        value = call_address(curve["value_at"], at, a, b)
        slope = call_address(curve["slope_at"], at, a, b)
        curvature = call_address(curve["curvature_at"], at, a, b)
    else:
        value, slope, curvature = _shape(curve["code"], at, a, b)
    value += quad * x * x / 2 - curve["offset"]
    return value, unit * slope + quad * x, unit * unit * curvature + quad


@routine
def response(curve: Record, slope: float) -> float:
    """The x within the bounds that minimises g(x) - slope x. Infinite if there is none."""
    low: float = curve["lower"]
    high: float = curve["upper"]
    if slope <= curve["lower_slope"]:
        return low
    if slope >= curve["upper_slope"]:
        return high
    if curve["code"] != CUSTOM and curve["quad"] == 0:
        at: float = _inverse(curve["code"], slope / curve["unit"], curve["a"], curve["b"])
        x: float = (at - curve["origin"]) / curve["unit"]
        return min(max(x, low), high)
    x, last_move = between(low, high), math.inf
    for _ in range(_MOST_STEPS):
        _, actual, curvature = shape(curve, x)
        low, high = (x, high) if actual < slope else (low, x)
        guess = x + (slope - actual) / curvature
        if actual == slope or (guess == x and curvature < math.inf):
            break
        if not (low < guess < high and abs(guess - x) < last_move / 2):
            guess = between(low, high)
            if not low < guess < high:
                break
        x, last_move = guess, abs(guess - x)
    return x


@step
def between(low: float, high: float) -> float:
    """A point inside the interval. Geometric means cross many orders of magnitude quickly."""
    if low < 0 < high:
        return 0.0
    sign, near, far = (1.0, low, high) if high > 0 else (-1.0, -high, -low)
    if far == math.inf:
        return sign * max(16 * near, 1.0)
    if far > 16 * near:
        return sign * max(math.sqrt(near) * math.sqrt(far), far * 2.0**-20)
    return sign * (near + (far - near) / 2)


def curve_table(model: Model, parts: list[tuple[Any, ...]]) -> Array:
    """One row for each curved arc, from parts of (curve, arcs, a, b, origin)."""
    tables = []
    for curve, arcs, *parameters in parts:
        table = np.zeros(len(arcs), CURVE)
        table["arc"], table["a"], table["b"], table["origin"] = arcs, *parameters
        table["code"] = CURVES.index(curve) if isinstance(curve, Curve) else CUSTOM
        if isinstance(curve, CustomCost):
            addresses = (function.address for function in compiled_functions(curve))
            table["value_at"], table["slope_at"], table["curvature_at"] = addresses
        tables.append(table)
    table = np.concatenate(tables)
    table["lower"], table["upper"] = (as_real(b[table["arc"]]) for b in (model.lower, model.upper))
    table["unit"], table["quad"] = 1, 0 if model.quad is None else model.quad[table["arc"]]
    if (row := complete(table)) >= 0:
        raise ItemError("arc", int(table["arc"][row]), "the cost is not convex between its bounds")
    return table


@kernel
def complete(table: Curves) -> int:
    """Work out offsets and slopes at the bounds. Returns a row that is not convex, or -1."""
    for row in range(len(table)):
        curve = table[row]
        if curve["origin"]:
            curve["offset"] = shape(curve, 0.0)[0]
        curve["lower_slope"] = _slope_at_bound(curve, curve["lower"], -1.0)
        curve["upper_slope"] = _slope_at_bound(curve, curve["upper"], 1.0)
        if curve["code"] == CUSTOM and curve["lower"] < curve["upper"]:
            _, slope, curvature = shape(curve, between(curve["lower"], curve["upper"]))
            if not (curve["lower_slope"] <= slope <= curve["upper_slope"] and curvature >= 0):
                return row
    return -1


@step
def _slope_at_bound(curve: Record, bound: float, side: float) -> float:
    if abs(bound) < math.inf:
        slope = shape(curve, bound)[1]
        return side * math.inf if math.isnan(slope) else slope
    far, farther = shape(curve, side * _FAR)[1], shape(curve, side * _FARTHER)[1]
    if abs(farther) < 1e-15 * abs(far):
        return 0.0
    return farther if far == farther else side * math.inf
