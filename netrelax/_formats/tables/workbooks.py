"""Workbooks: .xlsx through openpyxl, .xls through xlrd, and .ods through odfpy."""

import importlib
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from netrelax._formats.output import Target, created
from netrelax._formats.source import ALWAYS_UNPACKED, MOST_EXPANSION, Source, name_of, unpacked
from netrelax._formats.tables.sheet import Fault, Page
from netrelax._util.errors import InputError, InputWarning, NetrelaxError, missing_extra

# A worksheet's title, and each row's number with its cells.
_Worksheets: TypeAlias = Iterator[tuple[str, Iterable[tuple[int, list[Any]]]]]

MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 2**20, 2**14, 2**15 - 1
# A few bytes can repeat a cell without end. Real cells take more than a byte each.
_ALWAYS_READ, _MOST_CELLS_A_BYTE = 2**21, 4
_NO_VALUE = Fault("a formula with no stored value. Open the workbook and save it again")
_XLS_START = b"\xd0\xcf\x11\xe0"
_UNWRITABLE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise missing_extra("a workbook", "sheets") from None


def read_pages(source: Source) -> dict[str, Page]:
    """Each worksheet by its title. The format is told by the content."""
    name, content = name_of(source), unpacked(source)
    room, pages = max(_ALWAYS_READ, _MOST_CELLS_A_BYTE * len(content)), {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            for title, rows in _worksheets(content, name):
                kept = {}
                for line, cells in rows:
                    room -= len(cells)
                    if room < 0 or line > MOST_ROWS:
                        raise _endless(name)
                    if cells.count("") < len(cells):
                        kept[line] = [_tidied(cell) for cell in cells]
                pages[title] = Page(f"{name}, sheet {title}", kept)
    except (NetrelaxError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        raise InputError(f"{name}: the workbook is damaged or encrypted ({error!r:.80}).") from None
    return pages


def _endless(name: str) -> InputError:
    return InputError(f"{name}: the workbook expands to far more than a file of its size holds.")


def _tidied(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and math.isnan(cell):
        return _error("NaN")
    return cell.strip().strip("\ufeff\u200b\0") if isinstance(cell, str) else cell


def _error(text: str) -> Fault:
    return Fault(f"the error {text}")


def _worksheets(content: bytes, name: str) -> _Worksheets:
    if content.startswith(_XLS_START):
        return _xls(content)
    if not content.startswith(b"PK"):
        raise InputError(f"{name}: this is no workbook. If it is text, end its name with .csv.")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > max(ALWAYS_UNPACKED // 4, MOST_EXPANSION * len(content)):
            raise _endless(name)
        if "content.xml" in archive.namelist():
            return _ods(content, name)
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    return _xlsx(content, bool(is_stale))


def _xlsx(content: bytes, is_stale: bool) -> _Worksheets:
    """A writer that computes no formula stores 0 for each, and marks the workbook as stale."""
    load = library("openpyxl").load_workbook
    stored, written = (
        load(io.BytesIO(content), read_only=True, data_only=is_stored, keep_links=False)
        for is_stored in (True, False)
    )

    def value(cell: Any, source: Any) -> Any:
        if cell.data_type == "e":
            return _error(cell.value)
        is_missing = cell.value is None and cell.data_type != "str"
        if source.data_type == "f" and (is_missing or (is_stale and cell.value == 0)):
            return _NO_VALUE
        if isinstance(cell.value, str):
            return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), cell.value)
        return "" if cell.value is None else cell.value

    for sheet, sources in zip(stored.worksheets, written.worksheets, strict=True):
        sheet.reset_dimensions()  # what a file says of its size may be wrong
        sources.reset_dimensions()
        rows = zip(sheet.iter_rows(), sources.iter_rows(), strict=True)
        yield sheet.title, enumerate((list(map(value, *pair)) for pair in rows), 1)


def _xls(content: bytes) -> _Worksheets:
    xlrd = library("xlrd")
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, on_demand=True
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _error(xlrd.error_text_from_code.get(cell.value, ""))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
            return _NO_VALUE
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book:
        yield sheet.name, enumerate((list(map(value, row)) for row in sheet.get_rows()), 1)


def _ods(content: bytes, name: str) -> _Worksheets:
    table = library("odf.table")
    # The library prints a part that it cannot parse, and goes on without the rest of it.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if member.endswith(".xml") and (part := archive.read(member)):
                library("defusedxml.ElementTree").fromstring(part)
    book = library("odf.opendocument").load(io.BytesIO(content))
    for sheet in book.spreadsheet.getElementsByType(table.Table):
        yield sheet.getAttribute("name"), _ods_rows(sheet.getElementsByType(table.TableRow), name)


def _ods_rows(rows: list[Any], name: str) -> Iterator[tuple[int, list[Any]]]:
    """Empty cells and rows are repeated up to the sheet's edge, so they are only counted."""
    line = 1
    for row in rows:
        cells: list[Any] = []
        gap = 0
        for cell in (each for each in row.childNodes if hasattr(each, "attributes")):
            facts = {key[1]: text for key, text in cell.attributes.items()}
            value, count = _ods_value(cell, facts), int(facts.get("number-columns-repeated", 1))
            if value == "":
                gap += count
            elif len(cells) + gap + count > _MOST_COLUMNS:
                raise _endless(name)
            else:
                cells, gap = cells + [""] * gap + [value] * count, 0
        count = max(int(row.getAttribute("numberrowsrepeated") or 1), 1)
        yield from ((line + k, cells) for k in range(count if cells else 0))
        line += count


def _ods_value(cell: Any, facts: dict[str, str]) -> Any:
    kinds = {text for key, text in cell.attributes.items() if key[1] == "value-type"}
    parts = (each for each in cell.childNodes if getattr(each, "qname", "  ")[1] == "p")
    text = "\n".join(map(library("odf.teletype").extractText, parts))
    if "error" in kinds or ("formula" in facts and text.startswith(("#", "Err:"))):
        return _error(text)
    if "value" in facts:
        return int(facts["value"]) if facts["value"].isdigit() else float(facts["value"])
    if "formula" in facts and not kinds and not cell.childNodes:
        return _NO_VALUE
    return facts.get("date-value") or facts.get("time-value") or text


def write_workbook(target: Target, sheets: Mapping[str, Iterable[Iterable[Any]]]) -> None:
    """Rows by the title of their sheet. Text stays text, even if it looks like a formula."""
    book = library("openpyxl").Workbook(write_only=True)
    text_cell = library("openpyxl.cell").WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        is_number = isinstance(value, int | float)
        if hasattr(value, "isoformat") and not getattr(value, "tzinfo", None):
            return value
        if value == "" or value is None:
            return None
        text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
        if len(text) > _LONGEST_TEXT:
            cause = f"a text is cut to the {_LONGEST_TEXT:,} characters that a cell holds."
            warnings.warn(f"{target}: {cause}", InputWarning, stacklevel=2)
        # Numbers go in as their digits too, since the library would round them to 16.
        made = text_cell(sheet, text)
        is_held = is_number and abs(value) < (2**53 if isinstance(value, int) else math.inf)
        made.data_type = "n" if is_held and not isinstance(value, bool) else "s"
        return made

    with created(target) as file:
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append([cell(sheet, value) for value in row])
        book.save(file)
