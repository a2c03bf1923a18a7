import numpy as np
import pytest
from helpers import (
    CASES,
    changed,
    expectation,
    generated,
    incidence,
    oracle,
    public_instances,
    random_problem,
)

from netrelax import InputError, NoSolutionError, Problem, read, solve
from netrelax._model.problem import data_of
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import settings_for
from netrelax._solve.running import run

LINEAR_CASES = [
    path for path in sorted(CASES.glob("*.min")) if not path.stem.startswith(("convex", "gain"))
]


@pytest.mark.parametrize(("path", "optimum"), public_instances("linear", "max", "netgen"))
def test_public_optima(path, optimum, linear_method):
    result = solve(read(path), linear_method)
    assert (result.status, result.objective, result.exact) == ("optimal", int(optimum), True)


@pytest.mark.parametrize("path", LINEAR_CASES, ids=lambda path: path.stem)
def test_cases_that_break_other_solvers(path, linear_method):
    result = solve(read(path), linear_method)
    assert str(result.objective if result.exact else result.status) == expectation(path)


@pytest.mark.parametrize("batch", range(12))
def test_agreement_with_an_independent_solver(batch):
    statuses = set()
    for seed in range(250 * batch, 250 * (batch + 1)):
        problem = random_problem(seed)
        status, optimum = oracle(problem)
        statuses.add(status)
        direction = ("up", "down", "mixed")[seed % 3]
        for result in (solve(problem, "eps-relax", direction=direction), solve(problem, "simplex")):
            assert result.status == status, seed
            if status == "optimal":
                assert (result.objective, result.exact) == (round(optimum), True), seed
                assert_optimality_conditions(problem, result)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def assert_optimality_conditions(problem, result):
    flow, price = result.flow, result.price
    reduced_cost = problem.cost - price[problem.tail] + price[problem.head]
    assert np.array_equal(incidence(problem) @ flow, problem.supply)
    assert ((problem.lower <= flow) & (flow <= problem.upper)).all()
    assert (reduced_cost[flow < problem.upper] >= 0).all()
    assert (reduced_cost[flow > problem.lower] <= 0).all()


@pytest.mark.parametrize(
    ("flow_unit", "cost_unit"),
    [
        (1 / 3, np.pi),
        (1e-7 / 7, 1e9 / 7),
        (2.0**54, 1),
        (1, 2.0**55),
        (1e25, 1e25),
        (1e-150, 1e-150),
    ],
)
def test_a_change_of_units_changes_nothing(flow_unit, cost_unit, linear_method):
    for seed in range(150):
        problem = random_problem(seed)
        amounts = {
            name: getattr(problem, name) * flow_unit for name in ("supply", "lower", "upper")
        }
        result = solve(changed(problem, cost=problem.cost * cost_unit, **amounts), linear_method)
        expected = solve(problem)
        assert result.status == expected.status, seed
        if expected.status == "optimal":
            optimum = result.objective / flow_unit / cost_unit
            assert optimum == pytest.approx(expected.objective, rel=1e-9, abs=1e-9), seed


def test_decimals_are_solved_exactly(linear_method):
    for seed in range(150):
        problem = random_problem(seed)
        amounts = {name: getattr(problem, name) / 10 for name in ("supply", "lower", "upper")}
        result = solve(changed(problem, cost=problem.cost / 100, **amounts), linear_method)
        if (expected := solve(problem)).status == "optimal":
            assert (result.objective, result.exact) == (expected.objective / 1000, True), seed


@pytest.mark.parametrize("huge", [1e15, 2**62, 1e30, 1e300])
@pytest.mark.parametrize("unit", [1, 1 / 7])
def test_huge_numbers_that_do_not_matter_cost_no_accuracy(huge, unit, linear_method):
    base = generated("netgen", nodes=100, min_cost=-20)
    problem = changed(
        base, cost=base.cost * unit, upper=base.upper * unit, supply=base.supply * unit
    )
    expected = solve(problem)
    result = solve(
        Problem(
            [*problem.tail, 0, 5],
            [*problem.head, 99, 6],
            problem.supply,
            cost=[*problem.cost, huge, 10**6],
            upper=[*problem.upper, 5, huge],
        ),
        linear_method,
    )
    assert result.objective == pytest.approx(expected.objective, rel=1e-12)
    assert result.exact == (unit == 1)


def test_huge_numbers_that_matter_are_used(linear_method):
    forced = Problem([0, 0], [1, 1], [3, -3], cost=[1, 1e30], upper=[1, 5])
    assert solve(forced, linear_method).objective == pytest.approx(2e30)
    paying = Problem([0, 1, 0], [1, 0, 1], [1, -1], cost=[-2, 1, 1], upper=[1e30, np.inf, 3])
    assert solve(paying, linear_method).objective == pytest.approx(-1e30)


def test_integers_beyond_doubles_stay_exact(linear_method):
    big = 2**56 + 1
    problem = Problem([0, 0], [1, 1], [big, -big], cost=[big, big + 1], upper=[big - 2, np.inf])
    assert solve(problem, linear_method).objective == (big - 2) * big + 2 * (big + 1)


def test_prices_along_a_long_dear_path_do_not_overflow(linear_method):
    nodes, cost = 3000, 10**14 + 1
    supply = np.zeros(nodes)
    supply[[0, -1]] = 1, -1
    result = solve(Problem(range(nodes - 1), range(1, nodes), supply, cost), linear_method)
    assert (result.objective, result.exact) == ((nodes - 1) * cost, True)


