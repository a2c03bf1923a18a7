"""A problem from a table of arcs and a table of nodes."""

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from netrelax._formats.source import Source
from netrelax._formats.tables.cells import decimal_mark, number, numbers
from netrelax._formats.tables.headings import ARC_ROLES, NODE_ROLES, candidates, check_roles
from netrelax._formats.tables.sheet import Sheet, read_sheet
from netrelax._model.columns import Model
from netrelax._model.costs.kinds import KINDS, takes
from netrelax._model.costs.terms import Group
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, data_of, problem_of
from netrelax._util.arrays import Ids, Numbers, Reals
from netrelax._util.errors import InputError, ItemError, suggestion
from netrelax._util.numbers import (
    Remainders,
    as_decimals,
    as_integers,
    as_real,
    canonical,
    exact_column,
    is_infinite,
)

_NUMERIC = ("cost", "capacity", "lower", "quad", "gain", *"kpas", "flow", "supply", "demand")
_EMPTY = {"capacity": math.inf, "lower": 0, "quad": 0, "gain": 1}


class Origin(NamedTuple):
    """The user's own rows, kept for the output."""

    sheet: Sheet
    mark: str
    frame: Any = None


def _arc_sheet(source: Source, chosen: Mapping[str, str], encoding: str | None) -> Sheet:
    wanted = f"{chosen.get('from', 'from')} and {chosen.get('to', 'to')}"
    return read_sheet(
        source,
        lambda row: candidates(row, ARC_ROLES, chosen).keys() >= {"from", "to"},
        wanted,
        encoding,
    )


def read_tables(
    arcs: Source,
    nodes: Source | None,
    columns: Mapping[str, str],
    encoding: str | None,
    decimal: str | None,
) -> Problem:
    chosen = check_roles(columns)

    def is_node_header(row: list[str]) -> bool:
        found = candidates(row, NODE_ROLES, chosen)
        return "node" in found and len(found) > 1

    sheet = _arc_sheet(arcs, chosen, encoding)
    node_sheet = (
        None
        if nodes is None
        else read_sheet(nodes, is_node_header, "node, and supply or demand", encoding)
    )
    return Tables(sheet, node_sheet, chosen, decimal).problem()


def read_flows(source: Source, problem: Problem, columns: dict[str, str]) -> Reals:
    """The last flow column of a table that `write_flows` could have written."""
    sheet = _arc_sheet(source, check_roles(columns), None)
    found = [
        k
        for k, heading in enumerate(sheet.header)
        if re.fullmatch("(new )*flow", heading.casefold())
    ]
    if not found or len(sheet.lines) != problem.num_arcs:
        raise sheet.error(
            f"a solution needs a flow column, and one row for each of the {problem.num_arcs} arcs"
        )
    origin = data_of(problem).origin
    return numbers(sheet, found[-1], origin.mark if origin else ".", np.nan)[0]


def _roles_of(
    sheet: Sheet,
    roles: Mapping[str, tuple[str, ...]],
    chosen: Mapping[str, str],
    needed: tuple[str, ...],
) -> dict[str, int]:
    found = candidates(sheet.header, roles, chosen)
    for role in (*needed, *(role for role in chosen if role in roles)):
        if role not in found:
            heading = chosen.get(role, role)
            raise sheet.error(
                f"there is no column {heading!r}. {suggestion(heading, sheet.header)}"
            )
    for role, (first, *others) in found.items():
        if others:
            both = f"{sheet.header[first]!r} and {sheet.header[others[0]]!r}"
            raise sheet.error(
                f"both {both} could be the {role}. Choose with --column {role}=HEADING"
            )
    return {role: columns[0] for role, columns in found.items()}


