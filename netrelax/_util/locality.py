"""Whether a network is like a mesh, where routes are long, or like a random graph."""

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._util.arrays import Bytes, Indices

_SEEDS = 4
_RADIUS = 9
# At that radius a ball grows by about 1.4 in three dimensions, and by 2 or more on random graphs.
_LOCAL_GROWTH = 1.7


def is_local(tail: Indices, head: Indices, nodes: int) -> bool:
    """Whether balls around a few nodes grow slowly, before they take in much of the network."""
    radius = np.full(nodes, _RADIUS + 1, np.uint8)
    radius[np.arange(1, 2 * _SEEDS, 2) * nodes // (2 * _SEEDS)] = 0
    before = size = _SEEDS
    for reached in range(_RADIUS):
        before, size = size, size + _grow(tail, head, radius, reached)
        if size > nodes / 8:
            break
    return size < _LOCAL_GROWTH * before


@kernel
def _grow(tail: Indices, head: Indices, radius: Bytes, reached: int) -> int:
    """Returns how many nodes are one arc beyond those reached."""
    count = 0
    for a in range(len(tail)):
        one, other = radius[tail[a]], radius[head[a]]
        if min(one, other) == reached and max(one, other) > reached + 1:
            radius[tail[a] if one > other else head[a]] = reached + 1
            count += 1
    return count
