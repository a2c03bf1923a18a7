"""Read DIMACS `p min`, `p max` and `p asn` files."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from netrelax._formats import unlimited
from netrelax._formats.lines import Lines, Table, quoted
from netrelax._formats.qfc import qfc_beside, with_qfc
from netrelax._formats.scan import packed
from netrelax._formats.source import Source
from netrelax._formats.terms import read_terms
from netrelax._model.columns import MOST_ARCS, MOST_NODES, Model
from netrelax._model.data import ProblemData, ProblemKind
from netrelax._model.problem import Problem, problem_of
from netrelax._util.arrays import Array, Numbers
from netrelax._util.errors import InputError, InputWarning, ItemError
from netrelax._util.numbers import INFINITE, Remainders, is_whole, settled

# For each kind of problem: the numbers on an arc line, and on a node line.
_FIELDS = {
    "min": (["lower bound", "capacity", "cost"], ["supply"]),
    "max": (["capacity"], []),
    "asn": (["cost"], []),
}
# A header may declare this many nodes beyond those in the file, so that memory follows the data.
_MOST_UNMENTIONED = 2**22
_HEADER = "`p min NODES ARCS`"


class _Header(NamedTuple):
    """The `p` line."""

    kind: ProblemKind
    nodes: int
    arcs: int
    line: int
    no_limit: float | None  # the bound that stands for infinity


def read_dimacs(source: Source, qfc: Source | None) -> Problem:
    reader = Reader(Lines(source))
    problem = reader.problem()
    if qfc is not None:
        problem = with_qfc(problem, qfc)
    elif unused := qfc_beside(source):
        reader.warnings.append(
            f"{unused} is not used. To add its quadratic costs, give it as --qfc."
        )
    for warning in reader.warnings:
        warnings.warn(warning, InputWarning, stacklevel=3)
    return problem


class Reader:
    """Reads a file, or with `gather` one rank's share of it."""

    def __init__(
        self, lines: Lines, gather: Callable[[Any], list[Any]] = lambda value: [value]
    ) -> None:
        self._lines, self._gather = lines, gather
        self.header = self._read_lines()
        self._arcs, self._nodes = lines.tables
        self.warnings: list[str] = []

    def problem(self) -> Problem:
        found = sum(self._gather(len(self._arcs)))
        # An assignment's arcs make sense only beside all its node lines.
        left = self._gather(self._nodes.ids[0].copy()) if self.header.kind == "asn" else []
        mentioned = 2 * found + sum(self._gather(len(self._nodes)))
        first_id = self._number_from_zero()
        self._check_arc_count(found)
        if self.header.nodes > mentioned + _MOST_UNMENTIONED:
            cause = f"the header declares {self.header.nodes:,} nodes, but the file mentions"
            raise self._lines.error(f"{cause} at most {mentioned:,}", self.header.line)
        refuse_repeated_nodes(self._lines, self._nodes, first_id)
        kind = self.header.kind
        if kind != "min":
            self._lines.refuse_extras(self._arcs)
        terminals = self._terminals() if kind == "max" else None
        try:
            quad, gain, groups = read_terms(self._arcs.extras, len(self._arcs))
            model = self._model(first_id, left)._replace(quad=quad, gain=gain)
            if self.header.no_limit:
                model = unlimited.replacing(model, self.header.no_limit, math.inf)
            return problem_of(ProblemData(model, kind, groups, terminals, first_id=first_id))
        except ItemError as error:
            if error.item == "arc":
                line = self._arcs.line(error.index)
            else:
                line = self._nodes.line(int(np.argmax(self._nodes.ids[0] == error.index)))
            raise self._lines.error(error.cause, line) from None

    def _read_lines(self) -> _Header:
        lines, header = self._lines, None
        for words in lines:
            letter = words[0].lower()
            if letter == "p" and header is None:
                header = self._read_header(words)
                arc_fields, node_fields = _FIELDS[header.kind]
                lines.tables = (
                    Table("a", ["tail", "head"], arc_fields, lines.share_of(header.arcs)),
                    Table("n", ["node"], node_fields),
                )
            elif header is None:
                raise lines.error(f"expected the DIMACS header {_HEADER}, not {quoted(words[0])}")
            elif letter == "p":
                raise lines.error(f"a second header; the first is on line {header.line}")
            else:
                raise lines.error(f"a line starts with c, n or a, but not with {quoted(words[0])}")
        if header is None:
            raise InputError(f"{lines.name}: there is no DIMACS header, such as {_HEADER}.")
        return header

    def _read_header(self, words: list[str]) -> _Header:
        lines = self._lines
        if len(words) > 1 and words[1].lower() not in _FIELDS:
            raise lines.error(f"the problem must be min, max or asn, but is {quoted(words[1])}")
        if len(words) < 4 or (len(words) > 4 and words[4][0] not in "#cC"):
            raise lines.error(f"the header must have the form {_HEADER}")
        counts = []
        for word, name, most in zip(
            words[2:], ("nodes", "arcs"), (MOST_NODES, MOST_ARCS), strict=False
        ):
            try:
                count = float(word)
            except ValueError:
                count = -1.0
            if count < 0 or not count.is_integer():
                raise lines.error(f"the number of {name} is {quoted(word)}, which is not a count")
            if count > most:
                raise lines.error(f"{count:,.0f} {name} are more than the limit of {most:,}")
            counts.append(int(count))
        kind = cast(ProblemKind, words[1].lower())
        return _Header(kind, counts[0], counts[1], lines.line, unlimited.declared(lines.before))

    def _check_arc_count(self, found: int) -> None:
        declared = self.header.arcs
        cause = f"the header declares {declared:,} arcs, but the file has {found:,}"
        if found < declared:
            raise self._lines.error(f"{cause}; it may be cut off", self.header.line)
        if found > declared:
            self._warn(f"{cause}; all of them are used", self.header.line)

    def _number_from_zero(self) -> int:
        """Shift all ids so that the first node is 0, and return the file's id for it."""
        header, tables = self.header, (self._arcs, self._nodes)
        lowest = min(int(table.ids.min(initial=1)) for table in tables)
        highest = max(int(table.ids.max(initial=0)) for table in tables)
        lows, highs = zip(*self._gather((lowest, highest)), strict=True)
        if highest > header.nodes:
            node, line = _first_where(tables, [table.ids > header.nodes for table in tables])
            declared = f"the header on line {header.line} declares {header.nodes} nodes"
            raise self._lines.error(f"node {node} does not exist; {declared}", line)
        if lowest > min(lows) == 0:
            return 0
        if lowest == 0:
            _, line = _first_where(tables, [table.ids == 0 for table in tables])
            if max(highs) == header.nodes:
                raise self._lines.error(
                    f"node 0 does not exist; ids run from 1 to {header.nodes}", line
                )
            self._warn(f"node ids start at 0, so they are read as 0 to {header.nodes - 1}", line)
            return 0
        for table in tables:
            table.ids[:] -= 1
        return 1

    def _terminals(self) -> tuple[int, int]:
        nodes, lines = self._nodes, self._lines
        rows, words = nodes.extras["row"], nodes.extras["word"]
        is_valid = np.bincount(rows, minlength=len(nodes)) == 1
        is_valid[rows[~np.isin(words, [packed("s"), packed("t")])]] = False
        if not is_valid.all():
            line = nodes.line(int(np.argmin(is_valid)))
            raise lines.error("a node line must be `n NODE s` or `n NODE t`", line)
        terminals = []
        for letter, role in (("s", "source"), ("t", "sink")):
            found = rows[words == packed(letter)]
            if not len(found):
                raise lines.error(f"there is no {role}; add `n NODE {letter}`", self.header.line)
            if len(found) > 1:
                cause = f"a second {role}; the first is on line {nodes.line(found[0])}"
                raise lines.error(cause, nodes.line(found[1]))
            terminals.append(int(nodes.ids[0, found[0]]))
        return terminals[0], terminals[1]

    def _model(self, first_id: int, left: list[Array]) -> Model:
        header, arcs, nodes = self.header, self._arcs, self._nodes
        tail, head = arcs.ids
        zeros = np.zeros(len(arcs), np.int64)
        blank = Model(tail, head, np.zeros(header.nodes, np.int64), zeros, zeros, zeros)
        if header.kind == "max":
            return blank.with_columns(upper=_capacities(zeros, *arcs.exact_column(0, True)))
        self._lines.refuse_extras(nodes)
        if header.kind == "min":
            amounts, lost = nodes.exact_column(0)
            supply = np.zeros(header.nodes, amounts.dtype)
            supply[nodes.ids[0]] = amounts
            lower = arcs.exact_column(0, is_bound=True)
            return blank.with_columns(
                supply=(supply, lost and lost._replace(place=nodes.ids[0][lost.place].astype(int))),
                lower=lower,
                upper=_capacities(lower[0], *arcs.exact_column(1, is_bound=True)),
                cost=arcs.exact_column(2),
            )
        supply = np.full(header.nodes, -1)
        supply[(np.concatenate(left) - first_id).clip(max=header.nodes - 1)] = 1
        is_valid = (supply[tail] > 0) & (supply[head] < 0)
        if not is_valid.all():
            arc = int(np.argmin(is_valid))
            ends = f"{tail[arc] + first_id} -> {head[arc] + first_id}"
            raise ItemError(
                "arc", arc, f"arc {ends} must lead from a node with an `n` line to one without"
            )
        return blank._replace(supply=supply, upper=zeros + 1).with_columns(
            cost=arcs.exact_column(0)
        )

    def _warn(self, cause: str, line: int) -> None:
        self.warnings.append(f"{self._lines.place(line)}: {cause}.")


