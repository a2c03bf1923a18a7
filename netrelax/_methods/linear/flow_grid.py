"""Supplies and bounds as the integers that a method needs, and its flow back in the user's units.

Flows are measured from a base point within the bounds. Some optimal flow differs from it by paths
that carry the surpluses and by cycles that pay, so no arc need move further than a known reach.
Bounds are clipped just beyond that. If the optimum presses on a clipped bound all the same,
either the problem is unbounded, or a bound that was taken for an outlier matters.
"""

from typing import Any

import numpy as np

from netrelax._errors import InputError
from netrelax._jit import kernel
from netrelax._methods.linear.network import Network, Outcome, carry
from netrelax._methods.linear.scales import (
    exponent_for,
    from_steps,
    plateau,
    steps_above,
    steps_nearest,
)
from netrelax._model import Model
from netrelax._numbers import (
    HUGE,
    Array,
    as_decimals,
    as_real,
    from_decimals,
    is_whole,
    largest,
)

# Grid steps that a double counts exactly.
_REAL_STEPS = 2**52


class FlowGrid:
    """If the grid is too coarse for the data, the next round starts from this round's flow."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._floor = 0.0  # bounds up to this are no outliers
        self._exponent = self._reach = 0
        scaled = as_decimals(model.supply, model.lower, model.upper)
        if scaled:
            self._use(*scaled)
        if not scaled or _total(self._supply) + 2 * _total(self._base) >= HUGE:
            self._use_reals()

    def network(self, cost: Array) -> Network:
        supply, lower, upper = self._from_base()
        reach = self._find_reach(supply, lower, upper, cost)
        whole = is_whole(supply)
        if whole and reach >= HUGE / 4:
            self._use_reals()
            return self.network(cost)
        load = self._load(lower, upper, reach)
        if load == np.inf:
            raise InputError("supplies and bounds add up to more than a double can hold.")
        self._exponent = exponent_for(load, HUGE, whole)
        if not whole:
            self._exponent = max(self._exponent, exponent_for(reach, _REAL_STEPS, whole))
        # The reach was summed in doubles, and rounding adds up to a step for each node and arc.
        slack = 1 if self.is_exact else len(supply) + len(cost)
        self._reach = int(np.ldexp(reach, -self._exponent) * (1 + 2**-40)) + slack + 1
        if not self.is_exact or _sums(supply)[0]:
            supply = steps_nearest(supply, self._exponent, HUGE)
            residue = supply.sum()
            if residue:
                supply[np.argmax(np.abs(supply))] -= residue
        # Bounds are rounded outwards, which cannot make the problem infeasible.
        if not self.is_exact or largest(lower) > self._reach:
            lower = -steps_above(-lower, self._exponent, self._reach)
        if not self.is_exact or largest(upper) > self._reach:
            upper = steps_above(upper, self._exponent, self._reach)
        return Network(self._model.tail, self._model.head, supply, cost, lower, upper)

    def pressing_arc(self, network: Network, outcome: Outcome) -> int | None:
        """The arc that gains most from going beyond the reach, if any does."""
        if largest(outcome.flow) < self._reach:
            return None
        arcs = np.flatnonzero(np.abs(outcome.flow) >= self._reach)
        tension = outcome.price[network.tail[arcs]] - outcome.price[network.head[arcs]]
        gain = np.abs(network.cost[arcs] - tension)
        return int(arcs[np.argmax(gain)]) if gain.any() else None

    def admit_outliers(self) -> bool:
        """Take in the next bounds that were left out of the reach. False if there are none."""
        sizes = np.abs(np.append(as_real(self._model.lower), as_real(self._model.upper)))
        reach = np.ldexp(float(self._reach), self._exponent) / 10.0**self._places
        beyond = sizes[(sizes > max(self._floor, reach)) & (sizes < np.inf)]
        self._floor = float(beyond.min(initial=np.inf))
        if is_whole(self._supply) and len(beyond) and self._floor * 10.0**self._places >= HUGE / 4:
            self._use_reals()
        return len(beyond) > 0

    def steps_of(self, flow: Array, network: Network) -> Array:
        """The nearest flow of the network to one in the user's units."""
        if self._places or not (self.is_exact and is_whole(flow)):
            flow = as_real(flow) * 10.0**self._places
        moved = flow - self._base if len(self._base) else flow
        return np.clip(steps_nearest(moved, self._exponent, HUGE), network.lower, network.upper)

    def flow(self, steps: Array) -> Array:
        """A round's flow in the user's units."""
        return from_decimals(self._absolute(steps), self._places)

    def accept(self, steps: Array) -> tuple[Array, Array]:
        """Go on from a round's flow. Returns on which arcs it can rise, and fall."""
        flow = self._absolute(steps)
        if not self.is_exact:
            self._base = flow
        return flow < self._upper, flow > self._lower

    @property
    def is_exact(self) -> bool:
        return is_whole(self._supply) and self._exponent == 0

    def _absolute(self, steps: Array) -> Array:
        flow = from_steps(steps, self._exponent, is_whole(self._supply))
        if len(self._base):
            flow = flow + self._base
        return flow if self.is_exact else np.clip(flow, self._lower, self._upper)

    def _use(self, columns: list[Array], places: int) -> None:
        (self._supply, self._lower, self._upper), self._places = columns, places
        self._base = self._lower[:0]  # empty while it is 0 on every arc
        if _excludes_zero(self._lower, self._upper):
            self._base = np.clip(0, self._lower, self._upper)

    def _use_reals(self) -> None:
        model = self._model
        self._use([as_real(values) for values in (model.supply, model.lower, model.upper)], 0)

    def _from_base(self) -> tuple[Array, Array, Array]:
        supply, lower, upper, base = self._supply, self._lower, self._upper, self._base
        if not len(base):
            return supply, lower, upper
        supply = supply.copy()
        carry(self._model.tail, self._model.head, base, supply)
        if is_whole(base):
            lower = np.where(lower <= -HUGE, -2 * HUGE, lower)
            upper = np.where(upper >= HUGE, 2 * HUGE, upper)
        return supply, lower - base, upper - base

    def _find_reach(self, supply: Array, lower: Array, upper: Array, cost: Array) -> float:
        residue, size = _sums(supply)
        surplus = (size + abs(float(residue))) / 2
        if not _can_pay(cost, lower, upper):
            return surplus
        paying = np.append(upper[cost < 0], -lower[cost > 0])
        rooms = np.append(upper, -lower[lower < 0])
        rooms = rooms[rooms < (HUGE if is_whole(rooms) else np.inf)].astype(np.float64)
        level = plateau(rooms, max(surplus, self._floor * 10.0**self._places))
        # A cycle that pays has a paying arc, and is held back by some finite bound.
        return surplus + _total(paying if paying.max() <= level else rooms[rooms <= level])

    def _load(self, lower: Array, upper: Array, reach: float) -> float:
        """A bound on the surplus that can gather at a node."""
        model = self._model
        rough = reach * (2 * len(lower) + 1)
        if rough < HUGE and is_whole(lower):
            return rough
        with np.errstate(over="ignore"):
            span = np.minimum(upper, reach) - np.maximum(lower, -reach)
            at_tail, at_head = (np.bincount(end, span, 1) for end in (model.tail, model.head))
        return reach + float(at_tail.max()) + float(at_head.max())


def _total(values: Array) -> float:
    return _sums(values)[1] if len(values) else 0.0


@kernel
def _excludes_zero(lower: Array, upper: Array) -> bool:
    found = False
    for a in range(len(lower)):
        found |= (lower[a] > 0) | (upper[a] < 0)
    return found


@kernel
def _can_pay(cost: Array, lower: Array, upper: Array) -> bool:
    found = False
    for a in range(len(cost)):
        found |= (cost[a] < 0) & (upper[a] != 0) | (cost[a] > 0) & (lower[a] != 0)
    return found


@kernel
def _sums(values: Array) -> tuple[Any, float]:
    """Of the values, and of their magnitudes."""
    total, size = values.dtype.type(0), 0.0
    for value in values:
        total, size = total + value, size + abs(np.float64(value))
    return total, size
