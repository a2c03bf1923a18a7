import numba
import numpy as np
import pytest
from convex_helpers import KINDS, STRICT_KINDS, arc_costs, random_convex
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
from scipy.optimize import linprog

from netrelax import CustomCost, InputError, InputWarning, Problem, Term, read, solve, verify
from netrelax._bench.general_peers import PEERS
from netrelax._formats.solution import read_solution
from netrelax._model.problem import data_of

CONVEX_CASES = [
    path for path in sorted(CASES.glob("*.min")) if path.stem.startswith(("convex", "gain"))
]
METHODS = ["auto", "interior", "eps-relax", "relax", "gradient"]


@pytest.mark.parametrize("method", ["auto", "interior"])
@pytest.mark.parametrize("path", CONVEX_CASES, ids=lambda path: path.stem)
def test_cases_that_break_other_solvers(path, method):
    result = solve(read(path), method)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(float(expectation(path)), rel=1e-9),
    )


@pytest.mark.parametrize(("path", "optimum"), public_instances("quadratic"))
def test_public_quadratic_optima(path, optimum):
    with pytest.warns(InputWarning, match="qfc is not used"):
        assert not read(path).quad.any()
    result = solve(read(path, qfc=path.with_suffix(".qfc")))
    assert (result.status, result.objective) == ("optimal", pytest.approx(float(optimum), rel=2e-9))


@pytest.mark.parametrize(("path", "optimum"), public_instances("water"))
def test_water_flows_match_epanet(path, optimum):
    problem = read(path)
    result = solve(problem)
    expected = read_solution(path.with_suffix(".epanet.sol"), problem).flow
    assert (result.status, result.objective) == ("optimal", pytest.approx(float(optimum), rel=2e-9))
    assert abs(result.flow - expected).max() <= 1e-5 * abs(expected).max()


@pytest.mark.parametrize("gains", [False, True])
def test_quadratic_problems_agree_with_clarabel(gains):
    compared = 0
    for seed in range(150):
        problem = random_convex(seed, ["linear", "quad"], 12, gains, size=30)
        result = solve(problem)
        assert result.status == "optimal", seed
        run, flow_of = PEERS["clarabel"].prepare(problem, 1e-11)
        if str((answer := run()).status) == "Solved":
            costs = arc_costs(problem, flow_of(answer))
            assert result.objective == pytest.approx(
                costs.sum(), abs=1e-6 * (1 + abs(costs).sum())
            ), seed
            compared += 1
    assert compared > 120


def best_nearby(problem, flow):
    """HiGHS's optimum when each cost is replaced by its chords near the flow: never too low."""
    offsets = 10.0 ** np.arange(-5, 1)
    points = np.clip(
        flow + np.concatenate([-offsets[::-1], [0], offsets])[:, None], problem.lower, problem.upper
    )
    for name, arcs, parameters in data_of(problem).groups:
        end = {"delay": parameters[0], "log": parameters[-1]}.get(name, np.inf)
        start = 0 if name in ("delay", "entropy") else -np.inf
        points[:, arcs] = np.clip(points[:, arcs], start, (flow[arcs] + end) / 2)
    costs = np.array([arc_costs(problem, row) for row in points])
    widths = np.diff(points, axis=0)
    slopes = np.diff(costs, axis=0) / np.where(widths > 1e-9, widths, np.inf)
    matrix = incidence(problem)
    bounds = np.column_stack([0 * widths.ravel(), np.where(widths > 1e-9, widths, 0).ravel()])
    answer = linprog(
        slopes.ravel(),
        A_eq=np.tile(matrix, len(widths)),
        b_eq=problem.supply - matrix @ points[0],
        bounds=bounds,
    )
    return costs[0].sum() + answer.fun if answer.status == 0 else None


@pytest.mark.parametrize("kind", [*KINDS[2:], "all"])
def test_no_nearby_flow_is_better_by_an_independent_solver(kind):
    compared = 0
    for seed in range(60):
        problem = random_convex(
            seed, KINDS if kind == "all" else [kind], 12 * (seed % 2), seed % 3 == 0
        )
        result = solve(problem)
        costs = arc_costs(problem, result.flow.astype(float))
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(costs.sum(), abs=1e-11 * abs(costs).sum()), seed
        if abs(result.flow).max() < 1e3 and (best := best_nearby(problem, result.flow)) is not None:
            assert result.objective == pytest.approx(best, abs=1e-6 * (1 + abs(costs).sum())), seed
            compared += 1
    assert compared > 30


