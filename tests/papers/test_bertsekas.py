"""Bertsekas (1986): ε-relaxation with up and down iterations ends at an exact optimum."""

import pytest
from helpers import (
    changed,
    generated,
    random_problem,
)

from netrelax import Problem, solve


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


PLAIN = {"scaling": "off", "heuristics": "none"}


def test_the_plain_method_raises_prices_by_a_fixed_epsilon():
    """Prices count in quarters. Node 0 rises to 5 and pushes. Node 1 rises to 2 and pushes back.
    They climb by 2 in turn until node 1, at 9, pushes on: ten rises, each with its push."""
    problem = Problem([0, 1], [1, 2], [1, 0, -1], cost=[1, 2], upper=1)
    result = solve(problem, "eps-relax", **PLAIN)
    assert (result.objective, result.iterations) == (3, 2 * 10)
    dearer = solve(changed(problem, cost=[1, 200]), "eps-relax", **PLAIN)
    assert (
        dearer.iterations
        > 1500
        > 20 * solve(changed(problem, cost=[1, 200]), "eps-relax").iterations
    )


@pytest.mark.parametrize("heuristics", ["none", "paths", "updates", "fixing", "refinement"])
@pytest.mark.parametrize("scaling", ["on", "off"])
def test_every_variant_is_exact_or_proves_why_not(scaling, heuristics):
    for problem in map(random_problem, range(40)):
        result, expected = (
            solve(problem, "eps-relax", scaling=scaling, heuristics=heuristics),
            solve(problem),
        )
        assert (result.status, result.exact) == (expected.status, expected.exact)


def test_each_heuristic_changes_the_run():
    problem = generated("netgen", nodes=300, arcs=9000)
    names = ("none", "paths", "updates", "fixing", "refinement", "all")
    assert len({solve(problem, "eps-relax", heuristics=name).iterations for name in names}) == 6


def test_maximum_flow_in_one_phase():
    """The source's arc starts full. Node 1 rises and passes 3 on, then rises past the source and
    sends 2 back. The source rises by ε and returns those: three rises, each with its push."""
    result = solve(Problem.max_flow([0, 1], [1, 2], [5, 3], 0, 2), "eps-relax", **PLAIN)
    assert (result.objective, result.iterations) == (3, 6)
    problem = generated("netgen", max_flow=True)
    assert solve(problem, "eps-relax", **PLAIN).objective == solve(problem).objective
