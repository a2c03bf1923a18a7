"""Feasibility and complementary slackness in exact integer arithmetic.

It applies where the numbers are integers or short decimals, and the solution has no more decimal
places than the problem.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from netrelax._jit import kernel
from netrelax._numbers import DECIMAL_LIMIT, HUGE, Array, as_decimals, is_whole, largest
from netrelax._problem import Model


class Scaled(NamedTuple):
    data: list[Array]
    solution: Array
    places: int


def scale(data: list[Array], solution: Array) -> Scaled | None:
    """Columns of the problem and one of the solution as integers, if they are exactly that."""
    scaled_data = as_decimals(*data)
    if scaled_data is None:
        return None
    columns, places = scaled_data
    scaled = as_decimals(solution, at_least=places)
    if scaled is None or scaled[1] > places:
        return None
    (values,) = scaled[0]
    # Differences must stay below a saturated value.
    # A double with more digits than this may have been rounded.
    is_exact = largest(values) < (HUGE // 2 if is_whole(solution) else DECIMAL_LIMIT)
    return Scaled(columns, values, places) if is_exact else None


def is_feasible(model: Model, amounts: Scaled) -> bool | None:
    """None if the sums could overflow."""
    supply, lower, upper = amounts.data
    flow = amounts.solution
    if largest(supply) >= HUGE:
        return None
    if largest(flow) * len(flow) >= HUGE:
        size = np.abs(flow).astype(np.float64)
        if max(np.bincount(end, size).max() for end in (model.tail, model.head)) >= HUGE:
            return None
    surplus = supply.copy()
    return _balance(model.tail, model.head, lower, upper, flow, surplus) and not surplus.any()


def is_slack(model: Model, amounts: Scaled, costs: Scaled) -> bool:
    """Whether each arc with a reduced cost is at the bound which that calls for."""
    _, lower, upper = amounts.data
    (cost,) = costs.data
    return _is_slack(model.tail, model.head, lower, upper, cost, amounts.solution, costs.solution)


def objective(amounts: Scaled, costs: Scaled) -> Fraction | None:
    """None if flow uses a cost too large to have been scaled."""
    (cost,), flow = costs.data, amounts.solution
    if largest(cost) * largest(flow) * len(flow) < 2**63 and largest(cost) < HUGE:
        total = int(cost @ flow)
    else:
        used = np.flatnonzero(flow)
        cost, flow = cost[used], flow[used]
        if largest(cost) >= HUGE:
            return None
        fits = np.abs(cost).astype(np.float64) @ np.abs(flow) < HUGE
        total = int(cost @ flow if fits else cost.astype(object) @ flow.astype(object))
    return Fraction(total, 10 ** (amounts.places + costs.places))


@kernel
def _balance(
    tail: Array, head: Array, lower: Array, upper: Array, flow: Array, surplus: Array
) -> bool:
    """Add the flow to the surpluses. Returns whether it keeps its bounds."""
    is_within = True
    for a in range(len(flow)):
        is_within &= (lower[a] <= flow[a]) & (flow[a] <= upper[a])
        if flow[a]:
            surplus[tail[a]] -= flow[a]
            surplus[head[a]] += flow[a]
    return is_within


@kernel
def _is_slack(
    tail: Array, head: Array, lower: Array, upper: Array, cost: Array, flow: Array, price: Array
) -> bool:
    is_violated = False
    for a in range(len(flow)):
        tension = price[tail[a]] - price[head[a]]
        is_violated |= (cost[a] < tension) & (flow[a] < upper[a])
        is_violated |= (cost[a] > tension) & (flow[a] > lower[a])
    return not is_violated
