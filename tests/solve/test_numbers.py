"""Numbers as users have them: narrow, huge, tiny, and standing in for infinity."""

import io
import sys

import networkx as nx
import numpy as np
import pytest
from helpers import CASES, expectation

import netrelax
from netrelax import Problem, read, solve, verify
from netrelax.networkx import max_flow_min_cost, network_simplex


def test_a_flow_just_outside_its_bounds_cannot_beat_the_optimum():
    check = verify(Problem([0, 0], [1, 1], [1000, -1000], cost=[1, 1e9]), [1000 + 9e-7, -9e-7])
    assert not check.optimal or check.objective == pytest.approx(1000)


def test_a_dear_arc_does_not_excuse_an_unused_profitable_cycle():
    problem = Problem(
        [0, 2, 3], [1, 3, 2], [1, -1, 0, 0], cost=[1e9, 0, -0.5], upper=[1, 1e12, 1e12]
    )
    assert not verify(problem, [1, 0, 0], [1e9 + 1 / 3, 1 / 3, 1 / 3, 1 / 3]).optimal


def test_inexact_prices_do_not_let_a_wrong_whole_flow_pass():
    problem = Problem([0, 0], [1, 1], [10**12, -(10**12)], cost=[1, 2])
    assert not verify(problem, [10**12 - 1, 1], [4 / 3, 1 / 3]).optimal


def test_a_huge_circulation_does_not_hide_that_no_path_exists():
    problem = Problem([0, 2, 1, 3], [2, 0, 3, 1], [1, -1, 0, 0], cost=-1, upper=1e30)
    assert solve(problem, "interior").status == "infeasible"


def test_a_huge_capacity_does_not_round_its_neighbour():
    problem = Problem(
        [0, 0], [1, 1], [10**16 + 1, -(10**16) - 1], [1, 7], upper=[10**16 - 1, 10**30]
    )
    assert solve(problem).flow.tolist() == [10**16 - 1, 2]


def test_whole_numbers_near_the_end_of_int64_stay_exact():
    graph, demand = nx.DiGraph(), 5 * 10**18 + 1
    graph.add_nodes_from([("s", {"demand": -demand}), ("t", {"demand": demand})])
    graph.add_edge("s", "m", weight=1, capacity=3)
    graph.add_weighted_edges_from([("m", "t", 2), ("s", "t", 7)])
    assert network_simplex(graph) == nx.network_simplex(graph)


def test_a_row_of_filler_costs_leaves_the_other_rows_alone():
    assert netrelax.assign([[0.1, 0.9], [1e18, 1e18]])[1].tolist() == [0, 1]
    assert netrelax.assign([[0.9, 0.1], [1e18, 1e18]])[1].tolist() == [1, 0]


def test_the_largest_integer_can_forbid_a_pair():
    assert netrelax.assign([[sys.maxsize, 3], [2, sys.maxsize]])[1].tolist() == [1, 0]


def test_float32_masses_that_each_sum_to_one_are_balanced():
    plan = netrelax.transport(np.ones(3, "f4") / 3, np.ones(2, "f4") / 2, [[1, 2], [3, 1], [2, 3]])
    assert np.vdot(plan, [[1, 2], [3, 1], [2, 3]]) == pytest.approx(1.5)


def test_unbalanced_is_never_infeasible_over_its_totals():
    plan = netrelax.transport(
        np.float32([0.1, 0.9]), np.float32([0.4, 0.6]), [[1, 2], [3, 1]], unbalanced=True
    )
    assert plan.sum() == pytest.approx(1)


def test_maximum_flow_with_capacities_over_eight_decades():
    arcs = [
        (0, 6, 2000.0),
        (0, 9, 0.01),
        (4, 1, 5000.0),
        (4, 5, 0.02),
        (5, 9, 8.0),
        (6, 4, 0.000373),
    ]
    graph = nx.DiGraph(
        (u, v, {"capacity": c, "weight": 1}) for u, v, c in [*arcs, (9, 7, 1281.417289393643)]
    )
    assert sum(max_flow_min_cost(graph, 0, 9)[0].values()) == pytest.approx(0.010373)


def test_small_rows_of_a_table_meet_their_own_totals():
    rng = np.random.default_rng(103)
    rows, columns = rng.integers(3, 25, 2)
    prior = rng.lognormal(0, 1.5, (rows, columns)) * np.outer(
        rng.lognormal(0, 4, rows), rng.lognormal(0, 4, columns)
    )
    prior *= rng.random(prior.shape) < rng.uniform(0.3, 1)
    later = prior * rng.lognormal(0, 0.4, prior.shape)
    assert netrelax.balance(prior, later.sum(1), later.sum(0))[9, 5] == pytest.approx(
        0.00051257, rel=1e-4
    )


@pytest.mark.parametrize("path", sorted((CASES / "answers").iterdir()), ids=lambda path: path.stem)
def test_auto_neither_crashes_nor_stalls(path):
    result, expected = solve(read(path)), expectation(path)
    if expected == "infeasible":
        assert result.status == expected
    else:
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(float(expected), rel=2e-6, abs=1e-9),
        )


