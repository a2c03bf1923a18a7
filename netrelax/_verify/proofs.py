"""Does this cut prove the problem infeasible, or this cycle prove it unbounded?"""

import math
from fractions import Fraction

import numpy as np

from netrelax._costs.arcs import endless_slopes, open_bounds
from netrelax._costs.kinds import CURVES, LOG
from netrelax._model import Model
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
from netrelax._result import Certificate
from netrelax._standard import Standard
from netrelax._verify.wording import Names
from netrelax._world import World

Proof = tuple[Certificate, str]

# Weights are themselves right only to the tolerance, so their proof must hold by this much more.
_MARGIN = 30


def check_cut(standard: Standard, inside: Array, tol: float) -> Proof | None:
    """The nodes' supply must be more than can leave them, or their demand more than can enter."""
    model, world = standard.model, standard.world
    own = np.flatnonzero(inside[: world.owned])
    if world.max(model.gain is not None or own.max(initial=-1) >= standard.problem.num_nodes):
        return None
    out = into = own[:0]
    if not inside.all():
        crossing = inside[model.tail].view(np.int8) - inside[model.head].view(np.int8)
        crossing *= model.tail < world.owned
        out, into = np.flatnonzero(crossing > 0), np.flatnonzero(crossing < 0)
    held, is_strict = _total(model.supply[own], world)
    for sign, ahead, behind in ((1, out, into), (-1, into, out)):
        if world.max(
            is_infinite(model.upper[ahead]).any() or is_infinite(model.lower[behind]).any()
        ):
            continue
        most, least = _total(model.upper[ahead], world), _total(model.lower[behind], world)
        capacity = most[0] - least[0]
        residue = (
            0 if is_strict and most[1] and least[1] else tol * world.max(_scale(model, out, into))
        )
        is_short = sign * held - capacity > residue
        if is_short or (
            sign * held >= capacity and world.max(_needs_open_bound(standard, ahead, behind))
        ):
            arcs = np.unique(standard.own_arcs(np.append(out, into)))
            nodes, arcs = world.whole_numbering(own, arcs)
            certificate = Certificate(nodes=nodes, arcs=arcs)
            if len(nodes) == world.sum(world.owned) > 1:
                return certificate, _totals_message(model.supply, world)
            message = _cut_message(Names(standard), nodes, sign, sign * held, capacity)
            return certificate, message if is_short else f"{message}, and only at an infinite cost"
    return None


def _needs_open_bound(standard: Standard, ahead: Array, behind: Array) -> bool:
    if standard.model.curves is None:
        return False
    lower, upper = open_bounds(standard.arcs)
    return bool(np.isin(ahead, upper).any() or np.isin(behind, lower).any())


def check_cycle(standard: Standard, arcs: Array, forward: Array, tol: float) -> Proof | None:
    """The arcs must close up, have no bound in their direction, and cost less than nothing."""
    model, problem = standard.model, standard.problem
    ends = (model.tail[arcs], model.head[arcs])
    start, end = np.where(forward, ends, ends[::-1]).astype(np.int64)
    is_open = np.where(forward, is_infinite(model.upper[arcs]), is_infinite(model.lower[arcs]))
    if not (is_open.all() and np.array_equal(end, np.roll(start, -1)) and model.gain is None):
        return None
    falling, rising = (model.cost, model.cost) if model.is_linear else endless_slopes(standard.arcs)
    slope = np.where(forward, rising[arcs], -falling[arcs])
    if is_infinite(slope).any():
        return None
    cost, is_strict = _own_total(slope)
    is_paying = cost < (0 if is_strict else -tol * largest(slope))
    if not is_paying and not (cost <= 0 and _has_log_backwards(model, arcs[~forward])):
        return None
    names = Names(standard)
    first = int(np.argmax(arcs)) + 1 if problem.kind == "max" else int(np.argmin(start))
    nodes, arcs = np.roll(start, -first), np.roll(arcs, -first)
    if problem.kind == "max":
        message = f"the path {names.nodes(nodes, ' -> ')} has no capacity limit"
    else:
        route = names.nodes(np.append(nodes, nodes[0]), " -> ")
        rate = f"costs {_shown(cost)} a unit" if is_paying else "pays ever more"
        message = f"the cycle {route} {rate} and has no capacity limit"
    return Certificate(nodes=nodes, arcs=standard.own_arcs(arcs)), message


