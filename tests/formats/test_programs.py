import json
import re

import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from helpers import ROOT, changed, oracle, random_problem

import netrelax
from netrelax import InputError
from netrelax._model.program import Program

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

COST = {("A", "X"): 4, ("A", "Y"): 6.5, ("B", "X"): 5, ("B", "Y"): 3}
SUPPLY, DEMAND = {"A": 40, "B": 15}, {"X": 20, "Y": 25}


def highs_on(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.readModel(str(path))
    highs.run()
    return highs


def pulp_model(sense=pulp.LpMinimize, category="Continuous"):
    model = pulp.LpProblem("plan", sense)
    make = getattr(model, "add_variable", pulp.LpVariable)
    ship = {pair: make("_".join(("ship", *pair)), 0, None, category) for pair in COST}
    model += pulp.lpSum(COST[pair] * ship[pair] for pair in COST)
    for mill, most in SUPPLY.items():
        model += pulp.lpSum(ship[mill, town] for town in DEMAND) <= most, f"mill_{mill}"
    for town, least in DEMAND.items():
        model += pulp.lpSum(ship[mill, town] for mill in SUPPLY) >= least, f"town_{town}"
    return model


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize(
    ("sense", "category", "optimum"),
    [(pulp.LpMinimize, "Continuous", 190), (pulp.LpMaximize, "Integer", 322.5)],
)
def test_what_pulp_writes(suffix, sense, category, optimum, tmp_path):
    path, model = tmp_path / f"plan.{suffix}", pulp_model(sense, category)
    (model.writeMPS if suffix == "mps" else model.writeLP)(str(path))
    assert netrelax.solve(netrelax.read(path)).objective == optimum


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("square", [0, 0.5])
def test_what_pyomo_writes(suffix, square, tmp_path):
    model, hours = pyo.ConcreteModel(), range(4)
    model.buy, model.store = (pyo.Var(hours, bounds=(0, most)) for most in (9, 5))
    model.hour = pyo.Constraint(
        hours, rule=lambda m, t: m.buy[t] + 0.9 * m.store[(t - 1) % 4] - m.store[t] == 4
    )
    model.line = pyo.Constraint(expr=pyo.inequality(2, 2 * model.buy[0], 15))
    spent = sum(p * model.buy[t] + square * model.buy[t] ** 2 for t, p in enumerate([1, 9, 2, 8]))
    model.gain = pyo.Objective(expr=100 - spent, sense=pyo.maximize)
    model.write(str(path := tmp_path / f"m.{suffix}"), io_options={"symbolic_solver_labels": True})
    result = netrelax.solve(netrelax.read(path))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(highs_on(path).getObjectiveValue())
    assert result.to_frame().set_index("name")["value"].filter(like="buy").sum() > 16


def disguised(seed, path):
    """A random network as an LP, with rows and columns scaled, inequalities and rows as bounds."""
    problem, draw = random_problem(seed), np.random.default_rng(seed)
    nodes, arcs = problem.num_nodes, problem.num_arcs
    matrix, each = np.zeros((nodes, arcs)), np.arange(arcs)
    matrix[problem.tail, each] += 1
    matrix[problem.head, each] -= draw.choice([1, 0.5, 1.25], arcs) if seed % 3 == 0 else 1
    rows, columns = (
        draw.choice([1, -1, 2, -0.3] if seed % 2 else [1, -1], n) for n in (nodes, arcs)
    )
    spare = draw.choice([0, 0, 2, np.inf], (2, nodes))
    highs, sense = highspy.Highs(), draw.choice([1, -1])
    highs.silent()
    for j in each:
        low, high = sorted(np.array([problem.lower[j], problem.upper[j]]) / columns[j])
        is_row = draw.random() < 0.2 and np.isfinite([low, high]).any()
        highs.addVar(*((-np.inf, np.inf) if is_row else (low, high)))
        highs.changeColCost(j, float(sense * problem.cost[j] * columns[j]))
        if is_row:
            highs.addRow(-2 * high, -2 * low, 1, [j], [-2.0])
    for i in range(nodes):
        sides = sorted((problem.supply[i] + spare[:, i] * [-1, 1]) * rows[i])
        used = np.flatnonzero(matrix[i])
        highs.addRow(*sides, len(used), used, (matrix[i] * columns * rows[i])[used])
    highs.changeObjectiveOffset(2.5)
    highs.changeObjectiveSense(highspy.ObjSense(int(sense)))
    highs.writeModel(str(path))


def agrees_with_highs(seed, path):
    disguised(seed, path)
    result, highs = netrelax.solve(netrelax.read(path)), highs_on(path)
    assert result.status == highs.getModelStatus().name[1:].lower(), (seed, result.message)
    if result.has_solution:
        assert result.objective == pytest.approx(highs.getObjectiveValue(), abs=1e-7), seed
    return result.has_solution


def test_disguised_networks_get_highs_s_answer(tmp_path):
    assert sum(agrees_with_highs(seed, tmp_path / "m.mps") for seed in range(150)) > 60


def test_values_and_duals_come_by_name(tmp_path, command):
    pulp_model().writeLP(str(path := tmp_path / "plan.lp"))
    values, duals = tmp_path / "values.csv", tmp_path / "duals.csv"
    record = json.loads(command("solve", path, "--json", "-o", values, "--prices", duals).stdout)
    assert record["variables"] == {"ship_A_X": 20, "ship_A_Y": 10, "ship_B_X": 0, "ship_B_Y": 15}
    assert list(record["duals"].values()) == highs_on(path).getSolution().row_dual
    assert "mill_B,15,-3.5\n" in duals.read_text()
    assert command("verify", path, values).exit_code == 0
    for wrong, reason in (("ship_A_X,19", "town_X is 19"), ("ship_A_X,21", "the optimum is 190")):
        (other := tmp_path / "other.csv").write_text(
            values.read_text().replace("ship_A_X,20", wrong)
        )
        assert reason in json.loads(command("verify", path, other, "--json").stdout)["message"]


@pytest.mark.parametrize("part", ["value", "dual"])
def test_a_fault_on_the_way_back_is_caught(part, tmp_path, monkeypatch):
    pulp_model().writeLP(str(path := tmp_path / "plan.lp"))
    right = Program.answer
    monkeypatch.setattr(
        Program, "answer", lambda *a: right(*a)._replace(**{part: 1.01 * getattr(right(*a), part)})
    )
    assert netrelax.solve(netrelax.read(path)).status == "stalled"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min x|st|a: x+y>=1|b: x+z>=1|c: x-w<=3|end", "x is in 3 constraints (a, b, c)"),
        ("min x|st|a: x+y>=1|b: y+z>=1|c: z+x>=1|end", "however the constraints"),
        ("min [2 x*y]/2|st|a: x+y>=1|end", "multiplies x by y"),
        ("max [2 x^2]/2|st|a: x+y<=1|end", "not convex"),
        ("min x|st|a: 2 x+3 y>=1|general|x y|end", "x is an integer, but"),
        ("min x|st|a: x+y>=1|b: x", "may be cut off"),
        ("min 1e400 + x|st|a: x+y>=1|end", "constant is infinite"),
        ("words|end", "cannot be read as LP"),
    ],
)
def test_a_model_that_is_no_network_is_refused(text, message, file):
    with pytest.raises(InputError, match=re.escape(message)):
        netrelax.read(
            file(text.replace("|", "\n").replace("min", "min\n").replace("max", "max\n"), "m.lp")
        )


def test_rows_that_contradict_each_other_are_infeasible(file):
    result = netrelax.solve(netrelax.read(file("min\nx\nst\na: x>=2\nb: x<=1\nend\n", "m.lp")))
    assert result.status == "infeasible"


def test_written_mps_has_the_same_optimum(tmp_path, command):
    path, source = tmp_path / "out.mps", tmp_path / "in.min"
    problems = [netrelax.read(ROOT / "problems" / name) for name in ("crews.asn", "evacuation.max")]
    problems.append(changed(netrelax.read(ROOT / "problems" / "example.min"), quad=2))
    problems += [each for each in map(random_problem, range(20)) if oracle(each)[1] is not None]
    for problem in problems:
        netrelax.write(problem, source)
        assert command("convert", source, path).exit_code == 0
        optimum = pytest.approx(netrelax.solve(problem).objective)
        assert highs_on(path).getObjectiveValue() == optimum
        assert netrelax.solve(netrelax.read(path)).objective == optimum
