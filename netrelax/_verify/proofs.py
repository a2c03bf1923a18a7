"""Does this cut prove the problem infeasible, or this cycle prove it unbounded?"""

import math
from fractions import Fraction

import numpy as np

from netrelax._numbers import (
    HUGE,
    STRICT_PLACES,
    Array,
    as_decimals,
    as_real,
    is_infinite,
    largest,
    plain,
    show,
)
from netrelax._problem import Model, Problem
from netrelax._result import Certificate
from netrelax._verify.wording import Names

Proof = tuple[Certificate, str]


def check_cut(problem: Problem, model: Model, inside: Array, tol: float) -> Proof | None:
    """The nodes' supply must be more than can leave them, or their demand more than can enter."""
    nodes = np.flatnonzero(inside)
    if not len(nodes) or nodes[-1] >= problem.num_nodes:
        return None
    is_tail_in, is_head_in = inside[model.tail], inside[model.head]
    out, into = np.flatnonzero(is_tail_in & ~is_head_in), np.flatnonzero(is_head_in & ~is_tail_in)
    held, is_strict = _total(model.supply[nodes])
    for sign, ahead, behind in ((1, out, into), (-1, into, out)):
        if is_infinite(model.upper[ahead]).any() or is_infinite(model.lower[behind]).any():
            continue
        most, least = _total(model.upper[ahead]), _total(model.lower[behind])
        capacity = most[0] - least[0]
        residue = 0 if is_strict and most[1] and least[1] else tol * _scale(model, out, into)
        if sign * held - capacity > residue:
            arcs = np.union1d(out, into)
            certificate = Certificate(nodes=nodes, arcs=arcs[arcs < problem.num_arcs])
            if len(nodes) == len(inside) > 1:
                return certificate, _totals_message(model.supply)
            return certificate, _cut_message(Names(problem), nodes, sign, sign * held, capacity)
    return None


def check_cycle(
    problem: Problem, model: Model, arcs: Array, forward: Array, tol: float
) -> Proof | None:
    """The arcs must close up, have no bound in their direction, and cost less than nothing."""
    ends = (model.tail[arcs], model.head[arcs])
    start, end = np.where(forward, ends, ends[::-1]).astype(np.int64)
    is_open = np.where(forward, is_infinite(model.upper[arcs]), is_infinite(model.lower[arcs]))
    if not (is_open.all() and np.array_equal(end, np.roll(start, -1))):
        return None
    slope = np.where(forward, model.cost[arcs], -model.cost[arcs])
    cost, is_strict = _total(slope)
    if cost >= (0 if is_strict else -tol * largest(slope)):
        return None
    names = Names(problem)
    first = int(np.argmax(arcs)) + 1 if problem.kind == "max" else int(np.argmin(start))
    nodes, arcs = np.roll(start, -first), np.roll(arcs, -first)
    if problem.kind == "max":
        message = f"the path {names.nodes(nodes, ' -> ')} has no capacity limit"
    else:
        route = names.nodes(np.append(nodes, nodes[0]), " -> ")
        message = f"the cycle {route} costs {_shown(cost)} a unit and has no capacity limit"
    return Certificate(nodes=nodes, arcs=arcs[arcs < problem.num_arcs]), message


def _total(values: Array) -> tuple[Fraction, bool]:
    """The sum, and whether the values are exact enough for any shortfall in it to count."""
    values = values[values != 0]
    scaled = as_decimals(values)
    if scaled and (scaled[0][0] is values or largest(scaled[0][0]) < HUGE):
        (whole,), places = scaled
        total = int(whole.sum()) if largest(whole) * len(whole) < 2**63 else sum(whole.tolist())
        return Fraction(total, 10**places), places <= STRICT_PLACES
    try:
        return Fraction(math.fsum(values.tolist())), False
    except OverflowError:
        return sum(map(Fraction, values.tolist()), Fraction()), False


def _scale(model: Model, out: Array, into: Array) -> float:
    """What imbalances are measured against. A circulation's flow is at least its forced part."""
    arcs = np.append(out, into)
    forced = np.clip(0, as_real(model.lower[arcs]), as_real(model.upper[arcs]))
    return float(largest(model.supply) or largest(forced))


def _shown(value: Fraction) -> str:
    return show(plain(value))


def _totals_message(supply: Array) -> str:
    supplied, demanded = _total(supply[supply > 0])[0], -_total(supply[supply < 0])[0]
    return f"the supplies total {_shown(supplied)}, but the demands total {_shown(demanded)}"


def _cut_message(
    names: Names, nodes: Array, sign: int, amount: Fraction, capacity: Fraction
) -> str:
    subject, s = ("node", "s") if len(nodes) == 1 else ("nodes", "")
    verb, way, other_way = ("hold", "leave", "enter") if sign > 0 else ("need", "enter", "leave")
    if capacity < 0:
        limit = f"the bounds force {_shown(-capacity)} to {other_way}"
    else:
        limit = f"only {_shown(capacity)} can {way}" if capacity else f"nothing can {way}"
    if amount < 0:
        verb, amount = ("need" if sign > 0 else "hold"), -amount
    return f"{subject} {names.nodes(nodes)} {verb}{s} {_shown(amount)}, but {limit}"
