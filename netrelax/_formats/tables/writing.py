"""Problems, flows and prices as tables."""

from typing import Any

import numpy as np

from netrelax._formats.output import Target
from netrelax._formats.tables.sheet import write_sheet
from netrelax._model.problem import Problem, data_of
from netrelax._model.result import Result
from netrelax._util.arrays import Array, Indices, Numbers
from netrelax._util.errors import InputError
from netrelax._util.numbers import Remainders, is_infinite, shown_in_full


def _style(problem: Problem, target: Target) -> tuple[str, str]:
    """The delimiter and decimal mark: those of the user's own table, if there is one."""
    origin = data_of(problem).origin
    if ".tsv" in str(target).lower():
        return "\t", origin.mark if origin else "."
    return (origin.sheet.delimiter or ",", origin.mark) if origin else (",", ".")


def _texts(values: Numbers, mark: str, remainders: Remainders | None = None) -> list[str]:
    return [text.replace(".", mark) for text in shown_in_full(values, remainders)]


def _labels(problem: Problem, nodes: Indices) -> list[str]:
    return list(map(str, labels(problem, nodes)))


def labels(problem: Problem, nodes: Indices) -> list[Any]:
    if problem.names is None:
        return list((nodes + (data_of(problem).first_id or 0)).tolist())
    return [problem.names[i] for i in nodes.tolist()]


def flow_heading(header: list[str]) -> str:
    """A heading that none of the user's columns has."""
    heading = "flow"
    while heading in [each.casefold() for each in header]:
        heading = f"new {heading}"
    return heading


def _arc_columns(problem: Problem, mark: str) -> dict[str, list[str]]:
    data = data_of(problem)
    columns = {"from": _labels(problem, problem.tail), "to": _labels(problem, problem.head)}
    for heading, name in (("cost", "cost"), ("lower", "lower"), ("capacity", "upper")):
        values, remainders = data.model.exactly(name)
        texts = _texts(values, mark, remainders)
        for arc in np.flatnonzero(is_infinite(values)).tolist():
            texts[arc] = "inf" if values[arc] > 0 else "-inf"
        columns[heading] = texts
    for name in ("quad", "gain"):
        if getattr(data.model, name) is not None:
            columns[name] = _texts(getattr(problem, name), mark)
    for group in data.groups:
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
    _write_nodes(
        problem, {"supply": problem.supply}, nodes, data_of(problem).model.exactly("supply")[1]
    )


def write_flows(problem: Problem, result: Result, target: Target) -> None:
    delimiter, mark = _style(problem, target)
    if origin := data_of(problem).origin:
        header, columns = origin.sheet.header, origin.sheet.columns
    else:
        given = _arc_columns(problem, mark)
        header, columns = list(given), list(given.values())
    write_sheet(
        target, [*header, flow_heading(header)], [*columns, _texts(result.flow, mark)], delimiter
    )


def write_prices(problem: Problem, result: Result, target: Target) -> None:
    left = {"unrouted": result.unrouted} if result.unrouted.any() else {}
    _write_nodes(problem, {"price": result.price} | left, target)


def _write_nodes(
    problem: Problem,
    figures: dict[str, Array],
    target: Target,
    remainders: Remainders | None = None,
) -> None:
    delimiter, mark = _style(problem, target)
    columns = [
        _labels(problem, np.arange(problem.num_nodes)),
        *(_texts(values, mark, remainders) for values in figures.values()),
    ]
    write_sheet(target, ["node", *figures], columns, delimiter)
