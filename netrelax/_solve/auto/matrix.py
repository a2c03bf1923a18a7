"""A transportation problem with an arc for every pair is a matrix, whichever way it came in."""

import numpy as np

from netrelax._methods.dense import transport
from netrelax._model.columns import Model
from netrelax._model.matrix import Costs
from netrelax._protocol.claims import Point
from netrelax._protocol.monitor import Monitor
from netrelax._util.numbers import as_real, largest

# With fewer nodes on either side, the simplex's own shortlist does as well.
_LEAST_SIDE = 400


def matrix_start(model: Model, monitor: Monitor) -> Point | None:
    """A point at or next to the optimum, if the arcs run from each source to each sink in turn."""
    sources, sinks = np.flatnonzero(model.supply > 0), np.flatnonzero(model.supply < 0)
    shape = len(sources), len(sinks)
    if min(shape) < _LEAST_SIDE or len(model.tail) != shape[0] * shape[1] or model.lower.any():
        return None
    tail, head, upper = (each.reshape(shape) for each in (model.tail, model.head, model.upper))
    totals = model.supply[sources], -model.supply[sinks]
    if (tail != sources[:, None]).any() or (head != sinks).any() or largest(model.supply) >= 2**53:
        return None
    if upper.min() < totals[0].max() and (upper < np.minimum.outer(*totals)).any():
        return None
    (sent, met), unit = transport.in_whole_steps(totals)
    if not (plan := transport.solve(Costs(model.cost.reshape(shape)), sent, met, monitor)):
        return None
    monitor.running("simplex")
    monitor.log_phase("pivots on the matrix")
    flow, price = (
        np.zeros(len(model.tail), np.int64 if unit == 1 else np.float64),
        0 * as_real(model.supply),
    )
    flow[plan.cells] = plan.amount if unit == 1 else plan.amount / unit
    price[sources], price[sinks] = plan.row_price, -plan.price
    return Point(flow, price)
