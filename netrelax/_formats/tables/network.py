"""A problem from a table of arcs and any tables of nodes."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from netrelax._formats.tables.cells import decimal_mark, number, numbers
from netrelax._formats.tables.headings import NODE_ROLES, TOTAL, suggested_role
from netrelax._formats.tables.names import coded, refuse_repeats, two_sides, warn_of_twins
from netrelax._formats.tables.roles import Table, arc_table, node_tables
from netrelax._formats.tables.sheet import Sheet, listed
from netrelax._model.columns import Model
from netrelax._model.costs.kinds import KINDS, takes
from netrelax._model.costs.terms import Group
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, problem_of
from netrelax._util.arrays import Ids, Numbers, Reals
from netrelax._util.errors import ItemError, suggestion
from netrelax._util.numbers import (
    Remainders,
    as_decimals,
    as_integers,
    as_real,
    canonical,
    exact_column,
    is_infinite,
)

_EMPTY = {"capacity": math.inf, "lower": 0, "quad": 0, "gain": 1}


class Origin(NamedTuple):
    """The user's own rows, kept for the output."""

    table: Table
    mark: str
    frame: Any = None


class _Amounts(NamedTuple):
    """A column of supplies or of demands."""

    nodes: Ids
    sign: int
    values: Numbers
    lost: Remainders | None


class Network:
    """The names in a file are text. Those in a frame stay as they are."""

    def __init__(
        self,
        arcs: Sheet,
        nodes: list[Sheet],
        chosen: Mapping[str, str],
        decimal: str | None,
        frame: Any = None,
    ) -> None:
        self._table, self._chosen = _in_use(arc_table(arcs, chosen), frame is None), chosen
        self._arcs, self._roles = self._table
        self._nodes = [_in_use(each, frame is None) for each in node_tables(nodes, chosen)]
        self._mark = decimal or decimal_mark(each.numeric for each in (self._table, *self._nodes))
        mark = self._mark or ("," if arcs.delimiter == ";" else ".")
        self._origin, self._are_text = Origin(self._table, mark, frame), frame is None
        self._used = {"from", "to", "cost", "kind", "parameters", *_EMPTY, *NODE_ROLES}

    def problem(self) -> Problem:
        ends = [(self._arcs, self._roles[end]) for end in ("from", "to")]
        self._nodes = [_without_totals(table, ends) for table in self._nodes]
        columns = [(sheet, roles["node"]) for sheet, roles in self._nodes]
        names, (*rows, tail, head) = coded(columns + ends, self._are_text)
        for table, codes in zip(self._nodes, rows, strict=True):
            refuse_repeats(table.sheet, names, codes)
        count = max((int(codes.max()) + 1 for codes in rows if len(codes)), default=0)
        upper, lower, quad, gain = (self._column(role, empty) for role, empty in _EMPTY.items())
        curvature = as_real(quad[0])
        groups = self._terms(curvature)
        is_convex = curvature > 0
        for group in groups:
            is_convex[group.arcs] = True
        if not is_convex.any():
            self._require_cost()
        cost = self._column("cost", np.where(is_convex, 0, np.nan) if "cost" in self._roles else 0)
        supply = self._supply(rows, len(names))
        model = Model(
            tail, head, supply[0], cost[0], lower[0], upper[0], curvature, as_real(gain[0])
        )
        model = model.with_columns(supply=supply, cost=cost, lower=lower, upper=upper)
        data = ProblemData(model, "min", groups, None, tuple(names), 1, self._origin)
        problem = self._validated(data)
        for table in (self._table, *self._nodes):
            table.warn_of_spare(self._used)
        self._warn_of_names(problem, count)
        return problem

    def assignment(self) -> Problem:
        """Each row allows one pair."""
        (left, (tail,)), (right, (head,)) = (
            coded([(self._arcs, self._roles[end])], self._are_text) for end in ("from", "to")
        )
        self._used = {"from", "to", "cost"}
        self._require_cost()
        cost = self._column("cost", np.nan if "cost" in self._roles else 0)
        self._table.warn_of_spare(self._used)
        return self._validated(assignment_data(left, right, (tail, head), cost, self._origin))

    def _validated(self, data: ProblemData) -> Problem:
        try:
            return problem_of(data)
        except ItemError as error:
            raise self._arcs.error(error.cause, error.index) from None

    def _require_cost(self) -> None:
        if "cost" not in self._roles and "cost" not in self._chosen:
            self._table.refuse_spare_numbers(self._used, "cost")

    def _column(self, role: str, empty: Any) -> tuple[Numbers, Remainders | None]:
        if role in self._roles:
            is_bound = role in ("lower", "capacity")
            return numbers(self._arcs, self._roles[role], self._mark, empty, is_bound)
        return np.repeat(canonical(np.array([float(empty)])), len(self._arcs.lines)), None

    def _supply(self, rows: list[Ids], count: int) -> tuple[Numbers, Remainders | None]:
        parts = [
            part
            for table, nodes in zip(self._nodes, rows, strict=True)
            for part in self._amounts(table, nodes)
        ]
        supply = _net(parts, count)
        if not self._nodes and "supply" not in self._chosen:
            for k in self._table.spare(self._used):
                heading = self._arcs.header[k]
                if suggested_role(heading, ("supply", "demand")) and self._arcs.holds_numbers(k):
                    raise self._arcs.error(
                        f"the numbers under {heading!r} belong to no column of nodes. Give the "
                        "supplies with --nodes, or --column supply= if there are none"
                    )
        # Supplies of one sign cannot balance, so the other side may be under an unknown heading.
        has = {"supply": (supply[0] > 0).any(), "demand": (supply[0] < 0).any()}
        for role, other in (("supply", "demand"), ("demand", "supply")):
            is_lacking = has[other] and not has[role] and "gain" not in self._roles
            for table in self._nodes if is_lacking and role not in self._chosen else ():
                if role not in table.roles:
                    table.refuse_spare_numbers(self._used, role)
        return supply

    def _amounts(self, table: Table, nodes: Ids) -> list[_Amounts]:
        sheet, roles = table
        given = [role for role in ("supply", "demand") if role in roles]
        if not given and "supply" not in self._chosen:
            table.refuse_spare_numbers(self._used, "supply")
            raise sheet.error("there is no column supply or demand")
        parts = []
        for role in given:
            values, lost = numbers(sheet, roles[role], self._mark, 0)
            if len(given) > 1 and values.min(initial=0) < 0:
                cause = f"the {role} is negative, which with both columns is ambiguous"
                raise sheet.error(f"{cause}. Give both as positive amounts", int(values.argmin()))
            if (is_endless := is_infinite(values)).any():
                raise sheet.error(
                    f"the {role} must be finite", int(is_endless.argmax()), roles[role]
                )
            parts.append(_Amounts(nodes, 1 if role == "supply" else -1, values, lost))
        return parts

    def _terms(self, quad: Reals) -> tuple[Group, ...]:
        """Parameters follow the kind in its cell, or are in `parameters` or under their letters."""
        found: dict[tuple[str, int], list[list[Any]]] = {}
        kinds = listed(self._arcs.columns[self._roles["kind"]]) if "kind" in self._roles else []
        for row, cell in enumerate(kinds):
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

    def _warn_of_names(self, problem: Problem, listed_count: int) -> None:
        warn_of_twins(self._arcs, problem.names or ())
        if not self._nodes:
            if "supply" not in self._chosen:
                self._arcs.warn("there is no table of nodes (--nodes), so every supply is 0.")
            return
        if not listed_count:
            self._nodes[0].sheet.warn("there are no rows, so every supply is 0.")
            return
        ends = np.bincount(problem.tail, minlength=problem.num_nodes)
        ends += np.bincount(problem.head, minlength=problem.num_nodes)
        # No flow can use the only arc of a node that is not listed, so its name is suspect too.
        is_suspect = (ends == 0) | ((ends == 1) & (np.arange(problem.num_nodes) >= listed_count))
        if is_suspect.any():
            names, node = problem.names or (), int(is_suspect.argmax())
            name = str(names[node])
            hint = suggestion(name, [str(each) for each in names[:1000] if str(each) != name])
            cause = "only one arc touches" if ends[node] else "no arc touches"
            self._arcs.warn(f"{cause} {name!r}. {hint if hint.endswith('?') else ''}".strip())


