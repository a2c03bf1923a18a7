"""The arcs that the simplex works on: each node's most promising few, and more as prices ask."""

import numpy as np

from netrelax._jit import kernel, step
from netrelax._methods.linear.network import Network
from netrelax._numbers import Array

_NONE = np.iinfo(np.int64).max


def promising(
    network: Network, flow: Array, price: Array, is_chosen: Array, count: int, below: int
) -> Array:
    """For each node, the `count` unchosen arcs out and in of least reduced cost, under `below`.

    Marks them as chosen, and returns them.
    """
    slots = 2 * len(price)
    bar, costs, arcs = (
        np.full(slots, below),
        np.full((slots, count), below),
        np.full((slots, count), -1, np.int32),
    )
    _collect(network, flow, price, is_chosen, bar, costs, arcs)
    found = np.sort(arcs[arcs >= 0])
    found = found[np.diff(found, prepend=-1) > 0]
    is_chosen[found] = True
    return found


@kernel
def _collect(
    network: Network,
    flow: Array,
    price: Array,
    is_chosen: Array,
    bar: Array,
    costs: Array,
    arcs: Array,
) -> None:
    for a in range(len(flow)):
        tail, head = network.tail[a], network.head[a]
        cost = network.cost[a] - price[tail] + price[head]
        if flow[a] != network.lower[a]:
            cost = -cost
        if (cost < bar[2 * tail]) | (cost < bar[2 * head + 1]) and not is_chosen[a]:
            _offer(bar, costs, arcs, 2 * tail, cost, a)
            _offer(bar, costs, arcs, 2 * head + 1, cost, a)


@step
def _offer(bar: Array, costs: Array, arcs: Array, slot: int, cost: int, a: int) -> None:
    """A slot's arcs are kept dearest first, and `bar` is the cost to beat."""
    if cost < bar[slot]:
        k = 0
        while k + 1 < costs.shape[1] and costs[slot, k + 1] > cost:
            costs[slot, k], arcs[slot, k] = costs[slot, k + 1], arcs[slot, k + 1]
            k += 1
        costs[slot, k], arcs[slot, k] = cost, a
        bar[slot] = costs[slot, 0]
