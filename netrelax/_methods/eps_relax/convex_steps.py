"""The node iteration of ε-relaxation for convex costs (De Leone, Meyer and Zakarian, Algorithm 1).

Slack half-arcs (A0) keep ε-slackness: the price is within ε of the one at which their flow is
best. On all others (A1) the flow is exactly the best. For quadratic costs this is Algorithm 2.
A down iteration is an up iteration with `sign` -1.
"""

import math
from typing import NamedTuple

from netrelax._intrinsics import atomic_load, unsigned
from netrelax._jit import kernel, step
from netrelax._methods.convex.line_search import newton
from netrelax._methods.convex.star import (
    QUADRATIC,
    RUNS,
    SLACK,
    Bases,
    Star,
    excess_for,
    gather,
    is_curve,
    outflow,
    run,
    total_outflow,
)
from netrelax._numbers import Array

# Price rises in one visit. A node that needs more is visited again.
_MOST_RISES = 50
# The paper's C1: up iterations at a node before progress must pay for further down iterations.
_FREE_UPS = 20


class Estimates(NamedTuple):
    price: Array
    base: Array  # each half-arc's last view of its neighbour
    flow: Array  # each slack half-arc's outflow
    mate: Array
    is_head: Array
    surplus: Array
    is_due: Array  # whether the node is in the queue, or has news


class Phase(NamedTuple):
    eps: float
    threshold: float  # smaller surpluses are left alone
    downs: float = 0.0  # the paper's C2: ups allowed for each unit of progress; 0 for no downs
    has_ups: bool = True


class Queue(NamedTuple):
    ring: Array
    ends: Array
    ups: Array  # each node's up iterations in this phase
    progress: Array  # the fall of the total imbalance in this phase


@step
def _bases(state: Estimates) -> Bases:
    return Bases(state.base, unsigned(0))


@step
def slack_flow(star: Star, k: int, excess: float, tie: float) -> float:
    """The best outflow at this much above the base price; `tie` if all are equally good."""
    if is_curve(star, k) or star.weight[k] < math.inf:
        return outflow(star, k, excess)
    flow: float = tie if excess == 0 else (star.high[k] if excess > 0 else star.low[k])
    return flow


@step
def iterate(star: Star, state: Estimates, i: int, sign: float, phase: Phase) -> tuple[float, float]:
    """Push and move the price in turn. Returns the node's new price and what surplus is left."""
    price, supply = state.price[i], star.supply[i]
    for k in run(star, i, SLACK, RUNS):
        supply -= state.flow[k]
    leaving, derivative = total_outflow(star, _bases(state), i, price)
    for _ in range(_MOST_RISES):
        nearest = math.inf
        for k in run(star, i, SLACK, RUNS):
            flow, bound = state.flow[k], star.high[k] if sign > 0 else star.low[k]
            if flow != bound:
                gap = sign * (state.base[k] + excess_for(star, k, flow) - price)
                if gap <= -phase.eps / 2 and sign * (supply - leaving) > 0:
                    best = slack_flow(star, k, price - state.base[k], flow)
                    if sign * (best - flow) > sign * (supply - leaving):
                        state.flow[k] = flow + (supply - leaving)
                        return price, 0.0
                    supply -= best - flow
                    state.flow[k], gap = best, math.inf if best == bound else 0.0
                nearest = min(nearest, gap)
        surplus = supply - leaving
        if sign * surplus <= phase.threshold:
            break
        limit = price + sign * (nearest + phase.eps)
        if len(run(star, i, QUADRATIC, SLACK)):
            limit, _ = newton(
                star,
                _bases(state),
                i,
                supply,
                (price, surplus, derivative),
                limit,
                phase.threshold / 4,
            )
        if limit == price or not math.isfinite(limit):
            break
        price = limit
        leaving, derivative = total_outflow(star, _bases(state), i, price)
    return price, supply - leaving


@kernel
def start_phase(star: Star, state: Estimates, nodes: Array, eps: float) -> None:
    """Give each slack arc a flow at which it is not admissible in either direction."""
    for i in nodes:
        gather(star, state.price, i, _bases(state))
        surplus = star.supply[i] - total_outflow(star, _bases(state), i, state.price[i])[0]
        for k in run(star, i, SLACK, RUNS):
            excess = state.price[i] - state.base[k]
            least = slack_flow(star, k, excess - eps / 4, star.low[k])
            most = slack_flow(star, k, excess + eps / 4, star.high[k])
            state.flow[k] = min(max(state.flow[k], least), most)
            surplus -= state.flow[k]
        state.surplus[i] = surplus


