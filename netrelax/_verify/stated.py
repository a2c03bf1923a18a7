"""The problem as the check reads it: doubles, with bounds narrowed to the terms' domains.

A maximum flow is closed by an arc of cost -1 from the sink to the source. In an assignment with
unequal sides, each node of the larger side has an arc of cost 0 to or from one added node.
"""

import math
from typing import NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._model.columns import Model
from netrelax._model.data import ProblemData
from netrelax._util.arrays import Ids, Numbers, Reals, Wholes
from netrelax._util.numbers import INFINITE
from netrelax._verify.terms import Terms, domain, terms_of


class Stated(NamedTuple):
    """Empty `quad` and `gain` stand for 0 and 1 on every arc."""

    tail: Ids
    head: Ids
    supply: Reals
    cost: Reals
    lower: Reals
    upper: Reals
    quad: Reals
    gain: Reals
    terms: Terms


def closing_arcs(data: ProblemData) -> Model | None:
    """The arcs that make it a minimum-cost flow problem, with the supplies of all nodes."""
    supply = data.model.supply
    if data.terminals:
        head, tail = (np.array([node], np.uint32) for node in data.terminals)
    elif data.kind == "asn" and (excess := int(supply.sum())):
        spare = np.flatnonzero(supply * excess > 0).astype(np.uint32)
        pool = np.full(len(spare), len(supply), np.uint32)
        (tail, head), supply = (
            (spare, pool) if excess > 0 else (pool, spare),
            np.append(supply, -excess),
        )
    else:
        return None
    zero = np.zeros(len(tail), np.int64)
    return Model(tail, head, supply, zero - bool(data.terminals), zero, zero + INFINITE)


def closing_flow(data: ProblemData, closing: Model, flow: Numbers) -> Numbers:
    """What the closing arcs must carry."""
    tail, head = data.model.tail, data.model.head
    if data.terminals:
        source = data.terminals[0]
        amounts = [*flow[tail == source].tolist(), *(-flow[head == source]).tolist()]
        value = sum(amounts) if flow.dtype.kind == "i" else sum_of(amounts)
        return np.array([value if abs(value) < INFINITE else float(value)])
    used = np.bincount(np.append(tail, head), np.tile(flow, 2), data.num_nodes)
    return np.asarray(1 - used[np.minimum(closing.tail, closing.head)], flow.dtype)


def sum_of(values: list[float]) -> float:
    """The correctly rounded sum; NaN if it is beyond the range of doubles."""
    try:
        return math.fsum(values)
    except (OverflowError, ValueError):
        return math.nan


def state(data: ProblemData, closing: Model | None) -> Stated:
    model, nothing = data.model, np.empty(0)
    tail, head = model.tail, model.head
    supply, cost, lower, upper = map(doubles, model[2:6])
    if data.groups:
        lower, upper = narrowed_bounds(data)
    if closing:
        tail, head, supply = (
            np.append(tail, closing.tail),
            np.append(head, closing.head),
            doubles(closing.supply),
        )
        pairs = zip((cost, lower, upper), closing[3:6], strict=True)
        cost, lower, upper = (np.append(own, doubles(added)) for own, added in pairs)
    quad, gain = (
        nothing if model.quad is None else model.quad,
        nothing if model.gain is None else model.gain,
    )
    return Stated(
        tail, head, supply, cost, lower, upper, quad, gain, terms_of(data.groups, len(tail))
    )


def narrowed_bounds(data: ProblemData) -> tuple[Reals, Reals]:
    lower, upper = doubles(data.model.lower).copy(), doubles(data.model.upper).copy()
    for group in data.groups:
        start, end = domain(group)
        lower[group.arcs] = np.maximum(lower[group.arcs], start)
        upper[group.arcs] = np.minimum(upper[group.arcs], end)
    return lower, upper


def doubles(values: Numbers) -> Reals:
    if values.dtype.kind == "f":
        return values
    real = np.zeros(len(values))  # pages that stay 0 are never touched
    _convert(values, real)
    return real


@kernel
def _convert(values: Wholes, real: Reals) -> None:
    used = 0
    for k in range(len(values)):
        used |= values[k]
    for k in range(len(values) if used else 0):
        real[k] = values[k] * (math.inf if abs(values[k]) == INFINITE else 1.0)


@step
def gain_at(stated: Stated, a: int) -> float:
    return float(stated.gain[a]) if len(stated.gain) else 1.0


@step
def quad_at(stated: Stated, a: int) -> float:
    return float(stated.quad[a]) if len(stated.quad) else 0.0


@step
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and exactly what the rounding dropped."""
    total = a + b
    kept = total - a
    return total, (a - (total - kept)) + (b - kept)


class Incidence(NamedTuple):
    """Each node's arc ends as a linked list. End 2a is arc a's tail, and end 2a + 1 its head."""

    first: Wholes  # -1 ends a list
    following: Wholes


def incidence_of(stated: Stated) -> Incidence:
    lists = Incidence(np.full(len(stated.supply), -1), np.empty(2 * len(stated.tail), np.int64))
    _link_ends(stated.tail, stated.head, lists)
    return lists


@kernel
def _link_ends(tail: Ids, head: Ids, lists: Incidence) -> None:
    for end in range(len(lists.following) - 1, -1, -1):
        node = head[end >> 1] if end & 1 else tail[end >> 1]
        lists.following[end], lists.first[node] = lists.first[node], end
