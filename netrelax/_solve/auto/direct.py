"""The commonest problems, straight from their columns to the method and the check.

A small problem would spend most of its time in setting up claims, grids and tests that it turns out
not to need, and so would a re-solve. If the answer does not pass here, the full way is taken.
"""

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._jit.intrinsics import signed
from netrelax._methods.shared.linear.cost_grid import most_cost
from netrelax._methods.shared.linear.network import IntegerNetwork, Start, Verdict
from netrelax._methods.shared.routing.graph import Capacities, is_inner
from netrelax._methods.shared.routing.maximum import maximum_flow
from netrelax._model.columns import Model
from netrelax._model.costs.arcs import arcs_of
from netrelax._model.data import ProblemData
from netrelax._model.result import Solution
from netrelax._protocol.claims import Point
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.task import Memory
from netrelax._solve.auto.linear import run_on_integers, suits_auction
from netrelax._util.arrays import Wholes
from netrelax._util.numbers import INFINITE
from netrelax._verify.exact import whole_max_flow, whole_optimum
from netrelax._verify.point import Checker, exactly_optimal

# An infeasible problem is solved twice, which does not matter up to this many arcs.
_FEW_ARCS = 40_000
# Flows that stay below this cannot overflow, however many arcs meet at a node.
_MOST_LOAD = 2.0**61


def solve_directly(
    data: ProblemData, tol: float, start: Point | None, monitor: Monitor, memory: Memory | None
) -> Solution | None:
    model = data.model
    if data.terminals and not start:
        return _solve_max_flow(model, data.terminals, monitor)
    if data.kind != "min" or data.groups or model.gain is not None:
        return None
    if model.quad is not None:
        return _solve_quadratic(data, tol, monitor)
    is_kept = memory is not None and start is not None
    if (len(model.tail) > _FEW_ARCS or start) and not is_kept:
        return None
    return _solve_whole(model, start, monitor, memory)


def _solve_whole(
    model: Model, near: Point | None, monitor: Monitor, memory: Memory | None
) -> Solution | None:
    tail, head, supply, cost, lower, upper = model[:6]
    if not (supply.dtype.kind == cost.dtype.kind == lower.dtype.kind == upper.dtype.kind == "i"):
        return None
    network = IntegerNetwork(tail, head, supply, cost, lower, upper)
    reach, is_clipped = _reach(network, most_cost(len(supply)))
    if reach < 0 or (not near and suits_auction(model)):
        return None
    if is_clipped:
        network = IntegerNetwork(tail, head, supply, cost, lower, np.minimum(upper, reach))
    start = None
    if near:
        if not (near.flow.dtype.kind == near.price.dtype.kind == "i"):
            return None
        start = Start(np.empty_like(near.flow), near.price)
        _clip(network, near.flow, start.flow)
    verdict, flow, price = run_on_integers(network, start, monitor, memory)
    if verdict is not Verdict.OPTIMAL:
        return None
    _start_from_zero(price)
    before = monitor.seconds()
    objective = whole_optimum(model, flow, price)
    monitor.checking += monitor.seconds() - before
    return None if objective is None else Solution(flow, price, exactly_optimal(objective))


def _solve_max_flow(model: Model, terminals: tuple[int, int], monitor: Monitor) -> Solution | None:
    arcs = Capacities(model.tail, model.head, model.upper, model.lower[:0], terminals)
    if model.upper.dtype.kind != "i" or model.remainders or _may_overflow(arcs):
        return None
    flow, sink_side = maximum_flow(arcs, len(model.supply), monitor, may_grow_trees=True)
    before = monitor.seconds()
    value = whole_max_flow(model, terminals, flow, sink_side)
    monitor.checking += monitor.seconds() - before
    return None if value is None else Solution(flow, 1 - sink_side, exactly_optimal(value))


@kernel
def _may_overflow(arcs: Capacities) -> bool:
    """Whether some arc at the source or the sink is too wide for all of them to be added up."""
    most = signed(_MOST_LOAD) // max(len(arcs.tail), 1)
    for a in range(len(arcs.tail)):
        if arcs.ahead[a] >= most and not is_inner(arcs, arcs.tail[a], arcs.head[a]):
            return True
    return False


def _solve_quadratic(data: ProblemData, tol: float, monitor: Monitor) -> Solution | None:
    from netrelax._methods.interior import small

    if data.num_nodes > small.SMALL_NODES or data.num_arcs > small.SMALL_ARCS:
        return None
    with np.errstate(all="ignore"):
        if (found := small.solve_small(arcs_of(data.model), tol)) is None:
            return None
        before = monitor.seconds()
        check = Checker(data, tol).judge(*found[0]).check
    monitor.checking += monitor.seconds() - before
    if not check.optimal:
        return None
    monitor.running("interior")
    monitor.iterations += found[1]
    monitor.log_phase("Newton steps", "dense Cholesky")
    return Solution(*found[0], check)


@kernel
def _reach(network: IntegerNetwork, most_cost: int) -> tuple[int, bool]:
    """A flow that no arc need pass unless the problem is unbounded, and whether an arc has more
    room than that. -1 if the data needs the grids."""
    total = size = largest = 0
    for i in range(len(network.supply)):
        amount = network.supply[i]
        total, size, largest = total + amount, size + abs(amount), max(largest, abs(amount))
    rooms = widest = dearest = 0
    can_pay = is_unusual = False
    for a in range(len(network.cost)):
        lower, upper, cost = network.lower[a], network.upper[a], network.cost[a]
        is_unusual |= (lower > 0) | (lower < -(2**31)) | (upper < 0)
        can_pay |= (cost < 0) | (lower < 0)
        rooms += (upper if upper < 2**31 else 0) - max(lower, -(2**31))
        widest, dearest = max(widest, upper), max(dearest, abs(cost))
    reach = size // 2 + (rooms if can_pay else 0) + 2
    load = (reach + 2.0**31) * (2 * len(network.cost) + 1) + float(largest) * len(network.supply)
    is_ordinary = not (total or is_unusual) and dearest <= most_cost and load < _MOST_LOAD
    return (reach if is_ordinary else -1), widest > reach


@kernel
def _clip(network: IntegerNetwork, flow: Wholes, clipped: Wholes) -> None:
    for a in range(len(flow)):
        clipped[a] = min(max(flow[a], network.lower[a]), network.upper[a])


@kernel
def _start_from_zero(price: Wholes) -> None:
    least = INFINITE
    for i in range(len(price)):
        least = min(least, price[i])
    for i in range(len(price)):
        price[i] -= least
