"""Split arcs at their terms' breakpoints into parallel arcs that are smooth.

A piece from `start` to `end` carries clip(x, start, end) - origin, where the origin is its point
nearest to 0. The pieces' flows add up to x, and by convexity an optimum fills them in order.
"""

from typing import Any, NamedTuple

import numpy as np

from netrelax._model.columns import Model
from netrelax._model.costs.curves import curve_table
from netrelax._model.costs.kinds import Curve
from netrelax._model.costs.terms import Group
from netrelax._util.arrays import Mask, Numbers, Reals, Wholes
from netrelax._util.numbers import DECIMAL_LIMIT, as_decimals, as_real, canonical, largest


class _Pieces(NamedTuple):
    """The smooth pieces of all arcs with terms, each of which becomes a parallel arc."""

    parent: Wholes
    is_home: Mask  # the one piece of each arc that keeps the arc's place
    is_first: Mask
    is_last: Mask
    start: Reals
    end: Reals
    slope: Reals
    quad: Reals
    a: Reals
    b: Reals


class Split:
    """The smooth model. Pieces that are not at home come after all the problem's arcs."""

    def __init__(self, model: Model, groups: tuple[Group, ...]) -> None:
        self._original, count = model, len(model.tail)
        found = [pair for group in groups for pair in _pieces(model, group)]
        pieces = self._pieces = _Pieces(
            *map(np.concatenate, zip(*(p for p, _ in found), strict=True))
        )
        self._place = np.where(
            pieces.is_home, pieces.parent, count - 1 + np.cumsum(~pieces.is_home)
        )
        self._parent = np.append(np.arange(count), pieces.parent[~pieces.is_home])
        self._origin = np.clip(0, pieces.start, pieces.end)
        self.model = self._smooth_model()
        curves, ends = [], np.cumsum([len(part.parent) for part, _ in found])
        for (part, curve), end in zip(found, ends, strict=True):
            rows = np.arange(end - len(part.parent), end)
            rows = rows[part.a != 0] if isinstance(curve, Curve) else rows
            if curve and len(rows):
                fields = (self._place, pieces.a, pieces.b, self._origin)
                curves.append((curve, *(values[rows] for values in fields)))
        if curves:
            self.model = self.model._replace(curves=curve_table(self.model, curves))

    def _smooth_model(self) -> Model:
        model, pieces, parent, place = self._original, self._pieces, self._parent, self._place
        cost, lower, upper = (as_real(v)[parent] for v in (model.cost, model.lower, model.upper))
        quad = np.zeros(len(parent)) if model.quad is None else model.quad[parent]
        quad[place] += pieces.quad
        cost[place] += pieces.slope + quad[place] * self._origin
        for bound in (lower, upper):
            bound[place] = np.clip(bound[place], pieces.start, pieces.end) - self._origin
        return model._replace(
            tail=model.tail[parent],
            head=model.head[parent],
            cost=canonical(cost),
            lower=canonical(lower),
            upper=canonical(upper),
            quad=quad if quad.any() else None,
            gain=None if model.gain is None else model.gain[parent],
            parent=parent[len(model.tail) :],
            remainders=None,
        ).with_columns(supply=model.exactly("supply"))

    def spread(self, flow: Numbers) -> Numbers:
        """The pieces' flows. What lies beyond all pieces is kept, to show as an error."""
        pieces = self._pieces
        start = np.where(pieces.is_first, -np.inf, pieces.start)
        end = np.where(pieces.is_last, np.inf, pieces.end)
        shares = np.append(flow, np.zeros(len(self.model.tail) - len(flow)))
        shares[self._place] = np.clip(flow[pieces.parent], start, end) - self._origin
        return canonical(shares)

    def gather(self, shares: Numbers) -> Numbers:
        """The arcs' flows. One that adds up to a bound but for rounding is put on it."""
        flow = np.zeros(len(self._original.tail), shares.dtype)
        np.add.at(flow, self._parent, shares[: len(self._parent)])
        if flow.dtype.kind == "f":
            for bound in map(as_real, (self._original.lower, self._original.upper)):
                np.copyto(flow, bound, where=np.isclose(flow, bound, rtol=1e-15, atol=0))
            # Decimals add up as decimals, so that an exact answer stays exact.
            if (
                self.model.is_linear
                and (scaled := as_decimals(shares))
                and largest(scaled[0][0]) < DECIMAL_LIMIT / 64
            ):
                flow = np.rint(flow * 10.0 ** scaled[1]) / 10.0 ** scaled[1]
        return flow


def _pieces(model: Model, group: Group) -> list[tuple[_Pieces, Any]]:
    """The group's pieces, without those that can carry nothing within the arcs' bounds."""
    lower, upper = as_real(model.lower[group.arcs]), as_real(model.upper[group.arcs])
    listed = group.kind.pieces(*group.parameters)
    is_housed = np.zeros(len(group.arcs), bool)
    found = []
    for k, piece in enumerate(listed):
        is_last = k == len(listed) - 1
        is_home = ~is_housed & ((piece.end > 0) | is_last)
        is_housed |= is_home
        is_used = np.where(piece.end > 0, upper > piece.start, lower < piece.end)
        fields = (is_home, k == 0, is_last, *(getattr(piece, name) for name in _Pieces._fields[4:]))
        columns = np.broadcast_arrays(group.arcs, *fields)
        found.append((_Pieces(*(values[is_home | is_used] for values in columns)), piece.curve))
    return found
