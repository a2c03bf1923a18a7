import json

import numpy as np
import pytest
from convex_helpers import random_convex
from helpers import ROOT, changed, random_problem

import netrelax
from netrelax import InputError, Problem, solve


@pytest.mark.parametrize("method", ["auto", "simplex", "eps-relax", "interior"])
def test_a_cut_holds_what_the_flow_carries(method):
    for seed in range(40):
        draw = np.random.default_rng(seed)
        tail, head = draw.integers(0, 9, (2, 30))
        capacity = draw.integers(0, 9, 30) * [1, 0.1, np.pi][seed % 3]
        result = solve(Problem.max_flow(tail, head, capacity, 0, 8), method)
        cut = result.cut()
        assert (0 in cut.nodes, 8 in cut.nodes) == (True, False)
        leaves = np.isin(tail, cut.nodes) & ~np.isin(head, cut.nodes)
        assert cut.arcs.tolist() == np.flatnonzero(leaves).tolist()
        assert capacity[cut.arcs].sum() == pytest.approx(result.objective, abs=1e-7)


def test_only_a_maximum_flow_has_a_cut(command):
    with pytest.raises(InputError, match="only a maximum flow"):
        solve(Problem([0], [1], [1, -1])).cut()
    assert command("solve", ROOT / "problems/example.min", "--cut").exit_code == 2
    path = ROOT / "problems/evacuation.max"
    record = json.loads(command("solve", path, "--cut", "--json").stdout)
    assert (
        netrelax.read(path).upper[np.array(record["cut"]["arcs"]) - 1].sum() == record["objective"]
    )
    assert "Minimum cut" in command("solve", path, "--cut").stdout


def rebuilt(problem, paths):
    flow = np.zeros(problem.num_arcs)
    for path in paths:
        amount = path.flow
        assert amount > 0
        assert len(set(path.nodes[1:])) == len(path.arcs)
        for arc, start, end in zip(path.arcs, path.nodes[:-1], path.nodes[1:], strict=True):
            assert {start, end} == {problem.tail[arc], problem.head[arc]}
            is_ahead = problem.tail[arc] == start
            flow[arc] += amount if is_ahead else -amount / problem.gain[arc]
            amount *= problem.gain[arc] if is_ahead else 1 / problem.gain[arc]
    return flow


@pytest.mark.parametrize("kind", ["whole", "decimal", "convex", "gains"])
def test_paths_and_cycles_add_up_to_the_flow(kind):
    for seed in range(40):
        problem = (
            random_problem(seed)
            if kind in ("whole", "decimal")
            else random_convex(seed, gains=kind == "gains")
        )
        if kind == "decimal":
            problem = changed(
                problem, **{x: getattr(problem, x) / 10 for x in ("supply", "lower", "upper")}
            )
        if (result := solve(problem)).has_solution:
            paths, is_loop = result.paths(), problem.tail == problem.head
            assert len(paths) <= problem.num_arcs + problem.num_nodes
            assert rebuilt(problem, paths)[~is_loop] == pytest.approx(
                result.flow[~is_loop], abs=1e-6
            )
            for path in paths if kind in ("whole", "decimal") else ():
                start, end = path.nodes[[0, -1]]
                assert start == end or problem.supply[start] > 0 > problem.supply[end]
                assert path.flow == round(path.flow, 1)


def test_paths_are_written_with_names(command, file, tmp_path):
    arcs = file("from,to,cost\nmill,hub,1\nhub,east,1\nhub,west,2\n", "arcs.csv")
    nodes = file("node,supply\nmill,5\neast,-2\nwest,-3\n", "nodes.csv")
    assert command("solve", arcs, "--nodes", nodes, "--paths", tmp_path / "p.csv").exit_code == 0
    assert (tmp_path / "p.csv").read_text() == (
        "from,to,flow,route,arcs\n"
        "mill,east,2,mill > hub > east,1 2\nmill,west,3,mill > hub > west,1 3\n"
    )
