"""Costs in a grid: sources down, destinations across, and supplies and demands at the edges."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from netrelax._formats.tables.cells import decimal_mark, is_number, numbers
from netrelax._formats.tables.headings import TOTAL, suggested_role, words_of
from netrelax._formats.tables.layout import headings
from netrelax._formats.tables.names import coded, refuse_repeats, warn_of_twins
from netrelax._formats.tables.network import assignment_data
from netrelax._formats.tables.sheet import Column, Page, Sheet, as_text, listed, looks_of
from netrelax._formats.tables.texts import FILLED, NUMERIC
from netrelax._model.problem import Problem, problem_of
from netrelax._util.arrays import Numbers, Wholes
from netrelax._util.errors import InputError, ItemError
from netrelax._util.numbers import INFINITE, Remainders, is_infinite, joined

_EDGES = {
    "supply": re.compile(r"(total )?(supply|capacity|availab\w+|output|production|stock)( \w+)?"),
    "demand": re.compile(r"(total )?(demand|require\w+|need\w*|orders?|allocation)( \w+)?"),
}
_NO_ROUTE = re.compile(r"[-\u2013\u2014x∞]|--+|n/?a|inf(inity)?", re.IGNORECASE)
# The header of a grid is among so many rows at the top.
_TOP_ROWS = 200


class Area(NamedTuple):
    """Where a grid lies on its page."""

    header: int | None  # the row of the columns' names, if they have any
    labels: int | None  # the column of the rows' names
    rows: list[int]
    columns: list[int]
    edges: tuple[int, int] | None = None  # the column and the row of amounts
    is_turned: bool = False  # the demands are those of the rows


class Grid(NamedTuple):
    """How a problem was laid out, kept for the output."""

    row_names: list[str]
    column_names: list[str]
    cells: tuple[Wholes, Wholes]  # the row and the column of each arc
    delimiter: str
    mark: str


def _edge(cell: str) -> str | None:
    found = (role for role, pattern in _EDGES.items() if pattern.fullmatch(words_of(cell)))
    return suggested_role(cell, _EDGES) or next(found, None)


def edged_area(page: Page) -> Area | None:
    """A row of names with a heading of supplies, above a row that is labelled as demands."""
    for header in range(min(len(page), _TOP_ROWS)):
        titles = headings(page, header)
        sides = [
            (k, role)
            for k, each in enumerate(titles)
            if each[:1].isalpha() and (role := _edge(each))
        ]
        below = np.arange(header + 1, len(page))
        for side, role in sides[::-1][:3]:
            for labels in range(min(side, 10)):
                names = [as_text(cell) for cell in listed(page.column(labels, below))]
                found = [k for k, name in enumerate(names) if _edge(name) not in (None, role)]
                if found and (area := _area(page, header, labels, (side, int(below[found[-1]])))):
                    return area._replace(is_turned=role == "demand")
    return None


def _area(page: Page, header: int, labels: int, edges: tuple[int, int]) -> Area | None:
    titles, amounts = headings(page, header), [*page.row(edges[1]), *[""] * page.lengths[header]]
    stop = edges[0] if edges[0] > labels + 1 else len(titles)
    columns = [
        k for k in range(labels + 1, stop) if k != edges[0] and not TOTAL.fullmatch(titles[k])
    ]
    rows = list(range(header + 1, edges[1])) or _down_to_gap(page, edges[1] + 1)
    is_used = page.rows_with(NUMERIC, labels + 1)
    names = [as_text(cell) for cell in listed(page.column(labels, np.array(rows, np.int64)))]
    rows = [
        row
        for row, name in zip(rows, names, strict=True)
        if (name or is_used[row]) and not TOTAL.fullmatch(name)
    ]
    columns = [k for k in columns if titles[k] or page.rows_with(NUMERIC, k, k + 1)[rows].any()]
    has_amounts = any(amounts[k] != "" for k in columns)
    return Area(header, labels, rows, columns, edges) if rows and has_amounts else None


def _down_to_gap(page: Page, row: int) -> list[int]:
    rows: list[int] = []
    is_filled = page.rows_with(FILLED)
    while (
        row < len(page)
        and is_filled[row]
        and not (rows and page.lines[row] > page.lines[row - 1] + 1)
    ):
        rows.append(row)
        row += 1
    return rows


def bare_area(page: Page) -> Area | None:
    """A grid with no edges. It has names unless its corner is a number."""
    is_filled = page.rows_with(FILLED)
    for top in np.flatnonzero(is_filled[:_TOP_ROWS]).tolist():
        titles = headings(page, top)
        rows = (top + np.flatnonzero(is_filled[top:])).tolist()
        if sum(map(bool, titles)) < 2 and not (len(titles) == 2 and titles[1]):
            continue  # a title
        used = [
            k
            for k in range(page.lengths[rows].max())
            if page.rows_with(FILLED, k, k + 1)[rows].any()
        ]
        if is_number(titles[used[0]]) or _NO_ROUTE.fullmatch(titles[used[0]]):
            return Area(None, None, rows, list(range(used[0], used[-1] + 1)))
        if len(rows) > 1 and len(used) > 1:
            return Area(top, used[0], rows[1:], used[1:])
    return None


def _twin(page: Page, area: Area) -> Area | None:
    """Another grid with the same names. A sheet for a spreadsheet's solver has one of flows too."""
    wanted = page.sheet(area.header or 0, area.columns, np.array(area.rows)).header
    names = listed(page.column(area.labels or 0, np.array(area.rows)))
    for header in range(min(len(page) - len(names), _TOP_ROWS)):
        titles, rows = headings(page, header), np.arange(len(names)) + header + 1
        for start in (k for k, title in enumerate(titles) if k and title == wanted[0]):
            is_other = (header, start) != (area.header, area.columns[0])
            is_alike = is_other and titles[start : start + len(wanted)] == wanted
            if is_alike and listed(page.column(start - 1, rows)) == names:
                return Area(
                    header, start - 1, rows.tolist(), list(range(start, start + len(wanted)))
                )
    return None