def test_euclidean_transport_with_thirds(linear_method):
    random = np.random.default_rng(1)
    left, right = random.random((30, 2)), random.random((21, 2))
    tail, head = np.divmod(np.arange(30 * 21), 21)
    cost = np.linalg.norm(left[tail] - right[head], axis=1)
    problem = Problem(tail, head + 30, [1 / 30] * 30 + [-1 / 21] * 21, cost)
    assert solve(problem, linear_method).objective == pytest.approx(oracle(problem)[1], rel=1e-9)


@pytest.mark.parametrize("third", [1 / 3, 0.333333333333])
def test_a_rounding_residue_is_not_infeasibility(third, linear_method):
    tight = Problem([0, 0, 0, 2], [1, 1, 1, 3], [1, -1, 0.1 + 0.2, -0.3], 1, 0, [third] * 3 + [0.3])
    assert solve(tight, linear_method).objective == pytest.approx(1.3)


def test_a_rounding_residue_is_not_unboundedness(linear_method):
    problem = Problem([0, 1, 2], [1, 2, 0], [1, -1, 0], cost=[0.3, 1e-17, -(0.1 + 0.2)])
    assert solve(problem, linear_method).objective == pytest.approx(0.3)


def test_one_cent_short_is_infeasible():
    problem = Problem([0], [1], [1e10 + 0.01, -1e10 - 0.01], upper=1e10)
    assert solve(problem).message == "node 0 holds 10000000000.01, but only 10000000000 can leave"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bottleneck", "nodes 1, 2 hold 8, but only 5 can leave"),
        ("unbalanced", "the supplies total 9, but the demands total 7"),
        ("unbounded", "the cycle 1 -> 2 -> 3 -> 1 costs -1 a unit and has no capacity limit"),
    ],
)
def test_a_problem_without_an_optimum_says_why(name, message, linear_method):
    result = solve(read(CASES / f"{name}.min"), linear_method)
    assert result.message.startswith(message)
    for attribute in ("flow", "price", "objective"):
        with pytest.raises(NoSolutionError, match=message):
            getattr(result, attribute)


def test_certificates_hold():
    for problem in map(random_problem, range(300)):
        result = solve(problem)
        if result.status == "infeasible":
            net = incidence(problem)[result.certificate.nodes].sum(axis=0)
            assert np.array_equal(np.flatnonzero(net), result.certificate.arcs)
            ends = np.sort(
                [problem.lower[net != 0] * net[net != 0], problem.upper[net != 0] * net[net != 0]],
                0,
            )
            assert (
                not ends[0].sum() <= problem.supply[result.certificate.nodes].sum() <= ends[1].sum()
            )
        elif result.status == "unbounded":
            arcs, nodes = result.certificate.arcs, result.certificate.nodes
            is_loop = problem.tail[arcs] == problem.head[arcs]
            forward = np.where(is_loop, problem.cost[arcs] < 0, problem.tail[arcs] == nodes)
            direction = np.where(forward, 1, -1)
            assert not (incidence(problem)[:, arcs] @ direction).any()
            assert problem.cost[arcs] @ direction < 0
            assert np.isinf(np.where(forward, problem.upper[arcs], problem.lower[arcs])).all()


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (generated("netgen", nodes=500, arcs=60000), "simplex"),
        (generated("netgen", nodes=8000), "eps-relax + simplex"),
        (generated("netgen", nodes=51_000, supply=5000), "eps-relax"),
        (generated("grid", rows=110, columns=110), "eps-relax + simplex"),
        (generated("transport", sources=3000, sinks=3000, supply=3000), "auction"),
    ],
    ids=["dense", "random", "large random", "grid", "assignment"],
)
def test_auto_chooses_by_shape_and_agrees_with_the_simplex(problem, method):
    result = solve(problem)
    assert (result.method, result.exact, result.objective) == (
        method,
        True,
        solve(problem, "simplex").objective,
    )


def test_a_large_infeasible_problem_names_its_bottleneck(linear_method):
    problem = generated("netgen", nodes=5000)
    upper = np.where(problem.head == 4999, 0, problem.upper)
    result = solve(changed(problem, upper=upper), linear_method)
    assert result.message == f"node 4999 needs {-problem.supply[-1]}, but nothing can enter"


@pytest.mark.parametrize("nodes", [0, 1, 3])
def test_a_problem_without_arcs(nodes, linear_method):
    result = solve(Problem([], [], [0] * nodes), linear_method)
    assert (result.status, result.objective, len(result.price)) == ("optimal", 0, nodes)


def test_a_time_limit_returns_a_point_with_its_true_errors(linear_method):
    problem = generated("netgen", nodes=1000)
    result = solve(problem, linear_method, time_limit=0)
    surplus = problem.supply - incidence(problem) @ result.flow
    assert result.status == "time_limit"
    assert result.feasibility == pytest.approx(abs(surplus).max() / abs(problem.supply).max())


def test_a_stop_after_the_first_phase_keeps_a_feasible_flow():
    class StopsLate(Monitor):
        def must_stop(self):
            if self.phases:
                self.interrupt()
            return super().must_stop()

    problem = generated("netgen", nodes=5000, max_cost=10**5)
    result = run(data_of(problem), settings_for("eps-relax", 1e-9, None, None, {}), StopsLate())
    assert (result.status, result.feasibility) == ("interrupted", 0)
    assert result.dual_objective < solve(problem).objective < result.objective


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "eps_relax"}, "Did you mean eps-relax"),
        ({"method": "eps-relax", "directon": "up"}, "Did you mean direction"),
        ({"method": "eps-relax", "direction": "left"}, "direction must be one of"),
        ({"method": "auction"}, "assignment problems only"),
        ({"tol": 0}, "tol must be"),
        ({"time_limit": float("nan")}, "time limit must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(Problem([0], [1], [2, -2]), **arguments)
