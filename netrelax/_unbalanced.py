"""Route as much as can be routed, at least cost: two solves, each of them checked.

Supplies may drain into one new node, and demands may draw on another. The first solve finds the
least that must go that way. The second holds it to that, and minimises the true cost.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from netrelax._errors import InputError
from netrelax._model import Model
from netrelax._numbers import Array, as_decimals, canonical, from_decimals
from netrelax._problem import Problem
from netrelax._result import Result, Status
from netrelax._standard import Standard


def solve_unbalanced(
    problem: Problem, solve: Callable[[Problem], Result], solve_linear: Callable[[Problem], Result]
) -> Result:
    if problem._model.gain is not None:
        raise InputError("unbalanced does not go with gains, where less can arrive than was sent.")
    if problem.kind == "max":
        return solve(problem)
    model, count = problem._model, problem.num_nodes
    smooth = Standard(problem).model if problem._groups else model
    bounds = Model(
        smooth.tail,
        smooth.head,
        model.supply,
        np.zeros(len(smooth.tail), np.int64),
        smooth.lower,
        smooth.upper,
    )
    first = solve_linear(Problem._of(_with_outlets(bounds, 1, [-_total(model.supply)])))
    if first.status is not Status.OPTIMAL:
        return solve(problem)  # the bounds alone are to blame, or time is up
    left, gives = first.flow[len(smooth.tail) :], model.supply[model.supply != 0] > 0
    if not left.any():
        return solve(problem)
    extended = _with_outlets(model, 0, [-_total(left[gives]), _total(left[~gives])])
    second = Problem._of(extended, first_id=problem._first_id, groups=problem._groups)
    second._names = problem.names and (*problem.names, "(unsent)", "(unmet)")
    result = solve(second)
    seconds = {name: value + first.seconds[name] for name, value in result.seconds.items()}
    result = dataclasses.replace(result, seconds=seconds, _problem=problem)
    if certificate := result.certificate:
        nodes, arcs = certificate.nodes, certificate.arcs
        own = dataclasses.replace(
            certificate, nodes=nodes[nodes < count], arcs=arcs[arcs < problem.num_arcs]
        )
        return dataclasses.replace(result, certificate=own)
    if not result._point:
        return result
    flow, price, check = result._point
    unrouted = np.zeros(count, flow.dtype)
    unrouted[model.supply != 0] = np.where(gives, 1, -1) * flow[problem.num_arcs :] + 0
    return dataclasses.replace(
        result, _point=(flow[: problem.num_arcs], price[:count], check), _unrouted=unrouted
    )


def _with_outlets(model: Model, cost: int, supplies: list[float]) -> Model:
    """With one new node, it is both outlets."""
    nodes, count = np.flatnonzero(model.supply), len(model.supply)
    gives = model.supply[nodes] > 0
    tail, head = np.where(gives, nodes, count + len(supplies) - 1), np.where(gives, count, nodes)
    model = model.with_arcs(tail, head, cost, 0, np.abs(model.supply[nodes]))
    return model._replace(supply=canonical(np.append(model.supply, supplies)))


def _total(values: Array) -> float:
    (scaled,), places = as_decimals(values) or ([values], 0)
    total: float = from_decimals(scaled.sum(keepdims=True), places).item()
    return total
