"""ε-relaxation where costs do not matter: maximum flow (Bertsekas, 1986, section 3), feasibility.

With ε = 1/nodes of the return arc's cost, prices count arcs on the way to a deficit, and the
global price update is a breadth-first search.
"""

import numpy as np

from netrelax._methods.shared.linear.network import IntegerNetwork, Outcome, Verdict
from netrelax._methods.shared.push_relabel.routing import Router
from netrelax._protocol.monitor import Monitor


def is_max_flow(network: IntegerNetwork) -> bool:
    """Whether all that counts is the flow on the last arc, which pays and starts from 0."""
    return (
        not np.count_nonzero(network.supply)
        and np.count_nonzero(network.cost) == 1
        and network.cost[-1] < 0 == network.lower[-1]
        and network.tail[-1] != network.head[-1]
    )


def run(network: IntegerNetwork, monitor: Monitor) -> Outcome:
    sink, source, most = network.tail[-1], network.head[-1], int(network.upper[-1])
    inner = IntegerNetwork(
        *(column if column is network.supply else column[:-1] for column in network)
    )
    flow = np.zeros(len(network.tail), np.int64)
    # The source fills its arcs at the start. What cannot reach the sink returns afterwards.
    np.copyto(flow[:-1], inner.upper, where=inner.tail == source)
    np.copyto(flow[:-1], inner.lower, where=inner.head == source)
    router = Router(inner, flow[:-1], monitor)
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


def run_without_costs(network: IntegerNetwork, monitor: Monitor) -> Outcome:
    flow = np.zeros(len(network.tail), np.int64)
    router = Router(network, flow, monitor)
    router.route()
    router.collect()
    monitor.log_phase("routing")
    verdict = Verdict.STUCK if router.surplus.any() else Verdict.OPTIMAL
    return Outcome(Verdict.STOPPED if monitor.stopped else verdict, flow, 0 * network.supply)
