"""`balance`, and transport with an entropy term, which balances the matrix exp(-cost / weight)."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from netrelax._apps.matrices.cells import Cells, cells_of, dense, flow_on, plain_totals
from netrelax._apps.matrices.labels import along
from netrelax._methods.dense import scaling
from netrelax._methods.dense.scaling import NO_NEGATIVES, Negatives, Sweep
from netrelax._model.costs.terms import Term
from netrelax._model.matrix import Costs, Matrix, as_matrix, in_halves
from netrelax._protocol.options import DEFAULT_TOL
from netrelax._util.arrays import Numbers, Reals
from netrelax._util.errors import InputError
from netrelax._util.numbers import as_real, column
from netrelax._verify.entropy import are_scaled_cells, is_entropic_plan, is_scaled_matrix

# The errors to aim for, as shares of `tol`. The second serves where the objective cancels.
_TARGETS = (0.3, 1e-4)
# Sparse costs that span more weights than this would underflow.
_WIDEST_RANGE = 500


def balance(
    matrix: Any,
    row_totals: ArrayLike,
    column_totals: ArrayLike,
    *,
    distance: Literal["entropy", "squares"] = "entropy",
    tol: float = DEFAULT_TOL,
) -> Any:
    """The nearest matrix with these totals and the same zeros.

    Parameters
    ----------
    matrix : ndarray or sparse matrix
        With `entropy` a negative cell stays negative, as in GRAS. With `squares` no cell of the
        answer is negative.
    row_totals, column_totals : array_like
        Each is met to `tol`, however small it is. They are matched to a pandas frame by label.
    distance : str
        `entropy` gives what RAS converges to, and `squares` the least-squares fit.
    tol : float
        As for `solve`.

    Returns
    -------
    ndarray or sparse matrix
        Of the same kind as `matrix`.

    Raises
    ------
    InputError
        If a shape or a value is wrong.
    NoSolutionError
        If no matrix with these zeros has these totals.

    Examples
    --------
    >>> netrelax.balance([[1, 1], [1, 1]], [1, 3], [2, 2]).round(6).tolist()
    [[0.5, 0.5], [1.5, 1.5]]
    """
    if distance not in ("entropy", "squares"):
        raise InputError(f"distance must be entropy or squares, but is {distance!r}.")
    given = (
        along(matrix, 0, row_totals, "row_totals"),
        along(matrix, 1, column_totals, "column_totals"),
    )
    if not hasattr(matrix, "tocoo"):
        matrix = dense(matrix, 0)
    if (
        distance == "entropy"
        and matrix.ndim == 2
        and (totals := plain_totals(matrix.shape, *given, tol))
    ):
        with np.errstate(all="ignore"):
            balanced = _on_matrix(matrix, _in_doubles(totals), tol)
        if balanced is not None:
            return balanced
    cells = cells_of(matrix, 0)
    prior = as_real(column(cells.value, "the matrix"))
    if distance == "squares":
        return cells.filled(flow_on(cells, given, {"tol": tol}, cost=-prior, quad=1))
    flow = flow_on(cells, given, {"tol": tol}, prior < 0, terms=[Term("entropy", 1, np.abs(prior))])
    return cells.filled(np.where(prior < 0, -flow, flow))


def entropic_plan(cost: Any, weight: float, given: tuple[Numbers, Numbers], tol: float) -> Any:
    """The checked plan, or None."""
    totals = _in_doubles(given)
    if not isinstance(cost, np.ndarray):
        cells = cells_of(cost, math.inf)
        exponent = as_real(column(cells.value, "cost")) / -weight
        exponent -= exponent.max(initial=-math.inf)
        return (
            _on_cells(cells, np.exp(exponent), totals, tol)
            if (exponent > -_WIDEST_RANGE).all()
            else None
        )
    if (matrix := as_matrix(cost)) is None:
        return None
    for target in _TARGETS:
        method = scaling.Entropic(matrix, weight, _with_equal_sums(totals))
        if not (factors := method.factors(target * tol)):
            break
        scaling.scaled(method.prior, *factors, method.prior)
        prices = (
            method.row_price / weight + np.log(factors[0]),
            method.price / weight + np.log(factors[1]),
        )
        if is_entropic_plan(matrix, weight, method.prior, prices, totals, tol):
            return method.prior
    return None


def _in_doubles(totals: tuple[Numbers, Numbers]) -> tuple[Reals, Reals]:
    return as_real(totals[0]), as_real(totals[1])


def _with_equal_sums(totals: tuple[Reals, Reals]) -> tuple[Reals, Reals]:
    supply, demand = totals
    return supply, demand + np.abs(demand) * ((supply.sum() - demand.sum()) / np.abs(demand).sum())


def _on_matrix(given: Any, totals: tuple[Reals, Reals], tol: float) -> Any:
    if not isinstance(given, np.ndarray):
        cells = cells_of(given, 0)
        return _on_cells(cells, as_real(column(cells.value, "the matrix")), totals, tol)
    if (matrix := as_matrix(given)) is None:
        return None
    negatives = _negatives(matrix)
    for factors in _tries(scaling.dense_sweep(Costs(matrix), totals[0]), totals, negatives, tol):
        scaling.scaled(matrix, *factors, balanced := np.empty(matrix.shape))
        row, col, size = negatives
        balanced[row, col] = -size / (factors[0][row] * factors[1][col])
        if is_scaled_matrix(matrix, balanced, factors, totals, tol):
            return balanced
    return None


def _negatives(matrix: Matrix) -> Negatives:
    if not any(
        in_halves(lambda first, end: matrix[first:end].min(initial=0) < 0, len(matrix), matrix.size)
    ):
        return NO_NEGATIVES
    row, col = np.divmod(np.flatnonzero(matrix < 0), matrix.shape[1])
    return Negatives(row, col, -matrix[row, col].astype(np.float64))


def _on_cells(cells: Cells, prior: Reals, totals: tuple[Reals, Reals], tol: float) -> Any:
    row, col, is_negative = cells.row.astype(np.int64), cells.col.astype(np.int64), prior < 0
    negatives = Negatives(row[is_negative], col[is_negative], -prior[is_negative])
    for factors in _tries(scaling.sparse_sweep(row, col, prior, totals[0]), totals, negatives, tol):
        both = factors[0][row] * factors[1][col]
        flows = np.divide(prior, both, out=prior * both, where=is_negative)
        if are_scaled_cells((row, col), prior, flows, factors, totals, tol):
            return cells.filled(flows)
    return None


def _tries(
    sweep: Sweep, totals: tuple[Reals, Reals], negatives: Negatives, tol: float
) -> Iterator[tuple[Reals, Reals]]:
    start = (totals[1] != 0).astype(np.float64)
    start[negatives.column] = 1
    for target in _TARGETS:
        if not (
            factors := scaling.find_factors(
                sweep, _with_equal_sums(totals), start, target * tol, negatives
            )
        ):
            return
        yield factors
        start = factors[1]
