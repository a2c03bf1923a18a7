import bz2
import csv
import io
import json
import lzma
import random
import re

import numpy as np
import pytest

import netrelax
from netrelax import InputError, InputWarning
from netrelax._formats.tables.sheet import Page
from netrelax._formats.tables.texts import split

pytestmark = pytest.mark.filterwarnings("ignore::netrelax.InputWarning")

ARCS = "From,To,Cost\nA,X,4\nA,Y,6\nB,X,5\nB,Y,3\n"
NODES = "Node,Supply,Demand\nA,30,\nB,15,\nX,,20\nY,,25\n"
GRID = ",Aarau,Baden,Chur,Supply\nMill A,4,6,9,30\nMill B,5,3,7,45\nDemand,20,25,30,\n"


@pytest.fixture
def tables(file):
    def read(arcs, *nodes, name="arcs.csv", **options):
        paths = [file(each, f"nodes{k}.csv") for k, each in enumerate(nodes)]
        return netrelax.read(file(arcs, name), nodes=paths, **options)

    return read


def optimum(problem):
    return netrelax.solve(problem).objective


LAYOUTS = {
    "a longer heading": (ARCS.replace("Cost", "Cost per unit"), NODES),
    "joined headings": (
        ARCS.replace("From,To,Cost", "start_node,endNode,unit_cost_usd"),
        "node_id,type,supply_demand\nA,Plant,30\nB,Plant,15\nX,Shop,-20\nY,Shop,-25\n",
    ),
    "two tables of nodes": (ARCS, "Plant,Supply\nA,30\nB,15\n", "Customer,Demand\nX,20\nY,25\n"),
    "a node in both": (ARCS, "node,supply\nA,30.1\nB,15\n", "node,demand\nA,0.1\nX,20\nY,25\n"),
    "units and totals": (
        ARCS.replace("Cost\n", "Cost\n,,$/t\n") + "Total,,18\n",
        NODES.replace("Demand\n", "Demand\n(name),t,t\n") + "Total,45,45\n",
    ),
    "currencies": (ARCS.replace("4", "CHF 4.00").replace("6", "6 CHF"), NODES),
    "a title with a comma": (ARCS, "Supply plan, May\n" + NODES.replace(",", ";")),
    "a note below": (ARCS + "\nPrices as of May\n", NODES),
    "a repeated header": (ARCS.replace("B,X", "From,To,Cost\nB,X"), NODES),
    "a maximum that is no capacity": (
        ARCS.replace("\n", ",1\n").replace("Cost,1", "Cost,Max speed"),
        NODES,
    ),
    "side by side": (
        "From,To,Ship,Unit Cost,,Nodes,Net Flow,,Supply/Demand\nA,X,0,$4,,A,0,=,30\n"
        "A,Y,0,$6,,B,0,=,15\nB,X,0,$5,,X,0,=,-20\nB,Y,0,$3,,Y,0,=,-25\nA,B,0,$9,,,,,\n",
    ),
    "nodes first, and lower": (
        ",,,From,To,Cost\nNode,Supply,,A,X,4\nA,30,,A,Y,6\nB,15,,B,X,5\nX,-20,,B,Y,3\nY,-25,,,,\n",
    ),
    "no gap": ("from,to,cost,node,supply\nA,X,4,A,30\nA,Y,6,B,15\nB,X,5,X,-20\nB,Y,3,Y,-25\n",),
    "one row of totals for both": (
        "from,to,cost,,node,supply\nA,X,4,,A,30\nA,Y,6,,B,15\nB,X,5,,X,-20\nB,Y,3,,Y,-25\n"
        "Total,,18,,,0\n",
    ),
    "three abreast": (
        "From,To,Cost,,Source,Supply,,Destination,Demand\nA,X,4,,A,30,,X,20\n"
        "A,Y,6,,B,15,,Y,25\nB,X,5,,,,,,\nB,Y,3,,,,,,\n",
    ),
    "arcs over nodes": (ARCS + "\nThe nodes\n" + NODES,),
    "nodes over arcs": (NODES + ",,\n" + ARCS,),
    "far below": (ARCS + "A,X,9\n" * 100 + "\n" + NODES,),
    "supplies over demands": (ARCS, "node,supply\nA,30\nB,15\n\nnode,demand\nX,20\nY,25\n"),
    "nodes named like headings": (
        ARCS.replace("A,", "plant,").replace("X", "demand"),
        NODES.replace("A,", "plant,").replace("X", "demand"),
    ),
    "a node named Total": (ARCS.replace("Y", "Total"), NODES.replace("Y", "Total")),
    "a long cell": (
        ARCS.replace("Cost", "Cost,shape").replace("4", f'4,"{"1 2," * 99_999}"'),
        NODES,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_optimum(layout, tables):
    assert optimum(tables(*LAYOUTS[layout])) == 185


def test_a_guess_is_told(tables):
    with pytest.warns(InputWarning, match="read 'Cost per unit' as cost"):
        tables(*LAYOUTS["a longer heading"])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ((ARCS.replace("Cost", "Miles"), NODES), "the numbers under 'Miles' are not used"),
        ((ARCS.replace("Cost", "Total cost"), NODES), "under 'Total cost' are not used"),
        ((ARCS, "node,tons\nA,3\nX,-3\n"), "no supply column, and the numbers under 'tons'"),
        (
            (ARCS, NODES.replace("Demand", "Needs")),
            "no demand column, and the numbers under 'Needs'",
        ),
        (("from,to,cost,demand\nA,X,1,5\n",), "under 'demand' belong to no column of nodes"),
        (("from,to,rail cost,road cost\nA,X,1,5\n", NODES), "both 'rail cost' and 'road cost'"),
        ((ARCS.replace("6", '6,"six inch'), NODES), "line 3: a quote opens here"),
        (('from,to,cost,x\nA,X,1,"a\nA,X,2,"b\n', NODES), "line 2: a quote opens here"),
        ((ARCS.replace("5", "5d1"), NODES), "line 4: Cost is '5d1', which is not a number"),
        ((GRID.replace("45", ""),), "line 3: Supply is empty"),
        ((GRID.replace("25", "-25"),), "line 4: Demand must be finite, and at least 0"),
        ((GRID.replace(",7,", ",?,"),), "line 3: the cost under Chur is '?'"),
        ((GRID.replace("Baden", "Chur"),), "'Chur' was already given"),
        ((GRID.replace("Baden", ""),), "a column's name is empty"),
        ((GRID, NODES), "Leave out --nodes"),
        ((",a,b\nx,1,2\n",), "or else --assign"),
    ],
)
def test_what_would_be_misread_is_refused(files, message, tables):
    with pytest.raises(InputError, match=re.escape(message)):
        tables(*files)


