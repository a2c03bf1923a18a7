"""The up iteration (Bertsekas, 1986, section 3), with partial augmentation.

An arc is admissible if it has room and a negative reduced cost. A node with a surplus pushes it
along admissible arcs, and raises its price when it has none. Before pushing, a short path of
admissible arcs is grown, so that flow is not sent to a node that would only send it back.
The admissible arcs never form a cycle: a price rise of at least ε ends all those into the node.
"""

from typing import NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel, routine, step
from netrelax._jit.intrinsics import prefetch, signed, unsigned
from netrelax._methods.shared.linear.network import PRICE_CEILING
from netrelax._methods.shared.linear.residual import Residual, bid, move
from netrelax._util.arrays import Ids, Mask, Wholes

_NO_BID = 2 * PRICE_CEILING
# At a hub, most arcs are far from admissible. Each block of arcs has a floor under the bids of
# those with room, so that scans can skip it. Prices only rise, so only a push can lower a floor.
_BLOCK_BITS = 5
_BLOCK, _HUB_DEGREE = 1 << _BLOCK_BITS, 128


class Queue(NamedTuple):
    """The nodes with a surplus, first in, first out."""

    ring: Ids  # its length is a power of two
    ends: Wholes  # how many nodes have ever left, and joined
    is_queued: Mask
    path: Ids  # scratch; its length is the longest that a path grows


def empty_queue(nodes: int, path_length: int) -> Queue:
    ring, path = np.zeros(1 << nodes.bit_length(), np.uint32), np.zeros(path_length, np.uint32)
    return Queue(ring, np.zeros(2, np.int64), np.zeros(nodes, np.bool_), path)


def unknown_floors(graph: Residual) -> Wholes:
    return np.full((int(graph.node["first"][-1]) >> _BLOCK_BITS) + 1, -_NO_BID)


def queue_length(queue: Queue) -> int:
    return int(queue.ends[1] - queue.ends[0])


def refill(queue: Queue, is_wanted: Mask, price: Wholes | None = None) -> None:
    """With prices, the dearest come first, so that surpluses merge on their way down a path."""
    nodes = np.flatnonzero(is_wanted)
    if price is not None:
        nodes = nodes[np.argsort(-price[nodes], kind="stable")]
    queue.is_queued[:] = is_wanted
    queue.ring[: len(nodes)] = nodes
    queue.ends[:] = 0, len(nodes)


@step
def enqueue(queue: Queue, node: int) -> None:
    if not queue.is_queued[node]:
        queue.is_queued[node] = True
        queue.ring[queue.ends[1] & (len(queue.ring) - 1)] = node
        queue.ends[1] += 1


@step
def front(graph: Residual, queue: Queue) -> int:
    """The first node in the queue. Starts fetching what the next ones will need."""
    position, mask = queue.ends[0], len(queue.ring) - 1
    prefetch(graph.node, queue.ring[(position + 4) & mask])
    first = graph.node[queue.ring[(position + 2) & mask]]["first"]
    prefetch(graph.arc, first)
    prefetch(graph.arc, first + 4)
    node: int = queue.ring[position & mask]
    return node


@step
def dequeue(queue: Queue, node: int) -> None:
    queue.is_queued[node] = False
    queue.ends[0] += 1


@kernel
def saturate(graph: Residual, tolerance: int) -> None:
    """Fill every arc whose reduced cost is below -tolerance."""
    node = graph.node
    for i in range(len(graph.price)):
        node[i]["current"] = node[i]["first"]
        for a in range(node[i]["first"], node[i + 1]["first"]):
            room = graph.arc[a]["room"]
            if (room > 0) & (bid(graph, a) < graph.price[i] - tolerance):
                move(graph, a, room)
                node[i]["surplus"] -= room
                node[graph.arc[a]["head"]]["surplus"] += room


