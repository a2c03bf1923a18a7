"""Numbers as people write them. What could mean two numbers is refused."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from netrelax._formats.tables.sheet import Sheet
from netrelax._util.arrays import Numbers
from netrelax._util.numbers import Remainders, exact_column

_DRESS = str.maketrans({"\u2212": "-", "\u2013": "-", "∞": "inf"} | dict.fromkeys("$€£¥"))
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ONE_MARK = re.compile(r"[-+]?(?:\d*|\d{1,3}(?:([.,])\d{3})+)(?!\1)([.,])\d*(?:[eE][-+]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_ENDLESS = ("inf", "+inf", "infinity", "unlimited")


def _tidy(cell: str) -> str:
    text = _SPACED.sub("", cell.translate(_DRESS)).strip()
    return f"-{text[1:-1].strip()}" if text.startswith("(") and text.endswith(")") else text


def decimal_mark(sheets: Iterable[tuple[Sheet, Iterable[int]]]) -> str | None:
    """The mark that some number in these columns proves."""
    for sheet, numeric in sheets:
        for k in numeric:
            for cell in sheet.columns[k] if isinstance(sheet.columns[k], list) else ():
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    text = _tidy(cell)
                    found = None if _EITHER.fullmatch(text) else _ONE_MARK.fullmatch(text)
                    if found:
                        return found[2]
    return None


def number(cell: Any, mark: str | None, delimiter: str) -> float | None:
    """None for an empty cell. Raises ValueError with the cause."""
    if not isinstance(cell, str):
        return None if cell is None or cell != cell else cell
    if cell.isascii() and cell.isdigit() and len(cell) < 19:
        return int(cell)
    text = _tidy(cell)
    if not cell:
        return None
    if text.lower() in _ENDLESS:
        return math.inf
    if mark is None and _EITHER.fullmatch(text) and ("," in text or delimiter == ";"):
        whole, fraction = re.sub("[.,]", "", text), text.replace(",", ".")
        raise ValueError(
            f"which could mean {whole} or {fraction}. Give the decimal mark with --decimal"
        )
    mark = mark or ("," if text.count(".") > 1 else ".")
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    if other in text and re.fullmatch(r"[-+]?[\d.,]+", text):
        raise ValueError(f"but the decimal mark in these tables is {mark!r}")
    try:
        value = (
            int(text) if re.fullmatch(r"[-+]?\d{1,19}", text) else float(text.replace(mark, "."))
        )
    except ValueError:
        value = math.nan
    if value != value or "_" in text:
        raise ValueError("which is not a number")
    return value


def numbers(
    sheet: Sheet, k: int, mark: str | None, empty: Any, is_bound: bool = False
) -> tuple[Numbers, Remainders | None]:
    """`empty` is what an empty cell means: one number, or one for each row. NaN forbids it."""
    cells, usual = sheet.columns[k], np.broadcast_to(empty, len(sheet.lines))
    if isinstance(cells, np.ndarray):
        values: Any = np.where(np.isnan(cells), usual, cells) if cells.dtype.kind == "f" else cells
    else:
        values = []
        for row, cell in enumerate(cells):
            try:
                value = number(cell, mark, sheet.delimiter)
            except ValueError as error:
                raise sheet.error(f"{sheet.header[k]} is {cell[:40]!r}, {error}", row) from None
            values.append(usual[row].item() if value is None else value)
    stored, remainders = exact_column(values, sheet.header[k], is_bound=is_bound)
    if np.isnan(stored).any():
        raise sheet.error(f"{sheet.header[k]} is empty", int(np.isnan(stored).argmax()))
    return stored, remainders
