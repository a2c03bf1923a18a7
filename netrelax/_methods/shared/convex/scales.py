"""The sizes of a problem's flows and prices. They change with its units, and with nothing else."""

from typing import NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._model.costs.arcs import Arcs, best_flows, value_and_slope
from netrelax._util.arrays import Reals
from netrelax._util.quantiles import SAMPLE, SAMPLE_ROOM, quantile, sampled_quantile

# Starting prices that are too high cost a step or two. Ones too low make a method crawl.
_HIGH_SLOPE = 0.9
# An entropy can want a flow of 1e-100, which says nothing of the other arcs.
_LEAST_SHARE = 1e-30


class Scales(NamedTuple):
    """A typical flow, and a typical price."""

    flow: float
    price: float


def typical_scales(arcs: Arcs) -> Scales:
    flow = max(quantile(arcs.supply, 0.5), quantile(np.clip(0, arcs.lower, arcs.upper), 0.5))
    if not flow:
        wanted = best_flows(arcs, np.zeros(len(arcs.supply)))
        flow = max(quantile(wanted, 0.5), _LEAST_SHARE * quantile(wanted, 1.0))
    flow = flow or quantile(np.append(arcs.lower, arcs.upper), 0.5) or 1.0
    return Scales(flow, typical_price(arcs, flow, np.empty(SAMPLE_ROOM)))


@kernel
def typical_price(arcs: Arcs, flow: float, scratch: Reals) -> float:
    """`scratch` has room for a sample, or for all arcs."""
    count = 0
    for a in range(0, len(arcs.tail), len(arcs.tail) // SAMPLE | 1):
        x = typical_point(arcs.lower[a], arcs.upper[a], flow)
        slope = abs(arcs.cost[a]) + abs(value_and_slope(arcs, a, x)[1] - arcs.cost[a])
        scratch[count], count = slope, count + 1
    price = sampled_quantile(scratch[:count], _HIGH_SLOPE, scratch) or sampled_quantile(
        arcs.cost, 0.5, scratch
    )
    return price or sampled_quantile(arcs.quad, 0.5, scratch) * flow or 1.0


@step
def typical_point(lower: float, upper: float, flow: float) -> float:
    margin = min(flow, (upper - lower) / 2)
    return min(max(flow, lower + margin), upper - margin)
