"""A table's cells, however a spreadsheet saved them."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from netrelax._formats.output import Target, created
from netrelax._formats.source import Source, blocks, name_of
from netrelax._util.errors import InputError, InputWarning, located

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 50
# A spreadsheet would run such a cell. An apostrophe before it makes it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?(\d[\d., ]*([eE][-+]?\d+)?|inf)")


class Sheet(NamedTuple):
    """The cells of a table by column, and the line that each row came from."""

    name: str
    header: list[str]
    columns: list[Any]  # lists of text, or a frame's arrays
    lines: Sequence[Any]  # each row's line, or its label in a frame
    delimiter: str = ""  # empty for a frame

    def error(self, cause: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", {'line' if self.delimiter else 'row'} {self.lines[row]}"
        return located(self.name + place, cause)

    def warn(self, cause: str) -> None:
        warnings.warn(f"{self.name}: {cause}", InputWarning, stacklevel=5)


def read_sheet(
    source: Source, is_header: Callable[[list[str]], bool], wanted: str, encoding: str | None
) -> Sheet:
    """The header is the first row that `is_header` accepts under some delimiter."""
    name, text = name_of(source), _decoded(source, encoding)
    found = []
    for delimiter in _DELIMITERS:
        rows = itertools.islice(_rows(text, delimiter, name, strict=False), _MOST_TITLE_LINES)
        found += [(line, delimiter) for line, cells in rows if is_header(cells)][:1]
    if not found:
        raise InputError(f"{name}: no row has the headings {wanted}. Name others with --column.")
    start, delimiter = min(found)
    (_, header), *body = (
        row for row in _rows(text, delimiter, name, strict=True) if row[0] >= start and any(row[1])
    )
    while not header[-1] and not any(any(cells[len(header) - 1 :]) for _, cells in body):
        header.pop()
    body = [(line, cells) for line, cells in body if cells[: len(header)] != header]
    for line, cells in body:
        if any(cells[len(header) :]):
            hint = "; a number with a comma must be in quotes" * (delimiter == ",")
            raise InputError(f"{name}, line {line}: there are more cells than headings{hint}.")
        if (
            len(cells) < len(header)
            and line == body[-1][0]
            and len(body) > 1
            and len(body[-2][1]) >= len(header)
        ):
            raise InputError(
                f"{name}, line {line}: the last row lacks cells; the file may be cut off."
            )
        cells += [""] * (len(header) - len(cells))
    columns = [[cells[k] for _, cells in body] for k in range(len(header))]
    return Sheet(name, header, columns, [line for line, _ in body], delimiter)


def _decoded(source: Source, encoding: str | None) -> str:
    content = b"".join(blocks(source, tidy=False))
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff").rstrip("\x1a\0\n")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        place = f"{name_of(source)}, line {len(content[: error.start + 1].splitlines())}"
        if encoding:
            raise InputError(f"{place}: this is not {encoding} text.") from None
    warnings.warn(
        f"{place}: this is not UTF-8, so it is read as Windows-1252. --encoding names another.",
        InputWarning,
        stacklevel=5,
    )
    return content.decode("cp1252", errors="replace")


def _rows(text: str, delimiter: str, name: str, strict: bool) -> Iterable[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, [_unguarded(cell.strip().strip("\ufeff\u200b\0")) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}, line {line}: {error}; a quote may be left open.") from None


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guarded(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def write_sheet(
    target: Target, header: list[str], columns: list[list[str]], delimiter: str
) -> None:
    text = io.StringIO()
    rows = itertools.chain([header], zip(*columns, strict=True))
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        map(_guarded, row) for row in rows
    )
    with created(target) as file:
        # Spreadsheets take UTF-8 for a code page unless it is marked.
        file.write(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))
