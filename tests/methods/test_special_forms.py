"""Maximum flow and assignment."""

import numpy as np
import pytest
from helpers import generated, oracle, random_problem
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_flow

from netrelax import Problem, solve, verify


@pytest.mark.parametrize("unit", [1, 1 / 3])
def test_maximum_flows_agree_with_an_independent_solver(unit, linear_method):
    for seed in range(300):
        base = random_problem(seed)
        tail, head, capacity = base.tail, base.head, np.maximum(base.upper, 0)
        cost, supply = [0] * base.num_arcs + [-1], np.zeros(12)
        status, optimum = oracle(
            Problem([*tail, 1], [*head, 0], supply, cost, 0, [*capacity, np.inf])
        )
        result = solve(Problem.max_flow(tail, head, capacity * unit, 0, 1), linear_method)
        assert result.status == status, seed
        if status == "optimal":
            assert result.objective == pytest.approx(-optimum * unit), seed
            assert len(result.flow) == base.num_arcs


@pytest.mark.parametrize("family", ["netgen", "grid"])
def test_a_large_maximum_flow_and_its_cut(family):
    base = generated(
        family, **({"nodes": 4900} if family == "netgen" else {"rows": 70, "columns": 70})
    )
    matrix = coo_array((base.upper.astype(np.int32), (base.tail, base.head))).tocsr()
    matrix.resize(4900, 4900)
    result = solve(Problem.max_flow(base.tail, base.head, base.upper, 0, 4899))
    is_cut = result.price[base.tail] > result.price[base.head]
    assert result.objective == maximum_flow(matrix, 0, 4899).flow_value == base.upper[is_cut].sum()


def test_an_endless_path_is_named():
    result = solve(Problem.max_flow([0, 2, 0], [2, 1, 1], [np.inf, np.inf, 4], 0, 1))
    assert result.message == "the path 0 -> 2 -> 1 has no capacity limit"
    assert result.certificate.arcs.tolist() == [0, 1]


@pytest.mark.parametrize("method", ["auction", "eps-relax", "simplex"])
@pytest.mark.parametrize("unit", [1, np.pi, 2.0**55])
def test_assignments_agree_with_an_independent_solver(method, unit):
    for seed in range(250):
        random = np.random.default_rng(seed)
        shape = tuple(random.integers(1, 60 if seed % 10 == 0 else 9, 2))
        matrix = random.integers(-9, 20, shape) * unit
        matrix = np.where(random.random(shape) < random.choice([0, 0.5, 0.8]), np.inf, matrix)
        row, col = random.permutation(np.argwhere(np.isfinite(matrix))).T
        problem = Problem.assignment(row, col, matrix[row, col], shape=shape)
        result = solve(problem, method)
        try:
            optimum = matrix[linear_sum_assignment(matrix)].sum()
        except ValueError:
            assert result.status == "infeasible", seed
        else:
            assert result.objective == pytest.approx(optimum, rel=1e-9, abs=1e-9), seed
            assert result.flow.sum() == min(shape)
            assert verify(problem, result.flow, result.price).optimal


def test_too_many_takers_are_named():
    problem = Problem.assignment([0, 1, 2, 2, 2], [0, 0, 1, 2, 3], 1)
    result = solve(problem, "auction")
    assert result.status == "infeasible"
    assert result.certificate.nodes.tolist() == [0, 1, 3]


def test_auction_takes_an_assignment_that_is_written_as_a_flow_problem():
    problem = generated("transport", sources=300, sinks=300, supply=300)
    assert solve(problem, "auction").objective == solve(problem, "eps-relax").objective
