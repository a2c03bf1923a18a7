"""Every kind of convex term. A new kind is added here and nowhere else.

A kind is a list of pieces that cover its domain. On each piece the term is, up to a constant that
keeps it continuous, slope * x + quad * x²/2 + perhaps one smooth curve. Methods see each piece as
an arc of its own, so they meet no kinks. The curves' functions are compiled by `curves`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netrelax._util.arrays import Array, Reals, Record

Shape = tuple[float, float, float]  # value, slope and curvature


class Curve(NamedTuple):
    """A strictly convex function of x with two parameters. Curvature is least at 0 or at an end."""

    shape: Callable[[float, float, float], Shape]
    inverse: Callable[[float, float, float], float]  # the x at which it has this slope


def _power(x: float, k: float, p: float) -> Shape:
    if x == 0:
        return 0.0, 0.0, 0.0 if p > 2 else (k if p == 2 else math.inf)
    size = k * abs(x) ** (p - 1)
    return size * abs(x) / p, math.copysign(size, x), (p - 1) * size / abs(x)


def _delay(x: float, a: float, _: float) -> Shape:
    inverse_room = 1 / max(a - x, 0.0)
    return x * inverse_room, a * inverse_room**2, 2 * a * inverse_room**3


def _entropy(x: float, k: float, a: float) -> Shape:
    if x <= 0:
        return 0.0, -math.inf, math.inf
    slope = k * math.log(x / a)
    return x * (slope - k), slope, k / x


def _log(x: float, k: float, a: float) -> Shape:
    inverse_room = 1 / max(a - x, 0.0)
    return -k * math.log1p(max(-x / a, -1.0)), k * inverse_room, k * inverse_room**2


POWER = Curve(_power, lambda t, k, p: math.copysign((abs(t) / k) ** (1 / (p - 1)), t))
DELAY = Curve(_delay, lambda t, a, _: a - math.sqrt(a / t))
ENTROPY = Curve(_entropy, lambda t, k, a: a * math.exp(t / k))
LOG = Curve(_log, lambda t, k, a: a - k / t)
CURVES = (POWER, DELAY, ENTROPY, LOG)


class Piece(NamedTuple):
    """Each field is one value for all arcs, or an array."""

    start: Any = -math.inf
    end: Any = math.inf
    slope: Any = 0.0
    quad: Any = 0.0
    curve: Record = None  # a Curve, or a user's CustomCost; left out where `a` is 0
    a: Any = 0.0
    b: Any = 0.0


class Kind(NamedTuple):
    """A kind of convex term: its parameters, when they are convex, and its smooth pieces."""

    parameters: str  # "..." repeats those before it
    rule: str
    is_valid: Callable[..., Any]
    pieces: Callable[..., list[Piece]]


def _quadratic_then_quartic(k: Reals, edge: Any, k_outside: Reals) -> list[Piece]:
    outside = Piece(curve=POWER, a=k_outside, b=4.0)
    return [outside._replace(end=-edge), Piece(-edge, edge, quad=k), outside._replace(start=edge)]


def _tiers(*parameters: Array) -> list[Piece]:
    order = np.argsort(parameters[::2], axis=0)
    starts, steps = (np.take_along_axis(np.array(parameters[k::2]), order, 0) for k in (0, 1))
    edges, slopes = [-math.inf, *starts, math.inf], [0.0, *np.cumsum(steps, axis=0)]
    return [Piece(*piece) for piece in zip(edges, edges[1:], slopes, strict=False)]


KINDS = {
    "quad": Kind("q", "q >= 0", lambda q: q >= 0, lambda q: [Piece(quad=q)]),
    "abs": Kind(
        "a q",
        "a >= 0 and q >= 0",
        lambda a, q: (a >= 0) & (q >= 0),
        lambda a, q: [Piece(end=0.0, slope=-a, quad=q), Piece(start=0.0, slope=a, quad=q)],
    ),
    "power": Kind(
        "k p",
        "k >= 0 and p > 1",
        lambda k, p: (k >= 0) & (p > 1),
        lambda k, p: [Piece(quad=k * (p == 2), curve=POWER, a=k * (p != 2), b=p)],
    ),
    "delay": Kind("a", "a > 0", lambda a: a > 0, lambda a: [Piece(0.0, a, curve=DELAY, a=a)]),
    "quartic": Kind(
        "k s",
        "k >= 0 and s > 0",
        lambda k, s: (k >= 0) & (s > 0),
        lambda k, s: _quadratic_then_quartic(k, s, k / s**2),
    ),
    "maxpow": Kind(
        "k", "k >= 0", lambda k: k >= 0, lambda k: _quadratic_then_quartic(2 * k, 1.0, 4 * k)
    ),
    "entropy": Kind(
        "k a",
        "k >= 0 and a > 0",
        lambda k, a: (k >= 0) & (a > 0),
        lambda k, a: [Piece(start=0.0, curve=ENTROPY, a=k, b=a)],
    ),
    "log": Kind(
        "k a",
        "k >= 0 and a > 0",
        lambda k, a: (k >= 0) & (a > 0),
        lambda k, a: [Piece(end=a, curve=LOG, a=k, b=a)],
    ),
    "pwl": Kind(
        "x s ...",
        "every s >= 0",
        lambda *xs: np.min(xs[1::2], axis=0) >= 0,
        _tiers,
    ),
}


def takes(kind: Kind, count: int) -> bool:
    """Whether the kind takes this many parameters."""
    names = kind.parameters.split()
    return count > 0 and count % (len(names) - 1) == 0 if "..." in names else count == len(names)
