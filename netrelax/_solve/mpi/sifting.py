"""Find the few arcs of all ranks that can be in their heaviest forest (filter-Kruskal).

In each round the ranks share the heaviest arcs that are left. An arc whose ends are then connected
is the lightest of a cycle, and is dropped. What is sent grows with the nodes, not the ranks.
"""

import math

import numpy as np

from netrelax._schedules.mpi.ranks import Ranks
from netrelax._solve.mpi.kernels import connect, keep_open, take_heavy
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
        taken = taken[: take_heavy(weight, left, least, wanted // ranks.size + 1, taken)].copy()
        rounds.append(taken)
        for ends in ranks.share((tail.take(taken), head.take(taken))):
            trees -= connect(*ends, leader)
        left = left[: keep_open(tail, head, leader, left)]
    return np.concatenate(rounds)
