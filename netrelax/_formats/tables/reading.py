"""Problems and flows from files of tables: text, workbooks and Parquet."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from netrelax._formats.kinds import kind_of
from netrelax._formats.source import Source, name_of
from netrelax._formats.tables import layout
from netrelax._formats.tables.cells import numbers
from netrelax._formats.tables.columnar import read_parquet
from netrelax._formats.tables.delimited import read_page
from netrelax._formats.tables.grid import Grid, bare_area, edged_area, grid_flows, grid_problem
from netrelax._formats.tables.headings import check_roles
from netrelax._formats.tables.names import coded, refuse_repeats
from netrelax._formats.tables.network import Network
from netrelax._formats.tables.sheet import Page, Sheet
from netrelax._formats.tables.workbooks import read_pages
from netrelax._model.problem import Problem, data_of
from netrelax._util.arrays import Numbers
from netrelax._util.errors import InputError, located, suggestion
from netrelax._util.numbers import as_real

_Item = TypeVar("_Item")
_ARC_SHEETS, _NODE_SHEETS = ("arcs", "grid"), ("nodes", "supply", "demand")
_SHEET_ROLES = (*_ARC_SHEETS, *_NODE_SHEETS)


class Reading(NamedTuple):
    """What the user has said of the tables."""

    columns: Mapping[str, str]
    sheets: Mapping[str, str]
    encoding: str | None = None
    decimal: str | None = None
    assign: bool = False


def read_tables(source: Source, nodes: Sequence[Source], how: Reading) -> Problem:
    how = _checked(how, source, nodes)
    if how.assign and nodes:
        raise InputError("an assignment takes no table of nodes.")
    own_nodes: list[Sheet] = []
    if kind_of(source) == "parquet":
        arcs = read_parquet(source)
    else:
        pages = _pages(source, how, True)
        named = _named(pages, how, _ARC_SHEETS, source)
        found = [] if "grid" in how.sheets else _with_arcs(named or list(pages.values()), how)
        if not found:
            return _grid_problem(named or list(pages.values()), bool(nodes), how, source)
        _require_one([page for page, _ in found], "arcs")
        page, header = found[0]
        others = layout.node_headers(page, how.columns, header)
        arcs = layout.cut_out(page, header, others)
        if not nodes and not how.assign:
            chosen = _named(pages, how, _NODE_SHEETS, source)
            if not chosen or page in chosen:
                own_nodes = _cut_all(page, others, [header])
            rest = _without(chosen or list(pages.values()), page)
            own_nodes += _node_sheets(rest, how, bool(chosen))
            if not chosen:
                _warn_of_sources(arcs, own_nodes, rest)
        elif others:
            arcs.warn("the nodes beside or below the arcs are not used.")
    given = [sheet for each in nodes for sheet in _nodes_in(each, how)]
    network = Network(arcs, own_nodes + given, how.columns, how.decimal)
    return network.assignment() if how.assign else network.problem()


def _without(items: list[_Item], one: _Item) -> list[_Item]:
    return [each for each in items if each is not one]


def _cut_all(page: Page, headers: list[layout.Header], more: list[layout.Header]) -> list[Sheet]:
    return [layout.cut_out(page, each, _without(headers, each) + more) for each in headers]


def _checked(how: Reading, source: Source, nodes: Sequence[Source]) -> Reading:
    if how.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {how.decimal!r}.")
    for role in how.sheets.keys() - _SHEET_ROLES:
        raise InputError(f"a sheet cannot be the {role!r}. {suggestion(role, _SHEET_ROLES)}")
    if how.sheets and "workbook" not in map(kind_of, (source, *nodes)):
        raise InputError("--sheet goes with a workbook.")
    return how._replace(columns=check_roles(how.columns))


def _pages(source: Source, how: Reading, has_arcs: bool) -> dict[str, Page]:
    if kind_of(source) == "workbook":
        return read_pages(source)
    header_of = layout.arc_header if has_arcs else layout.lone_node_header
    return {"": read_page(source, how.encoding, lambda page: header_of(page, how.columns))}


def _named(
    pages: dict[str, Page], how: Reading, roles: Sequence[str], source: Source
) -> list[Page]:
    """The sheets that the user chose for these roles, if this is a workbook."""
    by_title = {title.strip().casefold(): page for title, page in pages.items()}
    titles = [how.sheets[role] for role in roles if role in how.sheets and "" not in pages]
    for title in titles:
        if title.casefold() not in by_title:
            raise located(
                name_of(source), f"there is no sheet {title!r}. {suggestion(title, pages)}"
            )
    return list(dict.fromkeys(by_title[title.casefold()] for title in titles))


def _with_arcs(pages: list[Page], how: Reading) -> list[tuple[Page, layout.Header]]:
    return [(page, header) for page in pages if (header := layout.arc_header(page, how.columns))]


def _require_one(pages: list[Page], role: str) -> None:
    if len(pages) > 1:
        other = pages[1].name.rpartition(", sheet ")[2]
        cause = f"sheet {other} could be the {role} too. Choose with --sheet {role}=NAME"
        raise located(pages[0].name, cause)


def _grid_problem(pages: list[Page], has_nodes: bool, how: Reading, source: Source) -> Problem:
    found = [(page, area) for page in pages if (area := edged_area(page))]
    if found and (how.assign or has_nodes):
        flag = "--assign" if how.assign else "--nodes"
        raise located(found[0][0].name, f"the grid has its supplies and demands. Leave out {flag}")
    if how.assign:
        found = [(page, area) for page in pages if (area := bare_area(page))]
    if not found:
        wanted = f"{how.columns.get('from', 'from')} and {how.columns.get('to', 'to')}"
        raise InputError(
            f"{name_of(source)}: no row has the headings {wanted}. Name others with --column. "
            "A grid of costs needs a column of supplies and a row of demands, or else --assign."
        )
    _require_one([page for page, _ in found], "grid")
    return grid_problem(*found[0], how.decimal)


def _nodes_in(source: Source, how: Reading) -> list[Sheet]:
    if kind_of(source) == "parquet":
        return [read_parquet(source)]
    pages = _pages(source, how, False)
    chosen = _named(pages, how, _NODE_SHEETS, source)
    sheets = _node_sheets(chosen or list(pages.values()), how, bool(chosen) or len(pages) == 1)
    if not sheets:
        raise _no_nodes(name_of(source))
    return sheets


def _no_nodes(place: str) -> InputError:
    cause = "no row has the headings node, and supply or demand. Name others with --column"
    return located(place, cause)


def _node_sheets(pages: list[Page], how: Reading, is_required: bool) -> list[Sheet]:
    sheets = []
    for page in pages:
        arcs = layout.arc_header(page, how.columns)
        headers = layout.node_headers(page, how.columns, None)
        if arcs and any(each.row == arcs.row and not each.overlaps(arcs) for each in headers):
            sheets += _cut_all(page, headers, [arcs])
        elif len(headers) > 1:
            sheets += _cut_all(page, headers, [])
        elif headers or is_required:
            if not (
                header := layout.lone_node_header(page, how.columns) or next(iter(headers), None)
            ):
                raise _no_nodes(page.name)
            sheets.append(layout.cut_out(page, header, []))
    return sheets


def _warn_of_sources(arcs: Sheet, nodes: list[Sheet], pages: list[Page]) -> None:
    """Where a workbook has more than one sheet of nodes, or others, say what was taken."""
    taken = {sheet.name for sheet in nodes}
    unused = [
        page.name.rpartition(", sheet ")[2]
        for page in pages
        if len(page) and page.name not in taken
    ]
    if unused:
        arcs.warn(
            f"not used: sheet{'s' * (len(unused) > 1)} {', '.join(unused)}. --sheet names others."
        )
    for sheet in nodes[1:]:
        if sheet.header == nodes[0].header:
            sheet.warn(
                f"its amounts are added to those of {nodes[0].name}. --sheet nodes=NAME takes one."
            )


def read_flows(source: Source, problem: Problem, columns: dict[str, str]) -> Numbers:
    """The flows in a table or a grid that `write_flows` could have written."""
    origin, how = data_of(problem).origin, Reading(check_roles(columns), {})
    if kind_of(source) == "parquet" and not isinstance(origin, Grid):
        sheet = read_parquet(source)
    else:
        pages = list(_pages(source, how, True).values())
        if isinstance(origin, Grid) and pages:
            return grid_flows(pages[0], origin)
        if not (found := _with_arcs(pages, how)):
            raise InputError(f"{name_of(source)}: no row has the headings from and to.")
        sheet = layout.cut_out(*found[0], [])
    flows = [
        k for k, each in enumerate(sheet.header) if re.fullmatch("(new )*flow", each.casefold())
    ]
    if not flows or len(sheet.lines) != problem.num_arcs:
        raise sheet.error(
            f"a solution needs a flow column, and one row for each of the {problem.num_arcs} arcs"
        )
    return numbers(sheet, flows[-1], origin.mark if origin else ".", np.nan)[0]


def read_named_values(source: Source) -> dict[Hashable, float]:
    """The table of variables and their values that `write_flows` writes for an LP file."""
    if kind_of(source) == "parquet":
        sheet = read_parquet(source)
    else:
        page = next(iter(_pages(source, Reading({}, {}), True).values()))
        if not len(page):
            raise InputError(f"{name_of(source)}: there are no rows.")
        sheet = layout.cut_out(page, layout.Header(0, 0, 2, (0,)), [])
    if [heading.casefold() for heading in sheet.header[:2]] != ["variable", "value"]:
        raise sheet.error("a model's solution starts with the columns variable and value")
    names, (codes,) = coded([(sheet, 0)], True)
    refuse_repeats(sheet, names, codes)
    return dict(zip(names, as_real(numbers(sheet, 1, ".", np.nan)[0]).tolist(), strict=True))
