"""Compiled work on delimited text: splitting it into cells, and reading whole columns of them."""

from typing import NamedTuple

import numpy as np

from netrelax._formats.numerals import LOWER_CASE, REAL, WHOLE, digit, read_number
from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import signed, unsigned
from netrelax._util.arrays import Bytes, Ids, Reals, Wholes

# What a cell looks like, as bits. One that `SHOWS_MARK` may prove which the decimal mark is.
FILLED, NUMERIC, SHOWS_MARK = 1, 2, 4
# It ends each stored cell, and no UTF-8 text has it.
_END = 0xFF
_SPACE, _LF, _CR, _TAB, _QUOTE, _APOSTROPHE, _POINT, _COMMA = b" \n\r\t\"'.,"
_EQUALS, _PLUS, _MINUS, _AT, _ZERO, _A, _D, _E, _Z = b"=+-@0adez"
_FNV_PRIME, _GOLDEN = np.uint64(0x100000001B3), np.uint64(0x9E3779B97F4A7C15)


class Store(NamedTuple):
    """Cells end to end, in UTF-8. Cell i starts at start[i]."""

    text: Bytes
    start: Wholes


class Split(NamedTuple):
    """The rows of a file. Cell 0 is an empty one that belongs to no row."""

    cells: Store
    looks: Bytes
    first: Wholes  # each row's first cell
    line: Wholes


def split(content: bytes, delimiter: str) -> tuple[Split, int]:
    """The rows, and the line of a quote that is left open, or 0. The text ends with a line end."""
    rows = content.count(b"\n") + (content.count(b"\r") if b"\r" in content else 0)
    cells = rows + content.count(delimiter.encode()) + 2
    store = Store(np.empty(len(content) + 2, np.uint8), np.empty(cells, np.int64))
    room = Split(store, np.empty(cells, np.uint8), *np.empty((2, rows + 1), np.int64))
    rows, open_line = _split(np.frombuffer(content, np.uint8), ord(delimiter), room)
    cells = room.first[rows]
    store = Store(store.text[: store.start[cells]], store.start[: cells + 1])
    return Split(store, room.looks[:cells], room.first[: rows + 1], room.line[:rows]), open_line


@kernel
def _split(source: Bytes, delimiter: int, found: Split) -> tuple[int, int]:
    text, start = found.cells
    text[0], start[0], start[1], found.looks[0], found.first[0] = _END, 0, 1, 0, 1
    at, cell, row, line = 0, 1, 0, 1
    found.line[0] = line
    while at < len(source):
        end, opened = start[cell], line
        while source[unsigned(at)] == _SPACE:
            at += 1
        if source[unsigned(at)] == _QUOTE:
            at, end, line = _copy_quoted(source, at + 1, text, end, line)
            if at == len(source):
                return row, opened
        closed, byte = end, source[unsigned(at)]
        while byte != delimiter and byte != _LF and byte != _CR:
            text[unsigned(end)], end, at = byte, end + 1, at + 1
            byte = source[unsigned(at)]
        # A quote that ends on a later line, in the middle of a cell, is another cell's.
        if line > opened and _trimmed(text, closed, end) > closed:
            return row, opened
        end = _unguarded(text, start[cell], _trimmed(text, start[cell], end))
        text[unsigned(end)], found.looks[cell] = _END, _looks(text, start[cell], end)
        start[cell + 1], cell, at = end + 1, cell + 1, at + 1
        if byte != delimiter:
            if byte == _CR and at < len(source) and source[at] == _LF:
                at += 1
            row, line = row + 1, line + 1
            found.first[row], found.line[row] = cell, line
    return row, 0


@step
def _copy_quoted(source: Bytes, at: int, text: Bytes, end: int, line: int) -> tuple[int, int, int]:
    while at < len(source):
        byte, at = source[unsigned(at)], at + 1
        if byte == _QUOTE:
            if source[at] != _QUOTE:
                break
            at += 1
        elif byte == _LF or (byte == _CR and at < len(source) and source[at] != _LF):
            line += 1
        text[unsigned(end)], end = byte, end + 1
    return at, end, line


@step
def _is_blank(text: Bytes, at: int, size: int) -> bool:
    """Whether these bytes are one space, of any width, or a byte-order mark."""
    code = 0
    for k in range(size):
        code = code << 8 | text[at + k]
    if size == 1:
        return code == 0 or _TAB <= code <= _CR or 0x1C <= code <= _SPACE
    if size == 2:
        return code in (0xC285, 0xC2A0)
    others = (0xE19A80, 0xE280A8, 0xE280A9, 0xE280AF, 0xE2819F, 0xE38080, 0xEFBBBF)
    return 0xE28080 <= code <= 0xE2808B or code in others


@step
def _trimmed(text: Bytes, start: int, end: int) -> int:
    """Take the blanks off both ends, and return the new end."""
    if end == start or (_SPACE < text[start] < 0x80 and _SPACE < text[end - 1] < 0x80):
        return end
    first, size = start, 1
    while size <= min(3, end - first):
        if _is_blank(text, first, size):
            first, size = first + size, 1
        elif _is_blank(text, end - size, size):
            end, size = end - size, 1
        else:
            size += 1
    return _moved(text, start, first, end)


