import bz2
import gzip
import io
import lzma
import re

import numpy as np
import pytest
from convex_helpers import arc_costs, random_convex
from helpers import EXAMPLE, ROOT, assert_same, changed, generated, random_problem

import netrelax
from netrelax import InputError, InputWarning, Problem
from netrelax._formats import source

CLEAN = EXAMPLE.read_text()
HEADER = "p min 8 14\n"
BODY = [line for line in CLEAN.splitlines(keepends=True) if line[0] in "an"]
NODES, ARCS = ("".join(line for line in BODY if line[0] == letter) for letter in "na")

VARIANTS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "spaces": CLEAN.replace("\n", "  \n\n \t"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be": CLEAN.encode("utf-16-be"),
    "utf-16-le": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1 comment": ("c Zürich\x85\n" + CLEAN).encode("latin-1"),
    "shift-jis comment": ("c 東京\n" + CLEAN).encode("shift-jis"),
    "typography": CLEAN.replace("-", "\u2212").replace(" ", "\u00a0"),
    "upper case": CLEAN.upper(),
    "no final newline": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "arcs first": HEADER + ARCS + NODES,
    "trailing comments": HEADER + NODES.replace("\n", " # x\n") + ARCS.replace("\n", " c x\n"),
    "decimals": re.sub(r"(?m)^([an] .*\d)$", r"\1.000", CLEAN),
    "exponents": CLEAN.replace(" 120", " 1.2E+2")
    .replace(" 100 ", " 1e2 ")
    .replace(" 80", " +800e-1"),
    "negative capacity": CLEAN.replace("inf", "-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("block", [7, 2**20])
@pytest.mark.parametrize("name", VARIANTS)
def test_untidy_files_read_as_the_clean_one(name, block, read, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK", block)
    assert_same(read(VARIANTS[name]), netrelax.read(EXAMPLE))


@pytest.mark.parametrize("stream", [io.StringIO(CLEAN), io.BytesIO(VARIANTS["gzip"])])
def test_open_files_are_read(stream):
    assert_same(netrelax.read(stream), netrelax.read(EXAMPLE))


def test_ids_from_zero_are_read_with_a_warning(read):
    with pytest.warns(InputWarning, match="line 2: node ids start at 0"):
        problem = read("p min 2 1\nn 0 4\nn 1 -4\na 0 1 0 3 1\n")
    assert netrelax.solve(problem).message == "node 0 holds 4, but only 3 can leave"


def test_more_arcs_than_declared_are_read_with_a_warning(read):
    with pytest.warns(
        InputWarning, match="line 1: the header declares 2 arcs, but the file has 14"
    ):
        assert_same(read("p min 8 2\n" + NODES + ARCS), netrelax.read(EXAMPLE))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c\np min 2 2|a 1 2 0 1 1", "line 2: the header declares 2 arcs, but the file has 1"),
        ("p min 2 1||a 1 2 0 1", "line 3: the cost is missing"),
        ("p min 2 1|a 1 2 0 NaN 1", "line 2: the capacity is 'NaN', which is not a number"),
        ("p min 2 1|a 1 2 0 1 1,5", "line 2: the cost is '1,5', which is not a number; write"),
        ("p min 2 1|a 1 2 0 1 1e", "line 2: the cost is '1e'"),
        ("p min 2 1|a 1 2 0 1 1.2.3", "line 2: the cost is '1.2.3'"),
        ("p min 2 1|a 1 2 0 1 inf", "line 2: the cost must be finite"),
        ("p min 2 1|a 1 2 0 1 1e999", "line 2: the cost must be finite"),
        ("p min 2 0|n 1 0|n 2 -inf", "line 3: the supply must be finite"),
        ("p min 2 1|a 1 3 0 1 1", "line 2: node 3 does not exist; the header on line 1 declares 2"),
        ("p min 2 1|a 0 2 0 1 1", "line 2: node 0 does not exist"),
        ("p min 2 1|a -1 2 0 1 1", "line 2: the tail is '-1', which is not a node id"),
        ("p min 2 1|a 1 4294967298 0 1 1", "line 2: the head is '4294967298'"),
        ("p min 2 1|a 1 2 4 3 1", "line 2: lower bound 4 is above upper bound 3"),
        ("p min 2 0|n 1 4|n 2 1|n 1 3", "line 4: node 1 was already given on line 2"),
        ("p min 2 0|n 1 4 4", "line 2: there are more fields than in `n NODE SUPPLY`"),
        ("p min 2 0|x 1", "line 2: a line starts with c, n or a"),
        ("p min 2 0|p min 2 0", "line 2: a second header"),
        ("a 1 2 0 1 1", "line 1: expected the DIMACS header"),
        ("p sp 2 1", "line 1: the problem must be min, max or asn"),
        ("p min 2", "line 1: the header must have the form"),
        ("p min two 1", "line 1: the number of nodes is 'two'"),
        ("p min 2000000000 1", "line 1: 2,000,000,000 nodes are more than the limit"),
        ("p max 2 0|n 1 s", "line 1: there is no sink"),
        ("p max 3 0|n 1 s|n 2 s", "line 3: a second source; the first is on line 2"),
        ("p max 2 0|n 1 s|n 2 5", "line 3: a node line must be"),
        ("p asn 2 1|n 1|a 2 1 5", "line 3: arc 2 -> 1 must lead from a node with an `n` line"),
    ],
)
def test_faults_are_refused_with_file_line_and_cause(text, message, ending, read):
    with pytest.raises(InputError, match=re.escape(f"input.min, {message}")):
        read(text.replace("|", ending))


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz"])
def test_damaged_archives_are_refused(name, read):
    packed = VARIANTS[name]
    with pytest.raises(InputError, match="cut off"):
        read(packed[:-20])
    with pytest.raises(InputError, match=r"input\.min"):
        read(packed[:30] + bytes(20) + packed[50:])


def test_no_damage_to_a_file_gives_anything_but_a_clear_error(read, recwarn):
    random = np.random.default_rng(0)
    originals = [path.read_bytes() for path in sorted((ROOT / "problems").glob("*.*"))]
    refused = 0
    for _ in range(1500):
        text = bytearray(originals[random.integers(len(originals))])
        for place in random.integers(len(text), size=2):
            text[place] = random.choice([random.integers(256), *b"\n 0-.ea"])
        try:
            read(bytes(text))
        except InputError as error:
            refused += "input.min" in str(error)
    assert 300 < refused < 1500


def test_numbers_are_rounded_correctly(read):
    random = np.random.default_rng(0)
    values = (
        random.integers(0, 0x7FE << 52, 20000).view(np.float64).tolist()
        + random.random(20000).tolist()
    )
    words = [format(value, random.choice(["", ".18e", ".25g", ".6g"])) for value in values]
    words += [
        "9007199254740993.5",
        "1e23",
        "4.9e-324",
        "0.5" + "0" * 40 + "1",
        "1" + "0" * 30,
        ".5",
        "5.",
    ]
    problem = read(f"p min 1 {len(words)}\n" + "".join(f"a 1 1 0 1 {word}\n" for word in words))
    assert problem.cost.tolist() == [float(word) for word in words]


def test_long_integers_beside_infinity_stay_exact(read):
    problem = read("p min 2 2\na 1 2 0 inf 0\na 2 1 0 9007199254740993 -1\n")
    assert netrelax.solve(problem).objective == -9007199254740993


@pytest.mark.parametrize("suffix", ["", ".gz", ".bz2", ".xz"])
def test_what_is_written_reads_back_the_same(suffix, tmp_path):
    problems = [netrelax.read(ROOT / "problems" / name) for name in ("crews.asn", "evacuation.max")]
    problems += [generated("netgen", nodes=3000), Problem([], [], [])]
    for problem in map(random_problem, range(20)):
        problems += [problem, changed(problem, cost=problem.cost / 7, upper=problem.upper + 1e-3)]
    for problem in problems:
        netrelax.write(problem, tmp_path / f"out{suffix}", comment="two\nlines")
        assert_same(netrelax.read(tmp_path / f"out{suffix}"), problem)


def test_convex_problems_read_back_the_same(tmp_path):
    for seed in range(40):
        problem = random_convex(seed, gains=seed % 2)
        problem = changed(problem, quad=problem.quad + seed % 3)
        netrelax.write(problem, tmp_path / "out.min")
        again, flow = netrelax.read(tmp_path / "out.min"), np.full(problem.num_arcs, 0.01)
        assert_same(again, problem)
        assert np.array_equal(arc_costs(again, flow), arc_costs(problem, flow))


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("-2", "`quad -2` is convex only with q >= 0"),
        ("POWER 1 0.5", "`power 1 0.5` is convex only with k >= 0 and p > 1"),
        ("pwl 1 2 3 -1", "`pwl 1 2 3 -1` is convex only"),
        ("pwl 1 2 3", "the form is `pwl x s ...`"),
        ("powr 1 2", "there is no cost kind 'powr'. Did you mean power?"),
        ("1 2", "only one number"),
        ("1 quad 2", "quad is given twice"),
        ("log 1 inf", "`log 1 inf` needs finite parameters"),
        ("nan", "a parameter is NaN"),
        ("delay 2 log 1 2", "an arc takes only one term"),
        ("gain -1", "the gain must be positive"),
        ("gain", "the form is `gain G`"),
    ],
)
def test_bad_terms_are_refused_with_their_line(ending, message, read):
    with pytest.raises(InputError, match=re.escape(f"line 3: {message}")):
        read(f"p min 2 2\na 1 2 0 1 1 abs 1 1\na 1 2 0 1 1 {ending}\n")


def test_a_qfc_file_is_used_only_when_asked_for(file):
    problem, qfc = (
        file("p min 2 2\na 1 2 0 1 1\na 1 2 0 1 1\n"),
        file("2\n7 7\n0.5 3\n", "input.qfc"),
    )
    with pytest.warns(InputWarning, match="input.qfc is not used"):
        assert not netrelax.read(problem).quad.any()
    assert netrelax.read(problem, qfc=qfc).quad.tolist() == [0.5, 3]
    for text, message in (
        ("3\n", "for 3 arcs"),
        ("2 7 7 1", "fewer"),
        ("2 7 7\n1 -1", "line 2, arc 2"),
    ):
        with pytest.raises(InputError, match=message):
            netrelax.read(problem, qfc=file(text, "other.qfc"))
