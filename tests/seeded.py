"""Seeded problems of every kind, in the ranges and units that users have, and how they are judged.

`python tests/seeded.py 0 100000` judges that range of seeds, and prints each fault.
"""

import sys
import warnings
from collections import Counter

import numpy as np
from convex_helpers import KINDS, arc_costs, random_convex
from helpers import changed, incidence, random_problem
from oracles import exact_optimum, is_nearly_feasible, saving_nearby

from netrelax import InputError, Problem, Term, solve, verify
from netrelax._model.problem import data_of

MENU = ["linear", "quad", "abs", "power", "entropy", "log", "delay", "pwl"]
STAND_INS = [10**9, 10**15, 10**18, sys.maxsize - 1, 1e18, 1e30, 1e150]


def mixed(seed, menu=MENU, gains=0.35, most=13):
    """Mixed kinds, three digits, and one unit of flow and of money. A tenth may be infeasible."""
    random = np.random.default_rng(seed)
    nodes = int(random.integers(2, most))
    count = int(random.integers(nodes, 3 * nodes + 1))
    unit, price = 10.0 ** random.integers(-2, 5), 10.0 ** random.integers(-2, 4)

    def around(scale):
        return digits(scale * 10 ** random.uniform(-1, 1, count), 3)

    tail = random.integers(0, nodes, count)
    head = (tail + random.integers(1, nodes, count)) % nodes
    kind, size = random.choice(random.choice(menu, random.integers(1, 4)), count), around(unit)
    upper = np.where(random.random(count) < 0.5, size, np.inf)
    lower = np.where(
        np.isin(kind, ["quad", "abs", "power"]) & (random.random(count) < 0.5), -upper, 0
    )
    cost = around(price) * random.choice([0, 1, -1], count, p=[0.3, 0.6, 0.1])
    power = random.choice([1.5, 2.852, 3, 5], count)
    parameters = {
        "abs": (around(price), around(price / unit) * random.integers(0, 2, count)),
        "power": (around(price / size ** (power - 1)), power),
        "entropy": (around(price), around(unit)),
        "log": (around(price * unit), size),
        "delay": (size,),
        "pwl": (size / 4, around(price), size / 2, around(price)),
    }
    terms = [
        Term(name, *(row[kind == name] for row in rows), arcs=kind == name)
        for name, rows in parameters.items()
    ]
    has_gain = (random.random(count) < 0.6) & (random.random() < gains)
    gain = np.where(has_gain, random.uniform(0.7, 1.1, count).round(2), 1)
    full = np.where(np.isin(kind, ["log", "delay"]), 0.99, 1) * size
    choices = [0 * size, digits(size * random.uniform(0, 0.95, count), 2), full]
    flow = np.choose(random.choice(3, count, p=[0.3, 0.6, 0.1]), choices)
    supply = digits(np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes), 12)
    supply *= 2 if random.random() < 0.1 else 1
    quad = around(price / unit) * (kind == "quad")
    return Problem(tail, head, supply, cost, lower, upper, quad, gain=gain, terms=terms)


def digits(values, count):
    return np.array([float(f"{value:.{count}g}") for value in values])


def in_other_units(problem, seed, orders=9):
    """Each node counts its flow in a unit of its own. Delays cannot follow, having no scale."""
    unit = 10.0 ** np.random.default_rng(seed).integers(0, orders + 1, problem.num_nodes)
    at, terms = unit[problem.tail], []
    for name, arcs, given in data_of(problem).groups:
        u = at[arcs]
        factors = {
            "abs": lambda u=u: (1 / u, u**-2),
            "power": lambda u=u, p=given[-1]: (u**-p, 1),
            "entropy": lambda u=u: (1 / u, u),
            "log": lambda u=u: (1, u),
            "pwl": lambda u=u: (u, 1 / u, u, 1 / u),
        }[name]()
        terms.append(
            Term(name, *(row * f for row, f in zip(given, factors, strict=True)), arcs=arcs)
        )
    amounts = problem.supply * unit, problem.cost / at, problem.lower * at, problem.upper * at
    gain = problem.gain * unit[problem.head] / at
    return Problem(
        problem.tail, problem.head, *amounts, problem.quad / at**2, gain=gain, terms=terms
    )


def with_stand_ins(seed):
    """The columns of a small whole problem, with huge costs and capacities among them."""
    base, random = random_problem(seed), np.random.default_rng(seed)
    names = ("tail", "head", "supply", "cost", "lower", "upper")
    lists = {
        name: [x if abs(x) == np.inf else int(x) for x in getattr(base, name).tolist()]
        for name in names
    }
    for name in ("cost", "upper"):
        huge = STAND_INS[random.integers(len(STAND_INS))]
        for arc in np.flatnonzero(random.random(base.num_arcs) < random.choice([0, 0.1, 0.4])):
            lists[name][arc] = huge
    return lists


def wide(seed):
    """Linear, with real capacities and costs over ten orders of magnitude."""
    random = np.random.default_rng(seed)
    nodes, count = int(random.integers(2, 12)), int(random.integers(3, 30))
    tail, head = random.integers(0, nodes, (2, count))
    upper, cost = 10 ** random.uniform(-5, 5, (2, count))
    if seed % 2:
        return Problem.max_flow(tail, head, upper, 0, 1, num_nodes=nodes)
    flow = upper * random.choice([0, 0.3, 1], count) * (tail != head)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    return Problem(tail, head, supply, cost * random.choice([1, 1, 1, -1], count), 0, upper)


