"""The errors of a flow and prices, in floating point.

With tension t = price[tail] - gain * price[head], the duality gap is the sum over arcs of
f(x) - t x - min(f(y) - t y), each term non-negative, less the sum of price * surplus over nodes.
Summing it in this form loses nothing to cancellation.
"""

import math
from typing import NamedTuple

import numpy as np

from netrelax._costs.arcs import Arcs, best_flow, gain_of, is_curved, tension, value_and_slope
from netrelax._jit import kernel, step
from netrelax._numbers import Array, as_real, largest
from netrelax._world import World

# A few roundings of the numbers that meet at a node.
_NOISE = 4 * 2.0**-52
# An objective that cancels to less than this share of its terms is measured against them.
_CANCELLATION = 1e-3


class Errors(NamedTuple):
    objective: float
    dual_objective: float
    gap: float
    feasibility: float
    surplus: Array
    worst_bound: tuple[int, float]  # an arc, and how far outside its bounds it is
    worst_slack: int  # the arc that adds most to the gap; -1 if none adds anything


def measure(arcs: Arcs, flow: Array, price: Array, tol: float, world: World) -> Errors:
    flow, price, own = as_real(flow), as_real(price), slice(world.owned)
    surplus, throughput = arcs.supply.copy(), np.abs(arcs.supply)
    *sums, bound_arc, beyond = _primal(arcs, flow, surplus, throughput, world.owned)
    with np.errstate(all="ignore"):
        objective, size, volume = world.sum(np.array(sums)).tolist()
        slack, slack_arc = _slack(
            arcs, flow, price, tol, size / volume if volume else 0.0, world.owned
        )
        price, surplus, throughput = price[own], surplus[own], throughput[own]
        imbalance = float((np.abs(surplus) - _NOISE * throughput).max(initial=0))
        sums = [
            slack,
            (price * surplus).sum(),
            _NOISE * (np.abs(price) * throughput).sum(),
            surplus.sum(),
        ]
        slack, drift, noise, residue = world.sum(np.array(sums)).tolist()
    # Supplies that miss a zero sum by a residue leave that much somewhere, whatever the flow.
    if not world.max(len(arcs.gain)):
        noise += abs(residue) * world.max(largest(price))
    dual = objective - slack + drift
    scale = max(abs(objective), _CANCELLATION * size)
    gap = _ratio(slack + max(abs(drift) - noise, 0), scale or abs(dual))
    flow_scale = world.max(largest(arcs.supply)) or world.max(largest(flow))
    feasibility = _ratio(world.max(max(imbalance, beyond)), flow_scale)
    return Errors(objective, dual, gap, feasibility, surplus, (bound_arc, beyond), slack_arc)


def _ratio(error: float, scale: float) -> float:
    if error == 0:
        return 0.0
    return error / scale if scale and math.isfinite(error) and math.isfinite(scale) else math.inf


@step
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Add to a sum, and keep what rounding drops."""
    new = total + term
    kept = new - total
    return new, lost + ((total - (new - kept)) + (term - kept))


@kernel
def _primal(
    arcs: Arcs, flow: Array, surplus: Array, throughput: Array, owned: int
) -> tuple[float, float, float, int, float]:
    """The objective, the sums of its terms' and the flows' magnitudes, and the worst bound."""
    objective = lost = size = volume = beyond = 0.0
    worst = 0
    for a in range(len(flow)):
        x = flow[a]
        if not math.isfinite(x):
            return math.nan, size, volume, a, math.inf
        outside = max(arcs.lower[a] - x, x - arcs.upper[a])
        if outside > beyond:
            worst, beyond = a, outside
        if x or is_curved(arcs, a):
            if arcs.tail[a] < owned:
                term = value_and_slope(arcs, a, _within_domain(arcs, a, x))[0]
                objective, lost = _add(objective, lost, term)
                size, volume = size + max(abs(term), abs(arcs.cost[a] * x)), volume + abs(x)
            tail, head, gain = arcs.tail[a], arcs.head[a], gain_of(arcs.gain, a)
            if tail != head or gain != 1:
                surplus[tail] -= x
                surplus[head] += gain * x
                throughput[tail] += abs(x)
                throughput[head] += abs(gain * x)
    return objective + lost, size, volume, worst, beyond


@step
def _within_domain(arcs: Arcs, a: int, x: float) -> float:
    """A curve may be undefined beyond its bounds, even by less than the tolerance."""
    inside: float = min(max(x, arcs.lower[a]), arcs.upper[a]) if is_curved(arcs, a) else x
    return inside


@kernel
def _slack(
    arcs: Arcs, flow: Array, price: Array, tol: float, mean_cost: float, owned: int
) -> tuple[float, int]:
    """The arcs' part of the gap, and the arc with most of it."""
    total = most = 0.0
    worst = -1
    for a in range(len(flow)):
        x, t = min(max(flow[a], arcs.lower[a]), arcs.upper[a]), tension(arcs, price, a)
        if x == arcs.lower[a] and t <= arcs.cost[a] + arcs.quad[a] * x and not is_curved(arcs, a):
            continue
        y = best_flow(arcs, a, t)
        if x == y or arcs.tail[a] >= owned:
            continue
        value, slope = value_and_slope(arcs, a, x)
        reduced_cost = slope - t
        if reduced_cost == 0:
            continue
        term = abs(reduced_cost * (x - y))
        if math.isfinite(y) and is_curved(arcs, a):
            term = min(abs(value - value_and_slope(arcs, a, y)[0] - t * (x - y)), term)
        elif math.isfinite(y):
            term -= arcs.quad[a] * (x - y) ** 2 / 2
        # No double prices make a reduced cost exactly 0, and y may be infinite.
        # One within tol of 0 counts as that much error in the arc's cost.
        if abs(reduced_cost) <= tol * max(abs(arcs.cost[a]), abs(t), mean_cost):
            term = min(term, abs(reduced_cost * x))
        total += term
        if term > most:
            worst, most = a, term
    return total, worst
