"""Follow the central path, and offer its points."""

import math
from collections.abc import Iterator

import numpy as np

from netrelax._methods.interior import passes
from netrelax._methods.interior.holders import ALONE, Holders
from netrelax._methods.interior.passes import Edges
from netrelax._methods.interior.path import CentralPath
from netrelax._methods.interior.rounding import NOISE, rounded, without_noise
from netrelax._methods.shared.convex.scales import Scales
from netrelax._model.costs.arcs import Arcs, only_these
from netrelax._protocol.claims import Point
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import InteriorOptions
from netrelax._protocol.task import Memory
from netrelax._util.adjacency import group_by
from netrelax._util.arrays import Reals, Wholes

_MOST_STEPS = 120
_MOST_SHORT_STEPS = 8
# Points are offered from this many times the tolerance: putting arcs on their bounds gains that.
OFFER_FROM = 30.0
# Arcs that cost next to nothing settle last. From here on they are left where they are.
_UNSETTLED_FROM = 1e-4
_SETTLED = 1e-6
# Beyond this, products of flows, prices and far bounds would leave the range of doubles.
_ORDINARY = 1e60
# On large graphs, arcs are taken in the order of their heads' blocks, whose prices stay cached.
_BLOCK_BITS = 16
_CACHED_BLOCKS = 3
# With gains and more arcs than this, the test of feasibility takes longer than all the steps.
_DEAR_TEST = 10_000


def ever_better_points(
    arcs: Arcs,
    tol: float,
    options: InteriorOptions,
    monitor: Monitor,
    start_scale: float = 1.0,
    near: Point | None = None,
    memory: Memory | None = None,
    holders: Holders = ALONE,
) -> Iterator[Point | None]:
    """Yields None whenever progress is so slow that the problem may be infeasible.

    The first prices are `start_scale` times the typical ones, unless it starts near a point.
    """
    is_fixed = arcs.lower == arcs.upper
    blocks = (len(arcs.supply) >> _BLOCK_BITS) + 1
    holders.take_largest(has_fixed := np.array([float(is_fixed.any())]))
    if not has_fixed[0] and len(is_fixed) and blocks <= _CACHED_BLOCKS:
        yield from _follow(arcs, tol, options, monitor, start_scale, near, memory, holders)
        return
    flow, movable = np.where(is_fixed, arcs.lower, 0.0), np.flatnonzero(~is_fixed)
    if not len(movable):
        yield from (Point(flow, np.zeros(len(arcs.supply))), None)
        return
    if blocks > _CACHED_BLOCKS:
        movable = movable[group_by(arcs.head[movable] >> _BLOCK_BITS, blocks)[1]]
    near = near and Point(near.flow[movable], near.price)
    for point in _follow(
        _without_fixed(arcs, flow, movable, holders),
        tol,
        options,
        monitor,
        start_scale,
        near,
        memory,
        holders,
    ):
        if point:
            flow = flow.copy()
            flow[movable] = point.flow
        yield Point(flow, point.price) if point else None


def _follow(
    arcs: Arcs,
    tol: float,
    options: InteriorOptions,
    monitor: Monitor,
    start_scale: float,
    near: Point | None,
    memory: Memory | None,
    holders: Holders,
) -> Iterator[Point | None]:
    scales = holders.scales(arcs)
    holders.take_largest(curves := np.array([float(len(arcs.curves))]))
    if not curves[0] and not all(1 / _ORDINARY < scale < _ORDINARY for scale in scales):
        yield from _follow_in_own_units(arcs, scales, tol, options, monitor, start_scale, holders)
        return
    nil = NOISE * scales.flow * scales.price
    path = CentralPath(
        arcs, scales, start_scale, near, options.preconditioner, monitor, memory, holders
    )
    while path.predict() and not holders.must_stop(monitor, options.max_iterations):
        allowed = tol * max(path.progress["objective"], nil)
        # With gains, no forest mends an arc that was put on a bound too early.
        if path.error <= (1 if len(arcs.gain) else OFFER_FROM) * allowed:
            yield (point := rounded(path, math.inf))
            if path.progress["objective"] < nil:
                yield without_noise(path, point)
            if path.error <= _UNSETTLED_FROM * allowed:
                yield rounded(path, _SETTLED)
        if near and path.progress["short_steps"]:
            # The change calls for flow where the old optimum had none, and far from its prices.
            yield None
            near = None
            path = CentralPath(
                arcs, scales, start_scale, near, options.preconditioner, monitor, memory, holders
            )
            continue
        if _is_slow(path):
            yield None
        if (
            path.progress["steps"] >= _MOST_STEPS
            or path.progress["short_steps"] >= _MOST_SHORT_STEPS
        ):
            break
        path.correct()
    yield from (rounded(path, _SETTLED), rounded(path, 0.0), None)


def _follow_in_own_units(
    arcs: Arcs,
    scales: Scales,
    tol: float,
    options: InteriorOptions,
    monitor: Monitor,
    start_scale: float,
    holders: Holders,
) -> Iterator[Point | None]:
    flow, price = (2.0 ** math.floor(math.log2(scale)) for scale in scales)
    with np.errstate(over="ignore", under="ignore"):
        amounts = {name: getattr(arcs, name) / flow for name in ("supply", "lower", "upper")}
        arcs = arcs._replace(cost=arcs.cost / price, quad=arcs.quad * flow / price, **amounts)
    for point in _follow(arcs, tol, options, monitor, start_scale, None, None, holders):
        yield point and Point(point.flow * flow, point.price * price)


def _is_slow(path: CentralPath) -> bool:
    """A feasible problem sheds most of its surpluses within a dozen steps."""
    own = path.progress
    if path.system.has_gains and own["arcs"] > _DEAR_TEST:
        return bool(own["steps"] >= 40 and own["infeasibility"] > 1e-3)
    return bool(
        own["steps"] >= (14 if own["infeasibility"] > 1e-3 else 40) or own["short_steps"] >= 3
    )


def _without_fixed(arcs: Arcs, fixed_flow: Reals, movable: Wholes, holders: Holders) -> Arcs:
    supply = np.zeros(len(arcs.supply))
    passes.carry(Edges(arcs.tail, arcs.head, arcs.gain), fixed_flow, supply)
    holders.add_up(supply)
    supply += arcs.supply
    # What the fixed flows cancel but for rounding is no supply.
    supply[np.abs(supply) < 1e-14 * np.abs(arcs.supply)] = 0
    return only_these(arcs, movable)._replace(supply=supply)