def _costs_area(page: Page, area: Area) -> Area:
    twin = _twin(page, area) if area.edges else None
    if not twin:
        return area
    titled = [each for each in (area, twin) if _is_titled_cost(page, each)]
    if len(titled) != 1:
        raise page.error(
            'two grids have these names. Write "cost" in the corner of one', twin.rows[0] - 1
        )
    return titled[0]


def _is_titled_cost(page: Page, area: Area) -> bool:
    header, labels = area.header or 0, area.labels or 0
    near = [
        page.row(row)[max(labels - 1, 0) : labels + 2]
        for row in range(max(header - 2, 0), header + 1)
        if page.lines[row] >= page.lines[header] - 2
    ]
    return any(suggested_role(as_text(cell), ["cost"]) for cells in near for cell in cells)


def _names(page: Page, area: Area) -> tuple[list[Hashable], list[Hashable]]:
    if area.header is None or area.labels is None:
        rows, columns = (range(1, len(each) + 1) for each in (area.rows, area.columns))
        return [f"row {k}" for k in rows], [f"column {k}" for k in columns]
    down = page.sheet(area.header, [area.labels], np.array(area.rows))
    sides = []
    for sheet in (
        down._replace(header=["the row's name"]),
        _across(page, area, area.header, "a column's name"),
    ):
        names, (codes,) = coded([(sheet, 0)], True)
        refuse_repeats(sheet, names, codes)
        warn_of_twins(sheet, names)
        sides.append(names)
    return sides[0], sides[1]


def _across(page: Page, area: Area, row: int, heading: str) -> Sheet:
    """One row of the grid as a column."""
    cells = [*page.row(row), *[""] * (max(area.columns) + 1)]
    lines = np.full(len(area.columns), page.lines[row])
    return Sheet(
        page.name,
        [heading],
        [[cells[k] for k in area.columns]],
        lines,
        page.delimiter,
        area.columns * (not page.delimiter),
        True,
    )


