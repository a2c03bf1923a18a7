"""A first basis, from any flow and prices: shortest paths to the deficits.

Lengths are reduced costs, and arcs strictly between their bounds come first. Surpluses travel up
the paths as far as they fit, and an artificial arc takes the rest.
"""

import numpy as np

from netrelax._jit import kernel, signed, step
from netrelax._methods.linear.adjacency import group_by
from netrelax._methods.simplex.pivots import ARTIFICIAL, NODE, Columns, Tree
from netrelax._numbers import Array

_FAR = 2**62
_ENTRY = np.dtype([("distance", "i8"), ("node", "i8")])


def first_tree(
    columns: Columns, above_lower: Array, surplus: Array, price: Array, penalty: int
) -> Tree:
    """Changes the flow and the sides to suit. An artificial arc charges a deficit `penalty`."""
    count = len(surplus)
    first, ends = group_by(np.append(columns.tail, columns.head), count)
    node, order = np.zeros(count + 1, NODE), np.empty(count, np.uint32)
    ring = np.empty((2, count + 1), np.uint32)
    tree = Tree(node, ring[0], ring[1], np.empty(count + 1, np.int64))
    heap = np.empty(len(ends) + count + 1, _ENTRY)
    _search(columns, above_lower, surplus, price, (first, ends), tree, order, heap)
    _hang(columns, above_lower, surplus, tree, order, penalty)
    return tree


@kernel
def _search(
    columns: Columns,
    above_lower: Array,
    surplus: Array,
    price: Array,
    adjacency: tuple[Array, Array],
    tree: Tree,
    order: Array,
    heap: Array,
) -> None:
    """Dijkstra's algorithm, backwards. A node that reaches no deficit starts a tree of its own."""
    (first, ends), node, distance = adjacency, tree.node, tree.price
    count, arcs, size, done, spare = len(surplus), len(above_lower), 0, 0, 0
    for i in range(count):
        node[i]["arc"], distance[i] = ARTIFICIAL, _FAR
        if surplus[i] < 0:
            distance[i] = 0
            size = _push(heap, size, 0, i)
    while done < count:
        while not size and node[spare]["size"]:
            spare += 1
        j = heap[0]["node"] if size else spare
        base, size = (heap[0]["distance"], _pop(heap, size)) if size else (0, 0)
        if node[j]["size"]:
            continue
        node[j]["size"], order[done], done = 1, j, done + 1
        for end in ends[first[j] : first[j + 1]]:
            is_head = end >= arcs
            a = signed(end) - arcs * is_head
            i = columns.tail[a] if is_head else columns.head[a]
            room = columns.span[a] - above_lower[a] if is_head else above_lower[a]
            if room and not node[i]["size"]:
                length = (columns.cost[a] if is_head else -columns.cost[a]) - price[i] + price[j]
                reached = base + max(length, 0) if room == columns.span[a] else base - 1
                if reached < distance[i]:
                    distance[i], node[i]["parent"], node[i]["arc"], node[i]["is_tail"] = (
                        reached,
                        j,
                        a,
                        is_head,
                    )
                    size = _push(heap, size, reached, i)


@step
def _push(heap: Array, size: int, distance: int, node: int) -> int:
    k = size
    while k and heap[(k - 1) >> 1]["distance"] > distance:
        heap[k] = heap[(k - 1) >> 1]
        k = (k - 1) >> 1
    heap[k]["distance"], heap[k]["node"] = distance, node
    return size + 1


@step
def _pop(heap: Array, size: int) -> int:
    size, k = size - 1, 0
    while 2 * k + 1 < size:
        child = 2 * k + 1
        child += heap[child + 1]["distance"] < heap[child]["distance"]
        if child == size or heap[child]["distance"] >= heap[size]["distance"]:
            break
        heap[k] = heap[child]
        k = child
    heap[k] = heap[size]
    return size


@kernel
def _hang(
    columns: Columns, above_lower: Array, surplus: Array, tree: Tree, order: Array, penalty: int
) -> None:
    node, root = tree.node, len(surplus)
    for k in range(len(order) - 1, -1, -1):
        i = order[k]
        own, a = node[i], node[i]["arc"]
        if a != ARTIFICIAL:
            up = columns.span[a] - above_lower[a] if own["is_tail"] else above_lower[a]
            sent = min(max(surplus[i], up - columns.span[a]), up)
            above_lower[a] += sent if own["is_tail"] else -sent
            surplus[i] -= sent
            surplus[own["parent"]] += sent
            own["up"], own["down"] = up - sent, columns.span[a] - (up - sent)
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
        columns.side[a] = -1 if above_lower[a] else 1
    for i in order:
        own, parent, a = node[i], node[i]["parent"], node[i]["arc"]
        after = tree.following[parent]
        tree.following[parent] = tree.preceding[after] = i
        tree.preceding[i], tree.following[i] = parent, after
        if a == ARTIFICIAL:
            tree.price[i] = 0 if own["is_tail"] else -penalty
        else:
            columns.side[a] = 0
            tree.price[i] = tree.price[parent] + (
                columns.cost[a] if own["is_tail"] else -columns.cost[a]
            )
