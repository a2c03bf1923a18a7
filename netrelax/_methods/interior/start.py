"""Where the interior point starts."""

import numpy as np

from netrelax._costs.arcs import Arcs
from netrelax._jit import kernel
from netrelax._methods.convex.scales import Scales
from netrelax._methods.interior.passes import Iterate

# Where a missing bound is put, in typical flows.
_FAR = 1e60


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
