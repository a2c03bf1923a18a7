"""A flow in exact arithmetic, for data that no single grid of int64 holds.

Amounts are Python integers, counted in the last decimal place, or in the smallest double if the
data are not short decimals. Only arcs that carry flow have one, and those are about as many as the
nodes. Each round adds its flow, and the next sees what is left to do, in doubles.
"""

import sys

import numpy as np

from netrelax._model.columns import Model
from netrelax._protocol.task import Tolerance
from netrelax._util.arrays import Array, BigInts, Numbers, Reals, Wholes
from netrelax._util.numbers import DECIMAL_LIMIT, INFINITE, as_integers, as_real

_SMALLEST_DOUBLE_BITS = 1074
# Larger amounts are shown divided by 2**64, so that their sums stay within the range of doubles.
_LARGE, _LARGE_BITS = 1e250, 64
# The share of a node's allowance that a residue of the data may take.
_FORGIVABLE = 0.9


class Ledger:
    """`factor` turns the user's amounts into the doubles shown. 2**`finest` is their unit."""

    def __init__(self, model: Model, places: int | None, tolerance: Tolerance) -> None:
        self._model, self._places, self._tolerance = model, places, tolerance
        bounds = as_real(model.lower), as_real(model.upper)
        sizes = np.abs(np.concatenate([as_real(model.supply), *bounds]))
        shift = (
            _LARGE_BITS + 4 * (places or 0) if sizes[sizes < np.inf].max(initial=0) > _LARGE else 0
        )
        self._scale = 1 << _SMALLEST_DOUBLE_BITS if places is None else 10**places
        self.finest = -shift - (_SMALLEST_DOUBLE_BITS if places is None else 0)
        self.factor = self._scale / (1 << -self.finest)
        self._bounds = [self._shown_column(values) for values in bounds]
        self._surplus = self._exact("supply", np.arange(len(model.supply)))
        self._forgiven = np.zeros(len(model.supply))
        self._arcs, self._flow = np.empty(0, np.int64), np.empty(0, object)
        forced = np.flatnonzero((bounds[0] > 0) | (bounds[1] < 0))
        self._move(forced, np.zeros(len(forced), object))
        self._forgive_residue()

    def remaining(self) -> tuple[Reals, Reals, Reals]:
        """The surpluses, and how far each arc's flow can fall and rise."""
        lower, upper = (bound.copy() for bound in self._bounds)
        for name, bound in (("lower", lower), ("upper", upper)):
            arcs = np.isfinite(bound[self._arcs])
            bound[self._arcs[arcs]] = self._shown(
                self._exact(name, self._arcs[arcs]) - self._flow[arcs]
            )
        return self._shown(self._surplus), lower, upper

    def add(self, steps: Wholes, exponent: int) -> None:
        arcs = np.flatnonzero(steps)
        self._move(arcs, steps[arcs].astype(object) << exponent - self.finest)

    def set_flow(self, flow: Numbers, is_scaled: bool) -> None:
        """The flow is in the user's units, or already counted in the last decimal place."""
        arcs = np.union1d(np.flatnonzero(flow), self._arcs)
        change = as_integers(flow, None, arcs, 1 if is_scaled else self._scale)
        change[np.searchsorted(arcs, self._arcs)] -= self._flow
        self._move(arcs, change)

    def flow(self) -> Numbers:
        """In the user's units."""
        is_whole = self._places == 0 and np.abs(self._flow).max(initial=0) < INFINITE
        flow = np.zeros(len(self._model.tail), np.int64 if is_whole else np.float64)
        flow[self._arcs] = self._flow if is_whole else self._in_users_units(self._flow)
        return flow

    def is_balanced(self, share: float) -> bool:
        """Exactly for decimals, and otherwise to this share of each node's allowance."""
        if self._places is not None:
            return not self._surplus.any()
        surplus = np.abs(self._in_users_units(self._surplus))
        return bool((surplus <= share * self._tolerance.allowances()).all())

    def forgivable(self) -> Reals:
        """What each node may still be left with, as shown."""
        model, flow = self._model, np.abs(self._in_users_units(self._flow)) / 2
        throughput = np.abs(as_real(model.supply)) / 2
        for ends in (model.tail, model.head):
            throughput += np.bincount(ends[self._arcs], flow, len(throughput))
        allowed = self._tolerance.allowances(np.maximum(throughput, np.abs(as_real(model.supply))))
        return np.maximum(_FORGIVABLE * allowed - self._forgiven, 0) * self.factor

    def forgive(self, steps: Array, exponent: int) -> None:
        """Leave these surpluses where they are for good."""
        amounts = steps.astype(object) << exponent - self.finest
        self._surplus -= amounts
        self._forgiven += np.abs(self._in_users_units(amounts))

    def _forgive_residue(self) -> None:
        """What the supplies miss a zero sum by goes to the nodes that can take most."""
        residue, room = self._surplus.sum(), self.forgivable() / self.factor
        amounts = np.zeros(len(room), object)
        for node in np.argsort(-room, kind="stable") if residue else ():
            most = as_integers(room, None, np.array([node]), self._scale)[0] // 2
            amounts[node] = max(min(residue, most), -most)
            if not (residue := residue - amounts[node]):
                break
        if len(room):
            amounts[room.argmax()] += residue
        self.forgive(amounts, self.finest)

    def _move(self, arcs: Wholes, change: BigInts) -> None:
        """Grids round bounds outwards, so the flow is clipped to the true ones."""
        every = np.union1d(self._arcs, arcs)
        flow, places = np.zeros(len(every), object), np.searchsorted(every, arcs)
        flow[np.searchsorted(every, self._arcs)] = self._flow
        new = np.minimum(
            np.maximum(flow[places] + change, self._exact("lower", arcs)),
            self._exact("upper", arcs),
        )
        np.subtract.at(self._surplus, self._model.tail[arcs], new - flow[places])
        np.add.at(self._surplus, self._model.head[arcs], new - flow[places])
        flow[places] = new
        self._arcs, self._flow = every, flow

    def _exact(self, name: str, index: Wholes) -> BigInts:
        return as_integers(*self._model.exactly(name), index, self._scale)

    def _shown(self, amounts: BigInts) -> Reals:
        return np.array(amounts / (1 << -self.finest), np.float64)

    def _in_users_units(self, amounts: BigInts) -> Reals:
        most = int(sys.float_info.max) * self._scale
        return np.array(np.clip(amounts, -most, most) / self._scale, np.float64)

    def _shown_column(self, values: Reals) -> Reals:
        if self._places is None:
            return values * self.factor
        short = np.ldexp(np.rint(values * 10.0**self._places), self.finest)
        return np.where(np.abs(values) < DECIMAL_LIMIT, short, values * self.factor)