def _has_log_backwards(model: Model, backward: Array) -> bool:
    """A logarithm falls without limit although its slope tends to 0."""
    if model.curves is None:
        return False
    return bool(
        np.isin(backward, model.curves["arc"][model.curves["code"] == CURVES.index(LOG)]).any()
    )


def check_weights(standard: Standard, weight: Array, tol: float) -> Proof | None:
    """With gains: the weighted supplies must be more than the bounds let the arcs carry away."""
    arcs = standard.arcs
    ends = weight[arcs.tail], weight[arcs.head] * (arcs.gain if len(arcs.gain) else 1)
    rate = ends[0] - ends[1]
    bound = np.where(rate > 0, arcs.upper, arcs.lower)
    is_nil = (rate == 0) | (np.isinf(bound) & (np.abs(rate) <= tol * largest(weight)))
    carried = rate[~is_nil] * bound[~is_nil]
    held, most = weight @ arcs.supply, carried.sum()
    size = np.abs(weight) @ np.abs(arcs.supply) + np.abs(carried).sum()
    if not held - most > _MARGIN * tol * size:
        return None
    nodes = np.flatnonzero(np.abs(weight) > math.sqrt(tol) * largest(weight))
    tight = np.flatnonzero(np.abs(rate) > math.sqrt(tol) * largest(weight))
    certificate = Certificate(nodes=nodes, arcs=np.unique(standard.own_arcs(tight)), weights=weight)
    subject = f"node{'s' * (len(nodes) > 1)} {Names(standard).nodes(nodes)}"
    cause = f"weighted for the gains, the supply is {held:.6g}, but at most {most:.6g} can leave"
    return certificate, f"{subject} cannot be balanced: {cause}"


def check_ray(standard: Standard, direction: Array, tol: float) -> Proof | None:
    """With gains: flow in this direction must be conserved, meet no bound, and pay."""
    arcs, used = standard.arcs, np.flatnonzero(direction)
    falling, rising = endless_slopes(arcs)
    costs = np.where(direction > 0, rising, falling)[used] * direction[used]
    delivered = direction * (arcs.gain if len(arcs.gain) else 1)
    nodes = len(arcs.supply)
    surplus = np.bincount(arcs.head, delivered, nodes) - np.bincount(arcs.tail, direction, nodes)
    is_paying = costs.sum() < -math.sqrt(tol) * largest(costs)
    if largest(surplus) > tol * largest(direction) or not is_paying:
        return None
    touched = np.union1d(arcs.tail[used], arcs.head[used]).astype(np.int64)
    certificate = Certificate(nodes=touched, arcs=np.unique(standard.own_arcs(used)))
    return (
        certificate,
        f"flow among nodes {Names(standard).nodes(touched)} pays and has no capacity limit",
    )


def _total(values: Array, world: World) -> tuple[Fraction, bool]:
    totals, are_strict = zip(*world.gather(_own_total(values)), strict=True)
    return sum(totals, Fraction()), all(are_strict)


def _own_total(values: Array) -> tuple[Fraction, bool]:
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


def _totals_message(supply: Array, world: World) -> str:
    supplied, demanded = _total(supply[supply > 0], world)[0], -_total(supply[supply < 0], world)[0]
    totals = f"the supplies total {_shown(supplied)}, but the demands total {_shown(demanded)}"
    return f"{totals}. --unbalanced (unbalanced=True) routes as much as can be routed"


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
