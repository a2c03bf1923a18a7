"""Routing where costs do not matter: how much of the supplies can reach the demands.

A price counts arcs on the way to a deficit, and the global price update is a breadth-first search.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netrelax._methods.shared.linear.network import IntegerNetwork, mirrored
from netrelax._methods.shared.linear.residual import allocate, place, read_flow
from netrelax._methods.shared.push_relabel.engine import Engine
from netrelax._protocol.monitor import Monitor
from netrelax._util.adjacency import components
from netrelax._util.arrays import Array, Mask, Wholes

# Parts of a cut that are tried as proofs of their own.
_MOST_PARTS = 3


class Shortfall(NamedTuple):
    """Why a network is infeasible."""

    surplus: Wholes  # what each node is left with when no more can be routed
    cuts: list[Array]  # the nodes that surpluses reach, and those that reach deficits


class Router(Engine):
    """An engine over the network's arcs without their costs. It changes `flow` in place."""

    path_length = 2

    def __init__(self, network: IntegerNetwork, flow: Wholes, monitor: Monitor) -> None:
        self._network = network._replace(cost=np.zeros(len(flow), np.int64))
        self._flow = flow
        super().__init__(allocate(self._network, 0), monitor)
        is_movable = (network.tail != network.head) & (network.lower < network.upper)
        self._placement = place(self._network, flow, is_movable, self.graph)

    def collect(self) -> None:
        read_flow(self._network, self.graph, self._placement, self._flow)


def find_shortfall(network: IntegerNetwork, flow: Wholes, monitor: Monitor) -> Shortfall | None:
    """Route all that can be routed, starting from a flow within the bounds. None if all is."""
    monitor.activity = "testing feasibility"
    flow = flow.copy()
    router = Router(network, flow, monitor)
    router.route()
    monitor.log_phase("feasibility")
    if monitor.stopped or not router.surplus.any():
        return None
    router.collect()
    surplus, starved = router.surplus.copy(), router.label()
    del router
    return Shortfall(surplus, [Router(mirrored(network), flow, monitor).label(), starved])


def cuts_of(network: IntegerNetwork, shortfall: Shortfall) -> Iterator[Mask]:
    """Sets of nodes that may prove the shortfall: the smaller side of the cut first.

    A small part's shortfall can be lost in the residue of a large one, so parts follow one by one.
    """
    yield from sorted(shortfall.cuts, key=np.count_nonzero)
    for inside in shortfall.cuts:
        is_within = inside[network.tail] & inside[network.head]
        part = components(network.tail[is_within], network.head[is_within], len(inside))
        stranded = np.abs(np.bincount(part, shortfall.surplus * inside))
        size = np.bincount(part, np.abs(network.supply)) + 1
        if np.count_nonzero(stranded) > 1:
            for leader in np.argsort(-stranded / size, kind="stable")[:_MOST_PARTS]:
                yield inside & (part == leader)


def place_residues(network: IntegerNetwork, room: Wholes, monitor: Monitor) -> Wholes:
    """What each node is to be left with, within ±`room`, so that the rest can be routed."""
    nodes, arcs = len(network.supply), len(network.tail)
    outlet = np.full(nodes, nodes, np.uint32)
    flow = np.zeros(arcs + nodes, np.int64)
    # All that can be routed is routed first, so that no node is left with more than is stranded.
    for width in (0 * room, room):
        extended = IntegerNetwork(
            np.append(network.tail, np.arange(nodes, dtype=np.uint32)),
            np.append(network.head, outlet),
            np.append(network.supply, 0),
            flow,
            np.append(network.lower, -width),
            np.append(network.upper, width),
        )
        router = Router(extended, flow, monitor)
        router.route()
        router.collect()
    left = flow[arcs:]
    return left if not router.surplus[-1] else 0 * left
