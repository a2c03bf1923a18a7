import hashlib
import io
import statistics

import numpy as np
import pytest
from helpers import assert_same, generated

from netrelax import read, solve
from netrelax._generate.presets import preset, preset_table

LINE_21 = "13502460 21 400 8 60 2836 1 10000 400000 5 50 30 40 16000 30000"


def test_generated_problems_are_as_hard_as_the_originals():
    ratios = [
        solve(preset(name).build()).objective / int(row["optimum_of_original"])
        for name, row in preset_table().items()
        if row["optimum_of_original"]
    ]
    assert len(ratios) == 85
    assert 0.75 <= statistics.median(ratios) <= 1.33


def test_every_netgen_parameter_is_honoured():
    problem = generated("netgen", preset=21, min_cost=-50, max_cost_percent=100)
    supply, tail, head = problem.supply, problem.tail, problem.head
    assert (problem.num_nodes, problem.num_arcs) == (400, 2836)
    assert (supply[:8] > 0).all()
    assert (supply[-60:] < 0).all()
    assert (supply[:8].sum(), np.count_nonzero(supply)) == (400000, 68)
    assert (head.min(), tail.max()) == (8 - 5, 400 - 10 - 1)
    assert len(set(zip(tail, head, strict=True))) == 2836
    assert not (tail == head).any()
    assert -50 <= problem.cost.min() < 0
    assert 400 - 68 + 60 <= (problem.cost == 10000).sum() < 500
    assert problem.upper.min() >= 16000
    assert (problem.upper < 400000).mean() == pytest.approx(0.4, abs=0.03)
    assert problem.upper[(problem.cost < 10000) & (problem.upper < 400000)].max() <= 30000


def test_any_valid_parameters_give_a_feasible_problem():
    random = np.random.default_rng(0)
    for seed in range(300):
        sources, sinks, inner, rows = random.integers([1, 1, 0, 4], 9).tolist()
        nodes = sources + sinks + inner
        arcs = nodes - min(sources, sinks) + int(random.choice([0, 1, 10, 400]))
        common = {"seed": seed, "sources": sources, "sinks": sinks, "max_capacity": 1}
        common["supply"] = max(sources, sinks) + int(random.choice([0, 3, 1000]))
        netgen = generated("netgen", nodes=nodes, arcs=arcs, **common)
        others = generated("grid", rows=rows, columns=4, **common), generated("transport", **common)
        assert netgen.num_arcs == arcs
        for problem in (netgen, *others):
            assert ((problem.supply > 0).sum(), (problem.supply < 0).sum()) == (sources, sinks)
            assert solve(problem).status == "optimal"


@pytest.mark.parametrize(
    ("family", "digest"),
    [("--netgen", "255717eec73e"), ("--grid", "c1000091470b"), ("--transport", "455f18fc46d5")],
)
def test_a_seed_gives_the_same_bytes_everywhere(family, digest, command):
    text = command("generate", family).stdout_bytes
    assert hashlib.sha256(text).hexdigest()[:12] == digest
    assert command("generate", family, "--seed", 1).stdout_bytes[200:] != text[200:]
    assert command(*text.decode().splitlines()[0].split()[2:]).stdout_bytes == text


def test_presets_lines_and_standard_input_agree(command):
    expected = command("generate", "--netgen", "--preset", 21).stdout
    assert command("generate", "--netgen", LINE_21).stdout == expected
    assert command("generate", "--netgen", *LINE_21.split()).stdout == expected
    assert command("generate", "--netgen", stdin=LINE_21.replace(" ", "\n", 2)).stdout == expected
    negative = command("generate", "--netgen", *LINE_21.replace(" 1 ", " -100 ").split()).stdout
    assert_same(read(io.StringIO(negative)), generated("netgen", preset=21, min_cost=-100))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give one of"),
        (["--netgen", "--preset", "netgen_8_16"], "Did you mean netgen_8_16a"),
        (["--netgen", "1 2 3"], "has 15 numbers, but this has 3"),
        (["--netgen", "--nodes", 100, "--arcs", 5], "arcs is 5, but must be at least 90"),
        (["--netgen", "--node", 100], "--nodes"),
        (["--grid", "--arcs", 5], "grid has no parameter arcs"),
        (["--transport", "--min-cost", 5, "--max-cost", 4], "max-cost is 4"),
    ],
)
def test_bad_parameters_are_refused(arguments, message, command):
    outcome = command("generate", *arguments)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
