"""Arcs grouped by one of their ends."""

import numpy as np

from netrelax._jit import kernel
from netrelax._numbers import Array


def group_by(ends: Array, nodes: int) -> tuple[Array, Array]:
    """Returns (first, order): node i has the arcs order[first[i]:first[i + 1]], ascending."""
    first, order = np.zeros(nodes + 1, np.uint32), np.empty(len(ends), np.uint32)
    _counting_sort(ends, first, order)
    return first, order


@kernel
def _counting_sort(ends: Array, first: Array, order: Array) -> None:
    for end in ends:
        first[end] += 1
    for i in range(1, len(first)):
        first[i] += first[i - 1]
    for a in range(len(ends) - 1, -1, -1):
        first[ends[a]] -= 1
        order[first[ends[a]]] = a
