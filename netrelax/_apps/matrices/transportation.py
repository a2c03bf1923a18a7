"""`transport` and `transport_points`."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netrelax._apps.matrices.balancing import entropic_plan
from netrelax._apps.matrices.cells import cells_of, dense, flow_on, plain_totals
from netrelax._apps.matrices.labels import along, like
from netrelax._methods.dense import transport as shortlist
from netrelax._methods.dense.pricing import best_cells
from netrelax._methods.dense.quadratic import solve_shortlist
from netrelax._methods.dense.transport import Plan
from netrelax._model.costs.terms import Term
from netrelax._model.matrix import METRICS, Costs, Distances, RealMatrix, as_matrix
from netrelax._model.problem import Problem, data_of, problem_of
from netrelax._model.result import Status
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import DEFAULT_TOL, is_number
from netrelax._solve.solve import solve
from netrelax._util.arrays import Numbers, Wholes
from netrelax._util.errors import InputError, NoSolutionError, suggestion
from netrelax._util.numbers import as_real, column, show
from netrelax._verify.matrix import is_best_quadratic_plan, is_cheapest_plan

# Rows, columns and amounts.
_Shipments = tuple[Wholes, Wholes, Numbers]
# The shortlist is solved to this share of `tol`, which leaves the rest for the cells outside it.
_INNER_SHARE = 0.1
# A quadratic term spreads the plan, so each row starts with this many cells more than the linear
# problem needed.
_FIRST_QUADRATIC = 40
# Beyond this many pairs of points, a list of all would take gigabytes.
_MOST_LISTED = 2**25


def transport(
    supply: ArrayLike,
    demand: ArrayLike,
    cost: Any,
    *,
    quad: Any = None,
    entropy: Any = None,
    tol: float = DEFAULT_TOL,
    unbalanced: bool = False,
) -> Any:
    """The cheapest plan whose rows sum to `supply` and whose columns sum to `demand`.

    A cell that carries x costs cost * x + quad * x²/2 + entropy * x (ln x - 1).

    Parameters
    ----------
    supply, demand : array_like
        The totals of the rows, and of the columns. Each is met to `tol`, however small it is.
        They are matched to a pandas frame by label.
    cost : ndarray or sparse matrix
        `inf` forbids a pair, as does a cell that a sparse matrix does not store.
    quad, entropy : float or matrix, optional
        The weights of the two regularisers.
    tol, unbalanced
        As for `solve`.

    Returns
    -------
    ndarray or sparse matrix
        The plan, of the same kind as `cost`.

    Raises
    ------
    InputError
        If a shape or a value is wrong.
    NoSolutionError
        If no plan has these totals.

    Examples
    --------
    >>> netrelax.transport([3, 2], [1, 4], [[1, 2], [5, 1]]).tolist()
    [[1, 2], [0, 2]]
    """
    supply, demand = along(cost, 0, supply, "supply"), along(cost, 1, demand, "demand")
    quad, entropy = like(cost, quad, "quad"), like(cost, entropy, "entropy")
    if not hasattr(cost, "tocoo"):
        cost = dense(cost, math.inf)
    if (
        cost.ndim == 2
        and not unbalanced
        and (totals := plain_totals(cost.shape, supply, demand, tol))
    ):
        with np.errstate(all="ignore"):
            plan = _on_matrix(cost, totals, quad, entropy, tol)
        if plan is not None:
            return plan
    cells = cells_of(cost, np.inf)
    terms = [] if entropy is None else [Term("entropy", cells.of(entropy), 1)]
    costs: dict[str, Any] = {
        "cost": cells.value,
        "quad": None if quad is None else cells.of(quad),
        "terms": terms,
    }
    return cells.filled(
        flow_on(cells, (supply, demand), {"tol": tol, "unbalanced": unbalanced}, **costs)
    )


def transport_points(
    x: ArrayLike,
    y: ArrayLike,
    supply: ArrayLike | None = None,
    demand: ArrayLike | None = None,
    metric: str = "sqeuclidean",
) -> _Shipments:
    """The cheapest plan between two sets of points. The matrix of their distances is never held.

    Parameters
    ----------
    x, y : array_like
        A row of coordinates for each point, or one number each for points on a line.
    supply, demand : array_like, optional
        What each point of x sends, and each of y takes. By default equal shares, of 1 or of the
        other side's sum.
    metric : str
        What a unit costs: `sqeuclidean`, `euclidean` or `cityblock`.

    Returns
    -------
    rows, columns, amounts : ndarray
        The point x[rows[k]] sends amounts[k] to y[columns[k]].

    Raises
    ------
    InputError
        If a shape or a value is wrong.
    NoSolutionError
        If the sums of `supply` and `demand` differ.

    Examples
    --------
    >>> [each.tolist() for each in netrelax.transport_points([[0, 0], [5, 5]], [[4, 4], [1, 0]])]
    [[0, 1], [1, 0], [0.5, 0.5]]
    """
    if metric not in METRICS:
        raise InputError(f"there is no metric {metric!r}. {suggestion(str(metric), METRICS)}")
    starts, ends = _points(x, "x"), _points(y, "y")
    if starts.shape[1] != ends.shape[1]:
        raise InputError(
            f"x has {starts.shape[1]} coordinates for each point, but y has {ends.shape[1]}."
        )
    costs = Distances(starts, ends, metric)
    sides = list(zip((supply, demand), ("supply", "demand"), costs.shape, strict=True))
    given = [column(each, name, size) for each, name, size in sides if each is not None]
    for values in given:
        if not (values.min() >= 0 and values.max() < math.inf):
            raise InputError("supply and demand must be finite, and at least 0.")
    sums = [float(values.sum(dtype=float)) for values in given] or [1.0]
    supply, demand = (
        np.full(size, sums[0] / size) if values is None else values for values, _, size in sides
    )
    if not any(sums):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    if (
        not (totals := plain_totals(costs.shape, supply, demand, DEFAULT_TOL))
        and abs(sums[0] - sums[-1]) > DEFAULT_TOL * sums[0]
    ):
        raise NoSolutionError(
            f"there is no solution (infeasible): supply sums to {show(sums[0])}, "
            f"but demand to {show(sums[-1])}"
        )
    with np.errstate(all="ignore"):
        if found := totals and _shipments(costs, totals, None, DEFAULT_TOL):
            return found
    if math.prod(costs.shape) > _MOST_LISTED:
        raise NoSolutionError(
            "there is no solution (stalled): the distances are too large. Rescale the points."
        )
    plan = transport(supply, demand, costs.block(0, len(starts)))
    return *np.nonzero(plan), plan[plan != 0]  # type: ignore[return-value]


def _points(values: ArrayLike, name: str) -> RealMatrix:
    try:
        points = np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers, as many for each point.") from None
    if points.ndim not in (1, 2) or not points.size:
        raise InputError(f"{name} must have a row for each point, but has shape {points.shape}.")
    points = np.ascontiguousarray(points.reshape(len(points), -1))
    if not np.isfinite(points).all():
        raise InputError(
            f"point {np.argmin(np.isfinite(points).all(axis=1))} of {name} is not finite."
        )
    return points


def _on_matrix(
    cost: Any, totals: tuple[Numbers, Numbers], quad: Any, entropy: Any, tol: float
) -> Any:
    weights = [each for each in (quad, entropy) if each is not None]
    if len(weights) > 1 or not all(is_number(each) and 0 < each < math.inf for each in weights):
        return None
    if min(totals[0].min(), totals[1].min()) < 0:
        return None
    if entropy is not None:
        return entropic_plan(cost, float(entropy), totals, tol)
    if not isinstance(cost, np.ndarray) or (matrix := as_matrix(cost)) is None:
        return None
    has_empty_lines = not (totals[0].all() and totals[1].all())
    if has_empty_lines and not matrix.min() > -math.inf:  # which the check would not see
        return None
    if not (found := _shipments(Costs(matrix), totals, quad and float(quad), tol)):
        return None
    plan = np.zeros(matrix.shape, found[2].dtype)
    plan[found[:2]] = found[2]
    return plan


def _shipments(
    costs: Costs, totals: tuple[Numbers, Numbers], quad: float | None, tol: float
) -> _Shipments | None:
    """The checked plan, or None."""
    rows, columns = map(np.flatnonzero, totals)
    if (len(rows), len(columns)) != costs.shape:
        costs, totals = costs.among(rows, columns), (totals[0][rows], totals[1][columns])
    (sent, met), unit = shortlist.in_whole_steps(totals)
    if not (plan := shortlist.solve(costs, sent, met, Monitor())):
        return None
    plan = plan if unit == 1 else plan._replace(amount=plan.amount / unit)
    if quad:
        cells = best_cells(costs, plan.row_price, plan.price, _FIRST_QUADRATIC, math.inf)
        newton = functools.partial(solve_shortlist, totals, quad, _INNER_SHARE * tol)
        plan = shortlist.improve(costs, plan, cells, newton, takes_all=True) or plan
    found = _checked(costs, totals, quad, plan, tol)
    if not found:
        # The largest row and column can take up what the smallest totals were rounded by.
        star = np.append(
            totals[0].argmax() * len(columns) + np.arange(len(columns)),
            np.arange(len(rows)) * len(columns) + totals[1].argmax(),
        )
        restricted = functools.partial(_solve_cells, totals, quad, _INNER_SHARE * tol)
        plan = shortlist.improve(costs, plan, star, restricted, takes_all=bool(quad))
        found = plan and _checked(costs, totals, quad, plan, tol)
    return found and (rows[found[0]], columns[found[1]], found[2])


def _checked(
    costs: Costs, totals: tuple[Numbers, Numbers], quad: float | None, plan: Plan, tol: float
) -> _Shipments | None:
    used = np.flatnonzero(plan.amount)
    cells, amount = np.divmod(plan.cells[used], costs.shape[1]), plan.amount[used]
    if quad:
        holds = is_best_quadratic_plan(
            costs, quad, totals, cells, amount, (plan.row_price, plan.price), tol
        )
    else:
        holds = is_cheapest_plan(costs, totals, cells, amount, plan.price, tol)
    return (*cells, amount) if holds else None


def _solve_cells(
    totals: tuple[Numbers, Numbers], quad: float | None, tol: float, plan: Plan, cost: Numbers
) -> Plan | None:
    """The shortlist as a problem on arcs, which takes any spread of totals and costs."""
    rows = len(totals[0])
    row, col = np.divmod(plan.cells, len(totals[1]))
    problem = Problem(row, col + rows, np.append(totals[0], -totals[1]), cost, quad=quad)
    start = None if quad else (plan.amount, np.append(plan.row_price, -plan.price))
    result = solve(
        problem_of(data_of(problem)._replace(has_true_totals=True)), tol=tol, warm_start=start
    )
    if result.status is not Status.OPTIMAL:
        return None
    price = as_real(result.price) - np.median(result.price)
    return Plan(plan.cells, result.flow, price[:rows], -price[rows:])
