"""Write a problem as MPS, and a model's answer as a table."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from netrelax._formats.output import Target, created
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, data_of
from netrelax._model.program import Answer, Program
from netrelax._util.errors import InputError
from netrelax._util.numbers import canonical, show

_NAME = re.compile(r"[A-Za-z][\w.]{0,200}", re.ASCII)
_OBJECTIVE = "objective"


def write_mps(problem: Problem, target: Target) -> None:
    """Free MPS. Arc k is the variable xk, and each node is a row."""
    data = data_of(problem)
    if data.groups:
        raise InputError("MPS holds only linear and quadratic costs.")
    with created(target) as file:
        file.writelines(f"{line}\n".encode() for line in _lines(problem, data))


def _row_names(data: ProblemData) -> list[str]:
    names = [re.sub(r"\s", "_", str(name)) for name in data.names or ()]
    is_usable = all(map(_NAME.fullmatch, names)) and len({*names, _OBJECTIVE}) > data.num_nodes
    return names if is_usable else [f"n{k + 1}" for k in range(data.num_nodes)]


def _lines(problem: Problem, data: ProblemData) -> Iterator[str]:
    names, supply, cost = _row_names(data), problem.supply, problem.cost
    kinds = np.full(data.num_nodes, "E")
    yield "NAME network"
    if data.terminals:
        yield from ("OBJSENSE", " MAX")
        cost = (problem.tail == problem.source).astype(int) - (problem.head == problem.source)
        kinds[list(data.terminals)] = ""
    elif data.kind == "asn":  # the larger side's nodes may stay free
        kinds[supply * supply.sum() > 0] = "L" if supply.sum() > 0 else "G"
    yield from ("ROWS", f" N {_OBJECTIVE}")
    yield from (f" {kind} {name}" for kind, name in zip(kinds, names, strict=True) if kind)
    yield "COLUMNS"
    columns = (each.tolist() for each in (problem.tail, problem.head, cost, problem.gain))
    for k, (tail, head, price, gain) in enumerate(zip(*columns, strict=True), 1):
        yield f" x{k} {_OBJECTIVE} {show(price)}"
        for node, entry in ((tail, 1 - gain),) if tail == head else ((tail, 1), (head, -gain)):
            if entry and kinds[node]:
                yield f" x{k} {names[node]} {show(entry)}"
    yield "RHS"
    yield from (f" side {names[i]} {show(supply[i])}" for i in np.flatnonzero(supply))
    yield "BOUNDS"
    for k, (low, high) in enumerate(
        zip(problem.lower.tolist(), problem.upper.tolist(), strict=True), 1
    ):
        if low == -math.inf:
            yield f" {'FR' if high == math.inf else 'MI'} bound x{k}"
        elif low:
            yield f" LO bound x{k} {show(low)}"
        if high < math.inf:
            yield f" UP bound x{k} {show(high)}"
    if problem.quad.any():
        yield "QUADOBJ"
        yield from (
            f" x{a + 1} x{a + 1} {show(problem.quad[a])}" for a in np.flatnonzero(problem.quad)
        )
    yield "ENDATA"


def variables_of(program: Program, answer: Answer) -> dict[str, list[Any]]:
    reduced = program.written.reduced_costs(*answer) + 0.0
    return {
        "variable": program.written.variables,
        "value": canonical(answer.value).tolist(),
        "reduced cost": canonical(reduced).tolist(),
    }


def constraints_of(program: Program, answer: Answer) -> dict[str, list[Any]]:
    return {
        "constraint": program.written.constraints,
        "value": canonical(program.written.activities(answer.value)).tolist(),
        "dual": canonical(answer.dual).tolist(),
    }
