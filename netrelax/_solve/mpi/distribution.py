"""Give each rank its nodes, their arcs, and copies of their neighbours."""

import functools

import numpy as np

from netrelax._model.columns import Model
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, problem_of
from netrelax._schedules.mpi.ranks import Ranks
from netrelax._solve.mpi.parcels import Parcel, joined_columns, parcel_of, unpacked
from netrelax._util.arrays import Array, Numbers, Wholes
from netrelax._util.errors import InputError
from netrelax._util.locality import is_local

# If ranges of ids cut fewer arcs than this, the file's own order keeps neighbours together.
_FEW_CUT = 0.05
_FEW_NODES = 10_000  # too few to measure growth on
# Past these, breadth-first search leaves the remaining nodes in the file's order.
_MOST_COMPONENTS = 16
_MOST_LEVELS = 20_000


def local_problem(shares: list[ProblemData], ranks: Ranks, spares_first: bool) -> Problem:
    """Takes the rank's share out of the list, so that its memory is free as soon as it is sent.

    If the first rank is spared, it gets no nodes.
    """
    share = shares.pop()
    owner = _owners(share.model, ranks, int(spares_first))
    first_arc = sum(ranks.gather(share.num_arcs)[: ranks.rank])
    parcels, nodes, amounts = zip(
        *ranks.trade(functools.partial(_parcel, share, owner, first_arc)), strict=True
    )
    del share
    supplied = np.concatenate(nodes)
    ranks.agree(lambda: _refuse_repeats(supplied, ranks.first_id))
    data = unpacked(list(parcels), joined_columns(list(amounts)))
    model, is_ghost = data.model, np.zeros(len(owner), np.bool_)
    is_ghost[model.tail] = is_ghost[model.head] = True
    own, ghosts = (
        np.flatnonzero(owner == ranks.rank),
        np.flatnonzero(is_ghost & (owner != ranks.rank)),
    )
    ghosts = ghosts[np.argsort(owner[ghosts], kind="stable")]
    ranks.owned, ranks.ghost_owner, ranks.node_count = len(own), owner[ghosts], len(owner)
    ranks.ids = np.append(own, ghosts).astype(np.uint32)
    ranks.arc_ids = np.concatenate([parcel.arc_ids for parcel in parcels])
    place = np.empty(len(owner), np.uint32)
    place[ranks.ids] = np.arange(len(ranks.ids))
    supply = np.zeros(len(ranks.ids), model.supply.dtype)
    supply[place[supplied]] = model.supply
    model = model._replace(tail=place[model.tail], head=place[model.head], supply=supply)
    return problem_of(data._replace(model=model, first_id=ranks.first_id))


def _parcel(
    share: ProblemData, owner: Array, first_arc: int, rank: int
) -> tuple[Parcel, Wholes, Numbers]:
    """The arcs that one rank has read for another, and the nodes with their supplies."""
    model = share.model
    sent = np.flatnonzero((owner[model.tail] == rank) | (owner[model.head] == rank))
    nodes = np.flatnonzero((model.supply != 0) & (owner == rank))
    return parcel_of(share, sent, (first_arc + sent).astype(np.uint32)), nodes, model.supply[nodes]


def _refuse_repeats(nodes: Wholes, first_id: int) -> None:
    distinct, count = np.unique(nodes, return_counts=True)
    if len(distinct) < len(nodes):
        raise InputError(f"node {distinct[count.argmax()] + first_id} has more than one `n` line.")


def _owners(share: Model, ranks: Ranks, first: int) -> Array:
    """Equal stretches of the file's order or a breadth-first one, whichever cuts fewer arcs."""
    count = len(share.supply)
    holders = np.arange(first, ranks.size, dtype=np.min_scalar_type(ranks.size))
    by_id = np.repeat(holders, np.diff(np.arange(len(holders) + 1) * count // len(holders)))

    def cut(owner: Array) -> int:
        return int(ranks.sum(np.count_nonzero(owner[share.tail] != owner[share.head])))

    if cut(by_id) <= _FEW_CUT * ranks.sum(len(share.tail)):
        return by_id
    # Where neighbourhoods grow fast, every order cuts most arcs.
    if count > _FEW_NODES and ranks.max(not is_local(share.tail, share.head, count)):
        return by_id
    by_search = np.empty_like(by_id)
    by_search[_breadth_first_order(share, ranks)] = by_id
    return min(by_id, by_search, key=cut)


def _breadth_first_order(share: Model, ranks: Ranks) -> Array:
    """The second search starts where the first ended, at an edge of the graph."""
    pairs = np.append(
        share.tail.astype(np.int64) << 32 | share.head,
        share.head.astype(np.int64) << 32 | share.tail,
    )
    pairs.sort()
    root = 0
    for _ in range(2):
        is_seen, levels = np.zeros(len(share.supply), bool), list[Array]()
        for component in range(_MOST_COMPONENTS):
            level = np.array([root if component == 0 else is_seen.argmin()])
            while len(level := level[~is_seen[level]]) and len(levels) < _MOST_LEVELS:
                is_seen[level] = True
                levels.append(level.astype(np.uint32))
                start, stop = np.searchsorted(pairs, [level << 32, level + 1 << 32])
                entries = np.repeat(stop - np.cumsum(stop - start), stop - start) + np.arange(
                    (stop - start).sum()
                )
                reached = pairs[entries] & 0xFFFFFFFF
                level = np.unique(
                    np.concatenate(ranks.gather(np.unique(reached[~is_seen[reached]])))
                )
        root = int(levels[-1][-1])
    return np.concatenate([*levels, np.flatnonzero(~is_seen).astype(np.uint32)])
