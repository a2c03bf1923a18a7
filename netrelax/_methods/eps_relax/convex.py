"""ε-relaxation for convex costs, with ε-scaling (De Leone, Meyer and Zakarian).

A phase ends when every surplus is small against what ε moves through a typical arc of A1.
The asynchronous schedules also bring linear problems here. Whole numbers stay whole in doubles if
ε is a power of two, so those end exactly once ε is below 1/nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from netrelax._costs.arcs import Arcs, best_flows, with_bounds
from netrelax._costs.curves import shape
from netrelax._jit import kernel
from netrelax._methods.claims import Point, Search, Task
from netrelax._methods.convex.scales import Scales, typical_point, typical_scales
from netrelax._methods.convex.screening import Screen, make_screen
from netrelax._methods.convex.star import build_star
from netrelax._methods.eps_relax.convex_steps import Phase
from netrelax._methods.eps_relax.relaxers import AsynchronousRelaxer, Relaxer
from netrelax._methods.linear.network import cost_shift, unscaled_prices
from netrelax._methods.options import EpsRelaxOptions
from netrelax._numbers import (
    DECIMAL_LIMIT,
    Array,
    as_decimals,
    as_real,
    canonical,
    from_decimals,
    largest,
)

_FACTOR = 8.0
# An arc goes into A0 if a typical flow changes its slope by less than this share of a typical one.
_FLAT = 0.01
# Arcs of A0 with no bound get one at this many times all supplies, and further if they reach it.
_REACH = 4.0
_MOST_REACH = 1e100
# Points are offered from this many times the tolerance.
_OFFER_FROM = 30.0


class _Places(NamedTuple):
    """The decimal places by which a linear problem was scaled to whole numbers."""

    flow: int
    price: int


def search_convex(task: Task, options: EpsRelaxOptions) -> Search:
    world, screen = task.standard.world, make_screen(task)
    yield from screen.before_start()
    yield from screen.feasibility()
    arcs, places = _whole_arcs(task)
    scales = Scales(*np.median(world.gather(typical_scales(arcs)), axis=0).tolist())
    curvature = _typical_curvatures(arcs, scales)
    flat = _FLAT * scales.price / scales.flow if options.threshold is None else options.threshold
    is_slack = curvature <= flat
    stiff = curvature[~is_slack & (curvature < np.inf)]
    stiffness = world.max(float(np.median(stiff)) if len(stiff) else 0.0)
    conductance = 1 / max(
        stiffness or scales.price / scales.flow, 1e-3 * scales.price / scales.flow
    )
    forced = np.abs(np.clip(0, arcs.lower, arcs.upper)).sum() + np.abs(arcs.supply).sum()
    reach = math.ceil(_REACH * max(world.sum(forced) / scales.flow, 1)) * scales.flow
    while reach < _MOST_REACH * scales.flow:
        phases = _Phases(task, options, arcs, is_slack, 2.0 ** math.ceil(math.log2(reach)), places)
        try:
            yield from phases.search(scales, conductance, screen)
        finally:
            phases.relaxer.close()
        if not phases.is_confined:
            return
        reach *= 1e3


def _whole_arcs(task: Task) -> tuple[Arcs, _Places | None]:
    model, arcs, world = task.standard.model, task.standard.arcs, task.standard.world
    columns = [model.supply, model.lower, model.upper]
    found = [as_decimals(*columns), as_decimals(model.cost)] if model.is_linear else [None]
    everywhere = world.gather([scaled[1] if scaled else None for scaled in found])
    if any(None in each for each in everywhere):
        return arcs, None
    places = _Places(*np.array(everywhere).max(axis=0).tolist())
    supply, lower, upper = (np.rint(as_real(values) * 10.0**places.flow) for values in columns)
    cost = np.rint(arcs.cost * 10.0**places.price)
    return arcs._replace(supply=supply, cost=cost, lower=lower, upper=upper), places


class _Phases:
    def __init__(
        self,
        task: Task,
        options: EpsRelaxOptions,
        arcs: Arcs,
        is_slack: Array,
        reach: float,
        places: _Places | None,
    ) -> None:
        self._task, self._arcs, self._reach, self._decimals = task, arcs, reach, places
        self._direction = options.direction
        factor = options.factor or _FACTOR
        self._factor = 2.0 ** round(math.log2(factor)) if places else factor
        is_clipped = is_slack & (arcs.tail != arcs.head)
        lower = np.where(is_clipped, np.maximum(arcs.lower, -reach), arcs.lower)
        upper = np.where(is_clipped, np.minimum(arcs.upper, reach), arcs.upper)
        star, ends = build_star(with_bounds(arcs, lower, upper), is_slack)
        self._slack, self._ends = np.flatnonzero(is_clipped), ends[is_clipped]
        start = Point(np.clip(0, lower, upper), np.zeros(len(arcs.supply)))
        self._is_warm = task.start is not None and not places
        if task.start and self._is_warm:
            start = Point(
                np.clip(as_real(task.start.flow), lower, upper), as_real(task.start.price)
            )
        self.relaxer = (AsynchronousRelaxer if task.schedule else Relaxer)(
            task, options, star, ends, start
        )
        self.is_confined = False

    def search(self, scales: Scales, conductance: float, screen: Screen) -> Search:
        task, monitor, world = self._task, self._task.monitor, self._task.standard.world
        nodes = world.sum(world.owned)
        exact_eps = 2.0 ** -cost_shift(nodes) if self._decimals else 0.0
        eps = 2.0 ** math.ceil(math.log2(scales.price * (1e-2 if self._is_warm else 1)))
        # With up iterations only, what all nodes keep can be missing at one.
        share = 1 / math.sqrt(nodes) if task.schedule or self._direction in ("up", "down") else 1.0
        while True:
            monitor.activity = f"ε = {eps:.3g}"
            noise = 2.0**-50 * world.max(largest(self.relaxer.price()))
            threshold = 0.5 if self._decimals else max(share * eps, noise / 8) * conductance
            while not self.relaxer.balance(Phase(max(eps, 8 * noise), threshold)):
                yield from screen.feasibility(self.relaxer.price())
            monitor.log_phase(monitor.activity, error=eps)
            is_last = eps <= max(noise / 8, exact_eps, 1e-30 * scales.price) or bool(
                monitor.stopped
            )
            if is_last or (not self._decimals and eps <= _OFFER_FROM * task.tol * scales.price):
                point = self._point()
                self.is_confined = not monitor.stopped and self._presses(point, eps)
                if self.is_confined:
                    return
                yield self._in_users_units(point, eps if eps == exact_eps else 0.0)
            if is_last:
                return
            eps = max(eps / self._factor, exact_eps)

    def _point(self) -> Point:
        price = self.relaxer.price()
        flow = best_flows(self._arcs, price)
        flow[self._slack] = self.relaxer.flow(self._ends)
        return Point(flow, price)

    def _presses(self, point: Point, eps: float) -> bool:
        """Whether an arc at the reach would go further, as one on a free cycle would not."""
        is_far = np.abs(point.flow[self._slack]) >= self._reach
        arcs = self._slack[is_far]
        is_pressed = False
        if len(arcs):
            eased = self._arcs._replace(cost=self._arcs.cost + 2 * eps * np.sign(point.flow))
            is_pressed = bool((np.abs(best_flows(eased, point.price)[arcs]) > self._reach).any())
        return bool(self._task.standard.world.max(is_pressed))

    def _in_users_units(self, point: Point, exact_eps: float) -> Point:
        if not self._decimals:
            return point
        world, price = self._task.standard.world, point.price
        if exact_eps and world.max(largest(price)) < DECIMAL_LIMIT * exact_eps * 8:
            shift = -round(math.log2(exact_eps))
            price = unscaled_prices((price / exact_eps).astype(np.int64), shift, world)
        return Point(
            from_decimals(canonical(point.flow), self._decimals.flow),
            from_decimals(price, self._decimals.price),
        )


def _typical_curvatures(arcs: Arcs, scales: Scales) -> Array:
    curvature = arcs.quad.copy()
    _curvatures_at(arcs.curves, scales.flow, curvature)
    curvature[arcs.lower == arcs.upper] = np.inf
    return curvature


@kernel
def _curvatures_at(curves: Array, flow: float, curvature: Array) -> None:
    for curve in curves:
        x = typical_point(curve["lower"], curve["upper"], flow)
        curvature[curve["arc"]] = shape(curve, x)[2]
