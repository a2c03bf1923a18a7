"""Give each rank its nodes, their arcs, and copies of their neighbours."""

from typing import Any, NamedTuple

import numpy as np

from netrelax._model.columns import Model
from netrelax._model.costs.terms import Group
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, problem_of
from netrelax._schedules.mpi.ranks import Ranks
from netrelax._util.arrays import Array, Ids, Numbers, Wholes
from netrelax._util.errors import InputError
from netrelax._util.numbers import as_real, canonical, is_whole

# If ranges of ids cut fewer arcs than this, the file's own order keeps neighbours together.
_FEW_CUT = 0.05
# Past these, breadth-first search leaves the remaining nodes in the file's order.
_MOST_COMPONENTS = 16
_MOST_LEVELS = 20_000


class _Parcel(NamedTuple):
    """The arcs and nodes that one rank has read for another."""

    arc_ids: Ids
    columns: list[Array | None]
    groups: list[Group]
    nodes: Wholes
    supply: Numbers


def local_problem(shares: list[ProblemData], ranks: Ranks) -> Problem:
    """Takes the rank's share out of the list, so that its memory is free as soon as it is sent."""
    share = shares.pop()
    owner = _owners(share.model, ranks)
    first_arc = sum(ranks.gather(share.num_arcs)[: ranks.rank])
    parcels = [_parcel(share, owner, rank, first_arc) for rank in range(ranks.size)]
    del share
    parcels = ranks.trade(parcels)
    own = np.flatnonzero(owner == ranks.rank)
    tail, head = (np.concatenate([parcel.columns[k] for parcel in parcels]) for k in (0, 1))
    ghosts = np.unique(np.append(tail[owner[tail] != ranks.rank], head[owner[head] != ranks.rank]))
    ghosts = ghosts[np.argsort(owner[ghosts], kind="stable")]
    ranks.owned, ranks.ghost_owner = len(own), owner[ghosts]
    ranks.ids = np.append(own, ghosts).astype(np.uint32)
    ranks.arc_ids = np.concatenate([parcel.arc_ids for parcel in parcels])
    place = np.empty(len(owner), np.uint32)
    place[ranks.ids] = np.arange(len(ranks.ids))
    supplied = np.concatenate([parcel.nodes for parcel in parcels])
    ranks.agree(lambda: _refuse_repeats(supplied, ranks.first_id))
    amounts = _joined([parcel.supply for parcel in parcels])
    supply = np.zeros(len(ranks.ids), amounts.dtype)
    supply[place[supplied]] = amounts
    sizes = [len(parcel.arc_ids) for parcel in parcels]
    cost, lower, upper = (_joined([parcel.columns[k] for parcel in parcels]) for k in (2, 3, 4))
    quad, gain = (
        _optional([parcel.columns[k] for parcel in parcels], sizes, usual)
        for k, usual in ((5, 0), (6, 1))
    )
    groups = [
        group._replace(arcs=group.arcs + start)
        for parcel, start in zip(parcels, np.cumsum([0, *sizes]), strict=False)
        for group in parcel.groups
    ]
    model = Model(place[tail], place[head], supply, cost, lower, upper, quad, gain)
    return problem_of(ProblemData(model, groups=tuple(groups), first_id=ranks.first_id))


def _parcel(share: ProblemData, owner: Array, rank: int, first_arc: int) -> _Parcel:
    model = share.model
    is_sent = (owner[model.tail] == rank) | (owner[model.head] == rank)
    columns = (model.tail, model.head, model.cost, model.lower, model.upper, model.quad, model.gain)
    place = np.cumsum(is_sent) - 1 if share.groups else is_sent
    groups = [
        Group(group.name, place[group.arcs[is_kept]], group.parameters[:, is_kept])
        for group in share.groups
        if (is_kept := is_sent[group.arcs]).any()
    ]
    nodes = np.flatnonzero(model.supply)
    nodes = nodes[owner[nodes] == rank]
    kept = [None if values is None else values[is_sent] for values in columns]
    return _Parcel(
        (first_arc + np.flatnonzero(is_sent)).astype(np.uint32),
        kept,
        groups,
        nodes,
        model.supply[nodes],
    )


def _joined(columns: list[Any]) -> Array:
    return (
        np.concatenate(columns)
        if all(map(is_whole, columns))
        else canonical(np.concatenate(list(map(as_real, columns))))
    )


def _optional(columns: list[Array | None], sizes: list[int], usual: float) -> Array | None:
    if all(values is None for values in columns):
        return None
    return np.concatenate(
        [
            np.full(size, usual, float) if v is None else v
            for v, size in zip(columns, sizes, strict=True)
        ]
    )


def _refuse_repeats(nodes: Wholes, first_id: int) -> None:
    distinct, count = np.unique(nodes, return_counts=True)
    if len(distinct) < len(nodes):
        raise InputError(f"node {distinct[count.argmax()] + first_id} has more than one `n` line.")


def _owners(share: Model, ranks: Ranks) -> Array:
    """Equal stretches of the file's order or a breadth-first one, whichever cuts fewer arcs."""
    count = len(share.supply)
    sizes = np.diff(np.arange(ranks.size + 1) * count // ranks.size)
    by_id = np.repeat(np.arange(ranks.size, dtype=np.min_scalar_type(ranks.size)), sizes)

    def cut(owner: Array) -> int:
        return int(ranks.sum(np.count_nonzero(owner[share.tail] != owner[share.head])))

    if cut(by_id) <= _FEW_CUT * ranks.sum(len(share.tail)):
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