@pytest.mark.parametrize("units", [(1e-6, 1), (1e6, 1), (1, 1e-6), (1, 1e6), (1e6, 1e-6)])
def test_a_change_of_units_changes_nothing(units):
    kinds = [kind for kind in KINDS if kind not in ("delay", "maxpow")]
    for seed in range(60):
        expected = solve(random_convex(seed, kinds, 12, size=30))
        result = solve(random_convex(seed, kinds, 12, False, 30, *units))
        assert result.status == expected.status == "optimal", seed
        assert result.objective / np.prod(units) == pytest.approx(expected.objective, rel=3e-9), (
            seed
        )


@pytest.mark.parametrize(
    ("method", "kinds", "options"),
    [
        ("eps-relax", ["linear", "quad", "abs", "pwl", "log", "delay", "maxpow"], {}),
        ("eps-relax", ["linear", "quad"], {"direction": "up"}),
        ("eps-relax", ["linear", "quad"], {"direction": "down"}),
        ("eps-relax", ["quad"], {"threshold": 1}),
        ("relax", STRICT_KINDS, {}),
        ("relax", ["quad", "abs", "quartic"], {"line_search": "exact", "omega": 1.3}),
        ("relax", ["quad", "abs", "log"], {"line_search": "tseng"}),
        ("gradient", ["quad", "abs", "quartic", "maxpow"], {}),
        ("gradient", ["quad"], {"step": "degree"}),
        ("gradient", ["quad"], {"step": "global"}),
        ("interior", KINDS, {"preconditioner": "cholesky"}),
        ("interior", KINDS, {"preconditioner": "tree"}),
    ],
)
def test_all_methods_agree(method, kinds, options):
    for seed in range(25):
        problem = random_convex(seed, kinds)
        result = solve(problem, method, **options)
        assert (result.status, result.method) == ("optimal", method), seed
        assert result.objective == pytest.approx(solve(problem).objective, rel=3e-9), seed


def test_relax_takes_gains():
    for seed in range(25):
        problem = random_convex(seed, ["quad", "abs"], gains=True)
        assert solve(problem, "relax").objective == pytest.approx(
            solve(problem, "interior").objective, rel=3e-9
        )


@pytest.mark.parametrize("gain", [1, 0.9])
def test_interior_agrees_on_linear_problems_whatever_their_status(gain):
    statuses = set()
    for seed in range(150):
        problem = random_problem(seed)
        problem = changed(problem, gain=np.where(np.arange(problem.num_arcs) % 5, 1, gain))
        status, optimum = oracle(problem)
        result = solve(problem, "interior")
        statuses.add(status)
        assert result.status == status, seed
        assert status != "optimal" or result.objective == pytest.approx(
            optimum, rel=1e-8, abs=1e-6
        ), seed
    assert len(statuses) == 3


def test_an_arc_that_belongs_at_a_bound_is_exactly_on_it():
    problem = generated("netgen", nodes=500, max_cost=10000, costs="mixed")
    result = solve(problem, "interior")
    reduced_cost = (
        problem.cost
        + problem.quad * result.flow
        - result.price[problem.tail]
        + result.price[problem.head]
    )
    assert (result.flow[reduced_cost > 1] == 0).all()
    assert (result.flow == problem.upper)[reduced_cost < -1].all()
    assert min((reduced_cost > 1).sum(), (reduced_cost < -1).sum()) > 10


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_convex_problem_is_reported(method):
    result = solve(changed(read(CASES / "bottleneck.min"), quad=1), method)
    assert (result.status, result.message) == (
        "infeasible",
        "nodes 0, 1 hold 8, but only 5 can leave",
    )


@pytest.mark.parametrize("method", ["auto", "interior", "eps-relax", "relax"])
def test_a_full_queue_is_infeasible_and_a_logarithm_unbounded(method):
    full = solve(Problem([0], [1], [2, -2], terms=[Term("delay", 2)]), method)
    assert (full.status, full.message.endswith("at an infinite cost")) == ("infeasible", True)
    endless = Problem([0, 1], [1, 0], [0, 0], lower=-np.inf, terms=[Term("log", 1, 5)])
    assert solve(endless, method).status == "unbounded"


