"""From an interior point to an answer: arcs on their bounds, and flow conserved."""

import math

import numpy as np

from netrelax._methods.interior import passes
from netrelax._methods.interior.path import CentralPath
from netrelax._model.costs.arcs import best_flows
from netrelax._protocol.claims import Point
from netrelax._util.arrays import Mask, Reals

# The prediction takes all of a distance if its bound holds, half if it only just does, else none.
_AT_BOUND = 0.3
# Shares of a typical flow or price that are rounding noise.
NOISE = 1e-12


def rounded(path: CentralPath, farthest: float) -> Point:
    """Put the arcs that belong at a bound on it, if they are within `farthest` typical flows."""
    arcs, point, predicted = path.arcs, path.point, path.newton.predicted
    flow = point.flow.copy()
    if path.steps:
        reach, noise = farthest * path.scales.flow, NOISE * path.scales.flow
        below, above = point.below, point.above
        is_low = (predicted < -_AT_BOUND * below) & (below < reach) | (below < noise)
        is_high = (predicted > _AT_BOUND * above) & (above < reach) | (above < noise)
        is_low &= np.isfinite(arcs.lower) & (below <= above)
        is_high &= np.isfinite(arcs.upper) & ~is_low
        np.copyto(flow, arcs.lower, where=is_low)
        np.copyto(flow, arcs.upper, where=is_high)
        if len(arcs.curves):
            _keep_off_steep_bounds(path, flow, is_low, is_high)
        _conserve(path, flow, is_low | is_high)
    return Point(np.clip(flow, arcs.lower, arcs.upper, out=flow), path.price.copy())


def without_noise(path: CentralPath, point: Point) -> Point:
    """An optimum of 0 allows no error at all, so what is nearly 0, or nearly equal, must be so."""
    step = 2.0 ** math.floor(math.log2(NOISE * path.scales.price))
    flow = np.where(np.abs(point.flow) < NOISE * path.scales.flow, 0, point.flow)
    return Point(flow, np.rint(point.price / step) * step)


def _keep_off_steep_bounds(path: CentralPath, flow: Reals, is_low: Mask, is_high: Mask) -> None:
    """Where the slope at a bound is infinite, the flow only comes very close to it."""
    curves = path.arcs.curves
    is_steep = is_low[curves["arc"]] & np.isinf(curves["lower_slope"])
    is_steep |= is_high[curves["arc"]] & np.isinf(curves["upper_slope"])
    steep = curves["arc"][is_steep]
    ends = np.sort([flow[steep], path.point.flow[steep]], axis=0)
    flow[steep] = np.clip(best_flows(path.arcs, path.price)[steep], ends[0], ends[1])


def _conserve(path: CentralPath, flow: Reals, is_held: Mask) -> None:
    system = path.system
    if not system.has_gains:
        system.refresh_forest()
        system.conserve(path.surplus(flow), flow, is_held)
        return
    tension = np.empty_like(flow)
    for _ in range(3):
        change = np.zeros_like(path.price)
        system.solve(path.surplus(flow), change, 1e-16 * path.barrier)
        passes.tensions(system.arcs, change, tension)
        flow += ~is_held * path.newton.weight * tension