def _difference(*columns: tuple[Numbers, Remainders | None]) -> tuple[Numbers, Remainders | None]:
    """The first column less the second. Decimals are subtracted as decimals."""
    (first, _), (second, _) = columns
    scaled = as_decimals(first, second)
    if not scaled or is_infinite(first).any() or is_infinite(second).any():
        return canonical(as_real(first) - as_real(second)), None
    rows, scale = np.arange(len(first)), 10 ** scaled[1]
    net = np.subtract(*(as_integers(*each, rows, scale) for each in columns)).tolist()
    return exact_column([x / scale if x % scale else x // scale for x in net], "supply")


class Tables:
    """Turns a sheet of arcs and a sheet of nodes into a problem."""

    def __init__(
        self, arcs: Sheet, nodes: Sheet | None, chosen: Mapping[str, str], decimal: str | None
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {decimal!r}.")
        self._arcs, self._nodes = arcs, nodes
        self._roles = _roles_of(arcs, ARC_ROLES, chosen, ("from", "to"))
        self._node_roles = _roles_of(nodes, NODE_ROLES, chosen, ("node",)) if nodes else {}
        self._tables = [(arcs, self._roles), *([(nodes, self._node_roles)] if nodes else [])]
        numeric = [
            (sheet, [k for role, k in roles.items() if role in _NUMERIC])
            for sheet, roles in self._tables
        ]
        self._mark = decimal or decimal_mark(numeric)
        self._used = {"from", "to", "cost", "kind", "parameters", *_EMPTY, *NODE_ROLES}
        self._index: dict[Hashable, int] = {}

    def problem(self, frame: Any = None) -> Problem:
        listed = (
            self._number_nodes(self._nodes, self._node_roles["node"])
            if self._nodes
            else np.empty(0, int)
        )
        if len(self._index) < len(listed) and self._nodes:
            row = int(np.argmax(listed != np.arange(len(listed))))
            name, first = list(self._index)[listed[row]], self._nodes.lines[listed[row]]
            raise self._nodes.error(f"{name!r} was already given, at {first}", row)
        tail, head = (self._number_nodes(self._arcs, self._roles[end]) for end in ("from", "to"))
        upper, lower, quad, gain = (self._column(role, empty) for role, empty in _EMPTY.items())
        curvature = as_real(quad[0])
        groups = self._terms(curvature)
        is_convex = curvature > 0
        for group in groups:
            is_convex[group.arcs] = True
        cost = self._column("cost", np.where(is_convex, 0, np.nan) if "cost" in self._roles else 0)
        supply, lost = self._supply()
        supply = np.append(supply, np.zeros(len(self._index) - len(supply), supply.dtype))
        model = Model(tail, head, supply, cost[0], lower[0], upper[0], curvature, as_real(gain[0]))
        model = model.with_columns(supply=(supply, lost), cost=cost, lower=lower, upper=upper)
        mark = self._mark or ("," if self._arcs.delimiter == ";" else ".")
        names, origin = tuple(self._index), Origin(self._arcs, mark, frame)
        try:
            problem = problem_of(ProblemData(model, "min", groups, None, names, 1, origin))
        except ItemError as error:
            sheet = self._nodes if error.item == "node" and self._nodes else self._arcs
            raise sheet.error(error.cause, error.index) from None
        self._warn(problem)
        return problem

    def _number_nodes(self, sheet: Sheet, k: int) -> Ids:
        cells = sheet.columns[k]
        names = cells.tolist() if isinstance(cells, np.ndarray) else cells
        for row, name in enumerate(names):
            if name == "" or name != name:
                raise sheet.error(f"{sheet.header[k]} is empty", row)
        return np.array(
            [self._index.setdefault(name, len(self._index)) for name in names], np.uint32
        )

    def _column(self, role: str, empty: Any) -> tuple[Numbers, Remainders | None]:
        if role in self._roles:
            return numbers(
                self._arcs, self._roles[role], self._mark, empty, role in ("lower", "capacity")
            )
        return canonical(np.full(len(self._arcs.lines), float(empty))), None

    def _supply(self) -> tuple[Numbers, Remainders | None]:
        sheet, roles = self._nodes, self._node_roles
        if not sheet:
            return np.empty(0, np.int64), None
        given = {
            role: numbers(sheet, roles[role], self._mark, 0)
            for role in ("supply", "demand")
            if role in roles
        }
        if not given:
            raise sheet.error("there is no column supply or demand")
        if len(given) == 1:
            ((role, (values, lost)),) = given.items()
            if role == "supply":
                return values, lost
            return 0 - values, lost and lost._replace(amount=-lost.amount)
        for role, (values, _) in given.items():
            if values.min(initial=0) < 0:
                cause = f"the {role} is negative, which with both columns is ambiguous"
                raise sheet.error(f"{cause}. Give both as positive amounts", int(values.argmin()))
        return _difference(given["supply"], given["demand"])

    def _terms(self, quad: Reals) -> tuple[Group, ...]:
        """Parameters follow the kind in its cell, or are in `parameters` or under their letters."""
        found: dict[tuple[str, int], list[list[Any]]] = {}
        for row, cell in enumerate(
            self._arcs.columns[self._roles["kind"]] if "kind" in self._roles else ()
        ):
            name, *words = str(cell if cell == cell else "").lower().split() or ["linear"]
            if name == "linear" or (name == "quad" and not words and quad[row]):
                continue
            if name not in KINDS:
                raise self._arcs.error(
                    f"there is no cost kind {name!r}. {suggestion(name, KINDS)}", row
                )
            cells: list[Any] = words or (str(self._cell("parameters", row) or "").split())
            if not cells:
                letters = KINDS[name].parameters.split()
                cells = [
                    quad[row] if letter == "q" else self._cell(letter, row) for letter in letters
                ]
                quad[row] *= "q" not in letters
            try:
                values = [number(each, self._mark, self._arcs.delimiter) for each in cells]
            except ValueError as error:
                raise self._arcs.error(f"{name} has a parameter {error}", row) from None
            if None in values or not takes(KINDS[name], len(values)):
                raise self._arcs.error(f"{name} needs its parameters {KINDS[name].parameters}", row)
            found.setdefault((name, len(values)), []).append([row, *values])
        tables = {name: np.array(rows, float).T for name, rows in found.items()}
        return tuple(
            Group(name, table[0].astype(np.int64), table[1:]) for (name, _), table in tables.items()
        )

    def _cell(self, role: str, row: int) -> Any:
        self._used.add(role)
        cell = self._arcs.columns[self._roles[role]][row] if role in self._roles else None
        return cell if cell == cell else None

    def _warn(self, problem: Problem) -> None:
        for sheet, roles in self._tables:
            used = {k for role, k in roles.items() if role in self._used}
            unused = [repr(heading) for k, heading in enumerate(sheet.header) if k not in used]
            if unused:
                sheet.warn(f"not used: column{'s' * (len(unused) > 1)} {', '.join(unused)}.")
        if not self._nodes:
            self._arcs.warn("there is no table of nodes (--nodes), so every supply is 0.")
            return
        if not len(self._nodes.lines):
            self._nodes.warn("there are no rows, so every supply is 0.")
            return
        ends = np.bincount(np.append(problem.tail, problem.head), minlength=problem.num_nodes)
        # No flow can use the only arc of a node that is not listed, so its name is suspect too.
        is_suspect = (ends == 0) | ((ends == 1) & (np.arange(len(ends)) >= len(self._nodes.lines)))
        if is_suspect.any():
            names, node = [str(name) for name in self._index], int(is_suspect.argmax())
            hint = suggestion(names[node], [name for name in names[:1000] if name != names[node]])
            cause = "only one arc touches" if ends[node] else "no arc touches"
            self._arcs.warn(
                f"{cause} {names[node]!r}. {hint if hint.endswith('?') else ''}".strip()
            )
