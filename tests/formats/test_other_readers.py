"""What netrelax writes means the same to LEMON's and GLPK's programs, and reads back as it was."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import assert_same, changed, random_problem

import netrelax
from netrelax import Problem

MAX_FLOW = Problem.max_flow([0, 0, 1, 2, 1], [1, 2, 3, 3, 2], [np.inf, 4, 3, 9, np.inf], 0, 3)


def problems():
    for seed in range(60):
        problem = random_problem(seed)
        lower = problem.lower.clip(0)  # GLPK takes no other
        problem = changed(problem, lower=lower, upper=np.maximum(problem.upper, lower))
        if np.isinf(problem.upper).any() and (result := netrelax.solve(problem)).has_solution:
            yield problem, result.objective
    yield MAX_FLOW, 12


def output_of(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    return done.stdout + done.stderr


def test_lemon_solves_the_same_problem(tmp_path):
    for problem, optimum in problems():
        netrelax.write(problem, tmp_path / "p")
        said = output_of("dimacs-solver", tmp_path / "p")
        assert int(re.search(r"(flow cost|flow value): (\S+)", said)[2]) == optimum


def test_glpk_solves_the_same_problem(tmp_path):
    for problem, optimum in problems():
        netrelax.write(problem, tmp_path / "p")
        flag = "--mincost" if problem.kind == "min" else "--maxflow"
        output_of("glpsol", flag, tmp_path / "p", "-o", tmp_path / "out")
        assert float(re.search(r"Objective:\s+(\S+)", (tmp_path / "out").read_text())[1]) == optimum


def test_a_bound_that_stands_for_no_limit_reads_back_as_none(tmp_path):
    wide = [
        Problem([0, 0], [1, 1], [1, -1], 1, [0, low], [np.inf, high])
        for high in (2**31 - 1, 2**53 + 1, 2**63 - 2, 0.5, 1e30)
        for low in (0, -np.inf)
    ]
    for problem in (MAX_FLOW, *wide, *map(random_problem, range(60))):
        netrelax.write(problem, tmp_path / "p")
        assert "inf" not in (tmp_path / "p").read_text()
        assert_same(netrelax.read(tmp_path / "p"), problem)
