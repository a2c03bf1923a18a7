"""Maximum flow, and the routing of supplies."""

import numpy as np

from netrelax._methods.shared.linear.network import IntegerNetwork, carry
from netrelax._methods.shared.routing import highest, trees
from netrelax._methods.shared.routing.graph import NO_TERMINALS, Capacities, build, flow_of
from netrelax._protocol.monitor import Monitor
from netrelax._util.arrays import Mask, Wholes

# The search trees are tried if at least this share of the nodes have an arc to a terminal.
_GRAPH_CUT_SHARE = 0.5
# They get this many visits for each arc and node, and then push-relabel goes on from their flow.
# Where arcs run one way, as in closures, their paths soon grow long.
_VISITS_BOTH_WAYS, _VISITS_ONE_WAY = 60, 8


def maximum_flow(
    arcs: Capacities, nodes: int, monitor: Monitor, may_grow_trees: bool
) -> tuple[Wholes, Mask]:
    """The flow, and the nodes on the sink's side of a minimum cut."""
    graph, layout = build(arcs, np.zeros(nodes, np.int64))
    surplus, sink_side = graph.surplus, None
    if may_grow_trees and np.count_nonzero(surplus) >= _GRAPH_CUT_SHARE * nodes:
        monitor.running("search-trees")
        monitor.activity = "growing search trees"
        visits = _VISITS_BOTH_WAYS if layout.is_paired else _VISITS_ONE_WAY
        sink_side = trees.route(graph, visits, monitor)
        monitor.log_phase("search trees", "given up" if sink_side is None else "")
    is_pushed = sink_side is None
    if sink_side is None:
        monitor.running("eps-relax")
        monitor.activity = "pushing to the sink"
        highest.route(graph, monitor)
        sink_side = highest.reaches_deficit(graph)
        monitor.log_phase("push to the sink")
    unmet = np.maximum(-surplus, 0)
    surplus += unmet
    if is_pushed:
        # What could not reach the sink goes back to the nodes that the source feeds.
        monitor.activity = "returning the rest"
        surplus -= layout.fed
        highest.route(graph, monitor)
        surplus += layout.fed
        monitor.log_phase("return the rest")
    sink_side[arcs.terminals[1]] = True
    return flow_of(arcs, graph, layout, surplus, unmet), sink_side


class Routing:
    """As much of the supplies as possible, moved to the demands."""

    def __init__(self, network: IntegerNetwork, flow: Wholes, monitor: Monitor) -> None:
        """It starts from this flow, which is within the bounds, and does not change it."""
        self._start, self.surplus = flow, network.supply.copy()  # what each node is left with
        carry(network.tail, network.head, flow, self.surplus)
        rooms = network.upper - flow, flow - network.lower
        self._arcs = Capacities(network.tail, network.head, *rooms, NO_TERMINALS)
        self._graph, self._layout = build(self._arcs, self.surplus)
        highest.route(self._graph, monitor)

    def flow(self) -> Wholes:
        none = self.surplus[:0]
        return np.asarray(self._start + flow_of(self._arcs, self._graph, self._layout, none, none))

    def reaches_deficit(self) -> Mask:
        return highest.reaches_deficit(self._graph)
