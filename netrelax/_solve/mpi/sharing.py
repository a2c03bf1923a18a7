"""Each arc with the rank that owns its tail, and every node on every rank."""

import numpy as np
from mpi4py import MPI

from netrelax._schedules.mpi.ranks import Ranks
from netrelax._util.arrays import Ids, Mask, Numbers, Wholes


class OwnArcs:
    """`index` picks the arcs that this rank answers for, out of all that it holds."""

    def __init__(self, tail: Ids, head: Ids, ranks: Ranks, order: Wholes | None = None) -> None:
        """Two ranks list the arcs between them in the same `order`; by default as they come."""
        self._ranks, self._count = ranks, len(tail)
        self.index = np.flatnonzero(tail < ranks.owned).astype(np.uint32)
        self._ends, self._order = (tail, head), order

    def everywhere(self, values: Numbers) -> Numbers:
        """From one value for each node here, one for each node of the whole problem."""
        ranks = self._ranks
        whole = np.zeros(ranks.node_count, values.dtype)
        whole[ranks.ids[: ranks.owned]] = values[: ranks.owned]
        ranks.combine(whole)
        return whole

    def has_least(self, nodes: Wholes, keys: Numbers) -> Mask:
        """Whether this rank has the least key for each of these nodes. Ties go to the first."""
        ranks, is_least = self._ranks, np.ones(len(nodes), np.bool_)
        for own in (keys.astype(np.float64), np.full(len(nodes), float(ranks.rank))):
            least = np.full(ranks.node_count, np.inf)
            least[ranks.ids[nodes[is_least]]] = own[is_least]
            ranks.combine(least, MPI.MIN)
            is_least &= own == least[ranks.ids[nodes]]
        return is_least

    def completed(self, flow: Numbers, arcs: Ids) -> Numbers:
        """From the flows on these of its own arcs, those of all that the rank holds."""
        ranks, (tail, head) = self._ranks, self._ends
        full = np.zeros(self._count, flow.dtype)
        full[arcs] = flow
        for giver, values in enumerate(ranks.trade(lambda taker: full[self._towards(taker, head)])):
            full[self._towards(giver, tail)] = values
        return full

    def _towards(self, rank: int, ends: Ids) -> Wholes:
        """The arcs that have this end at one of that rank's nodes."""
        first, last = self._ranks.owned + np.searchsorted(self._ranks.ghost_owner, [rank, rank + 1])
        is_there = (first <= ends) & (ends < last)
        return (
            np.flatnonzero(is_there) if self._order is None else self._order[is_there[self._order]]
        )
