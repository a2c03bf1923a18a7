"""Every kind of problem as a minimum-cost flow problem, and the way back.

Maximum flow gains a last arc, from the sink to the source, of cost -1 (Bertsekas, 1986, fig. 4).
Assignment with unequal sides gains a last node, the hub, which takes up the larger side's spare
nodes through arcs of cost 0.
"""

import dataclasses

import numpy as np

from netrelax._numbers import INFINITE, Array, is_whole
from netrelax._problem import Model, Problem
from netrelax._result import Check


def standard_model(problem: Problem) -> Model:
    model = problem._model
    if problem._terminals:
        source, sink = problem._terminals
        return _with_arcs(model, np.array([sink]), np.array([source]), cost=-1)
    spare = _spare_nodes(problem)
    if not len(spare):
        return model
    hub = np.full(len(spare), problem.num_nodes)
    excess = model.supply.sum()
    model = model._replace(supply=np.append(model.supply, -excess))
    tail, head = (spare, hub) if excess > 0 else (hub, spare)
    return _with_arcs(model, tail, head, cost=0)


def standard_point(problem: Problem, flow: Array, price: Array) -> tuple[Array, Array]:
    """Extend a flow and prices of the problem to its standard model."""
    tail, head = problem._model.tail, problem._model.head
    if problem._terminals:
        leaving, entering = (flow[ends == problem.source].tolist() for ends in (tail, head))
        value = sum(leaving) - sum(entering)
        return np.append(flow, value if abs(value) < INFINITE else float(value)), price
    spare = _spare_nodes(problem)
    if not len(spare):
        return flow, price
    used = np.bincount(np.append(tail, head), np.tile(flow, 2), problem.num_nodes)
    return np.append(flow, (1 - used[spare]).astype(flow.dtype)), np.append(price, 0)


def original_point(problem: Problem, flow: Array, price: Array) -> tuple[Array, Array]:
    if len(price) > problem.num_nodes:
        price = price[:-1] - price[-1]
    return flow[: problem.num_arcs], price


def original_check(problem: Problem, check: Check) -> Check:
    if problem.kind != "max":
        return check
    value, bound = 0 - check.objective, 0 - check.dual_objective
    return dataclasses.replace(check, objective=value, dual_objective=bound)


def _spare_nodes(problem: Problem) -> Array:
    """The larger side of an assignment problem."""
    supply = problem._model.supply
    excess = supply.sum() if problem.kind == "asn" else 0
    return np.flatnonzero(supply * excess > 0) if excess else np.empty(0, np.int64)


def _with_arcs(model: Model, tail: Array, head: Array, cost: int) -> Model:
    def extended(values: Array, added: Array | float) -> Array:
        return np.append(values, np.broadcast_to(added, len(tail)).astype(values.dtype))

    return model._replace(
        tail=extended(model.tail, tail),
        head=extended(model.head, head),
        cost=extended(model.cost, cost),
        lower=extended(model.lower, 0),
        upper=extended(model.upper, INFINITE if is_whole(model.upper) else np.inf),
    )
