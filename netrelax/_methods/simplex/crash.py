"""A first basis, from any flow and prices: shortest paths to the deficits.

Lengths are reduced costs, and arcs strictly between their bounds come first. Surpluses travel up
the paths as far as they fit, and an artificial arc takes the rest.
"""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from netrelax._jit.decorators import routine, step
from netrelax._jit.intrinsics import signed, unsigned
from netrelax._methods.simplex.pivots import ARTIFICIAL, ROOT_RANK, Candidates, Tree
from netrelax._util.arrays import Array, Ids, Wholes

_FAR = 2**62
# A way into a node: an arc with room, from `start`. Each node's ways are a linked list.
_WAY = np.dtype([("length", "i8"), ("start", "u4"), ("next", "u4")])
_Ways: TypeAlias = Annotated[Array, _WAY]


class Paths(NamedTuple):
    """Room for the search: two ways for each arc, and a heap of those and the nodes."""

    ways: _Ways
    heap: Wholes


def room_for_paths(nodes: int, arcs: int) -> Paths:
    return Paths(np.empty(2 * arcs + 2, _WAY), np.empty(2 * arcs + 2 + nodes, np.int64))


@routine
def find_paths(
    candidates: Candidates,
    carried: Wholes,
    surplus: Wholes,
    price: Wholes,
    tree: Tree,
    order: Ids,
    paths: Paths,
) -> None:
    """Give each node its arc and parent. `order` gets the nodes, parents first."""
    first = tree.following
    for i, own in enumerate(tree.node):
        first[i] = own["size"] = 0
    _list_ways(candidates, carried, price, paths.ways, first)
    _search(paths.ways, first, surplus, tree, order, paths.heap)


@step
def _list_ways(
    candidates: Candidates, carried: Wholes, price: Wholes, ways: _Ways, first: Ids
) -> None:
    """Way 2a + 2 follows arc a, and the next goes against it. Way 0 ends a list."""
    for a in range(len(carried)):
        tail, head = candidates.tail[a], candidates.head[a]
        reduced_cost = candidates.cost[a] - price[tail] + price[head]
        can_rise, can_fall = carried[a] < candidates.span[a], carried[a] > 0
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
                node[i]["arc"] = (signed(k) >> 1) - 1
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


@routine
def hang(
    candidates: Candidates, carried: Wholes, surplus: Wholes, tree: Tree, order: Ids, penalty: int
) -> None:
    """Complete the tree from its arcs and parents. Only other arcs keep their flow in `carried`.

    An artificial arc charges a deficit `penalty`.
    """
    node, price, root = tree.node, tree.price, len(surplus)
    for own in node:
        own["size"] = 1
    for k in range(len(order) - 1, -1, -1):
        i = order[k]
        own, a = node[i], node[i]["arc"]
        if a != ARTIFICIAL:
            is_tail, span = candidates.tail[a] == i, candidates.span[a]
            up = span - carried[a] if is_tail else carried[a]
            sent = min(max(surplus[i], up - span), up)
            surplus[i] -= sent
            surplus[own["parent"]] += sent
            own["up"], own["down"] = up - sent, span - (up - sent)
            if surplus[i] or not own["up"]:
                own["arc"], carried[a] = ARTIFICIAL, own["down"] if is_tail else own["up"]
            else:
                price[i], carried[a] = candidates.cost[a] if is_tail else -candidates.cost[a], 0
        if own["arc"] == ARTIFICIAL:
            own["parent"], price[i] = root, 0 if surplus[i] >= 0 else -penalty
            own["up"], own["down"] = (_FAR, surplus[i]) if surplus[i] >= 0 else (-surplus[i], _FAR)
        own["rank"] = own["size"]
        node[own["parent"]]["size"] += own["size"]
    node[root]["rank"], node[root]["parent"], node[root]["arc"] = ROOT_RANK, root, ARTIFICIAL
    price[root] = 0
    for i in order:  # so far each price is the step from the parent's
        price[i] += price[node[i]["parent"]]
    _thread(tree, order)


@step
def _thread(tree: Tree, order: Ids) -> None:
    """Link the ring, with siblings in the order given. It overwrites that order with preorder."""
    node, root, place, free = tree.node, len(order), tree.preceding, tree.last
    free[root] = 0
    for i in order:
        parent = node[i]["parent"]
        place[i], free[i] = free[parent], free[parent] + 1
        free[parent] += node[i]["size"]
    for i in range(root):
        order[place[i]] = i
    before = root
    for k, i in enumerate(order):
        tree.following[before], tree.preceding[i], tree.last[i] = (
            i,
            before,
            order[k + signed(node[i]["size"]) - 1],
        )
        before = signed(i)
    tree.following[before], tree.preceding[root], tree.last[root] = root, before, before
