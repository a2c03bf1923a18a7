"""Random convex problems, and their costs written out again from the manual."""

import numpy as np

from netrelax import Problem, Term
from netrelax._model.problem import data_of

KINDS = ["linear", "quad", "abs", "power", "delay", "quartic", "maxpow", "entropy", "log", "pwl"]
STRICT_KINDS = [kind for kind in KINDS if kind not in ("linear", "pwl")]

FORMULAS = {
    "abs": lambda x, a, q: a * abs(x) + q * x**2 / 2,
    "power": lambda x, k, p: k * abs(x) ** p / p,
    "delay": lambda x, a: x / (a - x),
    "quartic": lambda x, k, s: np.where(
        abs(x) <= s, k * x**2 / 2, k * (x**4 / (4 * s**2) + s**2 / 4)
    ),
    "maxpow": lambda x, k: k * np.maximum(x**2, x**4),
    "entropy": lambda x, k, a: k * x * (np.log(np.maximum(x, 1e-300) / a) - 1),
    "log": lambda x, k, a: -k * np.log1p(-x / a),
    "pwl": lambda x, *xs: sum(
        s * np.maximum(x - b, 0) for b, s in zip(xs[::2], xs[1::2], strict=True)
    ),
}


def arc_costs(problem, flow):
    costs = problem.cost * flow + problem.quad * flow**2 / 2
    for name, arcs, parameters in data_of(problem).groups:
        costs[arcs] += FORMULAS[name](flow[arcs], *parameters)
    return costs


def random_convex(seed, kinds=KINDS, orders=0, gains=False, size=12, flow_unit=1.0, cost_unit=1.0):
    """Feasible and bounded, with loops, fixed arcs, free arcs and often no strictly interior flow.

    Curvatures spread over `orders` orders of magnitude. In other units the optimum is the same,
    times both units; `delay` and `maxpow` have no parameter to absorb a unit.
    """
    random = np.random.default_rng(seed)
    nodes = random.integers(2, size)
    count = random.integers(1, 4 * nodes)
    tail, head = random.integers(0, nodes, (2, count))
    kind = random.choice(kinds, count)
    is_positive = np.isin(kind, ["delay", "entropy"])
    lower = np.where(
        (random.random(count) < 0.3) & ~is_positive, random.integers(-5, 4, count), 0.0
    )
    upper = lower + random.integers(0, 12, count)
    flow = np.clip(lower + (upper - lower) * random.uniform(-0.2, 1.2, count), lower, upper)
    gain = np.where(random.random(count) < 0.6 * gains, random.uniform(0.5, 1.5, count), 1)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes)
    supply[abs(supply) < 1e-12] = 0
    cost = random.integers(-10, 20, count)
    k = 10 ** random.uniform(-orders / 2, orders / 2, count) * random.uniform(0.5, 2, count)
    # Without a bound, a weak power or entropy would put the optimum beyond the range of doubles.
    is_firm = ~np.isin(kind, ["linear", "pwl"]) & ((k > 0.4) | ~np.isin(kind, ["power", "entropy"]))
    upper[(random.random(count) < 0.4) & (is_firm | ((cost > 0) & (not gains)))] = np.inf
    lower[(random.random(count) < 0.2) & is_firm & (kind != "log")] = -np.inf
    k *= cost_unit
    reach = (np.abs(flow) + random.uniform(0.05, 3, count)) * flow_unit
    power = random.choice([1.3, 1.5, 2, 2.852, 5], count)
    parameters = {
        "abs": (abs(cost) * cost_unit / 2, k / flow_unit),
        "power": (k / flow_unit ** (power - 1), power),
        "delay": (reach,),
        "quartic": (k / flow_unit, reach / 3),
        "maxpow": (k,),
        "entropy": (k, reach),
        "log": (k * flow_unit, reach),
        "pwl": (reach / 2, k, (flow - 1) * flow_unit, np.full(count, 3 * cost_unit)),
    }
    terms = [
        Term(name, *(row[kind == name] for row in rows), arcs=kind == name)
        for name, rows in parameters.items()
    ]
    amounts = supply * flow_unit, cost * cost_unit, lower * flow_unit, upper * flow_unit
    return Problem(tail, head, *amounts, (kind == "quad") * k / flow_unit, gain=gain, terms=terms)
