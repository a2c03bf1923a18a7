import pickle

import numpy as np
import pytest
from helpers import assert_same, columns, random_problem

import netrelax
from netrelax import InputError, Problem, solve


@pytest.mark.parametrize(
    ("replacement", "message"),
    [
        ({"tail": [0, 3]}, "arc 1: tail 3 is not a node; the nodes are 0 to 2"),
        ({"head": [1.5, 2]}, "arc 0: head 1.5 is not a node"),
        ({"head": [-1, 2]}, "arc 0: head -1 is not a node"),
        ({"head": [1, np.nan]}, "arc 1: head nan is not a node"),
        ({"cost": [1, 2, 3]}, "cost has 3 values, but 2 are needed"),
        ({"cost": [1, np.nan]}, "arc 1: the cost must be finite, but is nan"),
        ({"cost": [np.inf, 1]}, "arc 0: the cost must be finite, but is inf"),
        ({"cost": ["1", "2"]}, "cost must hold real numbers"),
        ({"cost": [[1, 2]]}, "cost must be one-dimensional"),
        ({"supply": [0, -np.inf, 0]}, "node 1: the supply must be finite"),
        ({"lower": [0, 3], "upper": 2.5}, "arc 1: lower bound 3 is above upper bound 2.5"),
        ({"lower": np.inf}, "arc 0: lower bound inf leaves no finite flow"),
        ({"upper": [1, np.nan]}, "arc 1: a bound is NaN"),
    ],
)
def test_bad_arrays_are_refused(replacement, message):
    with pytest.raises(InputError, match=message):
        Problem(**({"tail": [0, 1], "head": [1, 2], "supply": [1, 0, -1]} | replacement))


def test_a_problem_shares_nothing_with_its_caller(capsys):
    arrays = {name: values.copy() for name, values in columns(random_problem(3)).items()}
    problem = Problem(**arrays)
    solve(problem)
    assert_same(problem, Problem(**arrays))
    arrays["cost"] += 1
    assert_same(problem, random_problem(3))
    with pytest.raises(ValueError, match="read-only"):
        problem.cost[0] = 1
    assert capsys.readouterr() == ("", "")


def test_problems_and_results_can_be_pickled():
    problem = Problem([0], [1], [2, -2], cost=3)
    assert_same(pickle.loads(pickle.dumps(problem)), problem)
    assert pickle.loads(pickle.dumps(solve(problem))).objective == 6


def test_every_public_name_exists():
    assert all(getattr(netrelax, name).__name__ == name for name in netrelax.__all__)


def test_names_appear_in_messages_and_tables():
    problem = Problem([0], [1], [2, -2], upper=1, names=np.array(["mill", "shop"]))
    assert (problem.names, solve(problem).message) == (
        ("mill", "shop"),
        "node mill holds 2, but only 1 can leave",
    )
    assert solve(Problem([0], [1], [2, -2], names=["a", (1, 2)])).to_frame()["to"][0] == (1, 2)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a"], "names has 1 values, but 2"),
        (["a", "a"], "node 1: node 0 is named 'a' too"),
        ("ab", "a sequence"),
        ([[], []], "hashable"),
    ],
)
def test_bad_names_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        Problem([0], [1], [2, -2], names=names)


def test_only_a_result_with_a_flow_has_a_solution():
    results = [
        solve(Problem([0], [1], [2, -2], upper=upper), time_limit=limit)
        for upper, limit in ((2, None), (2, 0), (1, None))
    ]
    assert [result.has_solution for result in results] == [True, True, False]
