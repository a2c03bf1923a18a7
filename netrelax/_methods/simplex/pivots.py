"""Pivots of the primal network simplex.

The basis is a tree that hangs from an extra root node by artificial arcs. Tree arcs have reduced
cost 0, and all others are at a bound. The tree is strongly feasible: every node can send flow
towards the root. Taking out the last arc that blocks a cycle keeps it so, and rules out cycling.
"""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from netrelax._jit.decorators import routine, step
from netrelax._jit.intrinsics import signed
from netrelax._util.arrays import Array, Ids, Record, Signs, Wholes

ARTIFICIAL = -1
# A node's arc to its parent, with the room to send flow up it and down it.
NODE = np.dtype(
    [("up", "i8"), ("down", "i8"), ("parent", "u4"), ("size", "u4")]
    + [(name, "i4") for name in ("arc", "is_tail")]
)
Nodes: TypeAlias = Annotated[Array, NODE]


# Pricing goes on from `cursor`. `effort` is the recent work of a pivot on the tree.
PRICING = np.dtype([("cursor", "i8"), ("effort", "f8")])
# The root's price stays within this, so that no price overflows.
_MOST_DRIFT = 2**60
# A block has this many arcs for each unit of effort, so that pricing and pivoting take alike.
_PRICED_PER_EFFORT = 2.0
# Its least and greatest size, as multiples of the square root of the number of candidates.
_LEAST_BLOCK, _MOST_BLOCK = 0.3, 2.5
# In a deep tree the best arcs close the longest cycles, and are not worth the search. At this
# effort the greatest multiple has come down to 1.
_DEEP_EFFORT = 900.0
_LATEST_WEIGHT = 1 / 64
# A node on the cycle takes as long as this many units of effort, and a shifted price half of one.
_CYCLE_EFFORT = 4


class Tree(NamedTuple):
    """The basis. The root is the last node."""

    node: Nodes
    following: Ids  # the ring of nodes in preorder, in which a subtree is one stretch
    preceding: Ids
    last: Ids  # where each node's stretch ends
    price: Wholes


class Candidates(NamedTuple):
    """The arcs that may enter the basis."""

    tail: Ids
    head: Ids
    cost: Wholes
    side: Signs  # 1 at the lower bound, -1 at the upper, 0 in the tree
    span: Wholes


@routine
def pivot_some(
    tree: Tree, candidates: Candidates, pricing: Record, budget: int
) -> tuple[bool, int, int, int]:
    """Enter the best arc of each block in turn.

    Returns whether none is left to enter, the pivots, the arcs priced and the nodes visited.
    """
    count, price, cursor = len(candidates.side), tree.price, pricing["cursor"]
    root, effort = math.sqrt(count), pricing["effort"]
    pivots = priced = visited = unseen = 0
    while priced + visited < budget or unseen:
        most = root * min(max(_DEEP_EFFORT / (effort + 1), 1.0), _MOST_BLOCK)
        block = int(max(min(_PRICED_PER_EFFORT * effort, most), _LEAST_BLOCK * root + 8))
        stop = min(cursor + block, count)
        best, entering = 0, 0
        for a in range(np.uint64(cursor), np.uint64(stop)):
            reduced_cost = candidates.side[a] * (
                candidates.cost[a] - price[candidates.tail[a]] + price[candidates.head[a]]
            )
            entering = signed(a) if reduced_cost < best else entering
            best = min(best, reduced_cost)
        unseen, priced = unseen + stop - cursor, priced + stop - cursor
        cursor = stop if stop < count else 0
        if best < 0:
            work = _pivot(tree, candidates, entering, candidates.span[entering])
            pivots, visited, unseen = pivots + 1, visited + work, 0
            effort += (work - effort) * _LATEST_WEIGHT
        elif unseen >= count:
            break
    pricing["cursor"], pricing["effort"] = cursor, effort
    return unseen >= count, pivots, priced, visited


@routine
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
    """Send flow down to `start`, along the arc, and up from `end`. Returns the work done."""
    node, rises = tree.node, candidates.side[a] > 0
    tail, head = signed(candidates.tail[a]), signed(candidates.head[a])
    start, end = (tail, head) if rises else (head, tail)
    i, j, down, up, lowest, highest = start, end, room, np.iinfo(np.int64).max, -1, -1
    length = 0
    while i != j:
        length += 1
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
        return _CYCLE_EFFORT * length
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
    last = _rethread(tree, inner, leaving, outer)
    shifted = _shift(tree, inner, last, size, reduced_cost if is_tail else -reduced_cost)
    onward = room - amount if inner == start else candidates.span[a] - (room - amount)
    _rehang(
        node, inner, leaving, (onward, candidates.span[a] - onward, outer, size, a, signed(is_tail))
    )
    candidates.side[a] = 0
    return _CYCLE_EFFORT * length + shifted // 2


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
def _rethread(tree: Tree, inner: int, top: int, outer: int) -> int:
    """Move the subtree of `top` behind `outer`, in preorder from `inner`. Returns its last node.

    That order is the subtree of `inner`, then what each ancestor up to `top` adds to it: the
    stretch from the ancestor to just before its child, and the stretch after the child's subtree.
    """
    node, following, preceding, ends = tree.node, tree.following, tree.preceding, tree.last
    old_last = signed(ends[top])
    before, last = signed(preceding[inner]), signed(ends[inner])
    child, child_last, after = inner, last, signed(following[last])
    while child != top:
        parent = signed(node[child]["parent"])
        earlier, parent_last = signed(preceding[parent]), signed(ends[parent])
        following[last], preceding[parent], last = parent, last, before
        if parent_last != child_last:
            following[last], preceding[after] = after, last
            last, after = parent_last, signed(following[parent_last])
        child, child_last, before = parent, parent_last, earlier
    following[before], preceding[after] = after, before
    _end_stretches(tree, signed(node[top]["parent"]), old_last, before)
    after = signed(following[outer])
    following[outer], preceding[inner] = inner, outer
    following[last], preceding[after] = after, last
    _end_stretches(tree, outer, outer, last)
    child, ends[inner] = inner, last
    while child != top:
        child = signed(node[child]["parent"])
        ends[child] = last
    return last


@step
def _end_stretches(tree: Tree, i: int, old: int, new: int) -> None:
    """From node i upwards, the stretches that ended at `old` now end at `new`."""
    while tree.last[i] == old and old != new:
        tree.last[i], i = new, signed(tree.node[i]["parent"])


@step
def _shift(tree: Tree, first: int, last: int, count: int, rise: int) -> int:
    """Raise the prices of a stretch, or lower all others if they are fewer. Returns how many."""
    price, others = tree.price, len(tree.price) - count
    if others < count and abs(price[len(price) - 1] - rise) < _MOST_DRIFT:
        first, last, count, rise = (
            signed(tree.following[last]),
            signed(tree.preceding[first]),
            others,
            -rise,
        )
    # From both ends at once, since each step waits for the one before.
    one, other = np.uint64(first), np.uint64(last)
    for _ in range(count >> 1):
        price[one] += rise
        price[other] += rise
        one, other = np.uint64(tree.following[one]), np.uint64(tree.preceding[other])
    if count & 1:
        price[one] += rise
    return count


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
