"""Problems, flows and prices as tables."""

from typing import Any

import numpy as np

from netrelax._errors import InputError
from netrelax._formats.output import Target
from netrelax._formats.tables.sheet import write_sheet
from netrelax._numbers import Array, show
from netrelax._problem import Problem
from netrelax._result import Result


def _style(problem: Problem, target: Target) -> tuple[str, str]:
    """The delimiter and decimal mark: those of the user's own table, if there is one."""
    origin = problem._origin
    if ".tsv" in str(target).lower():
        return "\t", origin.mark if origin else "."
    return (origin.sheet.delimiter or ",", origin.mark) if origin else (",", ".")


def _texts(values: Array, mark: str) -> list[str]:
    return [show(value + 0).replace(".", mark) for value in values.tolist()]


def _labels(problem: Problem, nodes: Array) -> list[str]:
    return list(map(str, labels(problem, nodes)))


def labels(problem: Problem, nodes: Array) -> list[Any]:
    if problem.names is None:
        return list((nodes + (problem._first_id or 0)).tolist())
    return [problem.names[i] for i in nodes.tolist()]


def flow_heading(header: list[str]) -> str:
    """A heading that none of the user's columns has."""
    heading = "flow"
    while heading in [each.casefold() for each in header]:
        heading = f"new {heading}"
    return heading


def _arc_columns(problem: Problem, mark: str) -> dict[str, list[str]]:
    columns = {"from": _labels(problem, problem.tail), "to": _labels(problem, problem.head)}
    columns["cost"] = _texts(problem.cost, mark)
    for name, values in (("lower", problem._model.lower), ("capacity", problem._model.upper)):
        shown = getattr(problem, name.replace("capacity", "upper"))
        columns[name] = [
            text if np.isfinite(each) else show(each)
            for text, each in zip(_texts(values, mark), shown, strict=True)
        ]
    for name in ("quad", "gain"):
        if getattr(problem._model, name) is not None:
            columns[name] = _texts(getattr(problem, name), mark)
    for group in problem._groups:
        kinds = columns.setdefault("kind", [""] * problem.num_arcs)
        for arc, parameters in zip(group.arcs, group.parameters.T, strict=True):
            kinds[arc] = " ".join([str(group.name), *_texts(parameters, mark)])
    return columns


def write_tables(problem: Problem, arcs: Target, nodes: Target) -> None:
    if problem.kind != "min":
        raise InputError(f"a table cannot hold a `p {problem.kind}` problem.")
    delimiter, mark = _style(problem, arcs)
    columns = _arc_columns(problem, mark)
    write_sheet(arcs, list(columns), list(columns.values()), delimiter)
    _write_nodes(problem, {"supply": problem.supply}, nodes)


def write_flows(problem: Problem, result: Result, target: Target) -> None:
    delimiter, mark = _style(problem, target)
    if problem._origin:
        header, columns = problem._origin.sheet.header, problem._origin.sheet.columns
    else:
        given = _arc_columns(problem, mark)
        header, columns = list(given), list(given.values())
    write_sheet(
        target, [*header, flow_heading(header)], [*columns, _texts(result.flow, mark)], delimiter
    )


def write_prices(problem: Problem, result: Result, target: Target) -> None:
    left = {"unrouted": result.unrouted} if result.unrouted.any() else {}
    _write_nodes(problem, {"price": result.price} | left, target)


def _write_nodes(problem: Problem, figures: dict[str, Array], target: Target) -> None:
    delimiter, mark = _style(problem, target)
    columns = [
        _labels(problem, np.arange(problem.num_nodes)),
        *(_texts(values, mark) for values in figures.values()),
    ]
    write_sheet(target, ["node", *figures], columns, delimiter)
