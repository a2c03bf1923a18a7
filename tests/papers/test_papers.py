"""Results that the papers print."""

import numpy as np
import pytest
from helpers import generated, public_instances

from netrelax import Problem, Term, read, solve
from netrelax._generate.costs import Costs

DE_LEONE = {f"standard-{number:02}" for number in (*range(1, 11), *range(16, 26))}
THREE_NODES = Problem(
    [0, 1, 2], [1, 2, 0], [0, 0, 0], lower=-np.inf, terms=[Term("abs", [0, 1, 1], 2)]
)


@pytest.mark.parametrize(("digits", "sweeps"), list(enumerate([252, 486, 719, 953, 1187, 1420], 1)))
def test_el_baz_table_9(digits, sweeps):
    problem = generated("grid", rows=3, columns=12, corners=True, costs="el-baz-3")
    result = solve(
        problem, "relax", 10.0**-digits, omega=1, line_search="exact", pin=35, stop="pin"
    )
    assert result.iterations == sweeps
    assert result.price[35] == 0
    assert result.dual_objective == pytest.approx(4.372643, abs=10.0**-digits)


@pytest.mark.parametrize(("costs", "supply"), [("el-baz-1", 4), ("el-baz-2", 1), ("el-baz-3", 1)])
def test_el_baz_step_sizes(costs, supply):
    """The first step is the supply over α, which the paper gives as 4, 2 and 2."""
    problem = generated("grid", rows=3, columns=6, corners=True, costs=costs, supply=supply)
    result = solve(problem, "gradient", step="global", pin=17, max_iterations=1)
    assert result.price[0] == pytest.approx(supply / (4 if costs == "el-baz-1" else 2))
    for method in ("gradient", "relax"):
        result = solve(problem, method, 1e-6, pin=17)
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(solve(problem).objective),
        )


@pytest.mark.parametrize(
    ("form", "start", "limit"), [("maximal", [3, 5, 0], 1), ("minimal", [-2, -4, 0], -1)]
)
def test_three_nodes_reach_the_extreme_prices(form, start, limit):
    result = solve(THREE_NODES, "relax", form=form, pin=2, warm_start=(0, start))
    assert result.price == pytest.approx([limit, limit, 0], abs=1e-8)


def test_three_nodes_cycle_under_simultaneous_updates():
    for sweeps, expected in ((1, [1, -1, 0]), (2, [-1, 1, 0]), (101, [1, -1, 0])):
        result = solve(
            THREE_NODES,
            "relax",
            schedule="jacobi",
            omega=1,
            line_search="exact",
            pin=2,
            warm_start=(0, [-1, 1, 0]),
            max_iterations=sweeps,
        )
        assert (result.status, result.price.tolist()) == ("iteration_limit", expected)


@pytest.mark.parametrize("costs", ["mixed", "ill-conditioned", "quadratic"])
@pytest.mark.parametrize(
    ("path", "_optimum"),
    [
        case
        for case in public_instances("netgen")
        if not case.values[0] or case.values[0].stem in DE_LEONE
    ],
)
def test_de_leone_accuracy(path, _optimum, costs):
    result = solve(Costs(costs).apply(read(path), 1, 0), "eps-relax", 1e-10)
    assert result.status == "optimal"
    assert abs(result.objective - result.dual_objective) <= 1.01e-10 * result.objective
