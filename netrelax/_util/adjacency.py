"""Arcs and neighbours, grouped by node."""

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._jit.intrinsics import signed
from netrelax._util.arrays import Ids, Indices, Wholes


def group_by(ends: Indices, nodes: int) -> tuple[Ids, Ids]:
    """Returns (first, order): node i has the arcs order[first[i]:first[i + 1]], ascending."""
    first, order = np.zeros(nodes + 1, np.uint32), np.empty(len(ends), np.uint32)
    _counting_sort(ends, first, order)
    return first, order


@kernel
def _counting_sort(ends: Indices, first: Ids, order: Ids) -> None:
    for end in ends:
        first[end] += 1
    for i in range(1, len(first)):
        first[i] += first[i - 1]
    for a in range(len(ends) - 1, -1, -1):
        first[ends[a]] -= 1
        order[first[ends[a]]] = a


def simple_graph(tail: Ids, head: Ids, nodes: int) -> tuple[Ids, Ids]:
    """Each node's neighbours, once each, as `group_by` gives them."""
    first, ends = group_by(np.append(tail, head), nodes)
    neighbours = np.append(head, tail).take(ends)
    _drop_repeats(first, neighbours, np.full(nodes, -1))
    return first, neighbours[: first[-1]]


@kernel
def _drop_repeats(first: Ids, neighbours: Ids, seen_from: Wholes) -> None:
    start = kept = 0
    for i in range(len(seen_from)):
        seen_from[i] = i
        for j in neighbours[start : first[i + 1]]:
            neighbours[kept] = j
            kept += seen_from[j] != i
            seen_from[j] = i
        start, first[i + 1] = signed(first[i + 1]), kept


def components(tail: Ids, head: Ids, nodes: int) -> Wholes:
    """For each node, the lowest node that arcs join it to, whatever their direction."""
    leader = np.arange(nodes)
    _unite(tail, head, leader)
    return leader


@kernel
def _unite(tail: Ids, head: Ids, leader: Wholes) -> None:
    for a in range(len(tail)):
        i, j = signed(tail[a]), signed(head[a])
        while leader[i] != leader[j]:  # Rem's algorithm: a leader is never above its node
            if leader[i] < leader[j]:
                i, j = j, i
            leader[i], i = leader[j], leader[i]
    for i in range(len(leader)):
        leader[i] = leader[leader[i]]
