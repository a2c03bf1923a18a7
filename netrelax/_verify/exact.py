"""Feasibility and complementary slackness in exact integer arithmetic.

It applies where the numbers are integers or short decimals, and the solution has no more decimal
places than the problem.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from netrelax._jit import kernel
from netrelax._model import Model
from netrelax._numbers import DECIMAL_LIMIT, HUGE, Array, as_decimals, is_whole, largest
from netrelax._world import World

_NO_PLACES = 1000


class Scaled(NamedTuple):
    data: list[Array]
    solution: Array
    places: int
    size: int  # the solution's largest magnitude


def scale(data: list[Array], solution: Array, world: World) -> Scaled | None:
    """Columns of the problem and one of the solution as integers, if they are exactly that."""
    scaled_data = as_decimals(*data)
    places = int(world.max(scaled_data[1] if scaled_data else _NO_PLACES))
    if places == _NO_PLACES:
        return None
    if scaled_data and places > scaled_data[1]:
        scaled_data = as_decimals(*data, at_least=places)
    scaled = as_decimals(solution, at_least=places)
    # Differences must stay below a saturated value. A double with more digits may be rounded.
    limit = HUGE // 2 if is_whole(solution) else DECIMAL_LIMIT
    size = largest(scaled[0][0]) if scaled_data and scaled and scaled[1] == places else limit
    if world.max(size >= limit) or not scaled_data or not scaled:
        return None
    return Scaled(scaled_data[0], scaled[0][0], places, int(size))


def is_feasible(model: Model, amounts: Scaled, owned: int) -> bool | None:
    """None if the sums could overflow."""
    supply, lower, upper = amounts.data
    flow = amounts.solution
    if largest(supply) >= HUGE:
        return None
    if amounts.size * len(flow) >= HUGE:
        size = np.abs(flow).astype(np.float64)
        if max(np.bincount(end, size).max() for end in (model.tail, model.head)) >= HUGE:
            return None
    surplus = supply.copy()
    return _balance(model.tail, model.head, lower, upper, flow, surplus) and not np.count_nonzero(
        surplus[:owned]
    )


def is_slack(model: Model, amounts: Scaled, costs: Scaled) -> bool:
    """Whether each arc with a reduced cost is at the bound which that calls for."""
    _, lower, upper = amounts.data
    (cost,) = costs.data
    return _is_slack(model.tail, model.head, lower, upper, cost, amounts.solution, costs.solution)


def objective(model: Model, amounts: Scaled, costs: Scaled, owned: int) -> Fraction | int | None:
    """None if flow uses a cost too large to have been scaled."""
    (cost,), flow = costs.data, amounts.solution
    if owned < len(model.supply):
        flow = flow * (model.tail < owned)
    if largest(cost) * max(amounts.size * len(flow), 1) < HUGE:
        total = _dot(cost, flow)
    else:
        used = np.flatnonzero(flow)
        cost, flow = cost[used], flow[used]
        if largest(cost) >= HUGE:
            return None
        fits = np.abs(cost).astype(np.float64) @ np.abs(flow) < HUGE
        total = int(cost @ flow if fits else cost.astype(object) @ flow.astype(object))
    places = amounts.places + costs.places
    return Fraction(total, 10**places) if places else total


@kernel
def _dot(cost: Array, flow: Array) -> int:
    total = 0
    for a in range(len(flow)):
        total += cost[a] * flow[a]
    return total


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
