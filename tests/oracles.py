"""Independent solvers: one in exact rational arithmetic, and a bracket from HiGHS."""

from fractions import Fraction

import numpy as np
from convex_helpers import arc_costs
from helpers import incidence
from scipy.optimize import linprog

from netrelax._model.problem import data_of


def rational(value):
    """The decimal that a short double stands for, and else the double itself."""
    if isinstance(value, float) and abs(value) < 1e15 and float(f"{value:.15g}") == value:
        return Fraction(f"{value:.15g}")
    return Fraction(value)


def exact_optimum(tail, head, supply, cost, lower, upper, gain=None):
    """The status and the optimum of a linear problem, by Bland's rule on a dense tableau."""
    nodes, arcs = len(supply), len(tail)
    lower, upper = (
        [None if abs(b) == np.inf else rational(b) for b in side] for side in (lower, upper)
    )
    flow = [
        low if low is not None else high or Fraction()
        for low, high in zip(lower, upper, strict=True)
    ]
    rows = [[Fraction()] * arcs + [Fraction(i == k) for k in range(nodes)] for i in range(nodes)]
    for a, (i, j) in enumerate(zip(tail, head, strict=True)):
        rows[i][a] += 1
        rows[j][a] -= 1 if gain is None else rational(gain[a])
    left = [
        rational(b) - sum(c * x for c, x in zip(row, flow, strict=False))
        for b, row in zip(supply, rows, strict=True)
    ]
    flow, basis = flow + left, list(range(arcs, arcs + nodes))
    lower += [0 if x >= 0 else None for x in left]
    upper += [None if x >= 0 else 0 for x in left]
    _pivot_to_optimum(
        rows, basis, flow, [0] * arcs + [1 if x >= 0 else -1 for x in left], lower, upper
    )
    if any(flow[arcs:]):
        return "infeasible", None
    lower[arcs:] = upper[arcs:] = [0] * nodes
    cost = [*map(rational, cost), *[0] * nodes]
    if not _pivot_to_optimum(rows, basis, flow, cost, lower, upper):
        return "unbounded", None
    return "optimal", sum(c * x for c, x in zip(cost, flow, strict=True))


def _pivot_to_optimum(rows, basis, flow, cost, lower, upper):
    while True:
        for a in range(len(flow)):
            reduced = cost[a] - sum(
                cost[b] * row[a] for b, row in zip(basis, rows, strict=True) if row[a]
            )
            if reduced and flow[a] != (upper[a] if reduced < 0 else lower[a]):
                break
        else:
            return True
        sign = 1 if reduced < 0 else -1
        moves = {a: sign} | {
            b: -sign * row[a] for b, row in zip(basis, rows, strict=True) if row[a]
        }
        bounds = {b: upper[b] if move > 0 else lower[b] for b, move in moves.items()}
        limits = [
            ((bound - flow[b]) / moves[b], b) for b, bound in bounds.items() if bound is not None
        ]
        if not limits:
            return False
        amount, leaving = min(limits)
        for b, move in moves.items():
            flow[b] += amount * move
        if leaving != a:
            k = basis.index(leaving)
            basis[k], pivot = a, [value / rows[k][a] for value in rows[k]]
            for i, row in enumerate(rows):
                if row[a]:
                    rows[i] = (
                        pivot
                        if i == k
                        else [x - row[a] * y for x, y in zip(row, pivot, strict=True)]
                    )


def is_nearly_feasible(problem, slack):
    """Whether HiGHS balances every node, with finite bounds moved outwards by this share."""
    lower, upper = problem.lower.astype(float), problem.upper.astype(float)
    for name, arcs, parameters in data_of(problem).groups:
        if name in ("delay", "entropy"):
            lower[arcs] = np.maximum(lower[arcs], 0)
        if name in ("delay", "log"):
            upper[arcs] = np.minimum(upper[arcs], parameters[-1])
    unit = abs(problem.supply).max() or 1
    bounds = np.column_stack([lower, upper + np.where(upper > lower, slack, 0) * unit]) / unit
    options = {"primal_feasibility_tolerance": 1e-10}
    answer = linprog(
        np.zeros(len(lower)),
        A_eq=incidence(problem),
        b_eq=problem.supply / unit,
        bounds=bounds,
        options=options,
    )
    return answer.status == 0


def saving_nearby(problem, flow):
    """What HiGHS saves on the flow, keeping its balances, with each cost replaced by chords.

    Chords lie above a convex cost, so any saving is real. They span from a millionth of the
    flow's size to a thousand times it, and by convexity a saving far away shows nearby too.
    """
    flow = flow.astype(float)
    unit = max(abs(flow).max(), abs(problem.supply).max()) or 1
    offsets = unit * 10.0 ** np.arange(-6, 4)
    points = flow + np.concatenate([-offsets[::-1], [0], offsets])[:, None]
    points = np.clip(points, problem.lower, problem.upper)
    for name, arcs, parameters in data_of(problem).groups:
        end = parameters[-1] if name in ("delay", "log") else np.inf
        start = 0 if name in ("delay", "entropy") else -np.inf
        points[:, arcs] = np.clip(points[:, arcs], start, (flow[arcs] + end) / 2)
    costs, widths = np.array([arc_costs(problem, row) for row in points]), np.diff(points, axis=0)
    is_used = widths > 1e-7 * unit
    slopes = np.diff(costs, axis=0) / np.where(is_used, widths, np.inf)
    side = np.repeat([-1, 1], len(offsets))[:, None]
    price = np.quantile(abs(slopes[len(offsets) - 1 : len(offsets) + 1]), 0.9) or 1
    is_used &= abs(slopes) < 1e8 * price
    bounds = np.sort(
        np.column_stack([0 * widths[is_used], (side * widths)[is_used] / unit]), axis=1
    )
    matrix = incidence(problem)[:, np.nonzero(is_used)[1]]
    if not is_used.any():
        return 0.0
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    answer = linprog(
        slopes[is_used] / price,
        A_eq=matrix,
        b_eq=0 * problem.supply,
        bounds=bounds,
        options=options,
    )
    if answer.status != 0:
        return None
    # What HiGHS's own tolerance can explain is taken off.
    error = abs(answer.eqlin.marginals).sum() + abs(slopes[is_used] / price)[answer.x != 0].sum()
    return max(-answer.fun - 1e-9 * error, 0) * price * unit