@kernel
def work_queue(star: Star, state: Estimates, queue: Queue, phase: Phase, budget: int) -> int:
    """The serial method. Returns the iterations done, of which `budget` is the most."""
    mask, done = len(queue.ring) - 1, 0
    while queue.ends[0] < queue.ends[1] and done < budget:
        i = queue.ring[queue.ends[0] & mask]
        queue.ends[0] += 1
        state.is_due[i] = False
        if _is_eligible(state, queue, i, phase):
            before, old_price = state.surplus[i], state.price[i]
            gather(star, state.price, i, _bases(state))
            state.price[i], state.surplus[i] = iterate(
                star, state, i, math.copysign(1, before), phase
            )
            queue.ups[i] += before > 0
            queue.progress[0] += abs(before) - abs(state.surplus[i])
            _hand_over(star, state, queue, i, old_price, phase)
            done += 1
    return done


@step
def _is_eligible(state: Estimates, queue: Queue, i: int, phase: Phase) -> bool:
    """The paper's safeguard: mixing up and down iterations can cycle unless there is progress."""
    if state.surplus[i] < -phase.threshold:
        return bool(phase.downs > 0 and queue.ups[i] <= _FREE_UPS + phase.downs * queue.progress[0])
    return bool(phase.has_ups and state.surplus[i] > phase.threshold)


@step
def _hand_over(
    star: Star, state: Estimates, queue: Queue, i: int, old_price: float, phase: Phase
) -> None:
    """Pass the changes of flow on to the neighbours."""
    price, is_moved = state.price[i], state.price[i] != old_price
    for k in run(star, i, QUADRATIC if is_moved else SLACK, RUNS):
        if k < star.first[RUNS * i + SLACK]:
            base = state.base[k]
            change = outflow(star, k, price - base) - outflow(star, k, old_price - base)
        else:
            change = state.flow[k] + state.flow[state.mate[k]]
            state.flow[state.mate[k]] = -state.flow[k]
        if change:
            j, is_moved = star.other[k], True
            queue.progress[0] += abs(state.surplus[j]) - abs(state.surplus[j] + change)
            state.surplus[j] += change
            _enqueue(state, queue, j, phase)
    if is_moved:
        _enqueue(state, queue, i, phase)


@step
def _enqueue(state: Estimates, queue: Queue, i: int, phase: Phase) -> None:
    if not state.is_due[i] and abs(state.surplus[i]) > phase.threshold:
        state.is_due[i] = True
        queue.ring[queue.ends[1] & (len(queue.ring) - 1)] = i
        queue.ends[1] += 1


@kernel
def visit_nodes(
    star: Star, state: Estimates, nodes: Array, phase: Phase
) -> tuple[float, float, int]:
    """The asynchronous method (section 6). Returns largest and total surplus, and changes."""
    largest, total, changes = 0.0, 0.0, 0
    for i in nodes:
        if state.is_due[i]:
            state.is_due[i] = False
            surplus, is_changed = _receive(star, state, i)
            largest, total = max(largest, surplus), total + max(surplus, 0.0)
            if surplus > phase.threshold:
                old_price = state.price[i]
                state.price[i], left = iterate(star, state, i, 1.0, phase)
                is_changed |= state.price[i] != old_price or left < surplus - phase.threshold / 2
                state.is_due[i] |= is_changed and left > phase.threshold
                for k in run(star, i, QUADRATIC, RUNS):
                    state.is_due[star.other[k]] = True
                surplus = left
            state.surplus[i] = surplus
            changes += is_changed
    return largest, total, changes


@step
def _receive(star: Star, state: Estimates, i: int) -> tuple[float, bool]:
    """The update rule. Returns the node's surplus, and whether a flow estimate changed.

    A price is read before the flow that goes with it, so the flow is never the older of the two.
    """
    price, supply, is_changed = state.price[i], star.supply[i], False
    for k in run(star, i, QUADRATIC, RUNS):
        base = atomic_load(state.price, star.other[k]) + star.cost[k]
        is_slack = k >= star.first[RUNS * i + SLACK]
        if base >= state.base[k]:
            state.base[k] = base
            own = state.flow[k]
            theirs = -atomic_load(state.flow, state.mate[k]) if is_slack else own
            if theirs < own:
                # If any flow is as good as another, the head gives way. Exactly one end must.
                best = slack_flow(star, k, price - base, theirs if state.is_head[k] else own)
                state.flow[k] = min(max(best, theirs), own)
                is_changed |= state.flow[k] != own
        if is_slack:
            supply -= state.flow[k]
    return supply - total_outflow(star, _bases(state), i, price)[0], is_changed