def assignment_data(
    left: list[Hashable],
    right: list[Hashable],
    pairs: tuple[Ids, Ids],
    cost: tuple[Numbers, Remainders | None],
    origin: Any,
) -> ProblemData:
    zeros, supply = np.zeros(len(cost[0]), np.int64), np.repeat([1, -1], [len(left), len(right)])
    model = Model(pairs[0], pairs[1] + np.uint32(len(left)), supply, zeros, zeros, zeros + 1)
    return ProblemData(
        model.with_columns(cost=cost), "asn", (), None, two_sides(left, right), 1, origin
    )


def _in_use(table: Table, is_from_file: bool) -> Table:
    """Without a file's rows that have nothing in any role's column."""
    if not is_from_file:
        return table
    is_used = np.logical_or.reduce([table.sheet.is_filled(k) for k in table.roles.values()])
    return table._replace(sheet=table.sheet.keeping(is_used))


def _without_totals(table: Table, ends: list[tuple[Sheet, int]]) -> Table:
    """A last row named "Total" is a node only if an arc touches it."""
    names, count = table.sheet.columns[table.roles["node"]], len(table.sheet.lines)
    is_kept = np.ones(count, np.bool_)
    for row in range(max(count - 3, 1), count):
        is_kept[row] = not TOTAL.fullmatch(str(names[row])) or any(
            names[row] in listed(arcs.columns[k]) for arcs, k in ends
        )
    return table._replace(sheet=table.sheet.keeping(is_kept))


def _net(parts: list[_Amounts], count: int) -> tuple[Numbers, Remainders | None]:
    """Each node's supplies less its demands. Decimals are added as decimals."""
    if len(parts) == 1:
        ((nodes, sign, values, lost),) = parts
        supply = np.zeros(count, values.dtype)
        supply[nodes] += sign * values
        return supply, lost and Remainders(nodes[lost.place].astype(np.int64), sign * lost.amount)
    scaled = as_decimals(*(part.values for part in parts))
    net, scale = np.zeros(count, object if scaled else float), 10 ** scaled[1] if scaled else 1
    for nodes, sign, values, lost in parts:
        rows = np.arange(len(values))
        net[nodes] += sign * (as_integers(values, lost, rows, scale) if scaled else as_real(values))
    if not scaled:
        return canonical(net), None
    return exact_column([x / scale if x % scale else x // scale for x in net.tolist()], "supply")
