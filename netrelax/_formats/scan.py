"""The compiled scanner of DIMACS lines: a letter, node ids, numbers, and perhaps more.

It knows syntax alone. It stops at any line that is not for one of its two tables, at any fault,
and when an array is full.
"""

from typing import Annotated, NamedTuple

import numpy as np

from netrelax._formats.numerals import (
    LOWER_CASE,
    NOT_A_NUMBER,
    REAL,
    TOO_HARD,
    WHOLE,
    digit,
    read_number,
)
from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import signed
from netrelax._util.arrays import Array, Bytes, Ids, Mask, Reals, Wholes
from netrelax._util.numbers import INFINITE

END, OTHER_LINE, FULL, MISSING_FIELD, BAD_ID, BAD_NUMBER = range(6)
# The entries of `Rows.counts`, and the `column` of a deferred number among the extras.
ROWS, EXTRAS = range(2)
AMONG_EXTRAS = -1

_SPACE, _LF, _CR, _HASH, _MINUS, _PLUS, _A, _C, _Z = b" \n\r#-+acz"
_MOST_ID = 2**32 - 1

# A field beyond the fixed ones: a number, or a word of up to eight letters packed into 64 bits.
EXTRA = np.dtype([("value", "f8"), ("word", "i8"), ("row", "u4")])
# A number that Python must read, because rounding it correctly takes more than 100 bits.
DEFERRED = np.dtype([(name, "i8") for name in ("letter", "column", "row", "start", "end")])

STATE = np.dtype([(name, "i8") for name in ("position", "line", "field", "deferred")])


def packed(word: str) -> int:
    return int.from_bytes(word.encode(), "big")


_INF, _INFINITY = packed("inf"), packed("infinity")


class Rows(NamedTuple):
    """Where the lines that start with one letter go. Arrays have a column for each line."""

    letter: int
    ids: Annotated[Ids, 2]
    wholes: Annotated[Wholes, 2]
    reals: Annotated[Reals, 2]  # the same memory as `wholes`
    is_real: Mask  # which of the two each field is kept as
    lost: Annotated[Array, np.dtype(np.int16), 2]  # what `reals` has rounded off a whole number
    lines: Ids
    extras: Annotated[Array, EXTRA]
    counts: Wholes


class Cursor(NamedTuple):
    """The scanner's place. After a stop: the line's start, and the field at fault."""

    state: Annotated[Array, STATE]  # one record
    deferred: Annotated[Array, DEFERRED]


@kernel
def scan(text: Bytes, first: Rows, second: Rows, cursor: Cursor) -> int:
    """Read on from the cursor. The text ends with a line ending. Returns why it stopped."""
    state = cursor.state[0]
    position = state["position"]
    while position < len(text):
        state["position"] = position = _skip_blanks(text, position)
        letter = text[position] | LOWER_CASE
        if letter != _C and not _ends_line(text[position]):
            if (letter != first.letter and letter != second.letter) or text[position + 1] > _SPACE:
                return OTHER_LINE
            deferred = state["deferred"]
            rows = first if letter == first.letter else second
            stop, position = _read_row(text, position + 1, rows, cursor)
            if stop != END:
                state["deferred"] = deferred
                return stop
        while text[position] != _LF and text[position] != _CR:
            position += 1
        position += 1
        if text[position - 1] == _CR and position < len(text) and text[position] == _LF:
            position += 1
        state["line"] += 1
    return END


@step
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR) | (byte == _HASH)


@step
def _skip_blanks(text: Bytes, position: int) -> int:
    while text[position] <= _SPACE and not _ends_line(text[position]):
        position += 1
    return position


@step
def _read_row(text: Bytes, position: int, rows: Rows, cursor: Cursor) -> tuple[int, int]:
    state, row, extras = cursor.state[0], rows.counts[ROWS], rows.counts[EXTRAS]
    if row == len(rows.lines):
        return FULL, position
    ids, fixed, field = len(rows.ids), len(rows.ids) + len(rows.wholes), 0
    while True:
        state["field"] = field
        start = _skip_blanks(text, position)
        if _ends_line(text[start]):
            break
        found, whole, real, position = read_number(text, start)
        word = 0
        if found == NOT_A_NUMBER:
            word, whole, position = _read_word(text, start)
            found = WHOLE if whole else NOT_A_NUMBER
        if text[position] > _SPACE and text[position] != _HASH:
            return (BAD_ID if field < ids else BAD_NUMBER), position
        if field < ids:
            if found != WHOLE or not 0 <= whole <= _MOST_ID:
                return BAD_ID, position
            rows.ids[field, row] = whole
        elif field < fixed:
            if found == NOT_A_NUMBER:
                return BAD_NUMBER, position
            if found == WHOLE and abs(whole) == INFINITE and digit(text[position - 1]) < 10:
                # Written in digits, it is infinite only as a bound, which the reader knows.
                rows.lost[field - ids, row] = -np.sign(whole)
                found, real = REAL, float(whole)
            _store(rows, field - ids, row, found == WHOLE, whole, real)
        elif word == _C:
            break
        elif found == NOT_A_NUMBER and not word:
            return BAD_NUMBER, position
        elif extras == len(rows.extras):
            return FULL, position
        else:
            extra = rows.extras[extras]
            extra["row"], extra["word"] = row, word
            extra["value"] = real if found == REAL else _as_real(whole)
            extras += 1
        if found == TOO_HARD:
            if state["deferred"] == len(cursor.deferred):
                return FULL, position
            task = cursor.deferred[state["deferred"]]
            task["letter"], task["start"], task["end"] = rows.letter, start, position
            task["column"] = field - ids if field < fixed else AMONG_EXTRAS
            task["row"] = row if field < fixed else extras - 1
            state["deferred"] += 1
        field += 1
    if field < fixed:
        return MISSING_FIELD, position
    rows.lines[row] = state["line"]
    rows.counts[ROWS], rows.counts[EXTRAS] = row + 1, extras
    return END, position


@step
def _read_word(text: Bytes, start: int) -> tuple[int, int, int]:
    """Returns the packed word or 0, ±INFINITE if it spells an infinity or 0, and where it ends."""
    first = position = start + (text[start] == _MINUS or text[start] == _PLUS)
    word = 0
    while _A <= text[position] | LOWER_CASE <= _Z and position - first < 8:
        word = word << 8 | text[position] | LOWER_CASE
        position += 1
    if word in (_INF, _INFINITY):
        return 0, (-INFINITE if text[start] == _MINUS else INFINITE), position
    return (word if first == start else 0), 0, position


@step
def _as_real(whole: int) -> float:
    return whole * np.inf if abs(whole) == INFINITE else float(whole)


@step
def _store(rows: Rows, column: int, row: int, is_whole: bool, whole: int, real: float) -> None:
    """A column holds integers until its first other number."""
    if not rows.is_real[column]:
        if is_whole:
            rows.wholes[column, row] = whole
            return
        rows.is_real[column] = True
        for earlier in range(row):
            _store_as_real(rows, column, earlier, rows.wholes[column, earlier])
    if is_whole:
        _store_as_real(rows, column, row, whole)
    else:
        rows.reals[column, row] = real


@step
def _store_as_real(rows: Rows, column: int, row: int, whole: int) -> None:
    real = rows.reals[column, row] = _as_real(whole)
    if 2**53 < abs(whole) < INFINITE:
        # Halved, since the nearest double can be 2**63.
        half = signed(real / 2)
        rows.lost[column, row] = whole - half - half
