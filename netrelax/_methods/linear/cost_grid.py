"""Costs as the integers that a method needs, and its prices back in the user's units."""

import numpy as np

from netrelax._methods.linear.network import PRICE_CEILING, Network, cost_shift
from netrelax._methods.linear.scales import exponent_for, from_steps, plateau, steps_nearest
from netrelax._model import Model
from netrelax._numbers import HUGE, Array, as_decimals, as_real, from_decimals, is_whole, largest

# Prices are first assumed to stay within 2**6 of the largest cost. Long paths prove otherwise.
_HEADROOM_BITS = 6
# A clipped cost is at least this many times the largest other, so that flow avoids its arc.
_DETERRENT = 2**10
# Costs far below this quantile are residues of rounding, and do not set the scale.
_TYPICAL = 0.1
_SAMPLE = 4096


class CostGrid:
    """Each round solves for the reduced costs under the prices so far, on a finer grid.

    Until there are prices, outliers are clipped. That changes nothing unless flow uses their arcs.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._nodes = len(model.supply)
        self._limit = PRICE_CEILING >> (cost_shift(self._nodes) + _HEADROOM_BITS)
        (self._cost,), self._places = as_decimals(model.cost) or ([model.cost], 0)
        self._price: Array | None = None
        self._exponent = self._clip = 0
        self._level = self._top = float(largest(self._cost))
        if not is_whole(self._cost) or self._top > self._limit:
            sample = self._cost[:: len(self._cost) // _SAMPLE | 1]
            sizes = np.abs(sample[sample != 0] if sample.any() else self._cost[self._cost != 0])
            self._set_level(float(np.quantile(sizes, _TYPICAL, method="lower")))

    def steps(self) -> Array:
        whole = is_whole(self._cost)
        if whole and self._price is None and self._top <= self._limit:
            return self._cost
        has_outliers = self._price is None and self._level < self._top
        room = min(_DETERRENT, self._limit >> 4) if has_outliers else 1
        self._exponent = exponent_for(self._level, self._limit / room, whole)
        self._clip = self._limit
        if has_outliers:
            deterrent = np.ldexp(self._level, -self._exponent) * max(_DETERRENT, self._nodes)
            self._clip = int(min(deterrent, self._limit))
        return steps_nearest(self._reduced(), self._exponent, self._clip)

    def steps_of(self, price: Array) -> Array:
        """The nearest prices on the first grid to some in the user's units."""
        relative = (as_real(price) - (np.median(price) if len(price) else 0)) * 10.0**self._places
        return steps_nearest(relative, self._exponent, self._limit)

    def coarsen(self) -> None:
        """Leave more headroom: the prices did not fit."""
        self._limit = max(self._limit >> _HEADROOM_BITS, 2**8)

    def admit_outliers(self, network: Network, flow: Array) -> bool:
        """If the flow depends on a clipped cost, take in the next outliers and return True."""
        if self._price is not None or self._level >= self._top:
            return False
        sizes = np.abs(self._cost)
        clipped = np.flatnonzero((sizes > self._level) & (np.abs(network.cost) >= self._clip))
        bound = np.where(network.cost[clipped] > 0, network.lower[clipped], network.upper[clipped])
        used = clipped[flow[clipped] != bound]
        if len(used):
            self._set_level(float(sizes[used].max()))
        return len(used) > 0

    def accept(self, steps: Array) -> Array:
        """Add a round's prices to those so far, and return the sum in the user's units."""
        if len(steps):
            # Only differences count. Doubles keep most of them if most prices are near 0.
            is_fine = is_whole(self._cost) and self._exponent == 0
            steps = steps - (steps.min() if is_fine else np.sort(steps)[len(steps) // 2])
        before = np.zeros(self._nodes, self._cost.dtype) if self._price is None else self._price
        if is_whole(before) and largest(before) + (largest(steps) << self._exponent) >= HUGE // 2:
            price = from_decimals(before + from_steps(steps, self._exponent, False), self._places)
            self._use_reals()
            self._price = price
        else:
            self._price = before + from_steps(steps, self._exponent, is_whole(before))
        return from_decimals(self._price, self._places)

    def refine(self, can_rise: Array, can_fall: Array) -> bool:
        """Fit the next grid to the worst violation of slackness. False if there is none."""
        reduced = self._reduced()
        violation = max(-reduced[can_rise].min(initial=0), reduced[can_fall].max(initial=0))
        # No price need move by more than the violation for each node.
        self._level = float(violation) * min(self._nodes, max(self._limit >> 8, 1))
        return bool(0 < self._level < np.inf)

    def _reduced(self) -> Array:
        cost = np.clip(self._cost, -HUGE, HUGE) if is_whole(self._cost) else self._cost
        if self._price is None:
            return cost
        reduced: Array = cost - (self._price[self._model.tail] - self._price[self._model.head])
        return reduced

    def _set_level(self, floor: float) -> None:
        self._level = plateau(self._cost, floor)
        if is_whole(self._cost) and self._level >= HUGE:
            floor /= 10.0**self._places
            self._use_reals()
            self._set_level(floor)

    def _use_reals(self) -> None:
        self._cost, self._places = as_real(self._model.cost), 0
        self._top = largest(self._cost)
