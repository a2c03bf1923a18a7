"""The arcs that the simplex works on: each node's most promising few, and more as prices ask."""

from typing import Annotated

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import unsigned
from netrelax._methods.shared.linear.network import IntegerNetwork
from netrelax._util.arrays import Links, Signs, Wholes


def sides(network: IntegerNetwork, flow: Wholes) -> Signs:
    """1 for each arc at its lower bound, -1 at its upper, and 0 between them."""
    side = np.empty(len(flow), np.int8)
    _find_sides(network.lower, network.upper, flow, side)
    return side


@kernel
def _find_sides(lower: Wholes, upper: Wholes, flow: Wholes, side: Signs) -> None:
    for a in range(len(flow)):
        side[a] = 1 if flow[a] == lower[a] else -1 if flow[a] == upper[a] else 0


def promising(network: IntegerNetwork, price: Wholes, side: Signs, count: int, below: int) -> Links:
    """For each node, the `count` arcs out and in of least reduced cost, under `below`.

    Arcs of side 0 are chosen already. The arcs that this returns join them.
    """
    slots = 2 * len(price)
    bar, costs = np.full(slots, below), np.full((slots, count), below)
    arcs = np.full((slots, count), -1, np.int32)
    _collect(network, price, side, below, bar, costs, arcs)
    found = np.sort(arcs[arcs >= 0])
    found = found[np.diff(found, prepend=-1) > 0]
    side[found] = 0
    return found


@kernel
def _collect(
    network: IntegerNetwork,
    price: Wholes,
    side: Signs,
    below: int,
    bar: Wholes,
    costs: Annotated[Wholes, 2],
    arcs: Annotated[Links, 2],
) -> None:
    for a in range(len(side)):
        tail, head = network.tail[a], network.head[a]
        cost = side[a] * (network.cost[a] - price[tail] + price[head])
        if cost >= below:  # nearly always, after the first choice
            continue
        if cost < max(bar[unsigned(2 * tail)], bar[unsigned(2 * head + 1)]) and side[a]:
            _offer(bar, costs, arcs, 2 * tail, cost, a)
            _offer(bar, costs, arcs, 2 * head + 1, cost, a)


@step
def _offer(
    bar: Wholes,
    costs: Annotated[Wholes, 2],
    arcs: Annotated[Links, 2],
    slot: int,
    cost: int,
    a: int,
) -> None:
    """A slot's arcs are kept dearest first, and `bar` is the cost to beat."""
    if cost < bar[slot]:
        k = 0
        while k + 1 < costs.shape[1] and costs[slot, k + 1] > cost:
            costs[slot, k], arcs[slot, k] = costs[slot, k + 1], arcs[slot, k + 1]
            k += 1
        costs[slot, k], arcs[slot, k] = cost, a
        bar[slot] = costs[slot, 0]
