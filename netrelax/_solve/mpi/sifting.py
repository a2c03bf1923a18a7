"""Find the few arcs of all ranks that can be in their heaviest forest (filter-Kruskal).

In each round the ranks share the heaviest arcs that are left. An arc whose ends are then connected
is the lightest of a cycle, and is dropped. What is sent grows with the nodes, not the ranks.
"""

import math

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._jit.intrinsics import unsigned
from netrelax._methods.shared.convex.forest import find_leader
from netrelax._schedules.mpi.ranks import Ranks
from netrelax._util.arrays import Ids, Reals

# A round's least weight is read off a sample, in which this many are heavier.
_SAMPLED = 200


def sift(tail: Ids, head: Ids, weight: Reals, nodes: int, ranks: Ranks) -> Ids:
    """Those among this rank's arcs."""
    leader, left = np.arange(nodes, dtype=np.uint32), np.arange(len(weight), dtype=np.uint32)
    trees, rounds = nodes, list[Ids]()
    while not rounds or ranks.max(len(left)):
        # An arc a tree connects most of a random graph. Doubling bounds the rounds on others.
        wanted = (trees + _SAMPLED) << len(rounds)
        sample = np.sort(np.concatenate(ranks.gather(weight[left[:: wanted // _SAMPLED]])))
        least = sample[-_SAMPLED] if len(sample) > _SAMPLED else -math.inf
        taken = np.empty(len(left) + 1, np.uint32)
        taken = taken[: _take(weight, left, least, wanted // ranks.size + 1, taken)].copy()
        rounds.append(taken)
        for ends in ranks.share((tail.take(taken), head.take(taken))):
            trees -= _connect(*ends, leader)
        left = left[: _keep_open(tail, head, leader, left)]
    return np.concatenate(rounds)


@kernel
def _take(weight: Reals, left: Ids, least: float, ties: int, taken: Ids) -> int:
    """The arcs heavier than `least`, and up to `ties` of those that are as heavy."""
    count = 0
    for a in left:
        is_heavier = weight[a] > least
        is_tie = (ties > 0) & ~is_heavier & ~(weight[a] < least)
        taken[unsigned(count)], count, ties = a, count + (is_heavier | is_tie), ties - is_tie
    return count


@kernel
def _connect(tail: Ids, head: Ids, leader: Ids) -> int:
    """Returns by how many the trees get fewer."""
    joined = 0
    for a in range(len(tail)):
        first, second = find_leader(leader, tail[a]), find_leader(leader, head[a])
        leader[max(first, second)], joined = min(first, second), joined + (first != second)
    return joined


@kernel
def _keep_open(tail: Ids, head: Ids, leader: Ids, left: Ids) -> int:
    """Move the arcs between two trees to the front, and count them."""
    for i in range(len(leader)):  # a node points to an earlier one, so one pass finds all leaders
        leader[i] = leader[leader[i]]
    count = 0
    for a in left:
        left[unsigned(count)], count = a, count + (leader[tail[a]] != leader[head[a]])
    return count
