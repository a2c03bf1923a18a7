"""Random problems, an independent solver, and the public instances."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from netrelax import Problem
from netrelax._generate import recipe

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "problems" / "example.min"
CASES = ROOT / "tests" / "cases"
INSTANCES = os.environ.get("NETRELAX_INSTANCES")


def public_instances(*folders):
    """Parameters (path, optimum), or one that skips."""
    if not INSTANCES:
        reason = "set NETRELAX_INSTANCES to the folder of public instances"
        return [pytest.param(None, None, marks=pytest.mark.skip(reason=reason))]
    with open(Path(INSTANCES, "optima.csv"), encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].split("/")[0] in folders]
    return [pytest.param(Path(INSTANCES, r["file"]), r["optimum"], id=r["file"]) for r in rows]


def expectation(path):
    return path.read_text().splitlines()[0].removeprefix("c expect ")


def generated(family, **parameters):
    return recipe(family, parameters).build()


def columns(problem):
    names = ("tail", "head", "supply", "cost", "lower", "upper", "quad", "gain")
    return {name: getattr(problem, name) for name in names}


def changed(problem, **replacements):
    return Problem(**(columns(problem) | {"terms": problem.terms} | replacements))


def assert_same(problem, other):
    assert (problem.kind, problem.source, problem.sink) == (other.kind, other.source, other.sink)
    for name, values in columns(problem).items():
        np.testing.assert_array_equal(values, getattr(other, name), err_msg=name, strict=True)


def random_problem(seed):
    """Small, with every awkward feature. About a third are infeasible or unbounded."""
    random = np.random.default_rng(seed)
    nodes, arcs = random.integers(1, 12), random.integers(1, 40)
    tail, head = random.integers(0, nodes, (2, arcs))
    lower = np.where(random.random(arcs) < 0.3, random.integers(-5, 4, arcs), 0)
    upper = lower + random.integers(0, 12, arcs)
    flow = random.integers(lower, upper + 1)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    if random.random() < 0.4:
        np.add.at(supply, random.integers(0, nodes, 2), random.integers(15) * np.array([1, -1]))
    upper = np.where(random.random(arcs) < random.choice([0, 0.2, 0.6]), np.inf, upper)
    lower = np.where(random.random(arcs) < random.choice([0, 0, 0.1]), -np.inf, lower)
    cost = random.integers(random.choice([0, -3, -20]), 20, arcs)
    return Problem(tail, head, supply, cost, lower, upper)


def incidence(problem):
    matrix = np.zeros((problem.num_nodes, problem.num_arcs))
    np.add.at(matrix, (problem.tail, np.arange(problem.num_arcs)), 1)
    np.add.at(matrix, (problem.head, np.arange(problem.num_arcs)), -problem.gain)
    return matrix


def oracle(problem):
    """The status and the optimum according to HiGHS."""
    constraints = {"A_eq": incidence(problem), "b_eq": problem.supply}
    bounds = np.column_stack([problem.lower, problem.upper])
    answer = linprog(problem.cost, bounds=bounds, **constraints)
    if answer.status == 0:
        return "optimal", answer.fun
    is_feasible = linprog(0 * problem.cost, bounds=bounds, **constraints).status == 0
    return ("unbounded" if is_feasible else "infeasible"), None
