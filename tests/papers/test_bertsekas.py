"""Bertsekas (1986): ε-relaxation with up and down iterations ends at an exact optimum."""

import pytest
from helpers import (
    generated,
)

from netrelax import solve


@pytest.mark.parametrize("direction", ["up", "down", "mixed"])
@pytest.mark.parametrize(
    "problem",
    [
        generated("netgen", nodes=2000, arcs=40000, max_cost=10**6),
        generated("grid", rows=50, columns=50),
        generated("transport", sources=1000, sinks=1500),
    ],
    ids=["netgen", "grid", "transport"],
)
def test_arc_fixing_and_refinement_end_exactly(problem, direction):
    assert solve(problem, "eps-relax", direction=direction, factor=4).exact
