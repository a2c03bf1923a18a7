import csv
import json
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from helpers import assert_same
from odf import opendocument, table, text

import netrelax
from netrelax import InputError, InputWarning

ARCS = [["From", "To", "Cost"], ["A", 7, 4], ["A", "=Y", 6.5], ["B", 7, 5], ["B", "=Y", 3]]
NODES = [["Node", "Supply"], ["A", 30], ["B", 15], ["7", -20], ["=Y", -25]]


def write_xlsx(path, sheets, extra=lambda sheet: None):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
        extra(book.worksheets()[0])


def write_xls(path, sheets, extra=lambda sheet: None):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        for line, row in enumerate(rows):
            for k, value in enumerate(row):
                sheet.write(line, k, value)
    extra(book.get_sheet(0))
    book.save(str(path))


def write_ods(path, sheets, repeats=1):
    book = opendocument.OpenDocumentSpreadsheet()
    for title, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=title))
        for row in rows:
            sheet.addElement(line := table.TableRow(numberrowsrepeated=repeats))
            for value in row:
                if isinstance(value, str):
                    (cell := table.TableCell(valuetype="string")).addElement(text.P(text=value))
                else:
                    facts = (
                        value if isinstance(value, dict) else {"valuetype": "float", "value": value}
                    )
                    cell = table.TableCell(**facts)
                line.addElement(cell)
            line.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
    book.save(str(path))


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}


def optimum(path, **options):
    return netrelax.solve(netrelax.read(path, **options)).objective


@pytest.mark.parametrize("kind", WRITERS)
def test_sheets_are_found_by_their_headings(kind, tmp_path):
    path = tmp_path / f"plan.{kind}"
    WRITERS[kind](path, {"Read me": [["A plan"]], "Places": NODES, "Lanes": [["May"], [], *ARCS]})
    with pytest.warns(InputWarning, match="not used: sheet Read me"):
        assert optimum(path) == 190


@pytest.mark.parametrize("kind", WRITERS)
def test_a_grid_on_a_sheet(kind, tmp_path):
    rows = [["", "X", "Y", "Supply"], ["A", 4, 6, 30], ["B", "", 3, 15], ["Demand", 20, 25]]
    WRITERS[kind](path := tmp_path / f"grid.{kind}", {"Grid": rows})
    assert optimum(path) == 185


def test_a_sheet_is_chosen_by_name(tmp_path, command):
    path = tmp_path / "plan.xlsx"
    write_xlsx(path, {"May": ARCS, "June": [*ARCS, ["A", "=Y", 1]], "Nodes": NODES, "Old": NODES})
    assert "sheet June could be the arcs too" in command("solve", path).stderr
    assert "Did you mean June?" in command("solve", path, "--sheet", "arcs=Juni").stderr
    assert "are added to those of" in command("solve", path, "--sheet", "arcs=June").stderr
    outcome = command("solve", path, "--sheet", "arcs=june", "--sheet", "nodes=Nodes", "--json")
    assert json.loads(outcome.stdout)["objective"] == 120


def test_a_formula_counts_by_its_stored_value(tmp_path):
    path = tmp_path / "plan.xlsx"
    write_xlsx(
        path, {"Arcs": ARCS, "Nodes": NODES}, lambda s: s.write_formula("C2", "=1+2", None, 3)
    )
    assert optimum(path) == 170


def with_openpyxl(path, sheets):
    write_xlsx(path, sheets)
    book = openpyxl.load_workbook(path)
    book["Arcs"]["C2"] = "=1+2"
    book.save(path)


@pytest.mark.parametrize(
    ("kind", "write", "cause"),
    [
        ("xlsx", with_openpyxl, "a formula with no stored value"),
        ("xlsx", lambda *a: write_xlsx(*a, lambda s: s.write_formula("C2", "=1+2")), "a formula"),
        (
            "xlsx",
            lambda *a: write_xlsx(*a, lambda s: s.write_formula("C2", "=1/0", None, "#DIV/0!")),
            "the error #DIV/0!",
        ),
        ("xlsx", lambda *a: write_xlsx(*a, lambda s: s.write("C2", True)), "'TRUE', which is not"),
        (
            "xls",
            lambda *a: write_xls(*a, lambda s: s.write(1, 2, xlwt.Formula("1+2"))),
            "a formula",
        ),
        (
            "xls",
            lambda *a: write_xls(*a, lambda s: s.row(1).set_cell_error(2, "#REF!")),
            "the error #REF!",
        ),
        (
            "ods",
            lambda p, s: write_ods(p, s | {"Arcs": [ARCS[0], ["A", 7, {"formula": "=1+2"}]]}),
            "a formula",
        ),
    ],
)
def test_a_cell_without_a_number_is_refused_by_name(kind, write, cause, tmp_path):
    write(path := tmp_path / f"plan.{kind}", {"Arcs": ARCS, "Nodes": NODES})
    with pytest.raises(InputError, match=re.escape(f"sheet Arcs, cell C2: Cost is {cause}")):
        netrelax.read(path)


def test_the_solved_workbook_keeps_text_as_text(tmp_path, command):
    path, out = tmp_path / "plan.xlsx", tmp_path / "solved.xlsx"
    notes = ["Note", "#N/A", "007", "a\x01b_x0041_", 0.1 + 0.2]
    arcs = tmp_path / "arcs.csv"
    with arcs.open("w", newline="") as file:
        csv.writer(file).writerows([*row, note] for row, note in zip(ARCS, notes, strict=True))
    write_xlsx(path, {"Nodes": NODES})
    assert command("solve", arcs, "--nodes", path, "-o", out).exit_code == 0
    book = openpyxl.load_workbook(out)
    assert book.sheetnames == ["Flows", "Prices", "Summary"]
    assert [cell.value for cell in book["Flows"][3]] == ["A", "=Y", 6.5, "007", 10]
    assert {cell.data_type for cell in (*book["Flows"]["B"], *book["Flows"]["D"])} == {"s"}
    assert dict(book["Summary"].values)["objective"] == 190
    assert command("verify", arcs, out, "--nodes", path).exit_code == 0


def test_convert_goes_through_a_workbook(tmp_path, command):
    problem = netrelax.Problem([0, 1], [1, 0], [2**60 + 1, -(2**60) - 1], [0.1 + 0.2, 1.234])
    netrelax.write(problem, tmp_path / "a.min")
    assert command("convert", tmp_path / "a.min", tmp_path / "a.xlsx").exit_code == 0
    assert_same(netrelax.read(tmp_path / "a.xlsx"), problem)
    assert "only .xlsx" in command("solve", tmp_path / "a.min", "-o", tmp_path / "a.ods").stderr


def test_a_workbook_that_expands_without_end_is_refused(tmp_path):
    wide = {"valuetype": "float", "value": 1, "numbercolumnsrepeated": 16_000}
    write_ods(tmp_path / "rows.ods", {"Arcs": [[wide]]}, repeats=10**9)
    write_ods(tmp_path / "cells.ods", {"Arcs": [[wide | {"numbercolumnsrepeated": 10**12}]]})
    write_xlsx(
        tmp_path / "far.xlsx", {"Arcs": ARCS}, lambda s: s.write_column(0, 16_000, [1] * 999)
    )
    write_xlsx(tmp_path / "zip.xlsx", {"Arcs": ARCS})
    with zipfile.ZipFile(tmp_path / "zip.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(2**25))
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="the workbook expands"):
            netrelax.read(path)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_workbook_is_refused(kind, tmp_path):
    WRITERS[kind](path := tmp_path / f"plan.{kind}", {"Arcs": ARCS, "Nodes": NODES})
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        netrelax.read(path)
