"""De Leone, Meyer and Zakarian: ε-relaxation for convex costs."""

import pytest
from helpers import public_instances

from netrelax import read, solve
from netrelax._generate.costs import Costs

DE_LEONE = {f"standard-{number:02}" for number in (*range(1, 11), *range(16, 26))}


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