@kernel
def discharge(
    graph: Residual, queue: Queue, floors: Wholes, eps: int, budget: int
) -> tuple[int, int]:
    """Iterate on queued nodes for about `budget` arc visits. Returns visits and iterations.

    A node whose price reaches the ceiling keeps its surplus and leaves the queue.
    """
    node, price, path = graph.node, graph.price, queue.path
    work = iterations = 0
    while queue.ends[0] < queue.ends[1] and work < budget:
        tip = start = front(graph, queue)
        length = 0
        while node[start]["surplus"] > 0 and price[start] < PRICE_CEILING and work < budget:
            a, end = signed(node[tip]["current"]), signed(node[tip + 1]["first"])
            is_hub = end - signed(node[tip]["first"]) >= _HUB_DEGREE
            if is_hub:
                a, visits = _admissible_at_hub(graph, floors, price[tip], a, end)
            else:
                visits, a = -a, _admissible(graph, price[tip], a, end)
                visits += a
            work += visits + 2
            if a < end:
                node[tip]["current"] = path[length] = a
                length += 1
                tip = graph.arc[a]["head"]
                prefetch(graph.mate, a)
                if length == len(path) or node[tip]["surplus"] < 0:
                    _augment(graph, queue, floors, start, length)
                    tip, length = start, 0
                    iterations += 1
                continue
            limit, raised = PRICE_CEILING - eps, tip
            if length:
                # Step back. The price rises no further than if flow had entered along the path.
                length -= 1
                tip = graph.arc[path[length - 1]]["head"] if length else start
                limit = min(limit, price[tip] - (bid(graph, path[length]) - price[raised]))
            first = node[raised]["current"] = node[raised]["first"]
            if is_hub:
                limit, visits = _least_bid_at_hub(graph, floors, limit, signed(first), end)
            else:
                limit, visits = _least_bid(graph, limit, signed(first), end), end - signed(first)
            price[raised], work = limit + eps, work + visits
            iterations += 1
        if work < budget:
            dequeue(queue, start)
    return work, iterations


@step
def _admissible(graph: Residual, price: int, a: int, end: int) -> int:
    """The first admissible arc from `a` on, or `end`."""
    while a < end and not (graph.arc[unsigned(a)]["room"] > 0 and bid(graph, unsigned(a)) < price):
        a += 1
    return a


@routine
def _admissible_at_hub(
    graph: Residual, floors: Wholes, price: int, a: int, end: int
) -> tuple[int, int]:
    """The same, and the visits that it took."""
    visits = 0
    while a < end:
        stop, visits = min((a | _BLOCK - 1) + 1, end), visits + 1
        if floors[unsigned(a >> _BLOCK_BITS)] < price:
            found = _admissible(graph, price, a, stop)
            visits += found - a
            if found < stop:
                return found, visits
        a = stop
    return end, visits


@step
def _least_bid(graph: Residual, limit: int, first: int, end: int) -> int:
    """Among the arcs with room, up to the limit. ε-slackness lets the price rise to ε above it."""
    for a in range(unsigned(first), unsigned(end)):
        offer = bid(graph, a)
        limit = min(limit, offer if graph.arc[a]["room"] > 0 else _NO_BID)
    return limit


@routine
def _least_bid_at_hub(
    graph: Residual, floors: Wholes, limit: int, a: int, end: int
) -> tuple[int, int]:
    """The same, and the visits that it took. A block that two nodes share never gets a floor."""
    visits = 0
    while a < end:
        stop, block, visits = min((a | _BLOCK - 1) + 1, end), unsigned(a >> _BLOCK_BITS), visits + 1
        if floors[block] < limit:
            least, visits = _least_bid(graph, _NO_BID, a, stop), visits + stop - a
            limit, floors[block] = min(limit, least), least if stop - a == _BLOCK else -_NO_BID
        a = stop
    return limit, visits


@step
def _augment(graph: Residual, queue: Queue, floors: Wholes, tail: int, length: int) -> None:
    """Push as much as each arc of the path takes, and queue the nodes left with a surplus."""
    node = graph.node
    for k in range(length):
        a = queue.path[k]
        head = graph.arc[a]["head"]
        amount = min(graph.arc[a]["room"], node[tail]["surplus"])
        move(graph, a, amount)
        back = graph.mate[a]
        floors[back >> _BLOCK_BITS] = min(floors[back >> _BLOCK_BITS], bid(graph, back))
        node[tail]["surplus"] -= amount
        node[head]["surplus"] += amount
        if node[tail]["surplus"] > 0:
            enqueue(queue, tail)
        tail = head
    if node[tail]["surplus"] > 0:
        enqueue(queue, tail)