@pytest.mark.parametrize("method", ["auto", "interior", "eps-relax", "relax", "gradient"])
@pytest.mark.parametrize("short", [1, 0.000001])
def test_a_small_shortfall_beside_a_large_flow_is_infeasible(short, method):
    supply = [10**8, -(10**8), 0, 5, -5]
    problem = Problem([0, 3, 2], [1, 2, 4], supply, 1, 0, [np.inf, 9, 5 - short], 1)
    assert solve(problem, method).status == "infeasible"


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_narrow_histograms_are_balanced(dtype):
    for seed in range(100):
        random = np.random.default_rng(seed)
        a, b = (mass / mass.sum() for mass in (random.random(n).astype(dtype) for n in (9, 14)))
        plan = netrelax.transport(a, b, random.random((9, 14)))
        assert plan.sum(axis=1) == pytest.approx(a, rel=5 * float(np.finfo(dtype).eps))
    assert solve(Problem([0], [1], np.array([1, -0.98], dtype))).status == "infeasible"
    assert solve(Problem([0], [1], np.array([1000, -999], dtype))).status == "infeasible"


@pytest.mark.parametrize(
    "supply",
    [[1e-19, 0.9, -0.4], [1e17, 0.5, -3], [2**62 + 1, 2**62 + 1, -7], [1 / 3, 1e-300, -1e9]],
)
def test_unbalanced_routes_the_smaller_total(supply):
    result = solve(Problem([0, 1], [2, 2], supply, cost=[1, 2]), unbalanced=True)
    assert result.status == "optimal"
    assert result.flow.sum() == pytest.approx(min(supply[0] + supply[1], -supply[2]))


@pytest.mark.parametrize("big", [2**53 + 1, 2**61 + 1, 2**63 - 2])
def test_whole_numbers_stay_exact_across_int64(big, linear_method):
    flows = Problem([0, 0], [1, 1], [big, -big], [1, 7], upper=[big - 2, 10**30])
    costs = Problem([0, 0, 0], [1, 1, 1], [3, -3], [big, big - 1, 10**30], upper=2)
    for problem, optimum in ((flows, big + 12), (costs, 3 * big - 2)):
        result = solve(problem, linear_method)
        assert (result.objective, result.exact) == (optimum, True)


def test_long_integers_survive_files_and_tables(tmp_path, command):
    big = 10**18 + 1
    problem = Problem([0, 0], [1, 1], [big, -big], [1, 7], upper=[big - 2, 10**30])
    netrelax.write(problem, path := tmp_path / "big.min")
    command("convert", path, tmp_path / "arcs.csv", "--nodes", tmp_path / "nodes.csv")
    for copy in (read(path), read(tmp_path / "arcs.csv", nodes=tmp_path / "nodes.csv")):
        assert solve(copy).flow.tolist() == [big - 2, 2]


def test_the_largest_integer_is_a_cost_and_no_capacity():
    text = f"p min 2 2\nn 1 5\nn 2 -5\na 1 2 0 {sys.maxsize} {sys.maxsize}\na 1 2 0 4 1\n"
    problem = read(io.StringIO(text))
    assert (problem.upper.tolist(), solve(problem).flow.tolist()) == ([np.inf, 4], [1, 4])


def test_what_cannot_be_held_is_not_exact():
    result = solve(Problem([0], [1], [10**30 + 1, -(10**30) - 1], 3))
    assert (result.status, result.exact) == ("optimal", False)


@pytest.mark.parametrize("filler", [sys.maxsize, 1e18, sys.float_info.max])
def test_a_filler_that_must_be_used_spoils_no_other_row(filler):
    for seed in range(20):
        cost = np.random.default_rng(seed).random((6, 7)).tolist()
        expected = netrelax.assign(cost)[1].tolist()
        assert netrelax.assign([*cost, [filler] * 7])[1].tolist()[:6] == expected


@pytest.mark.parametrize("huge", [10**18, 1e30, sys.float_info.max])
def test_a_huge_capacity_that_is_filled_spoils_no_other_arc(huge, linear_method):
    problem = Problem(
        [0, 0, 0, 2], [1, 1, 2, 0], [1 / 3, -1 / 3, 0], [2, 1, -0.5, 0], 0, [1, 0.25, huge, huge]
    )
    assert solve(problem, linear_method).flow == pytest.approx([1 / 12, 0.25, huge, huge])


@pytest.mark.parametrize(
    ("attribute", "number"), [("demand", 10**25 + 1), ("capacity", sys.maxsize)]
)
def test_networkx_integers_are_exact_or_refused_by_name(attribute, number):
    graph = nx.DiGraph([(0, 1, {"weight": -1, "capacity": 10**26}), (1, 0, {"capacity": 0})])
    if attribute == "demand":
        nx.set_node_attributes(graph, {0: -number, 1: number}, "demand")
    else:
        nx.set_edge_attributes(graph, number, "capacity")
    with pytest.raises(nx.NetworkXError, match=r"the number -?\d{19,} is too large"):
        network_simplex(graph)


@pytest.mark.parametrize("costs", [{}, {"entropy": 0.05}, {"quad": 1}])
def test_the_tails_of_histograms_meet_their_own_totals(costs):
    x = np.linspace(0, 1, 40)
    a, b = (np.exp(-(((x - mean) / width) ** 2) / 2) for mean, width in ((0.2, 0.05), (0.6, 0.1)))
    plan = netrelax.transport(a / a.sum(), b / b.sum(), (x[:, None] - x) ** 2, **costs)
    assert plan.sum(axis=1) == pytest.approx(a / a.sum(), rel=2e-9, abs=0)
    assert plan.sum(axis=0) == pytest.approx(b / b.sum(), rel=2e-9, abs=0)
