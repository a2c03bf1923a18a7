"""Some arcs on their way from one rank to another."""

from typing import Any, NamedTuple

import numpy as np

from netrelax._model.columns import Model
from netrelax._model.costs.terms import Group
from netrelax._model.data import ProblemData
from netrelax._util.arrays import Array, Ids, Indices, Numbers
from netrelax._util.numbers import INFINITE, as_real, canonical, is_whole, largest


class Parcel(NamedTuple):
    """The arcs' numbers in the whole problem, their columns and their terms."""

    arc_ids: Ids
    columns: list[Any]  # tails and heads as the whole problem numbers them, and then as in a Model
    groups: list[Group]


def parcel_of(
    data: ProblemData, chosen: Indices, arc_ids: Ids, node_ids: Ids | None = None
) -> Parcel:
    """`chosen` ascends."""
    model, groups = data.model, []
    ends = [each[chosen] if node_ids is None else node_ids[each[chosen]] for each in model[:2]]
    for group in data.groups if len(chosen) else ():
        place = np.searchsorted(chosen, group.arcs).clip(max=len(chosen) - 1)
        if (is_kept := chosen[place] == group.arcs).any():
            groups.append(Group(group.name, place[is_kept], group.parameters[:, is_kept]))
    columns = (None if each is None else _narrowed(each[chosen]) for each in model[3:8])
    return Parcel(arc_ids, [*ends, *columns], groups)


def _narrowed(values: Numbers) -> Array:
    """Whole numbers travel in as few bytes as hold them."""
    if not is_whole(values):
        return values
    return values.astype(np.min_scalar_type(-1 - min(int(largest(values)), INFINITE)), copy=False)


def unpacked(parcels: list[Parcel], supply: Numbers) -> ProblemData:
    """All their arcs in turn. Each column is let go of as soon as it is joined."""
    sizes = [len(parcel.arc_ids) for parcel in parcels]

    def taken(k: int) -> list[Any]:
        columns = [parcel.columns[k] for parcel in parcels]
        for parcel in parcels:
            parcel.columns[k] = None
        return columns

    tail, head = (np.concatenate(taken(k)) for k in (0, 1))
    cost, lower, upper = (joined_columns(taken(k)) for k in (2, 3, 4))
    quad, gain = _optional(taken(5), sizes, 0), _optional(taken(6), sizes, 1)
    groups = [
        group._replace(arcs=group.arcs + start)
        for parcel, start in zip(parcels, np.cumsum([0, *sizes]), strict=False)
        for group in parcel.groups
    ]
    return ProblemData(
        Model(tail, head, supply, cost, lower, upper, quad, gain), groups=tuple(groups)
    )


def joined_columns(columns: list[Any]) -> Array:
    if not any(values.any() for values in columns):  # pages that stay 0 take no memory
        return np.zeros(sum(map(len, columns)), np.int64)
    if all(map(is_whole, columns)):
        return np.concatenate(columns, dtype=np.int64)
    wide = (values.astype(np.int64) if is_whole(values) else values for values in columns)
    return canonical(np.concatenate(list(map(as_real, wide))))


def _optional(columns: list[Array | None], sizes: list[int], usual: float) -> Array | None:
    if all(values is None for values in columns):
        return None
    return np.concatenate(
        [
            np.full(size, usual, float) if v is None else v
            for v, size in zip(columns, sizes, strict=True)
        ]
    )