def _body(page: Page, area: Area, names: list[Hashable], what: str) -> Sheet:
    sheet = page.sheet(area.header or 0, area.columns, np.array(area.rows))
    columns: list[Column] = []
    for column in sheet.columns:
        if (looks_of(column) & (FILLED | NUMERIC) == FILLED).any():
            column = [
                "" if isinstance(c, str) and _NO_ROUTE.fullmatch(c) else c for c in listed(column)
            ]
        columns.append(column)
    return sheet._replace(header=[f"the {what} under {name}" for name in names], columns=columns)


def _filled_cells(
    body: Sheet, mark: str | None
) -> tuple[tuple[Wholes, Wholes], Numbers, Remainders | None]:
    """The rows, columns and numbers of the filled cells, row by row."""
    count = range(len(body.columns))
    values, lost = joined(*(numbers(body, k, mark, 0) for k in count))
    row, column = np.nonzero(np.column_stack([body.is_filled(k) for k in count]))
    order = column * len(body.lines) + row
    if lost:
        place = np.zeros(len(values), np.int64)
        place[order] = np.arange(len(order))
        lost = lost._replace(place=place[lost.place])
    return (row, column), values[order], lost


def grid_problem(page: Page, area: Area, decimal: str | None) -> Problem:
    """A transportation problem if the grid has edges, and else an assignment."""
    down, across = _names(page, area)
    body = _body(page, _costs_area(page, area), across, "cost")
    edges = []
    if area.edges and area.header is not None:
        edges = [
            page.sheet(area.header, [area.edges[0]], np.array(area.rows)),
            _across(page, area, area.edges[1], as_text(page.row(area.edges[1])[area.labels or 0])),
        ]
    mark = decimal or decimal_mark((each, range(len(each.columns))) for each in (body, *edges))
    cells, cost, lost = _filled_cells(body, mark)
    shown_mark = mark or ("," if page.delimiter == ";" else ".")
    origin = Grid(list(map(str, down)), list(map(str, across)), cells, page.delimiter, shown_mark)
    sides, ends = (down, across), (cells[0].astype(np.uint32), cells[1].astype(np.uint32))
    if area.is_turned:
        sides, ends, edges = sides[::-1], ends[::-1], edges[::-1]
    data = assignment_data(*sides, ends, (cost, lost), origin)
    if edges:
        (sent, sent_lost), (met, met_lost) = (_amounts(each, mark) for each in edges)
        supply = joined(
            (sent, sent_lost), (0 - met, met_lost and met_lost._replace(amount=-met_lost.amount))
        )
        model = data.model._replace(upper=data.model.upper * INFINITE).with_columns(supply=supply)
        data = data._replace(model=model, kind="min")
    elif area.header is not None and all(map(is_number, (*down, *across))):
        body.warn("the first row and the first column are read as names.")
    try:
        return problem_of(data)
    except ItemError as error:
        raise body.error(error.cause, cells[0][error.index], cells[1][error.index]) from None


def _amounts(edge: Sheet, mark: str | None) -> tuple[Numbers, Remainders | None]:
    values, lost = numbers(edge, 0, mark, np.nan)
    if (is_wrong := (values < 0) | is_infinite(values)).any():
        raise edge.error(
            f"{edge.header[0]} must be finite, and at least 0", int(is_wrong.argmax()), 0
        )
    return values, lost


def grid_flows(page: Page, grid: Grid) -> Numbers:
    """The flows in a grid with the problem's names. An empty cell carries none."""
    area = bare_area(page)
    if not area or _names(page, area) != (grid.row_names, grid.column_names):
        raise InputError(
            f"{page.name}: a solution must be a grid with the problem's names, in order."
        )
    body = _body(page, area, list(grid.column_names), "flow")
    cells, values, _ = _filled_cells(body, grid.mark if page.delimiter else None)
    flow = np.zeros((len(area.rows), len(area.columns)), values.dtype)
    flow[cells] = values
    found, flow[grid.cells] = flow[grid.cells], 0
    for row, column in zip(*np.nonzero(flow), strict=True):
        raise body.error(f"there is no route for {body.header[column]}", row, column)
    return np.asarray(found)
