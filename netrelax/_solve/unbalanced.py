"""Route as much as can be routed, at least cost: two solves, each of them checked.

Supplies may drain into one new node, and demands may draw on another. The first solve finds the
least that must go that way. The second holds it to that, and minimises the true cost.
"""

import dataclasses
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from netrelax._model.data import ProblemData
from netrelax._model.result import Result, Solution, Status, solution_of
from netrelax._model.standard import StandardForm
from netrelax._util.errors import InputError
from netrelax._util.numbers import (
    as_integers,
    exact_column,
    exact_sum,
    joined,
)

_Solve: TypeAlias = Callable[[ProblemData], Result]


def solve_unbalanced(data: ProblemData, solve: _Solve, solve_linear: _Solve) -> Result:
    model = data.model
    if model.gain is not None:
        raise InputError("unbalanced does not go with gains, where less can arrive than was sent.")
    if data.kind == "max":
        return solve(data)
    plain = ProblemData(model, groups=data.groups, first_id=data.first_id)
    total = exact_sum(*model.exactly("supply"))
    first = solve_linear(_with_outlets(ProblemData(StandardForm(plain).bounds()), 1, [-total]))
    if first.status is not Status.OPTIMAL:
        return solve(data)  # the bounds alone are to blame, or time is up
    left, gives = first.flow[data.num_arcs :], model.supply[model.supply != 0] > 0
    if not left.any():
        return solve(data)
    unsent, unmet = exact_sum(left[gives]), exact_sum(left[~gives])
    # The two differ by the total, but for rounding, which the larger can best afford.
    unsent, unmet = (unmet + total, unmet) if total > 0 else (unsent, unsent - total)
    names = data.names and (*data.names, "(unsent)", "(unmet)")
    result = solve(_with_outlets(plain._replace(names=names), 0, [-unsent, unmet]))
    seconds = {name: value + first.seconds[name] for name, value in result.seconds.items()}
    return dataclasses.replace(_without_outlets(result, data), seconds=seconds)


def _without_outlets(result: Result, data: ProblemData) -> Result:
    supply, count = data.model.supply, data.num_arcs
    certificate, solution = result.certificate, None
    if certificate:
        nodes, arcs = certificate.nodes, certificate.arcs
        certificate = dataclasses.replace(
            certificate, nodes=nodes[nodes < len(supply)], arcs=arcs[arcs < count]
        )
    if result.has_solution:
        flow, price, check, _ = solution_of(result)
        unrouted = np.zeros(len(supply), flow.dtype)
        unrouted[supply != 0] = np.where(supply[supply != 0] > 0, 1, -1) * flow[count:] + 0
        solution = Solution(flow[:count], price[: len(supply)], check, unrouted)
    return dataclasses.replace(result, certificate=certificate, _data=data, _solution=solution)


def _with_outlets(data: ProblemData, cost: int, totals: list[Fraction]) -> ProblemData:
    """New nodes with these supplies. If there is one, it is both outlets."""
    model, nodes, count = data.model, np.flatnonzero(data.model.supply), data.num_nodes
    gives = model.supply[nodes] > 0
    tail, head = np.where(gives, nodes, count + len(totals) - 1), np.where(gives, count, nodes)
    amounts = model.supply[nodes]
    if lost := model.exactly("supply")[1]:
        amounts = amounts.astype(object)
        amounts[np.searchsorted(nodes, lost.place)] = as_integers(model.supply, lost, lost.place, 1)
    added = exact_column(
        [int(each) if each.denominator == 1 else float(each) for each in totals], "supply"
    )
    supply = joined(model.exactly("supply"), added)
    model = model.with_arcs(tail, head, cost, 0, np.abs(amounts)).with_columns(supply=supply)
    return data._replace(model=model, has_rounded_supply=exact_sum(*supply) != 0)