def test_an_empty_heading_says_that_there_is_no_such_column(tables):
    assert optimum(tables(ARCS.replace("Cost", "Miles"), NODES, columns={"cost": ""})) == 0
    assert not tables("from,to,cost,demand\nA,X,1,5\n", columns={"supply": ""}).supply.any()


def test_serial_numbers_are_not_taken_for_costs(tables):
    assert tables("arc id,from,to\n1,A,X\n", NODES).cost.tolist() == [0]


@pytest.mark.parametrize(
    ("one", "other", "message"),
    [
        ("Bern", "bern", "'Bern' and 'bern' differ only in letter case"),
        (
            "Z\u00fcrich",
            "Zu\u0308rich",
            r"'Z\xfcrich' and 'Zu\u0308rich' differ only in Unicode form",
        ),
    ],
)
def test_twin_names_are_shown(one, other, message, tables):
    with pytest.warns(InputWarning, match=re.escape(message)):
        tables(f"from,to,cost\n{one},X,1\n{other},X,2\n", NODES)


def test_shares_and_mixed_currencies(tables):
    with pytest.warns(InputWarning, match=r"both \$ and €"):
        problem = tables("from,to,cost,gain\nA,X,$1,95.7%\nA,X,€2,\nA,X,$ -,1\n", NODES)
    assert (problem.cost.tolist(), problem.gain.tolist()) == ([1, 2, 0], [0.957, 1, 1])


@pytest.mark.parametrize("pack", [lzma.compress, bz2.compress])
def test_every_member_of_a_compressed_file_counts(pack, tables):
    first, second = pack(b"from,to,cost\nA,X,5\n"), pack(b"A,X,1\n")
    assert tables(first + bytes(4) + second, NODES).cost.tolist() == [5, 1]
    for damaged in (b"?" + second[1:], second[:-9], second[:14] + b"??" + second[16:]):
        with pytest.raises(InputError, match="the compressed data is"):
            tables(first + damaged, NODES)


