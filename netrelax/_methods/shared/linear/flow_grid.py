"""Supplies and bounds as the integers that a method needs, and its flow back in the user's units.

Flows are measured from a base point within the bounds. Some optimal flow differs from it by paths
that carry the surpluses and by cycles that pay, so no arc need move further than a known reach.
Bounds are clipped just beyond that. If the optimum presses on a clipped bound all the same,
either the problem is unbounded, or a bound that was taken for an outlier matters.
"""

from typing import Any

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._methods.shared.linear.grids import TO_ZERO, UP, exponent_for, in_steps, plateau
from netrelax._methods.shared.linear.ledger import Ledger
from netrelax._methods.shared.linear.network import IntegerNetwork, Outcome, carry
from netrelax._model.columns import Model
from netrelax._protocol.task import Tolerance
from netrelax._util.arrays import Mask, Numbers, Wholes
from netrelax._util.numbers import HUGE, as_decimals, as_real, from_decimals, is_whole, largest

# Grid steps that a double counts exactly.
_REAL_STEPS = 2**52
# A surplus below this share of its node's allowance needs no further round.
_NEGLIGIBLE = 1e-7


class FlowGrid:
    """The first round takes the data as int64 or as doubles. If that is not enough, a `Ledger`
    keeps the flow, and each further round starts from it."""

    def __init__(self, model: Model, tolerance: Tolerance) -> None:
        self._model, self._tolerance = model, tolerance
        self._floor = 0.0  # bounds up to this are no outliers
        self._exponent = self._reach = 0
        self._ledger: Ledger | None = None
        self._is_wide = False  # whether the data span more than one grid
        scaled = as_decimals(model.supply, model.lower, model.upper)
        self._places = scaled[1] if scaled else None
        columns = scaled[0] if scaled else map(as_real, (model.supply, model.lower, model.upper))
        self._supply, self._lower, self._upper = columns
        self._base = self._lower[:0]  # empty while it is 0 on every arc
        if _excludes_zero(self._lower, self._upper):
            self._base = np.clip(0, self._lower, self._upper)
        is_rounded = bool(model.remainders and model.remainders.keys() - {"cost"})
        if scaled and (is_rounded or _total(self._supply) + 2 * _total(self._base) >= HUGE):
            self._widen()

    def network(self, cost: Wholes, is_balancing: bool) -> IntegerNetwork:
        """`is_balancing` says that no cycle pays, so that only the surpluses need move."""
        supply, lower, upper = self._ledger.remaining() if self._ledger else self._from_base()
        residue, size = _sums(supply)
        reach = (size + abs(float(residue))) / 2
        if not is_balancing and _can_pay(cost, lower, upper):
            reach += self._paying_room(lower, upper, cost, reach)
        load = self._load(lower, upper, reach)
        if not self._ledger and load >= (HUGE if is_whole(supply) else np.inf):
            self._widen()
            return self.network(cost, is_balancing)
        if not is_whole(supply):
            self._exponent = max(exponent_for(load, HUGE), exponent_for(reach, _REAL_STEPS))
            self._exponent = (
                max(self._exponent, self._ledger.finest) if self._ledger else self._exponent
            )
        # The reach was summed in doubles, and rounding adds up to a step for each node and arc.
        margin = 1 if is_whole(supply) else len(supply) + len(cost)
        self._reach = int(np.ldexp(reach, -self._exponent) * (1 + 2**-40)) + margin + 1
        if not is_whole(supply) or residue:
            supply = in_steps(supply, self._exponent, HUGE)
            if left := supply.sum():
                supply[np.argmax(np.abs(supply))] -= left
        # Bounds are rounded outwards, which cannot make the problem infeasible.
        if not is_whole(lower) or largest(lower) > self._reach:
            lower = -in_steps(-lower, self._exponent, self._reach, UP)
        if not is_whole(upper) or largest(upper) > self._reach:
            upper = in_steps(upper, self._exponent, self._reach, UP)
        return IntegerNetwork(self._model.tail, self._model.head, supply, cost, lower, upper)

    def pressing_arc(self, network: IntegerNetwork, outcome: Outcome) -> int | None:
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
        reach = np.ldexp(float(self._reach), self._exponent) / self._factor
        beyond = sizes[(sizes > max(self._floor, reach)) & (sizes < np.inf)]
        if len(beyond):
            self._floor = float(beyond.min())
            if not (is_whole(self._supply) and self._floor * self._factor < HUGE / 4):
                self._widen()
        return len(beyond) > 0

    def steps_of(self, flow: Numbers, network: IntegerNetwork) -> Wholes:
        """The nearest flow of the first network to one in the user's units."""
        if self._ledger:
            flow = (as_real(flow) - self._ledger.flow()) * self._factor
        else:
            if self._places or not (is_whole(self._supply) and is_whole(flow)):
                flow = as_real(flow) * self._factor
            flow = flow - self._base if len(self._base) else flow
        return np.clip(in_steps(flow, self._exponent, HUGE), network.lower, network.upper)

    def accept(self, steps: Wholes) -> None:
        """Go on from a round's flow."""
        if self._ledger:
            self._ledger.add(steps, self._exponent)
            return
        flow = steps if is_whole(self._supply) else np.ldexp(steps, self._exponent)
        flow = flow + self._base if len(self._base) else flow
        self._first = flow if is_whole(flow) else np.clip(flow, self._lower, self._upper)

    def flow(self) -> Numbers:
        """In the user's units."""
        return (
            self._ledger.flow() if self._ledger else from_decimals(self._first, self._places or 0)
        )

    @property
    def is_coarse(self) -> bool:
        """Whether amounts may be lost below the grid, and yet pass the check beside huge ones."""
        return self._is_wide and self.refine()

    def refine(self) -> bool:
        """Whether there are surpluses for a further round to remove."""
        return not self._kept().is_balanced(_NEGLIGIBLE)

    def rooms(self) -> tuple[Mask, Mask]:
        """On which arcs the flow can rise, and fall."""
        _, lower, upper = self._kept().remaining()
        return upper > 0, lower < 0

    def forgivable(self) -> Wholes | None:
        """The steps that each node may be left with. None in the first round of narrow data."""
        if self._ledger is None:
            return None
        return in_steps(self._ledger.forgivable(), self._exponent, self._reach, TO_ZERO)

    def forgive(self, steps: Wholes) -> None:
        self._kept().forgive(steps, self._exponent)

    @property
    def _factor(self) -> float:
        return self._ledger.factor if self._ledger else 10.0 ** (self._places or 0)

    def _widen(self) -> None:
        self._ledger = self._ledger or Ledger(self._model, self._places, self._tolerance)
        self._is_wide = True

    def _kept(self) -> Ledger:
        if not self._ledger:
            self._ledger = Ledger(self._model, self._places, self._tolerance)
            self._ledger.set_flow(self._first, is_scaled=is_whole(self._first))
        return self._ledger

    def _from_base(self) -> tuple[Numbers, Numbers, Numbers]:
        supply, lower, upper, base = self._supply, self._lower, self._upper, self._base
        if not len(base):
            return supply, lower, upper
        supply = supply.copy()
        carry(self._model.tail, self._model.head, base, supply)
        if is_whole(base):
            lower = np.where(lower <= -HUGE, -2 * HUGE, lower)
            upper = np.where(upper >= HUGE, 2 * HUGE, upper)
        return supply, lower - base, upper - base

    def _paying_room(self, lower: Numbers, upper: Numbers, cost: Wholes, surplus: float) -> float:
        paying = np.append(upper[cost < 0], -lower[cost > 0])
        rooms = np.append(upper, -lower[lower < 0])
        rooms = rooms[rooms < (HUGE if is_whole(rooms) else np.inf)].astype(np.float64)
        level = plateau(rooms, max(surplus, self._floor * self._factor))
        # A cycle that pays has a paying arc, and is held back by some finite bound.
        return _total(paying if paying.max() <= level else rooms[rooms <= level])

    def _load(self, lower: Numbers, upper: Numbers, reach: float) -> float:
        """A bound on the surplus that can gather at a node."""
        model = self._model
        rough = reach * max(2 * len(lower) + 1, 4)
        if rough < HUGE and is_whole(lower):
            return rough
        span = np.minimum(upper, reach) - np.maximum(lower, -reach)
        at_tail, at_head = (np.bincount(end, span, 1) for end in (model.tail, model.head))
        return max(reach + float(at_tail.max()) + float(at_head.max()), 4 * reach)


def _total(values: Numbers) -> float:
    return _sums(values)[1] if len(values) else 0.0


@kernel
def _excludes_zero(lower: Numbers, upper: Numbers) -> bool:
    found = False
    for a in range(len(lower)):
        found |= (lower[a] > 0) | (upper[a] < 0)
    return found


@kernel
def _can_pay(cost: Wholes, lower: Numbers, upper: Numbers) -> bool:
    found = False
    for a in range(len(cost)):
        found |= (cost[a] < 0) & (upper[a] != 0) | (cost[a] > 0) & (lower[a] != 0)
    return found


@kernel
def _sums(values: Numbers) -> tuple[Any, float]:
    """Of the values, and of their magnitudes."""
    total, size = values.dtype.type(0), 0.0
    for value in values:
        total, size = total + value, size + abs(np.float64(value))
    return total, size