@pytest.mark.parametrize("method", ["auto", "eps-relax"])
def test_an_unbounded_convex_problem_names_its_cycle(method):
    problem = Problem(
        [0, 1, 0],
        [1, 0, 1],
        [1, -1],
        cost=[1, -5, 0],
        quad=[0, 0, 1],
        terms=[Term("pwl", 1, 2, arcs=0)],
    )
    assert solve(problem, method).message.startswith("the cycle 0 -> 1 -> 0 costs -2 a unit")


@pytest.mark.parametrize("method", ["auto", "interior", "relax"])
def test_losses_can_make_a_problem_infeasible(method):
    result = solve(Problem([0], [1], [5, -5], quad=1, gain=0.8), method)
    weights = result.certificate.weights
    assert result.status == "infeasible"
    assert weights[0] - 0.8 * weights[1] <= 1e-9 < weights @ [5, -5]


def test_auto_keeps_relaxation_only_where_it_is_fast():
    assert (
        solve(generated("transport", sources=300, sinks=300, costs="quadratic")).method == "relax"
    )
    grid = generated("grid", rows=40, columns=40, costs="el-baz-3")
    assert solve(changed(grid, upper=10**6)).method == "relax + interior"
    assert solve(generated("transport", costs="ill-conditioned")).method == "interior"


@pytest.mark.parametrize("method", ["auto", "interior", "eps-relax", "relax"])
def test_a_cost_of_the_users_own(method):
    problem = Problem([0, 0], [1, 1], [3, -3], lower=-np.inf, terms=[Term(COSH, [1, 2])])
    result = solve(problem, method)
    assert result.status == "optimal"
    assert np.sinh(result.flow[0]) == pytest.approx(2 * np.sinh(result.flow[1]), rel=1e-4)
    assert not verify(problem, [1.5, 1.5]).optimal


COSH = CustomCost(
    numba.njit(lambda x, a, b: a * np.cosh(x)),
    lambda x, a, b: a * np.sinh(x),
    lambda x, a, b: a * np.cosh(x),
)


@pytest.mark.parametrize(
    ("method", "extra", "message"),
    [
        ("relax", {"quad": [1, 0]}, r"arc 1 \(0 -> 1\): its cost is not strictly convex"),
        ("gradient", {"terms": [Term("power", 1, 3)]}, "no Lipschitz gradient"),
        ("gradient", {"terms": [Term("entropy", 1, 3)]}, "no Lipschitz gradient"),
        ("gradient", {"quad": 1, "gain": 2}, "does not take gains"),
        ("simplex", {"quad": 1}, "takes linear costs"),
        ("eps-relax", {"gain": 2}, "does not take gains"),
        ("auto", {"terms": [Term(COSH, -1)], "upper": 4}, "not convex"),
        ("auto", {"quad": [1, -1]}, "arc 1: `quad -1` is convex only with q >= 0"),
        ("auto", {"terms": [Term("power", 1, 1)]}, "arc 0: `power 1 1` is convex only"),
        ("auto", {"terms": [Term("delay", 1)], "lower": 1}, "not defined anywhere"),
        (
            "auto",
            {"terms": [Term("delay", 1), Term("maxpow", 1, arcs=1)]},
            "arc 1: an arc takes only one",
        ),
        ("auto", {"gain": 0}, "gain must be positive"),
    ],
)
def test_what_a_method_cannot_do_is_refused(method, extra, message):
    with pytest.raises(InputError, match=message):
        solve(Problem([0, 0], [1, 1], [1, -1], **extra), method)


@pytest.mark.parametrize("method", METHODS)
def test_limits_stop_a_convex_solve(method):
    problem = generated("grid", rows=20, columns=20, costs="quadratic")
    result = solve(problem, method, time_limit=0)
    assert (result.status, result.feasibility > 0) == ("time_limit", True)
    if method not in ("auto", "eps-relax"):
        result = solve(problem, method, max_iterations=3)
        assert (result.status, result.iterations) == ("iteration_limit", 3)


def test_a_damaged_convex_solution_fails():
    problem = Problem([0, 0], [1, 1], [4, -4], terms=[Term("quartic", [1, 2], 0.5)])
    result = solve(problem)
    assert verify(problem, result.flow, result.price).optimal
    assert not verify(problem, result.flow + np.array([1e-3, -1e-3]), result.price).optimal
    assert not verify(problem, result.flow, result.price * 1.01).optimal
