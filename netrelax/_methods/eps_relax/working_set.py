"""Arc fixing: a phase sees only the arcs whose reduced cost is near 0.

The others stay at a bound. The last feasible flow uses no more than that, so a phase can always
finish. A fixed arc that the new prices call for comes back before the phase ends.
"""

from typing import Annotated

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import prefetch, signed
from netrelax._methods.shared.linear.network import PRICE_CEILING, IntegerNetwork, mirrored
from netrelax._methods.shared.linear.residual import Residual, mirror, place, read_flow
from netrelax._util.arrays import Mask, Wholes

# Keep arcs within this many ε of 0, and at least this many for each node: prices of nodes that
# carry no flow move by far more than ε.
_EPS_MULTIPLE = 8
_ARCS_PER_NODE = 2.5
# Packing the graph again pays only if it shrinks to this share.
_WORTH_PACKING = 0.55
_SAMPLE = 2000
# Heads are scattered, so their data is fetched this many arcs early.
_AHEAD = 24


class WorkingSet:
    """Owns the flow on all arcs. That on the graph's arcs is current only after `collect`."""

    def __init__(self, network: IntegerNetwork, graph: Residual, flow: Wholes | None) -> None:
        self.network, self.graph = network, graph
        self.flow = np.zeros(len(network.tail), np.int64) if flow is None else flow
        is_loop = network.tail == network.head
        loops = np.flatnonzero(is_loop & (network.cost != 0))
        self.flow[loops] = np.where(
            network.cost[loops] < 0, network.upper[loops], network.lower[loops]
        )
        self._is_movable = ~is_loop & (network.lower < network.upper)
        self._is_chosen = self._is_movable.copy()
        self._placement = place(network, self.flow, self._is_chosen, graph)
        self._movable = self.size
        self._threshold = 0
        self._is_smallest = False

    @property
    def size(self) -> int:
        return len(self._placement.arcs)

    def collect(self) -> int:
        """Bring `flow` up to date. Returns how many arcs left or reached a bound."""
        return read_flow(self.network, self.graph, self._placement, self.flow)

    def shrink(self, eps: int) -> None:
        """Fix the arcs that a phase with this ε is unlikely to move."""
        if self._is_smallest or self.size * _WORTH_PACKING <= _ARCS_PER_NODE * len(
            self.graph.price
        ):
            return
        network, price = self.network, self.graph.price
        arcs = self._placement.arcs[:: self.size // _SAMPLE | 1]
        tension = price[network.tail[arcs]] - price[network.head[arcs]]
        distance = np.sort(np.abs((network.cost[arcs] << self.graph.shift) - tension))
        floor = int(distance[int(len(arcs) * _ARCS_PER_NODE * len(price) / self.size)])
        threshold = max(_EPS_MULTIPLE * eps, floor)
        if np.mean(distance <= threshold) < _WORTH_PACKING:
            self._threshold, self._is_smallest = threshold, threshold == floor
            self._is_chosen[:] = False
            self._choose()

    def grow(self, tolerance: int) -> int:
        """Bring back fixed arcs if some violate slackness by more than this. Returns how many."""
        if self.size == self._movable:
            return 0
        violations = _count_violations(self.network, self.flow, self.graph, tolerance)
        if violations:
            self._choose()
            # Each miss widens the net, so that few rounds bring back even all the arcs.
            self._threshold = min(self._threshold + self._threshold // 2, PRICE_CEILING)
        return violations

    def mirror(self) -> None:
        """Go on with the network's mirror image, in which up iterations are down iterations."""
        self.network = mirrored(self.network)
        self._placement = mirror(self.graph, self._placement)

    def _choose(self) -> None:
        nearest = np.full((len(self.graph.price), 2, 2), 2 * PRICE_CEILING, np.int64)
        _mark(self.network, self.flow, self.graph, self._threshold, nearest, self._is_chosen)
        self._is_chosen &= self._is_movable
        self._placement = place(self.network, self.flow, self._is_chosen, self.graph)


@step
def _reduced_cost(network: IntegerNetwork, graph: Residual, a: int) -> int:
    tension = graph.price[network.tail[a]] - graph.price[network.head[a]]
    reduced_cost: int = (network.cost[a] << graph.shift) - tension
    return reduced_cost


@step
def _is_misplaced(network: IntegerNetwork, flow: Wholes, a: int, reduced_cost: int) -> bool:
    """Whether the flow is not at the bound that the reduced cost calls for."""
    is_misplaced: bool = flow[a] != (network.upper[a] if reduced_cost < 0 else network.lower[a])
    return is_misplaced


@kernel
def _count_violations(
    network: IntegerNetwork, flow: Wholes, graph: Residual, tolerance: int
) -> int:
    count = 0
    for a in range(len(flow)):
        reduced_cost = _reduced_cost(network, graph, a)
        count += _is_misplaced(network, flow, a, reduced_cost) & (abs(reduced_cost) > tolerance)
    return count


@kernel
def _mark(
    network: IntegerNetwork,
    flow: Wholes,
    graph: Residual,
    threshold: int,
    nearest: Annotated[Wholes, 3],
    chosen: Mask,
) -> None:
    """Choose the arcs within the threshold, and each node's two nearest ways out and in."""
    for is_marking in (False, True):
        for a in range(len(flow)):
            ahead = signed(network.head[min(a + _AHEAD, len(flow) - 1)])
            prefetch(graph.price, ahead)
            prefetch(nearest, ahead * nearest[0].size)
            reduced_cost = _reduced_cost(network, graph, a)
            tail, head, distance = network.tail[a], network.head[a], abs(reduced_cost)
            out = nearest[head if reduced_cost < 0 else tail, 0]
            into = nearest[tail if reduced_cost < 0 else head, 1]
            if is_marking:
                is_near = distance <= max(threshold, out[1], into[1])
                chosen[a] |= is_near | _is_misplaced(network, flow, a, reduced_cost)
            else:
                out[0], out[1] = min(out[0], distance), min(out[1], max(out[0], distance))
                into[0], into[1] = min(into[0], distance), min(into[1], max(into[0], distance))
