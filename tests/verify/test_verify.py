import json

import numpy as np
import pytest
from helpers import EXAMPLE, changed, generated, random_problem

from netrelax import Problem, read, solve, verify
from netrelax._model.problem import data_of
from netrelax._verify.point import Checker
from netrelax._verify.proofs import check_cut, check_cycle


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3])
def test_a_damaged_solution_fails(unit):
    base = generated("netgen")
    problem = changed(
        base, supply=base.supply * unit, upper=base.upper * unit, cost=base.cost * unit
    )
    result = solve(problem)
    assert verify(problem, result.flow, result.price).optimal
    assert verify(problem, result.flow).optimal
    for arc in range(0, problem.num_arcs, 7):
        flow = result.flow.copy()
        flow[arc] += unit
        assert not verify(problem, flow, result.price).feasible
    price = result.price.copy()
    price[0] += 1000
    assert "duality gap" in verify(problem, result.flow, price).message


def test_a_feasible_flow_passes_only_if_it_is_optimal():
    for problem in map(random_problem, range(200)):
        best, other = solve(problem), solve(changed(problem, cost=problem.cost // 4))
        if other.status == "optimal":
            check = verify(problem, other.flow)
            assert check.feasible
            assert check.optimal == (best.status == "optimal" and check.objective == best.objective)


def test_integers_must_be_exactly_right():
    big = 10**12
    problem = Problem([0, 0], [1, 1], [big, -big], cost=[1, 2])
    assert not verify(problem, [big - 1, 1]).optimal
    assert not verify(problem, [big - 1, 0]).feasible
    assert verify(problem, [big - 1e-3 / 3, 1e-3 / 3]).optimal


def test_a_bound_violation_is_named():
    problem = Problem([0, 0], [1, 1], [5, -5], cost=[1, 2], upper=3)
    assert verify(problem, [5, 0]).message == "arc 0 (0 -> 1) carries 5, outside its bounds 0 to 3"


def test_prices_cannot_hide_an_endless_gain():
    problem = Problem([0, 1], [1, 0], [0, 0], cost=[1 / 3, -1 / 3 - 1e-6])
    assert not verify(problem, [0, 0], [1 / 3, 0]).optimal
    assert not verify(problem, [0, 0], [1e30, 1e30]).optimal


def test_false_certificates_are_rejected():
    problem = Problem([0, 1, 1], [1, 0, 0], [3, -3], cost=[1, -1, -2], upper=[np.inf, np.inf, 4])
    for inside in ([True, False], [False, True], [True, True], [False, False]):
        assert check_cut(Checker(data_of(problem), 1e-9), np.array(inside)) is None
    for arcs in ([0, 1], [0, 2], [1]):
        forward = np.ones(len(arcs), bool)
        assert check_cycle(Checker(data_of(problem), 1e-9), np.array(arcs), forward) is None


def solution_lines():
    problem = read(EXAMPLE)
    rows = zip(problem.tail + 1, problem.head + 1, solve(problem).flow, strict=True)
    return [f"f {tail} {head} {flow}\n" for tail, head, flow in rows]


@pytest.mark.parametrize("name", ["example.min", "crews.asn", "evacuation.max"])
def test_a_written_solution_verifies(name, command, tmp_path):
    path = EXAMPLE.with_name(name)
    assert command("solve", path, "-o", tmp_path / "out.sol").exit_code == 0
    record = json.loads(command("verify", path, tmp_path / "out.sol", "--json").stdout)
    assert (record["status"], record["exact"]) == ("optimal", True)


@pytest.mark.parametrize("objective", ["s 1590\n", "s 1.59e+03\n", "s 1590.000\n", ""])
def test_another_solvers_file_verifies(objective, command, file):
    used = [line for line in reversed(solution_lines()) if not line.endswith(" 0\n")]
    assert command("verify", EXAMPLE, file(objective + "".join(used))).exit_code == 0


def test_parallel_arcs_out_of_order_are_filled_cheapest_first(command, file):
    problem = file("p min 2 3\nn 1 7\nn 2 -7\na 1 2 0 9 5\na 1 2 0 3 1\na 1 2 1 2 9\n")
    assert command("verify", problem, file("s 27\nf 1 2 3\nf 1 2 4\n", "sol")).exit_code == 0


@pytest.mark.parametrize(
    ("before", "dropped", "code", "message"),
    [
        ("s 1589\n", 0, 1, "the `s` line says 1589, but the flows give 1590"),
        ("", 1, 1, "flow is not conserved"),
        ("f 1 8 0\n", 0, 1, "line 1: the problem has no such arc"),
        ("f 1 9 0\n", 0, 1, "line 1: the problem has no node 9"),
        ("f 1 3 0\n", 0, 1, "line 2: this arc was already given a flow"),
        ("f 1 3\n", 0, 2, "line 1: the flow is missing"),
        ("s best\n", 0, 2, "line 1: the line must be `s OBJECTIVE`"),
        ("d 1 0\n", 0, 2, "1 of the 8 nodes have a `d` line"),
    ],
)
def test_a_wrong_file_fails(before, dropped, code, message, command, file):
    outcome = command(
        "verify", EXAMPLE, file(before + "".join(solution_lines()[dropped:])), "--json"
    )
    assert outcome.exit_code == code
    assert message in outcome.output
