"""ε-relaxation where costs do not matter: maximum flow (Bertsekas, 1986, section 3), feasibility.

With ε = 1/nodes of the return arc's cost, prices count arcs on the way to a deficit, and the
global price update is a breadth-first search.
"""

from typing import NamedTuple

import numpy as np

from netrelax._methods.eps_relax.engine import Engine
from netrelax._methods.linear.network import Network, Outcome, Verdict, mirrored
from netrelax._methods.linear.residual import allocate, place, read_flow
from netrelax._monitor import Monitor
from netrelax._numbers import Array


class Shortfall(NamedTuple):
    surplus: Array  # what each node is left with when no more can be routed
    cuts: list[Array]  # the nodes that surpluses reach, and those that reach deficits


class _Router(Engine):
    """An engine over the network's arcs without their costs. It changes `flow` in place."""

    path_length = 2

    def __init__(self, network: Network, flow: Array, monitor: Monitor) -> None:
        self._network = network._replace(cost=np.zeros(len(flow), np.int64))
        self._flow = flow
        super().__init__(allocate(self._network, 0), monitor)
        is_movable = (network.tail != network.head) & (network.lower < network.upper)
        self._placement = place(self._network, flow, is_movable, self.graph)

    def collect(self) -> None:
        read_flow(self._network, self.graph, self._placement, self._flow)


def is_max_flow(network: Network) -> bool:
    """Whether all that counts is the flow on the last arc, which pays and starts from 0."""
    return (
        not np.count_nonzero(network.supply)
        and np.count_nonzero(network.cost) == 1
        and network.cost[-1] < 0 == network.lower[-1]
        and network.tail[-1] != network.head[-1]
    )


def run(network: Network, monitor: Monitor) -> Outcome:
    sink, source, most = network.tail[-1], network.head[-1], int(network.upper[-1])
    inner = Network(*(column if column is network.supply else column[:-1] for column in network))
    flow = np.zeros(len(network.tail), np.int64)
    # The source fills its arcs at the start. What cannot reach the sink returns afterwards.
    np.copyto(flow[:-1], inner.upper, where=inner.tail == source)
    np.copyto(flow[:-1], inner.lower, where=inner.head == source)
    router = _Router(inner, flow[:-1], monitor)
    surplus = router.surplus
    sent = -int(surplus[source])
    surplus[source] = 0
    surplus[sink] -= most
    monitor.activity = "pushing to the sink"
    router.route()
    value = flow[-1] = most + min(int(surplus[sink]), 0)
    reaches_sink = router.label()
    monitor.log_phase("push to the sink")
    surplus[source] += value - sent
    surplus[sink] = max(surplus[sink], 0)
    monitor.activity = "returning the rest"
    router.route()
    monitor.log_phase("return the rest")
    router.collect()
    verdict = Verdict.STOPPED if monitor.stopped else Verdict.OPTIMAL
    return Outcome(verdict, flow, np.where(reaches_sink, network.cost[-1], 0))


def run_without_costs(network: Network, monitor: Monitor) -> Outcome:
    flow = np.zeros(len(network.tail), np.int64)
    router = _Router(network, flow, monitor)
    router.route()
    router.collect()
    monitor.log_phase("routing")
    verdict = Verdict.STUCK if router.surplus.any() else Verdict.OPTIMAL
    return Outcome(Verdict.STOPPED if monitor.stopped else verdict, flow, 0 * network.supply)


def find_shortfall(network: Network, flow: Array, monitor: Monitor) -> Shortfall | None:
    """Route all that can be routed, starting from a flow within the bounds. None if all is."""
    monitor.activity = "testing feasibility"
    flow = flow.copy()
    router = _Router(network, flow, monitor)
    router.route()
    monitor.log_phase("feasibility")
    if monitor.stopped or not router.surplus.any():
        return None
    router.collect()
    surplus, starved = router.surplus.copy(), router.label()
    del router
    return Shortfall(surplus, [_Router(mirrored(network), flow, monitor).label(), starved])
