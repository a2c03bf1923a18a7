"""ε-relaxation for convex costs, with ε-scaling (De Leone, Meyer and Zakarian).

A phase ends when every surplus is small against what ε moves through a typical arc of A1.
"""

import math

import numpy as np

from netrelax._costs.arcs import Arcs, best_flows, with_bounds
from netrelax._costs.curves import shape
from netrelax._jit import kernel
from netrelax._methods.claims import Point, Search, Task
from netrelax._methods.convex.screening import Screen
from netrelax._methods.convex.star import Star, build_star
from netrelax._methods.eps_relax.convex_steps import (
    Estimates,
    Phase,
    Queue,
    start_phase,
    work_queue,
)
from netrelax._methods.interior.start import Scales, typical_scales
from netrelax._methods.options import EpsRelaxOptions
from netrelax._monitor import WORK_PER_CALL, Monitor
from netrelax._numbers import Array, as_real, largest

_FACTOR = 6.0
# An arc goes into A0 if a typical flow changes its slope by less than this share of a typical one.
_FLAT = 0.01
# The surplus that a phase may leave, in flows that ε moves through a typical arc of A1.
_LEFT = 1.0
# The paper's C2, for the whole imbalance at the start of a phase.
_UPS_PER_IMBALANCE = 1000.0
# Arcs with no bound and little curvature get one this far out, and further if they reach it.
_REACH = 16.0


class Relaxer:
    """The serial schedule: a queue of the unbalanced nodes."""

    def __init__(self, star: Star, state: Estimates, direction: str, monitor: Monitor) -> None:
        self.star, self.state, self.monitor = star, state, monitor
        self.nodes = np.arange(len(star.supply), dtype=np.uint32)
        self._direction = direction

    def balance(self, phase: Phase) -> None:
        star, state, count = self.star, self.state, len(self.nodes)
        start_phase(star, state, self.nodes, phase.eps)
        ring = np.zeros(2 << count.bit_length(), np.uint32)
        queue = Queue(ring, np.zeros(2, np.int64), np.zeros(count, np.int64), np.zeros(1))
        imbalance = np.abs(state.surplus).sum()
        if self._direction != "up" and imbalance:
            phase = phase._replace(
                downs=_UPS_PER_IMBALANCE / imbalance, has_ups=self._direction != "down"
            )
        state.is_due[:] = np.abs(state.surplus) > phase.threshold
        queue.ends[1] = np.count_nonzero(state.is_due)
        ring[: queue.ends[1]] = self.nodes[state.is_due]
        budget = WORK_PER_CALL * count // (8 * (len(star.other) + count + 1)) + 1
        while queue.ends[0] < queue.ends[1] and not self.monitor.must_stop():
            self.monitor.iterations += work_queue(star, state, queue, phase, budget)

    def close(self) -> None:
        """Give up whatever the schedule holds."""


def estimates(star: Star, places: Array, price: Array, flow: Array) -> Estimates:
    size, count = len(star.other), len(price)
    state = Estimates(
        price,
        np.empty(size),
        np.zeros(size),
        np.zeros(size, np.uint32),
        np.zeros(count),
        np.ones(count, np.bool_),
    )
    is_placed = places[:, 0] >= 0
    at_tail, at_head = places[is_placed].T
    state.mate[at_tail], state.mate[at_head] = at_head, at_tail
    state.flow[at_tail], state.flow[at_head] = flow[is_placed], -flow[is_placed]
    return state


def search_convex(task: Task, options: EpsRelaxOptions) -> Search:
    arcs, screen = task.standard.arcs, Screen(task)
    yield from screen.boundedness()
    yield from screen.feasibility()
    scales = typical_scales(arcs)
    curvature = typical_curvatures(arcs, scales)
    threshold = (
        _FLAT * scales.price / scales.flow if options.threshold is None else options.threshold
    )
    is_slack = curvature <= threshold
    stiff = curvature[~is_slack & (curvature < np.inf)]
    conductance = (
        min(1 / np.median(stiff), 1e3 * scales.flow / scales.price)
        if len(stiff)
        else scales.flow / scales.price
    )
    forced = as_real(screen.flow) if screen.flow is not None else np.zeros(1)
    reach = _REACH * max(np.abs(arcs.supply).sum(), largest(forced), scales.flow)
    while reach < math.inf and not task.monitor.stopped:
        phases = _Phases(task, options, is_slack, reach)
        try:
            yield from phases.search(scales, conductance)
        finally:
            phases.relaxer.close()
        if not phases.is_confined:
            return
        reach *= 1e3


class _Phases:
    def __init__(self, task: Task, options: EpsRelaxOptions, is_slack: Array, reach: float) -> None:
        arcs = task.standard.arcs
        self._task, self._factor, self._reach = task, options.factor or _FACTOR, reach
        is_clipped = is_slack & (arcs.tail != arcs.head)
        lower = np.where(is_clipped, np.maximum(arcs.lower, -reach), arcs.lower)
        upper = np.where(is_clipped, np.minimum(arcs.upper, reach), arcs.upper)
        star, places = build_star(with_bounds(arcs, lower, upper), is_slack)
        self._slack = np.flatnonzero(is_slack & (places[:, 0] >= 0))
        self._slack_places, self._is_clipped = places[self._slack, 0], is_clipped
        start = task.start or Point(np.clip(0, lower, upper), np.zeros(len(arcs.supply)))
        state = estimates(star, places, as_real(start.price).copy(), as_real(start.flow))
        self.relaxer = Relaxer(star, state, options.direction, task.monitor)
        self.is_confined = False

    def search(self, scales: Scales, conductance: float) -> Search:
        task, monitor = self._task, self._task.monitor
        eps = scales.price * (1e-2 if task.start else 1)
        while True:
            monitor.activity = f"ε = {eps:.3g}"
            price = self.relaxer.state.price
            noise = 2.0**-50 * largest(price)
            self.relaxer.balance(
                Phase(max(eps, 8 * noise), max(_LEFT * eps, noise / 8) * conductance)
            )
            monitor.log_phase(monitor.activity, error=eps)
            is_last = eps < noise / 8 or eps < 1e-30 * scales.price or monitor.stopped
            if eps <= 30 * task.tol * scales.price or is_last:
                point = self._point()
                if largest(point.flow[self._is_clipped]) >= self._reach and not monitor.stopped:
                    self.is_confined = True
                    return
                yield point
            if is_last:
                return
            eps /= self._factor

    def _point(self) -> Point:
        arcs, state = self._task.standard.arcs, self.relaxer.state
        price = state.price[: len(arcs.supply)].copy()
        flow = best_flows(arcs, price)
        flow[self._slack] = state.flow[self._slack_places]
        return Point(flow, price)


def typical_curvatures(arcs: Arcs, scales: Scales) -> Array:
    curvature = arcs.quad.copy()
    _curvatures_at(arcs.curves, scales.flow, curvature)
    curvature[arcs.lower == arcs.upper] = np.inf
    return curvature


@kernel
def _curvatures_at(curves: Array, flow: float, curvature: Array) -> None:
    for curve in curves:
        margin = min(flow, (curve["upper"] - curve["lower"]) / 2)
        x = min(max(flow, curve["lower"] + margin), curve["upper"] - margin)
        curvature[curve["arc"]] = shape(curve, x)[2]