def refuse_repeated_nodes(lines: Lines, table: Table, first_id: int) -> None:
    (ids,) = table.ids
    if not (ids[:-1] < ids[1:]).all():
        order = np.argsort(ids, kind="stable")
        repeats = np.flatnonzero(ids[order[:-1]] == ids[order[1:]])
        if len(repeats):
            k = repeats[np.argmin(order[repeats + 1])]
            cause = (
                f"node {ids[order[k]] + first_id} was already given on line {table.line(order[k])}"
            )
            raise lines.error(cause, table.line(order[k + 1]))


def _first_where(tables: tuple[Table, ...], masks: list[Array]) -> tuple[int, int]:
    """The earliest id that a mask picks out, and its line."""
    found = []
    for table, mask in zip(tables, masks, strict=True):
        if mask.any():
            row = int(np.argmax(mask.any(axis=0)))
            found.append((table.line(row), int(table.ids[np.argmax(mask[:, row]), row])))
    line, node = min(found)
    return node, line


def _capacities(
    lower: Numbers, upper: Numbers, lost: Remainders | None
) -> tuple[Numbers, Remainders | None]:
    """A negative capacity over a non-negative lower bound means no limit."""
    if upper.min(initial=0) >= 0:
        return upper, lost
    upper[(upper < 0) & (lower >= 0)] = INFINITE if is_whole(upper) else np.inf
    if lost:
        lost = lost._replace(amount=lost.amount * np.isfinite(upper[lost.place]))
    return (upper, None) if is_whole(upper) else settled(upper, lost)