def fault_of(seed):
    """What is wrong with this seed's problem, if anything; and its status."""
    family, seed = seed % 10, seed // 10
    if family == 0:
        return judge_exactly(with_stand_ins(seed))
    if family == 1:
        scalable = [kind for kind in MENU if kind != "delay"] if seed % 2 else MENU[:2]
        return judge_units(mixed(seed + 10**7, scalable, gains=0.5), seed)
    makers = {
        2: lambda: wide(seed),
        3: lambda: random_convex(seed, KINDS, 6 * (seed % 3), seed % 2),
        4: lambda: mixed(seed + 2 * 10**7, ["linear"], gains=1),
        5: lambda: mixed(seed + 3 * 10**7, most=40),
    }
    return judge(makers.get(family, lambda: mixed(4 * seed + family))(), seed)


def judge(problem, seed):
    result = solve(problem, time_limit=60)
    if result.status not in ("optimal", "infeasible", "unbounded"):
        return f"auto: {result.status}, {result.message}", result.status
    return disagreement(problem, result) or other_method(problem, result, seed), result.status


def disagreement(problem, result):
    if problem.kind == "max":
        count = problem.num_arcs
        ends = [*problem.tail, problem.sink], [*problem.head, problem.source]
        bounds = [0] * (count + 1), [*problem.upper.tolist(), np.inf]
        best = -exact_optimum(*ends, problem.supply.tolist(), [0] * count + [-1], *bounds)[1]
        return (
            None
            if abs(result.objective - best) <= 2e-9 * best + 1e-15 * result.flow.max()
            else f"the optimum is {best}"
        )
    if result.status == "infeasible":
        return (
            "HiGHS finds a flow"
            if is_nearly_feasible(problem, -1e-7) and is_nearly_feasible(problem, 0)
            else None
        )
    if result.status == "unbounded":
        # Under ever wider bounds the optimum must keep falling.
        size = 1e3 * (
            1 + abs(problem.supply).sum() + abs(problem.upper[problem.upper < np.inf]).sum()
        )
        boxed = (
            changed(
                problem,
                lower=np.maximum(problem.lower, -k * size),
                upper=np.minimum(problem.upper, k * size),
            )
            for k in (1, 100)
        )
        near, far = (solve(each).objective for each in boxed)
        return None if far < near else "it is bounded"
    flow = result.flow.astype(float)
    costs, matrix = arc_costs(problem, flow), incidence(problem)
    size = max(abs(costs).sum(), abs(problem.cost * flow).sum())
    surplus = problem.supply - matrix @ flow
    allowed = 2e-9 * max(abs(problem.supply).max(), abs(flow).max())
    if abs(costs.sum() - result.objective) > 1e-11 * size or abs(surplus).max() > allowed:
        return "the flow does not have this objective, or is not conserved"
    saving = saving_nearby(problem, result.flow)
    if saving and saving > 1e-8 * size + 1e-15:
        return f"HiGHS saves {saving} of {result.objective}"
    return None if verify(problem, result.flow, result.price).optimal else "verify refuses it"


def other_method(problem, expected, seed):
    """One named method for each seed. It may refuse the problem or not finish, but not differ."""
    method = ("interior", "eps-relax", "simplex", "relax", "interior", "gradient")[seed % 6]
    try:
        result = solve(problem, method, time_limit=0.03)
    except InputError:
        return None
    if result.status in ("stalled", "time_limit"):
        return None
    return (
        None
        if agree(result, expected, problem)
        else f"{method} gives {result}, and auto {expected}"
    )


def agree(result, expected, problem):
    if result.status != expected.status or result.status != "optimal":
        return result.status == expected.status
    flow = expected.flow.astype(float)
    size = abs(arc_costs(problem, flow)).sum() + abs(problem.cost * flow).sum()
    # An optimum of 0 is found to some roundings of an ordinary cost.
    least = (
        1e-13 * abs(expected.price).max() * max(abs(problem.supply).max(), abs(flow).max(), 1e-2)
    )
    return (
        abs(result.objective - expected.objective)
        <= 3e-9 * max(abs(expected.objective), 1e-2 * size) + least + 1e-14
    )


def judge_units(problem, seed):
    expected, other = solve(problem), in_other_units(problem, seed)
    result = solve(other, time_limit=60)
    if expected.status == "stalled" or not agree(result, expected, problem):
        return f"in other units {result} ({result.message}), and not {expected}", result.status
    return other_method(other, result, seed), result.status


def judge_exactly(columns):
    status, best = exact_optimum(**columns)
    problem = Problem(**columns)
    for method in ("auto", "eps-relax"):
        result = solve(problem, method)
        if result.status != status:
            return f"{method} gives {result} ({result.message}), but it is {status}", result.status
        if status == "optimal":
            is_whole = result.flow.dtype.kind == "i"
            cost = sum(
                int(c) * int(x) for c, x in zip(columns["cost"], result.flow.tolist(), strict=True)
            )
            if (
                (cost != best)
                if is_whole
                else abs(result.objective - best)
                > 1e-9 * abs(best) + 1e-15 * abs(problem.cost * result.flow).sum()
            ):
                return f"{method} costs {cost}, but the optimum is {best}", status
            if result.exact and result.objective != best:
                return f"{method} calls {result.objective} exact, but the optimum is {best}", status
    return None, status


if __name__ == "__main__":
    warnings.simplefilter("error")
    counts = Counter()
    for number in range(*map(int, sys.argv[1:])):
        try:
            fault, status = fault_of(number)
        except Exception as error:
            fault, status = repr(error), "exception"
        counts.update([str(status), *["faults"] * bool(fault)])
        if fault:
            print(number, fault[:300], flush=True)
    print(dict(counts))
