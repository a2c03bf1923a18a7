import pickle

import numpy as np
import pytest
from convex_helpers import random_convex
from helpers import changed, generated, random_problem

from netrelax import InputError, Problem, Solver, solve


def moved(problem, random, unit):
    """New numbers for one column. Some make the problem infeasible, and later ones mend that."""
    name = random.choice(
        ["supply", "cost", "cost", "lower", "upper", *["quad"] * bool(problem.quad.any())]
    )
    values = np.array(getattr(problem, name), float)
    chosen = random.integers(0, len(values), 1 + len(values) // random.choice([3, 50]))
    steps = unit * random.integers(-3, 4, len(chosen))
    np.add.at(values, chosen, steps)
    if name == "supply" and (problem.gain == 1).all():
        np.subtract.at(values, random.permutation(chosen), steps)
        np.subtract.at(values, 0, values.sum() * (random.random() < 0.9))
    limits = {
        "lower": (-np.inf, problem.upper),
        "upper": (problem.lower, np.inf),
        "quad": (0, np.inf),
    }
    return {str(name): values.clip(*limits.get(name, (-np.inf, np.inf)))}


def follow_chain(problem, seed, length, unit=1, method="auto"):
    random, solver, statuses, first = (
        np.random.default_rng(seed),
        Solver(problem, method),
        [],
        problem,
    )
    for turn in range(length):
        result, expected = solver.solve(), solve(problem)
        assert (result.status, result.exact) == (expected.status, expected.exact), (seed, turn)
        if result.has_solution:
            assert result.objective == pytest.approx(expected.objective, rel=1e-8, abs=1e-7), (
                seed,
                turn,
            )
        statuses.append(result.status)
        numbers = moved(problem, random, unit)
        if result.status != "optimal" and random.random() < 0.3:
            numbers = {name: getattr(first, name) for name in ("supply", "cost", "lower", "upper")}
        solver.update(**numbers)
        problem = changed(problem, **numbers)
    return statuses


@pytest.mark.parametrize(
    ("unit", "method"), [(1, "auto"), (0.25, "auto"), (1, "simplex"), (1, "eps-relax")]
)
def test_chained_linear_updates_agree_with_cold_solves(unit, method):
    statuses = [
        each
        for seed in range(60)
        for each in follow_chain(random_problem(seed), seed, 25, unit, method)
    ]
    assert set(statuses) == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize(
    "problem",
    [
        generated("netgen", nodes=300),
        generated("netgen", nodes=6000, sources=3, sinks=500),
        generated("grid", rows=70, columns=70),
        generated("transport", sources=60, sinks=60, arcs=3600),
        generated("grid", rows=15, columns=15, costs="mixed"),
    ],
    ids=["sparse", "spreading", "grid", "dense", "convex"],
)
def test_chained_updates_of_larger_problems(problem):
    assert "optimal" in follow_chain(problem, 1, 30)[10:]


@pytest.mark.parametrize("gains", [False, True])
def test_chained_convex_updates_agree_with_cold_solves(gains):
    kinds = ["linear", "quad", "abs", "pwl"]
    statuses = [
        each
        for seed in range(25)
        for each in follow_chain(random_convex(seed, kinds, gains=gains), seed, 12)
    ]
    assert {"optimal", "infeasible"} <= set(statuses)


def test_a_re_solve_goes_on_from_the_last_tree():
    problem = generated("netgen", nodes=1000, max_cost=10000)
    solver, cost = Solver(problem), problem.cost.copy()
    cold = solver.solve()
    assert solver.solve().iterations == 0
    cost[::100] //= 2
    solver.update(cost=cost)
    assert 0 < solver.solve().iterations < cold.iterations / 10


def test_results_and_arrays_are_the_callers_own():
    cost = np.array([1, 2])
    solver = Solver(Problem([0, 0], [1, 1], [4, -4], cost, upper=3))
    first = solver.solve()
    solver.update(cost=cost[::-1])
    cost[:] = 0
    second = solver.solve()
    assert (first.flow.tolist(), second.flow.tolist()) == ([3, 1], [1, 3])
    second.flow[:] = second.price[:] = 99
    assert solver.solve().flow.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ({"cost": [5, 1], "lower": [0, 4]}, "arc 1: lower bound 4 is above upper bound 3"),
        ({"supply": [1, 2, 3]}, "supply has 3 values, but 2 are needed"),
        ({"upper": 9, "quad": [1, -1]}, "arc 1: `quad -1` is convex only"),
        ({"cost": [np.nan, 1]}, "arc 0: the cost must be finite"),
    ],
)
def test_a_refused_update_changes_nothing(numbers, message):
    solver = Solver(Problem([0, 0], [1, 1], [4, -4], [1, 2], upper=3))
    with pytest.raises(InputError, match=message):
        solver.update(**numbers)
    assert solver.solve().objective == 5


def test_an_assignment_takes_new_costs_only():
    solver = Solver(Problem.assignment([0, 0], [0, 1], [1, 2]))
    solver.update(cost=[4, 3])
    assert solver.solve().objective == 3
    with pytest.raises(InputError, match="an assignment has no supply to update"):
        solver.update(supply=[1, -1, 0])


def test_a_solver_routes_unequal_totals():
    solver = Solver(Problem([0], [1], [5, -3], 2), unbalanced=True)
    solver.update(supply=[2, -3])
    assert solver.solve().unrouted.tolist() == [0, -1]


@pytest.mark.parametrize("costs", ["linear", "el-baz-1"])
def test_a_solver_survives_pickling(costs):
    solver = Solver(generated("grid", costs=costs), tol=1e-8)
    result = solver.solve()
    copy = pickle.loads(pickle.dumps(solver))
    for each in (solver, copy):
        each.update(cost=2)
    assert copy.solve().objective == pytest.approx(solver.solve().objective)
    assert pickle.loads(pickle.dumps(result)).flow.tolist() == result.flow.tolist()
