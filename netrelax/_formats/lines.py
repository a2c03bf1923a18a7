"""A file of DIMACS lines as tables of numbers, with the line of every row."""

import re
from collections.abc import Iterator

import numpy as np

from netrelax._formats import scan
from netrelax._formats.source import Source, blocks, name_of
from netrelax._util.arrays import Array, Numbers
from netrelax._util.errors import InputError, located
from netrelax._util.numbers import Remainders, canonical, is_whole, settled

_FIRST_CAPACITY = 2**12
# Space is only reserved until it is written, but a header's count is not trusted beyond this.
_GROWTH = 16
_DEFERRED = 2**10
_LINE = re.compile(rb"[^\r\n]*")
_WORD = re.compile(rb"[^\x00- ]+")
_NO_LETTER = 0
_ABOVE = 200


class Table:
    """The lines that start with one letter. `ids` and `values` name their fields."""

    def __init__(self, letter: str, ids: list[str], values: list[str], expected: int = 0) -> None:
        self.letter, self.fields, self._expected = letter, ids + values, expected
        wholes = np.empty((len(values), 0), np.int64)
        self.rows = scan.Rows(
            letter=ord(letter) if letter else _NO_LETTER,
            ids=np.empty((len(ids), 0), np.uint32),
            wholes=wholes,
            reals=wholes.view(np.float64),
            is_real=np.zeros(len(values), np.bool_),
            lost=np.zeros((len(values), 0), np.int16),
            lines=np.empty(0, np.uint32),
            extras=np.empty(0, scan.EXTRA),
            counts=np.zeros(2, np.int64),
        )

    def __len__(self) -> int:
        return int(self.rows.counts[scan.ROWS])

    @property
    def ids(self) -> Array:
        return self.rows.ids[:, : len(self)]

    @property
    def values(self) -> list[Array]:
        rows = self.rows
        return [
            (rows.reals if is_real else rows.wholes)[column, : len(self)]
            for column, is_real in enumerate(rows.is_real)
        ]

    def exact_column(self, field: int, is_bound: bool = False) -> tuple[Numbers, Remainders | None]:
        values, lost = self.values[field], self.rows.lost[field, : len(self)]
        if is_whole(values) or not lost.any():
            return canonical(values), None
        index = np.flatnonzero(lost)
        return settled(values, Remainders(index, lost[index].astype(np.int64)), is_bound)

    @property
    def extras(self) -> Array:
        return self.rows.extras[: self.rows.counts[scan.EXTRAS]]

    def line(self, row: int) -> int:
        return int(self.rows.lines[row])

    def grow(self) -> None:
        rows, count = self.rows, len(self)
        if count < len(rows.lines):
            extras = _resized(self.extras, max(2 * len(rows.extras), len(rows.lines)))
            self.rows = rows._replace(extras=extras)
            return
        capacity = max(2 * count, _FIRST_CAPACITY)
        if count < self._expected:
            capacity = min(self._expected, max(_GROWTH * count, _FIRST_CAPACITY))
        wholes = _resized(rows.wholes, capacity)
        self.rows = rows._replace(
            ids=_resized(rows.ids, capacity),
            wholes=wholes,
            reals=wholes.view(np.float64),
            lost=_resized(rows.lost, capacity)
            if rows.is_real.any()
            else np.zeros((len(wholes), capacity), np.int16),
            lines=_resized(rows.lines, capacity),
        )


def _resized(values: Array, size: int) -> Array:
    larger = np.zeros((*values.shape[:-1], size), values.dtype)
    larger[..., : values.shape[-1]] = values
    return larger


class Lines:
    """Iterating fills the two tables, and yields the words of every other line but comments."""

    def __init__(self, source: Source, text: Iterator[bytes] | None = None) -> None:
        """`text` is the part of the source to read, if not all of it."""
        self._text = blocks(source) if text is None else text
        self.name = name_of(source)
        self.tables = Table("", [], []), Table("", [], [])
        self._cursor = scan.Cursor(np.zeros(1, scan.STATE), np.empty(_DEFERRED, scan.DEFERRED))
        self._state = self._cursor.state[0]
        self._state["line"] = 1
        self.before = b""  # the text just above the line that was last yielded

    def share_of(self, rows: int) -> int:
        """About how many of the source's rows are in the part that is read."""
        return rows

    @property
    def line(self) -> int:
        return int(self._state["line"])

    def place(self, line: int | None = None) -> str:
        return f"{self.name}, line {line or self.line}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        return located(self.place(line), cause)

    def __iter__(self) -> Iterator[list[str]]:
        earlier = b""
        for block in self._text:
            self._state["position"] = 0
            while (stop := self._scan(block)) != scan.END:
                line = _LINE.match(block, self._state["position"])
                assert line
                words = [word.decode(errors="replace") for word in _WORD.findall(line[0])]
                if stop != scan.OTHER_LINE:
                    raise self.error(self._cause(stop, words))
                above = block[max(line.start() - _ABOVE, 0) : line.start()]
                self.before = (earlier + above)[-_ABOVE:]
                yield words
                self._state["position"] = line.end()
            earlier = block[-_ABOVE:]

    def refuse_extras(self, table: Table) -> None:
        if len(extras := table.extras):
            cause = f"there are more fields than in `{usage(table)}`"
            raise self.error(cause, table.line(extras["row"][0]))

    def _scan(self, block: bytes) -> int:
        text = np.frombuffer(block, np.uint8)
        while True:
            stop = scan.scan(text, self.tables[0].rows, self.tables[1].rows, self._cursor)
            has_deferred = self._state["deferred"] > 0
            self._read_deferred(block)
            if stop != scan.FULL:
                return stop
            if not has_deferred:
                self._make_space(block)

    def _make_space(self, block: bytes) -> None:
        if self._state["field"] >= _DEFERRED:
            self._cursor = self._cursor._replace(
                deferred=np.empty(2 * (self._state["field"] + 1), scan.DEFERRED)
            )
        self._table(chr(block[self._state["position"]])).grow()

    def _table(self, letter: str) -> Table:
        return self.tables[letter.lower() != self.tables[0].letter]

    def _read_deferred(self, block: bytes) -> None:
        for letter, column, row, start, end in self._cursor.deferred[: self._state["deferred"]]:
            rows = self._table(chr(letter)).rows
            values = rows.extras["value"] if column == scan.AMONG_EXTRAS else rows.reals[column]
            values[row] = float(block[start:end].lower().replace(b"d", b"e"))
        self._state["deferred"] = 0

    def _cause(self, stop: int, words: list[str]) -> str:
        table, field = self._table(words[0]), int(self._state["field"])
        name = f"the {table.fields[field]}" if field < len(table.fields) else f"field {field + 1}"
        if stop == scan.MISSING_FIELD:
            return f"{name} is missing from `{usage(table)}`"
        word = words[field + 1]
        if stop == scan.BAD_ID:
            return f"{name} is {quoted(word)}, which is not a node id"
        hint = "; write decimals with a point, and no separators" if "," in word else ""
        return f"{name} is {quoted(word)}, which is not a number{hint}"


def usage(table: Table) -> str:
    return " ".join([table.letter, *(name.upper().replace(" ", "_") for name in table.fields)])


def quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:40] + "...")
