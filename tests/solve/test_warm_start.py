import json

import numpy as np
import pytest
from helpers import EXAMPLE, changed, generated, random_problem

from netrelax import InputError, solve
from netrelax._bench import instances


@pytest.mark.parametrize("what", ["costs", "capacities", "supplies"])
@pytest.mark.parametrize(
    ("method", "costs"),
    [("simplex", "linear"), ("eps-relax", "linear"), ("interior", "mixed"), ("relax", "quadratic")],
)
def test_a_warm_start_gives_the_same_optimum_in_fewer_iterations(method, costs, what):
    problem = generated("netgen", nodes=400, sources=100, sinks=100, max_cost=10000, costs=costs)
    other = instances.changed(problem, what)
    cold, warm = solve(other, method), solve(other, method, warm_start=solve(problem))
    assert (warm.status, warm.objective) == ("optimal", pytest.approx(cold.objective, rel=3e-9))
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3])
def test_any_start_gives_the_right_answer(unit, linear_method):
    for seed in range(200):
        base, random = random_problem(seed), np.random.default_rng(seed)
        problem = changed(
            base,
            **{name: getattr(base, name) * unit for name in ("supply", "cost", "lower", "upper")},
        )
        start = (
            random.integers(-9, 9, problem.num_arcs),
            random.integers(-50, 50, problem.num_nodes),
        )
        result, expected = solve(problem, linear_method, warm_start=start), solve(problem)
        assert result.status == expected.status, seed
        assert expected.status != "optimal" or result.objective == pytest.approx(
            expected.objective, abs=1e-9
        ), seed


def test_a_start_for_another_problem_is_refused():
    with pytest.raises(InputError, match="warm start's flow has 512 values"):
        solve(generated("grid"), warm_start=solve(generated("netgen")))


def test_the_command_starts_from_a_solution_file(command, tmp_path):
    command("solve", EXAMPLE, "-o", tmp_path / "first.sol")
    record = json.loads(
        command("solve", EXAMPLE, "--warm-start", tmp_path / "first.sol", "--json").stdout
    )
    assert (record["objective"], record["iterations"]) == (1590, 0)


@pytest.mark.parametrize("costs", ["quadratic", "mixed"])
@pytest.mark.parametrize("change", ["small", "one node's arcs dearer", "all costs", "infeasible"])
def test_a_convex_warm_start_brings_back_the_arcs_that_it_left_out(change, costs):
    problem = changed(generated("transport", sources=600, sinks=600, costs=costs), upper=np.inf)
    start = solve(problem)
    other = {
        "small": lambda: instances.changed(problem, "costs"),
        "one node's arcs dearer": lambda: changed(
            problem, cost=problem.cost + 30000 * ((problem.tail == 7) & (start.flow > 0))
        ),
        "all costs": lambda: changed(problem, cost=problem.cost[::-1]),
        "infeasible": lambda: changed(problem, upper=np.where(problem.tail == 7, 0, problem.upper)),
    }[change]()
    warm, cold = solve(other, warm_start=start), solve(other)
    assert warm.status == cold.status == ("infeasible" if change == "infeasible" else "optimal")
    assert change == "infeasible" or warm.objective == pytest.approx(cold.objective, rel=3e-9)
