"""The sizes of a problem's flows and prices. They change with its units, and with nothing else."""

from typing import NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._model.costs.arcs import Arcs, best_flows, value_and_slope
from netrelax._util.arrays import Reals, Wholes

_SAMPLE = 4096
# Starting prices that are too high cost a step or two. Ones too low make a method crawl.
_HIGH_SLOPE = 0.9
# An entropy can want a flow of 1e-100, which says nothing of the other arcs.
_LEAST_SHARE = 1e-30


class Scales(NamedTuple):
    flow: float
    price: float


def typical_scales(arcs: Arcs) -> Scales:
    sample = np.arange(0, len(arcs.tail), len(arcs.tail) // _SAMPLE | 1)
    forced = np.clip(0, arcs.lower, arcs.upper)
    flow = max(_typical(arcs.supply), _typical(forced))
    if not flow:
        wanted = best_flows(arcs, np.zeros(len(arcs.supply)))
        flow = max(_typical(wanted), _LEAST_SHARE * _typical(wanted, 1.0))
    flow = flow or _typical(np.append(arcs.lower, arcs.upper)) or 1.0
    slopes = np.empty(len(sample))
    _slopes_at(arcs, sample, flow, slopes)
    return Scales(
        flow,
        _typical(slopes, _HIGH_SLOPE) or _typical(arcs.cost) or _typical(arcs.quad) * flow or 1.0,
    )


def _typical(values: Reals, share: float = 0.5) -> float:
    sizes = np.abs(values[values != 0])
    sizes = sizes[sizes < np.inf]
    return (
        float(np.quantile(sizes[:: len(sizes) // _SAMPLE | 1], share, method="lower"))
        if len(sizes)
        else 0.0
    )


@kernel
def _slopes_at(arcs: Arcs, sample: Wholes, flow: float, slopes: Reals) -> None:
    for k, a in enumerate(sample):
        x = typical_point(arcs.lower[a], arcs.upper[a], flow)
        slopes[k] = abs(arcs.cost[a]) + abs(value_and_slope(arcs, a, x)[1] - arcs.cost[a])


@step
def typical_point(lower: float, upper: float, flow: float) -> float:
    margin = min(flow, (upper - lower) / 2)
    return min(max(flow, lower + margin), upper - margin)
