"""The errors of a flow and prices, in floating point.

With tension t = price[tail] - price[head], the duality gap is the sum over arcs of
f(x) - t x - min(f(y) - t y), each term non-negative, less the sum of price * surplus over nodes.
Summing it in this form loses nothing to cancellation.
"""

import math
from typing import NamedTuple

import numpy as np

from netrelax._jit import kernel, step
from netrelax._numbers import Array, as_real, largest
from netrelax._problem import Model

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
    worst_slack: int  # the arc that adds most to the gap


def measure(model: Model, flow: Array, price: Array, tol: float) -> Errors:
    supply, cost, lower, upper = (as_real(values) for values in model[2:6])
    real = model._replace(supply=supply, cost=cost, lower=lower, upper=upper)
    flow, price = as_real(flow), as_real(price)
    surplus, throughput = supply.copy(), np.abs(supply)
    objective, size, volume, bound_arc, beyond = _primal(real, flow, surplus, throughput)
    slack, slack_arc = _slack(real, flow, price, tol, size / volume if volume else 0.0)
    with np.errstate(all="ignore"):
        imbalance = float((np.abs(surplus) - _NOISE * throughput).max(initial=0))
        drift = float(price @ surplus)
        # Supplies that miss a zero sum by a residue leave that much somewhere, whatever the flow.
        unavoidable = _NOISE * (np.abs(price) @ throughput) + abs(surplus.sum()) * largest(price)
    dual = objective - slack + drift
    scale = max(abs(objective), _CANCELLATION * size)
    gap = _ratio(slack + max(abs(drift) - float(unavoidable), 0), scale or abs(dual))
    feasibility = _ratio(max(imbalance, beyond), largest(supply) or largest(flow))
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
    model: Model, flow: Array, surplus: Array, throughput: Array
) -> tuple[float, float, float, int, float]:
    """The objective, the sums of its terms' and the flows' magnitudes, and the worst bound."""
    objective = lost = size = volume = beyond = 0.0
    worst = 0
    for a in range(len(flow)):
        x = flow[a]
        outside = max(model.lower[a] - x, x - model.upper[a])
        if outside > beyond:
            worst, beyond = a, outside
        if x:
            term = model.cost[a] * x
            objective, lost = _add(objective, lost, term)
            size, volume = size + abs(term), volume + abs(x)
            if model.tail[a] != model.head[a]:
                surplus[model.tail[a]] -= x
                surplus[model.head[a]] += x
                throughput[model.tail[a]] += abs(x)
                throughput[model.head[a]] += abs(x)
    return objective + lost, size, volume, worst, beyond


@kernel
def _slack(
    model: Model, flow: Array, price: Array, tol: float, mean_cost: float
) -> tuple[float, int]:
    """The arcs' part of the gap, and the arc with most of it."""
    total = most = 0.0
    worst = 0
    for a in range(len(flow)):
        x, cost = flow[a], model.cost[a]
        reduced_cost = cost - (price[model.tail[a]] - price[model.head[a]])
        room = model.upper[a] - x if reduced_cost < 0 else x - model.lower[a]
        if reduced_cost and room > 0:
            # No double prices make a reduced cost exactly 0, and the room may be infinite.
            # One within tol of 0 counts as that much error in the arc's cost.
            if abs(reduced_cost) <= tol * max(abs(cost), mean_cost):
                room = min(room, abs(x))
            term = abs(reduced_cost) * room
            total += term
            if term > most:
                worst, most = a, term
    return total, worst
