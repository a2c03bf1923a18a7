import json

import networkx as nx
import numpy as np
import pytest
from helpers import CASES, changed, generated, incidence

from netrelax import Problem, read, solve


def test_the_message_gives_both_totals_and_the_way_out(command):
    assert (
        "total 9, but the demands total 7. --unbalanced"
        in solve(read(CASES / "unbalanced.min")).message
    )
    record = json.loads(command("solve", CASES / "unbalanced.min", "--unbalanced", "--json").stdout)
    assert (record["objective"], record["unrouted"]) == (26, [{"node": 1, "amount": 2}])


def test_a_bottleneck_leaves_supply_and_demand():
    result = solve(read(CASES / "bottleneck.min"), unbalanced=True)
    assert (result.flow.tolist(), result.unrouted.tolist(), result.exact) == (
        [5, 5, 5],
        [3, 0, 0, -3],
        True,
    )


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3])
def test_it_routes_the_most_at_least_cost(unit):
    for seed in range(25):
        base = generated("netgen", seed=seed, nodes=20, arcs=50, supply=100, max_capacity=30)
        supply = base.supply * np.random.default_rng(seed).integers(1, 4, 20)
        graph = nx.DiGraph()
        for tail, head, cost, upper in zip(
            base.tail, base.head, base.cost, base.upper, strict=True
        ):
            graph.add_edge(tail, head, weight=cost, capacity=upper)
        for node in np.flatnonzero(supply):
            graph.add_edge(
                *(("s", node) if supply[node] > 0 else (node, "t")), capacity=abs(supply[node])
            )
        problem = changed(base, supply=supply * unit, upper=base.upper * unit)
        result = solve(problem, unbalanced=True)
        assert result.objective == pytest.approx(
            unit * nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, "s", "t"))
        )
        assert problem.supply - incidence(problem) @ result.flow == pytest.approx(
            result.unrouted, abs=1e-9
        )


@pytest.mark.parametrize("method", ["auto", "eps-relax"])
def test_convex_costs_share_the_shortage(method):
    result = solve(Problem([0, 0], [1, 2], [6, -5, -5], quad=[1, 2]), method, unbalanced=True)
    assert (result.status, result.unrouted) == ("optimal", pytest.approx([0, -1, -3], abs=1e-4))
