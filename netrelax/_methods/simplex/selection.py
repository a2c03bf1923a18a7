"""The arcs that the simplex works on: each node's most promising few, and more as prices ask."""

from typing import Annotated, NamedTuple

import numpy as np

from netrelax._jit.decorators import routine, step
from netrelax._jit.intrinsics import unsigned
from netrelax._methods.shared.linear.network import IntegerNetwork
from netrelax._util.arrays import Links, Signs, Wholes

MOST_CHOICES = 10
# The side of an arc that is to become a candidate.
PICKED = 2


class Shortlists(NamedTuple):
    """Slot 2i is for the arcs out of node i, and 2i + 1 for those into it."""

    bar: Wholes  # the reduced cost to beat
    costs: Annotated[Wholes, 2]  # dearest first
    arcs: Annotated[Links, 2]


def room_for_shortlists(nodes: int) -> Shortlists:
    shape = 2 * nodes, MOST_CHOICES
    return Shortlists(
        np.empty(2 * nodes, np.int64), np.empty(shape, np.int64), np.empty(shape, np.int32)
    )


@routine
def pick_promising(
    network: IntegerNetwork, price: Wholes, side: Signs, lists: Shortlists, count: int, below: int
) -> bool:
    """Mark as PICKED each node's `count` arcs out and in of least reduced cost, under `below`.

    Only arcs of side 1 or -1 are left out so far. Returns whether any was picked.
    """
    bar, is_found = lists.bar[: 2 * len(price)], False
    bar[:] = below + 1  # a list is cleared when it gets its first arc
    for a in range(len(side)):
        tail, head = network.tail[a], network.head[a]
        cost = side[a] * (network.cost[a] - price[tail] + price[head])
        if cost >= below:  # nearly always, after the first choice
            continue
        if cost < max(bar[unsigned(2 * tail)], bar[unsigned(2 * head + 1)]) and side[a] & 1:
            _offer(lists, 2 * tail, count, below, cost, a)
            _offer(lists, 2 * head + 1, count, below, cost, a)
            is_found = True
    for slot in range(len(bar) if is_found else 0):
        for k in range(count if bar[slot] <= below else 0):
            if lists.costs[slot, k] < below:
                side[lists.arcs[slot, k]] = PICKED
    return is_found


@step
def _offer(lists: Shortlists, slot: int, count: int, below: int, cost: int, a: int) -> None:
    bar, costs, arcs = lists
    if bar[slot] > below:
        costs[slot, :count] = below
    if cost < bar[slot]:
        k = 0
        while k + 1 < count and costs[slot, k + 1] > cost:
            costs[slot, k], arcs[slot, k] = costs[slot, k + 1], arcs[slot, k + 1]
            k += 1
        costs[slot, k], arcs[slot, k] = cost, a
        bar[slot] = costs[slot, 0]
