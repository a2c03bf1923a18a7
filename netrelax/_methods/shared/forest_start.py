"""A start for a network without cycles, other than those of parallel and opposite arcs.

Prices spread by one arc a sweep, so a long path would take quadratic time. But in a forest each
node must send its parent all the supply of its subtree, and that fixes their price difference.
"""

import math
from typing import NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import from_bits
from netrelax._model.costs.arcs import Arcs, best_flow, best_flows
from netrelax._protocol.claims import Point
from netrelax._protocol.task import Task
from netrelax._util.adjacency import group_by, simple_graph
from netrelax._util.arrays import Ids, Reals, Wholes

# Any method gets through a smaller forest from prices of 0.
_LEAST_NODES = 1000
_NODES_PER_CALL = 2**14
_INFINITY_BITS = 0x7FF0_0000_0000_0000


class _Forest(NamedTuple):
    """Rooted trees, with what each node's subtree must send to its parent."""

    order: Wholes  # parents first
    parent: Wholes  # a root's is itself
    amount: Reals  # what each node sends its parent


def with_forest_start(task: Task) -> Task:
    """The task, with a start if it has none and its network is a forest."""
    model = task.standard.model
    pieces = 0 if model.parent is None else len(model.parent)
    nodes, is_plain = len(model.supply), model.gain is None and not task.partition.is_distributed
    if task.start or not is_plain or nodes < _LEAST_NODES or len(model.tail) - pieces > 2 * nodes:
        return task
    forest = _Forest(np.empty(nodes, np.int64), np.full(nodes, -1), np.zeros(nodes))
    if not _hang(*simple_graph(model.tail, model.head, nodes), forest):
        return task
    arcs = task.standard.arcs
    _sum_subtrees(arcs.supply, forest)
    child = np.where(forest.parent[arcs.tail] == arcs.head, arcs.tail, arcs.head)
    bundles = group_by(np.where(arcs.tail == arcs.head, nodes, child), nodes + 1)
    price = np.zeros(nodes)
    flow = best_flows(arcs, price)
    for start in range(0, nodes, _NODES_PER_CALL):
        if task.monitor.must_stop():
            return task
        _balance(arcs, forest, forest.order[start : start + _NODES_PER_CALL], bundles, flow, price)
    is_finite = np.isfinite(flow).all() and np.isfinite(price).all()
    if not is_finite:
        return task
    task.monitor.counts["prices forced by the forest"] = nodes
    task.monitor.log_phase("forced start", "the network is a forest")
    return task._replace(start=Point(flow, price))


@kernel
def _hang(first: Ids, neighbours: Ids, forest: _Forest) -> bool:
    """Search breadth first. False if there is a cycle."""
    order, parent, done, found = forest.order, forest.parent, 0, 0
    for root in range(len(parent)):
        if parent[root] < 0:
            parent[root], order[found], found = root, root, found + 1
        while done < found:
            i, done = order[done], done + 1
            for j in neighbours[first[i] : first[i + 1]]:
                if parent[j] < 0:
                    parent[j], order[found], found = i, j, found + 1
                elif j != parent[i]:
                    return False
    return True


@kernel
def _sum_subtrees(supply: Reals, forest: _Forest) -> None:
    for i in forest.order[::-1]:
        forest.amount[i] += supply[i]
        if forest.parent[i] != i:
            forest.amount[forest.parent[i]] += forest.amount[i]


@kernel
def _balance(
    arcs: Arcs,
    forest: _Forest,
    nodes: Wholes,
    bundles: tuple[Ids, Ids],
    flow: Reals,
    price: Reals,
) -> None:
    """Price each node so that its arcs take its amount to its parent; infinitely if they cannot."""
    first, by_child = bundles
    for i in nodes:
        bundle, amount = by_child[first[i] : first[i + 1]], forest.amount[i]
        lacking = amount - _total_outflow(arcs, i, bundle, 0.0) if len(bundle) else 0.0
        sign = math.copysign(1, lacking)
        # Doubles are ordered as their bits are, so this bisection ends at two neighbours.
        short, enough = 0, _INFINITY_BITS if lacking else 0
        while enough - short > 1:
            middle = short + (enough - short) // 2
            sent = _total_outflow(arcs, i, bundle, sign * from_bits(middle))
            short, enough = (middle, enough) if sign * (amount - sent) > 0 else (short, middle)
        price[i] = price[forest.parent[i]] + sign * from_bits(enough)
        _share_out(
            arcs, i, bundle, amount, (sign * from_bits(short), sign * from_bits(enough)), flow
        )


@step
def _share_out(
    arcs: Arcs, i: int, bundle: Ids, amount: float, rises: tuple[float, float], flow: Reals
) -> None:
    """A linear arc's flow jumps between the two rises, and may be anything in between."""
    for is_adjusting in (False, True):
        for a in bundle:
            one, other = _outflow(arcs, i, a, rises[0]), _outflow(arcs, i, a, rises[1])
            direction = 1 if arcs.tail[a] == i else -1
            before = direction * flow[a] if is_adjusting else 0.0
            after = min(max(before + amount * is_adjusting, min(one, other)), max(one, other))
            flow[a], amount = direction * after, amount - (after - before)


@step
def _outflow(arcs: Arcs, i: int, a: int, rise: float) -> float:
    return best_flow(arcs, a, rise) if arcs.tail[a] == i else -best_flow(arcs, a, -rise)


@step
def _total_outflow(arcs: Arcs, i: int, bundle: Ids, rise: float) -> float:
    total = 0.0
    for a in bundle:
        total += _outflow(arcs, i, a, rise)
    return total
