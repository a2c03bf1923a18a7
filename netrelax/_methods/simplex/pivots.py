"""Pivots of the primal network simplex.

The basis is a tree that hangs from an extra root node by artificial arcs. Tree arcs have reduced
cost 0, and all others are at a bound. The tree is strongly feasible: every node can send flow
towards the root. Taking out the last arc that blocks a cycle keeps it so, and rules out cycling.
"""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import signed
from netrelax._util.arrays import Array, Ids, Signs, Wholes

ARTIFICIAL = -1
# A node's arc to its parent, with the room to send flow up it and down it.
NODE = np.dtype(
    [("up", "i8"), ("down", "i8"), ("parent", "u4"), ("size", "u4")]
    + [(name, "i4") for name in ("arc", "is_tail")]
)
Nodes: TypeAlias = Annotated[Array, NODE]


class Tree(NamedTuple):
    node: Nodes
    following: Ids  # the ring of nodes in preorder, in which a subtree is one stretch
    preceding: Ids
    price: Wholes


class Candidates(NamedTuple):
    """The arcs that may enter the basis."""

    tail: Ids
    head: Ids
    cost: Wholes
    side: Signs  # 1 at the lower bound, -1 at the upper, 0 in the tree
    span: Wholes


@kernel
def pivot_some(
    tree: Tree, candidates: Candidates, cursor: int, block: int, budget: int
) -> tuple[int, int, int]:
    """Enter the best arc of each block in turn. Returns the cursor, or -1 at the optimum; the
    pivots; and how many prices changed."""
    count, price = len(candidates.side), tree.price
    pivots = moved = work = unseen = 0
    while work + moved < budget or unseen:
        stop = min(cursor + block, count)
        best, entering = 0, 0
        for a in range(np.uint64(cursor), np.uint64(stop)):
            reduced_cost = candidates.side[a] * (
                candidates.cost[a] - price[candidates.tail[a]] + price[candidates.head[a]]
            )
            entering = signed(a) if reduced_cost < best else entering
            best = min(best, reduced_cost)
        unseen, work = unseen + stop - cursor, work + block
        cursor = stop if stop < count else 0
        if best < 0:
            moved += _pivot(tree, candidates, entering, candidates.span[entering])
            pivots, unseen = pivots + 1, 0
        elif unseen >= count:
            return -1, pivots, moved
    return cursor, pivots, moved


@kernel
def settle(tree: Tree, candidates: Candidates, above_lower: Wholes) -> None:
    """Move arcs that lie between their bounds to a bound, or into the tree.

    Marks them first, since pivots move other arcs to their bounds.
    """
    for a in range(len(above_lower)):
        above_lower[a] *= (candidates.side[a] < 0) & (above_lower[a] < candidates.span[a])
    for a, above in enumerate(above_lower):
        if above:
            rises = (
                candidates.cost[a] - tree.price[candidates.tail[a]] + tree.price[candidates.head[a]]
                < 0
            )
            candidates.side[a] = 1 if rises else -1
            _pivot(tree, candidates, a, candidates.span[a] - above if rises else above)


@step
def _pivot(tree: Tree, candidates: Candidates, a: int, room: int) -> int:
    """Send flow down to `start`, along the arc, and up from `end`. Returns the nodes rehung."""
    node, rises = tree.node, candidates.side[a] > 0
    tail, head = signed(candidates.tail[a]), signed(candidates.head[a])
    start, end = (tail, head) if rises else (head, tail)
    i, j, down, up, lowest, highest = start, end, room, np.iinfo(np.int64).max, -1, -1
    while i != j:
        if node[i]["size"] < node[j]["size"]:
            lowest, down = (i, node[i]["down"]) if node[i]["down"] < down else (lowest, down)
            i = signed(node[i]["parent"])
        else:
            highest, up = (j, node[j]["up"]) if node[j]["up"] <= up else (highest, up)
            j = signed(node[j]["parent"])
    join, amount = i, min(down, up)
    leaving, inner, outer = (highest, end, start) if up <= down else (lowest, start, end)
    if amount:
        _send_up(node, start, join, -amount)
        _send_up(node, end, join, amount)
    if leaving < 0:
        candidates.side[a] = -candidates.side[a]
        return 0
    if node[leaving]["arc"] != ARTIFICIAL:
        is_full = (node[leaving]["up"] == 0) == (node[leaving]["is_tail"] != 0)
        candidates.side[node[leaving]["arc"]] = -1 if is_full else 1
    size = signed(node[leaving]["size"])
    _resize(node, node[leaving]["parent"], join, -size)
    _resize(node, outer, join, size)
    is_tail = inner == candidates.tail[a]
    reduced_cost = (
        candidates.cost[a] - tree.price[candidates.tail[a]] + tree.price[candidates.head[a]]
    )
    _rethread(tree, inner, leaving, outer, reduced_cost if is_tail else -reduced_cost)
    onward = room - amount if inner == start else candidates.span[a] - (room - amount)
    _rehang(
        node, inner, leaving, (onward, candidates.span[a] - onward, outer, size, a, signed(is_tail))
    )
    candidates.side[a] = 0
    return size


@step
def _send_up(node: Nodes, i: int, join: int, amount: int) -> None:
    while i != join:
        node[i]["up"] -= amount
        node[i]["down"] += amount
        i = signed(node[i]["parent"])


@step
def _resize(node: Nodes, i: int, join: int, change: int) -> None:
    i = signed(i)
    while i != join:
        node[i]["size"] += change
        i = signed(node[i]["parent"])


@step
def _rethread(tree: Tree, inner: int, top: int, outer: int, rise: int) -> None:
    """Move the subtree of `top` behind `outer`, in preorder from `inner`, and shift its prices.

    That order is the subtree of `inner`, then what each ancestor up to `top` adds to it: the
    stretch from the ancestor to just before its child, and the stretch after the child's subtree.
    """
    node, following, preceding = tree.node, tree.following, tree.preceding
    before = preceding[inner]
    last, after = _shift(tree, inner, node[inner]["size"], rise)
    child = inner
    while child != top:
        parent = signed(node[child]["parent"])
        left, earlier = signed(node[parent]["size"]) - node[child]["size"], preceding[parent]
        following[last], preceding[parent] = parent, last
        last = parent
        while True:
            tree.price[last] += rise
            left -= 1
            if last == before:
                break
            last = signed(following[last])
        if left:
            following[last], preceding[after] = after, last
            last, after = _shift(tree, after, left, rise)
        child, before = parent, earlier
    following[before], preceding[after] = after, before
    after = signed(following[outer])
    following[outer], preceding[inner] = inner, outer
    following[last], preceding[after] = after, last


@step
def _shift(tree: Tree, first: int, count: int, rise: int) -> tuple[int, int]:
    """Raise the prices of a stretch. Returns its last node, and the one after."""
    last = after = np.uint64(first)
    for _ in range(signed(count)):
        tree.price[after] += rise
        last, after = after, np.uint64(tree.following[after])
    return signed(last), signed(after)


@step
def _rehang(node: Nodes, i: int, top: int, link: tuple[int, int, int, int, int, int]) -> None:
    """Give node i this link to a new parent, and turn round the path from it to `top`."""
    total = link[3]
    while True:
        own = node[i]
        parent, arc = signed(own["parent"]), signed(own["arc"])
        turned = own["down"], own["up"], i, total - own["size"], arc, 1 - own["is_tail"]
        own["up"], own["down"], own["parent"], own["size"], own["arc"], own["is_tail"] = link
        if i == top:
            return
        i, link = parent, turned
