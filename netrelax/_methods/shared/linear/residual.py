"""The residual graph of some of a network's arcs, packed for scanning.

Each arc appears twice, once at each end. From node i, a residual arc to j has reduced cost
(cost << shift) - price[i] + price[j], and can take `room` more units.
"""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import prefetch, signed
from netrelax._methods.shared.linear.network import IntegerNetwork
from netrelax._util.arrays import Array, Ids, Mask, Wholes
from netrelax._util.numbers import largest

# A node's arcs are first[i] to first[i + 1]. Those before `current` are not admissible.
_NODE = np.dtype([("surplus", "i8"), ("first", "u4"), ("current", "u4")], align=True)
_Nodes: TypeAlias = Annotated[Array, _NODE]


def _arc_type(number: str) -> np.dtype[np.void]:
    # `span` is room plus the mate's room, so that a backward search need not fetch the mate.
    fields = [("cost", number), ("room", number), ("span", number), ("head", "u4")]
    return np.dtype(fields, align=True)


_ResidualArcs: TypeAlias = Annotated[Array, _arc_type("i4"), _arc_type("i8")]


class Residual(NamedTuple):
    """The residual graph: each arc in both directions, with the room that is left."""

    node: _Nodes  # one more than there are nodes
    arc: _ResidualArcs
    mate: Ids  # the same arc seen from its other end
    price: Wholes
    shift: int


class Placement(NamedTuple):
    """Where the network's arcs lie in a residual graph."""

    arcs: Ids
    slot: Ids  # the forward residual arc of each


def allocate(network: IntegerNetwork, shift: int) -> Residual:
    """An empty graph with space for every arc: 16 bytes a residual arc if the numbers allow."""
    widest = max(largest(network.cost), largest(network.upper) + largest(network.lower))
    arcs, nodes = 2 * len(network.tail), len(network.supply)
    arc = np.empty(arcs, _arc_type("i4" if widest < 2**31 else "i8"))
    node, price = np.zeros(nodes + 1, _NODE), np.zeros(nodes, np.int64)
    return Residual(node, arc, np.empty(arcs, np.uint32), price, shift)


def place(network: IntegerNetwork, flow: Wholes, is_chosen: Mask, graph: Residual) -> Placement:
    """Fill the graph with the chosen arcs, none a loop. Surpluses count the flow on all arcs."""
    arcs = np.flatnonzero(is_chosen).astype(np.uint32)
    placement = Placement(arcs, np.empty_like(arcs))
    _fill(network, flow, placement, graph)
    return placement


@kernel
def _fill(network: IntegerNetwork, flow: Wholes, placement: Placement, graph: Residual) -> None:
    node = graph.node
    for i in range(len(graph.price)):
        node[i]["surplus"] = network.supply[i]
        node[i]["current"] = 0
    for a in range(len(flow)):
        if flow[a]:
            node[network.tail[a]]["surplus"] -= flow[a]
            node[network.head[a]]["surplus"] += flow[a]
    for a in placement.arcs:
        node[network.tail[a]]["current"] += 1
        node[network.head[a]]["current"] += 1
    # Each node's list is filled from its end, which leaves `current` at its start.
    for i in range(len(graph.price)):
        node[i]["current"] += node[i]["first"]
        node[i + 1]["first"] = node[i]["current"]
    for k in range(len(placement.arcs) - 1, -1, -1):
        _fetch_slot(graph, network.head, placement.arcs, k)
        a = placement.arcs[k]
        tail, head, cost = network.tail[a], network.head[a], network.cost[a]
        room, span = network.upper[a] - flow[a], network.upper[a] - network.lower[a]
        forward = _prepend(graph, tail, head, cost, room, span)
        backward = _prepend(graph, head, tail, -cost, span - room, span)
        graph.mate[forward], graph.mate[backward] = backward, forward
        placement.slot[k] = forward


@step
def _fetch_slot(graph: Residual, head: Ids, arcs: Ids, k: int) -> None:
    """Heads are scattered, so fetch a later arc's node, and the slot that a sooner one will get."""
    prefetch(graph.node, head[arcs[max(k - 24, 0)]])
    slot = signed(graph.node[head[arcs[max(k - 12, 0)]]]["current"]) - 1
    prefetch(graph.arc, slot)
    prefetch(graph.mate, slot)


@step
def _prepend(graph: Residual, tail: int, head: int, cost: int, room: int, span: int) -> int:
    graph.node[tail]["current"] -= 1
    slot: int = graph.node[tail]["current"]
    arc = graph.arc[slot]
    arc["head"], arc["cost"], arc["room"], arc["span"] = head, cost, room, span
    return slot


@kernel
def read_flow(network: IntegerNetwork, graph: Residual, placement: Placement, flow: Wholes) -> int:
    """Copy the graph's flows into `flow`. Returns how many arcs left or reached a bound."""
    changes = 0
    for k in range(len(placement.arcs)):
        a = placement.arcs[k]
        lower, upper, old = network.lower[a], network.upper[a], flow[a]
        new = flow[a] = upper - graph.arc[placement.slot[k]]["room"]
        changes += ((old == lower) != (new == lower)) | ((old == upper) != (new == upper))
    return changes


def mirror(graph: Residual, placement: Placement) -> Placement:
    """Turn the graph into that of the mirrored network. Prices stay non-negative."""
    np.subtract(graph.price.max(initial=0), graph.price, out=graph.price)
    graph.node["surplus"] *= -1
    _swap_with_mates(graph.arc[: 2 * len(placement.arcs)])
    return placement._replace(slot=graph.mate[placement.slot])


@kernel
def _swap_with_mates(arcs: _ResidualArcs) -> None:
    for arc in arcs:
        arc["cost"], arc["room"] = -arc["cost"], arc["span"] - arc["room"]


@step
def bid(graph: Residual, a: int) -> int:
    """The price of the arc's tail at which its reduced cost is 0."""
    arc = graph.arc[a]
    price: int = (signed(arc["cost"]) << graph.shift) + graph.price[arc["head"]]
    return price


@step
def move(graph: Residual, a: int, amount: int) -> None:
    """Send flow along a residual arc. The caller looks after the surpluses."""
    graph.arc[a]["room"] -= amount
    graph.arc[graph.mate[a]]["room"] += amount