def test_text_is_decoded_once(tables):
    arcs = ARCS.replace("X", "Zürich")
    for encoding in ("utf-16", "utf-16-le", "utf-16-be"):
        assert "Zürich" in tables(arcs.encode(encoding), encoding=encoding).names
    stream, nodes = io.StringIO(arcs), io.StringIO(NODES.replace("X", "Zürich"))
    assert netrelax.read(stream, nodes=nodes, encoding="cp1252").names[2] == "Zürich"


def test_cells_are_split_as_the_csv_module_splits_them():
    chance, compared = random.Random(1), 0
    pieces = [*'a1.,,,"" \t\n\r', "é", "\u00a0", "\r\n"]
    for _ in range(3000):
        text = "".join(chance.choices(pieces, k=chance.randrange(25))) + "\n"
        rows, open_line = split(text.encode(), ",")
        if not open_line:
            reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
            page, compared = Page("", rows, ","), compared + 1
            expected = [[cell.strip() for cell in row] or [""] for row in reader]
            assert [page.row(k) for k in range(len(page))] == expected
    assert compared > 1500


def test_many_names_and_long_numbers_read_exactly(tables):
    draws = np.random.default_rng(0)
    tail, head = draws.integers(0, 60_000, (2, 50_000))
    cost = draws.normal(size=len(tail)) * 10.0 ** draws.integers(-30, 30, len(tail))
    upper = draws.integers(0, 2**62, len(tail)) >> draws.integers(0, 60, len(tail))
    rows = zip(tail, head, cost.tolist(), upper, strict=True)
    problem = tables(
        "from,to,cost,cap\n" + "".join(f"n{t},n{h},{c!r},{u}\n" for t, h, c, u in rows)
    )
    numbers = np.array([int(name[1:]) for name in problem.names])
    assert (numbers[problem.tail] == tail).all()
    assert (numbers[problem.head] == head).all()
    assert (problem.cost == cost).all()
    assert (problem.upper == upper).all()


GRIDS = {
    "plain": GRID,
    "titled": "Freight\n,,,,\n"
    + GRID.replace(",Aarau", "From/To,Aarau").replace("30,\n", "30,75\n"),
    "semicolons": GRID.replace(",", ";").replace("4;", "4,0;"),
    "edges first": ",Capacity,Aarau,Baden,Chur\nRequired,,20,25,30\n"
    "Mill A,30,4,6,9\nMill B,45,5,3,7\n",
    "turned": ",Mill A,Mill B,Demand\nAarau,4,5,20\nBaden,6,3,25\nChur,9,7,30\nSupply,30,45,\n",
    "beside a grid of flows": "Unit cost,Aarau,Baden,Chur\nMill A,4,6,9\nMill B,5,3,7\n\n\n"
    "Shipped,Aarau,Baden,Chur,Total,,Supply\nMill A,0,0,0,0,=,30\nMill B,0,0,0,0,=,45\n"
    "Total,0,0,0\n,=,=,=\nDemand,20,25,30\n",
}


@pytest.mark.parametrize("layout", GRIDS)
def test_a_grid_is_a_transportation_problem(layout, tables):
    problem = tables(GRIDS[layout])
    assert problem.names == ("Mill A", "Mill B", "Aarau", "Baden", "Chur")
    assert optimum(problem) == 385


@pytest.mark.parametrize("gap", ["", "-", "x"])
def test_a_grid_comes_back_as_a_grid(gap, command, file, tmp_path):
    grid, out = file(GRID.replace("4,6,9", f"4,{gap},9"), "grid.csv"), tmp_path / "out.csv"
    assert re.search(r"Mill B\W+0\W+25\W+20", command("solve", grid, "-o", out).stdout)
    assert out.read_text() == ",Aarau,Baden,Chur\nMill A,20,,10\nMill B,0,25,20\n"
    assert command("verify", grid, out).exit_code == 0
    out.write_text(",Aarau,Baden,Chur\nMill A,0,,30\nMill B,20,25,0\n")
    assert command("verify", grid, out).exit_code == 1


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Cut,Sew,Pack\nAnn,4,1,\nBob,2,0,5\n",
        "4,1,\n2,0,5\n",
        ",1,2,3\n1,4,1,\n2,2,0,5\n",
        "worker,job,cost\nAnn,Cut,4\nAnn,Sew,1\nBob,Cut,2\nBob,Sew,0\n",
    ],
)
def test_a_bare_grid_or_a_list_of_pairs_is_an_assignment(text, command, file):
    outcome = command("solve", file(text, "jobs.csv"), "--assign", "--json")
    assert json.loads(outcome.stdout)["objective"] == 3
