"""Where the interior point starts. Everything scales with the problem's own units."""

from typing import NamedTuple

import numpy as np

from netrelax._costs.arcs import Arcs, best_flows, value_and_slope
from netrelax._jit import kernel
from netrelax._methods.interior.passes import Iterate
from netrelax._numbers import Array

# Where a missing bound is put, in typical flows.
_FAR = 1e60
_SAMPLE = 4096
# Starting prices that are too high cost a step or two. Ones too low make the path crawl.
_HIGH_SLOPE = 0.9


class Scales(NamedTuple):
    flow: float
    price: float


def typical_scales(arcs: Arcs) -> Scales:
    sample = np.arange(0, len(arcs.tail), len(arcs.tail) // _SAMPLE | 1)
    forced = np.clip(0, arcs.lower, arcs.upper)
    flow = max(_typical(arcs.supply), _typical(forced))
    if not flow:
        flow = _typical(best_flows(arcs, np.zeros(len(arcs.supply))))
    flow = flow or _typical(np.append(arcs.lower, arcs.upper)) or 1.0
    slopes = np.empty(len(sample))
    _slopes_at(arcs, sample, flow, slopes)
    return Scales(
        flow,
        _typical(slopes, _HIGH_SLOPE) or _typical(arcs.cost) or _typical(arcs.quad) * flow or 1.0,
    )


def _typical(values: Array, share: float = 0.5) -> float:
    sizes = np.abs(values[values != 0])
    sizes = sizes[sizes < np.inf]
    return (
        float(np.quantile(sizes[:: len(sizes) // _SAMPLE | 1], share, method="lower"))
        if len(sizes)
        else 0.0
    )


@kernel
def _slopes_at(arcs: Arcs, sample: Array, flow: float, slopes: Array) -> None:
    for k, a in enumerate(sample):
        margin = min(flow, (arcs.upper[a] - arcs.lower[a]) / 2)
        x = min(max(flow, arcs.lower[a] + margin), arcs.upper[a] - margin)
        slopes[k] = abs(arcs.cost[a]) + abs(value_and_slope(arcs, a, x)[1] - arcs.cost[a])


def starting_point(arcs: Arcs, scales: Scales) -> Iterate:
    point = Iterate(*np.empty((5, len(arcs.tail))))
    _centre(arcs, scales, point)
    return point


@kernel
def _centre(arcs: Arcs, scales: Scales, point: Iterate) -> None:
    """Start near 0, as far from each bound as one barrier for all arcs holds the flow."""
    barrier, far = scales.flow * scales.price, _FAR * scales.flow
    for a in range(len(point.flow)):
        lower, upper = arcs.lower[a], arcs.upper[a]
        half = (upper - lower) / 2
        least_below = min(barrier / (scales.price + max(arcs.cost[a], 0.0)), half)
        least_above = min(barrier / (scales.price + max(-arcs.cost[a], 0.0)), half)
        x = point.flow[a] = min(max(0.0, lower + least_below), upper - least_above)
        point.below[a] = min(max(x - lower, least_below), far)
        point.above[a] = min(max(upper - x, least_above), far)
        point.push_up[a], point.push_down[a] = barrier / point.below[a], barrier / point.above[a]
