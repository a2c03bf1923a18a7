"""A first basis, from any flow and prices: shortest paths to the deficits.

Lengths are reduced costs, and arcs strictly between their bounds come first. Surpluses travel up
the paths as far as they fit, and an artificial arc takes the rest.
"""

from typing import Annotated, TypeAlias

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import signed, unsigned
from netrelax._methods.simplex.pivots import ARTIFICIAL, NODE, Candidates, Tree
from netrelax._util.arrays import Array, Ids, Wholes

_FAR = 2**62
# A way into a node: an arc with room, from `start`. Each node's ways are a linked list.
_WAY = np.dtype([("length", "i8"), ("start", "u4"), ("next", "u4")])
_Ways: TypeAlias = Annotated[Array, _WAY]


def first_tree(
    candidates: Candidates, above_lower: Wholes, surplus: Wholes, price: Wholes, penalty: int
) -> tuple[Tree, float]:
    """The tree and its nodes' mean depth.

    Changes the flow and the sides to suit. An artificial arc charges a deficit `penalty`.
    """
    count, ends = len(surplus), 2 * len(above_lower) + 2
    ring = np.zeros((4, count + 1), np.uint32)
    tree = Tree(np.zeros(count + 1, NODE), ring[0], ring[1], np.empty(count + 1, np.int64))
    scratch = np.empty(ends, _WAY), ring[2], ring[3, :count], np.empty(ends + count, np.int64)
    return tree, _grow(candidates, above_lower, surplus, price, penalty, tree, scratch)


@kernel
def _grow(
    candidates: Candidates,
    above_lower: Wholes,
    surplus: Wholes,
    price: Wholes,
    penalty: int,
    tree: Tree,
    scratch: tuple[_Ways, Ids, Ids, Wholes],
) -> float:
    ways, first, order, heap = scratch
    _list_ways(candidates, above_lower, price, ways, first)
    _search(ways, first, surplus, tree, order, heap)
    _hang(candidates, above_lower, surplus, tree, order, penalty)
    total = 0.0
    for node in tree.node:
        total += node["size"]
    return total / len(tree.node)


@step
def _list_ways(
    candidates: Candidates, above_lower: Wholes, price: Wholes, ways: _Ways, first: Ids
) -> None:
    """Way 2a + 2 follows arc a, and the next goes against it. Way 0 ends a list."""
    for a in range(len(above_lower)):
        tail, head = candidates.tail[a], candidates.head[a]
        reduced_cost = candidates.cost[a] - price[tail] + price[head]
        can_rise, can_fall = above_lower[a] < candidates.span[a], above_lower[a] > 0
        if can_rise:
            way, length = ways[2 * a + 2], -1 if can_fall else max(reduced_cost, 0)
            way["length"], way["start"], way["next"] = length, tail, first[head]
            first[head] = 2 * a + 2
        if can_fall:
            way, length = ways[2 * a + 3], -1 if can_rise else max(-reduced_cost, 0)
            way["length"], way["start"], way["next"] = length, head, first[tail]
            first[tail] = 2 * a + 3


@step
def _search(ways: _Ways, first: Ids, surplus: Wholes, tree: Tree, order: Ids, heap: Wholes) -> None:
    """Dijkstra's algorithm, backwards. A node that reaches no deficit starts a tree of its own.

    A key of the heap is a distance, cut off if need be, followed by the bits of a node.
    """
    node, distance, count = tree.node, tree.price, len(surplus)
    bits = size = done = spare = 0
    while count >> bits:
        bits += 1
    for i in range(count):
        node[i]["arc"], distance[i] = ARTIFICIAL, _FAR >> bits
        if surplus[i] < 0:
            distance[i], heap[size], size = 0, i, size + 1
    while done < count:
        while not size and node[spare]["size"]:
            spare += 1
        key, size = (heap[0], _pop(heap, size)) if size else (spare, 0)
        base, j = key >> bits, key & ((1 << bits) - 1)
        if node[j]["size"]:
            continue
        node[j]["size"], distance[j], order[done], done = 1, -_FAR, j, done + 1
        k = first[j]
        while k:
            i, reached = ways[k]["start"], min(base + ways[k]["length"], (_FAR >> bits) - 1)
            if reached < distance[i]:
                distance[i], node[i]["parent"] = reached, j
                node[i]["arc"], node[i]["is_tail"] = (signed(k) >> 1) - 1, ~k & 1
                size = _push(heap, size, reached << bits | signed(i))
            k = ways[k]["next"]


@step
def _push(heap: Wholes, size: int, key: int) -> int:
    k = size
    while k and heap[unsigned((k - 1) >> 1)] > key:
        heap[unsigned(k)] = heap[unsigned((k - 1) >> 1)]
        k = (k - 1) >> 1
    heap[unsigned(k)] = key
    return size + 1


@step
def _pop(heap: Wholes, size: int) -> int:
    """The hole sinks to the bottom, with no test to mispredict, and the last key rises from it."""
    size, k = size - 1, 0
    while 2 * k + 1 < size:
        child = 2 * k + 1
        child += heap[unsigned(child + 1)] < heap[unsigned(child)]
        heap[unsigned(k)], k = heap[unsigned(child)], child
    _push(heap, k, heap[size])
    return size


@step
def _hang(
    candidates: Candidates,
    above_lower: Wholes,
    surplus: Wholes,
    tree: Tree,
    order: Ids,
    penalty: int,
) -> None:
    node, root = tree.node, len(surplus)
    for k in range(len(order) - 1, -1, -1):
        i = order[k]
        own, a = node[i], node[i]["arc"]
        if a != ARTIFICIAL:
            up = candidates.span[a] - above_lower[a] if own["is_tail"] else above_lower[a]
            sent = min(max(surplus[i], up - candidates.span[a]), up)
            above_lower[a] += sent if own["is_tail"] else -sent
            surplus[i] -= sent
            surplus[own["parent"]] += sent
            own["up"], own["down"] = up - sent, candidates.span[a] - (up - sent)
            if surplus[i] or not own["up"]:
                own["arc"] = ARTIFICIAL
        if own["arc"] == ARTIFICIAL:
            own["parent"], own["is_tail"] = root, surplus[i] >= 0
            own["up"], own["down"] = (_FAR, surplus[i]) if surplus[i] >= 0 else (-surplus[i], _FAR)
        node[own["parent"]]["size"] += own["size"]
    node[root]["size"], node[root]["parent"], node[root]["arc"] = root + 1, root, ARTIFICIAL
    tree.following[root] = tree.preceding[root] = root
    tree.price[root] = 0
    for a in range(len(above_lower)):
        candidates.side[a] = -1 if above_lower[a] else 1
    for i in order:
        own, parent, a = node[i], node[i]["parent"], node[i]["arc"]
        after = tree.following[parent]
        tree.following[parent] = tree.preceding[after] = i
        tree.preceding[i], tree.following[i] = parent, after
        if a == ARTIFICIAL:
            tree.price[i] = 0 if own["is_tail"] else -penalty
        else:
            candidates.side[a] = 0
            tree.price[i] = tree.price[parent] + (
                candidates.cost[a] if own["is_tail"] else -candidates.cost[a]
            )