@step
def _moved(text: Bytes, start: int, first: int, end: int) -> int:
    for k in range(end - first):
        text[start + k] = text[first + k]
    return start + end - first


@step
def _unguarded(text: Bytes, start: int, end: int) -> int:
    """Drop the apostrophe that keeps a spreadsheet from running the cell as a formula."""
    at = start
    while at < end and text[at] == _APOSTROPHE:
        at += 1
    if start < at < end and signed(text[at]) in (_EQUALS, _PLUS, _MINUS, _AT, _TAB, _CR):
        return _moved(text, start, start + 1, end)
    return end


@step
def _looks(text: Bytes, start: int, end: int) -> int:
    digits = marks = 0
    for at in range(start, end):
        byte = text[unsigned(at)]
        if digit(byte) < 10:
            digits += 1
        elif signed(byte) in (_POINT, _COMMA):
            marks += 1
        elif _A <= byte | LOWER_CASE <= _Z and byte | LOWER_CASE != _E:
            return FILLED | SHOWS_MARK  # it may be a number with a currency's code
    if not digits:
        return FILLED if end > start else 0
    if text[start] == _MINUS:
        start += 1
    # 1.234 and 1,234 could be either a decimal or a thousand.
    is_either = marks == 1 and 4 <= digits == end - start - 1 <= 6 and text[start] != _ZERO
    if not marks or (is_either and digit(text[end - 4]) >= 10):
        return FILLED | NUMERIC
    return FILLED | NUMERIC | SHOWS_MARK


class Texts:
    """Some cells of a split file, as a sequence of strings."""

    def __init__(self, found: Split, index: Wholes) -> None:
        self.found, self.index = found, index

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, row: int) -> str:
        (text, start), cell = self.found.cells, self.index[row]
        return text[start[cell] : start[cell + 1] - 1].tobytes().decode()

    @property
    def looks(self) -> Bytes:
        return self.found.looks[self.index]

    def take(self, rows: Wholes) -> "Texts":
        return Texts(self.found, self.index[rows])

    def tolist(self) -> list[str]:
        if len(self) < 8:
            return [self[row] for row in range(len(self))]
        distinct, codes = self.coded()
        return list(map(distinct.__getitem__, codes.tolist()))

    def coded(self) -> tuple[list[str], Ids]:
        """The distinct strings in the order that they come, and which of them each cell is."""
        cells, codes = self.found.cells, np.empty(len(self), np.uint32)
        room = len(cells.text) + len(self)
        pool = Store(np.empty(room, np.uint8), np.empty(len(self) + 1, np.int64))
        # A small table stays in the cache, and one that fills up does so early.
        bits = min(len(self).bit_length() + 1, 16)
        while (count := _code(cells, self.index, np.zeros(2**bits, np.uint32), pool, codes)) < 0:
            bits += 2
        joined = pool.text[: pool.start[count]].tobytes().decode(errors="surrogateescape")
        return joined.split(chr(0xDC00 + _END))[:-1], codes

    def plain_numbers(self, mark: str) -> Reals:
        """NaN where a cell is not simply a number below 2**53, with this decimal mark."""
        cells, values = self.found.cells, np.empty(len(self))
        if mark == ",":
            swapped = cells.text.tobytes().translate(bytes.maketrans(b".,", b",."))
            cells = cells._replace(text=np.frombuffer(swapped, np.uint8))
        _read_plain(cells, self.index, values)
        return values


@kernel
def _code(cells: Store, index: Wholes, table: Ids, pool: Store, codes: Ids) -> int:
    """`table` holds codes plus 1, by hash. Returns their count, or -1 once it is half full."""
    count = pool.start[0] = 0
    for row in range(len(index)):
        start, end = cells.start[index[row]], cells.start[index[row] + 1]
        mixed = _GOLDEN
        for at in range(start, end):
            mixed = (mixed ^ np.uint64(cells.text[unsigned(at)])) * _FNV_PRIME
        slot = signed(mixed * _GOLDEN >> np.uint64(32)) & (len(table) - 1)
        while table[slot] and not _is_same(cells, start, pool, pool.start[table[slot] - 1]):
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot]:
            if 2 * count >= len(table):
                return -1
            for at in range(end - start):
                pool.text[pool.start[count] + at] = cells.text[start + at]
            pool.start[count + 1] = pool.start[count] + end - start
            table[slot] = count = count + 1
        codes[row] = table[slot] - 1
    return count


@step
def _is_same(one: Store, at: int, other: Store, other_at: int) -> bool:
    while one.text[unsigned(at)] == other.text[unsigned(other_at)]:
        if one.text[unsigned(at)] == _END:
            return True
        at, other_at = at + 1, other_at + 1
    return False


@kernel
def _read_plain(cells: Store, index: Wholes, values: Reals) -> None:
    for row in range(len(index)):
        start = cells.start[index[row]]
        found, whole, real, end = read_number(cells.text, start)
        value = float(whole) if found == WHOLE else real if found == REAL else np.nan
        for at in range(start, end):
            if cells.text[unsigned(at)] | LOWER_CASE == _D:  # Fortran's exponent
                value = np.nan
        values[row] = value if cells.text[end] == _END and abs(value) < 2.0**53 else np.nan
