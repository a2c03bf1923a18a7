"""Problems whose arcs are the cells of a matrix, dense or SciPy sparse."""

from typing import Any, Literal, NamedTuple

import numpy as np

from netrelax._model.costs.terms import Term
from netrelax._model.precision import balanced_supply, narrow_precision
from netrelax._model.problem import Problem, data_of, problem_of
from netrelax._model.result import Status
from netrelax._protocol.options import DEFAULT_TOL
from netrelax._solve.solve import solve
from netrelax._util.arrays import ArrayLike, Indices, Numbers, Reals, Wholes
from netrelax._util.errors import InputError, ItemError, NoSolutionError
from netrelax._util.numbers import as_real, column, joined


class _Cells(NamedTuple):
    """The cells of a dense or sparse matrix that may carry flow."""

    row: Indices
    col: Indices
    value: Reals
    matrix: Any

    def of(self, values: Any) -> Any:
        """One number for all, or a matrix's values in these cells."""
        if np.ndim(values) == 0:
            return values
        if np.shape(values) != self.matrix.shape:
            raise InputError(
                f"a matrix has shape {np.shape(values)}, but {self.matrix.shape} is needed."
            )
        indexable = values.tocsr() if hasattr(values, "tocsr") else np.asarray(values)
        return np.asarray(indexable[self.row, self.col]).ravel()

    def filled(self, values: Reals) -> Any:
        """A matrix of the same kind, with these values."""
        if hasattr(self.matrix, "tocoo"):
            is_used = values != 0
            entries = values[is_used], (self.row[is_used], self.col[is_used])
            return type(self.matrix.tocoo())(entries, self.matrix.shape).asformat(
                self.matrix.format
            )
        dense = np.zeros(self.matrix.shape, values.dtype)
        dense[self.row, self.col] = values
        return dense


def _cells(matrix: Any, absent: float) -> _Cells:
    """The stored cells that are not `absent`."""
    if not hasattr(matrix, "tocoo"):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix, but the shape is {matrix.shape}.")
    if isinstance(matrix, np.ndarray):
        row, col = np.nonzero(matrix != absent)
        return _Cells(row, col, matrix[row, col], matrix)
    stored = matrix.tocoo(copy=True)
    stored.sum_duplicates()
    is_kept = stored.data != absent
    return _Cells(stored.row[is_kept], stored.col[is_kept], stored.data[is_kept], matrix)


def _supplies(cells: _Cells, row_totals: ArrayLike, column_totals: ArrayLike) -> Numbers:
    rows, cols = cells.matrix.shape
    supply = column(row_totals, "the rows' totals", rows)
    both = joined((supply, None), (-column(column_totals, "the columns' totals", cols), None))[0]
    if precision := narrow_precision(row_totals, column_totals):
        ends = cells.row.astype(np.uint32), (cells.col + rows).astype(np.uint32)
        return balanced_supply(both, *ends, precision)
    return both


def _flow(
    cells: _Cells,
    totals: tuple[ArrayLike, ArrayLike] | None,
    settings: dict[str, Any],
    **costs: Any,
) -> Numbers:
    rows, cols = cells.matrix.shape
    try:
        if totals is None:
            problem = Problem.assignment(cells.row, cells.col, costs["cost"], shape=(rows, cols))
        else:
            problem = Problem(cells.row, cells.col + rows, _supplies(cells, *totals), **costs)
    except ItemError as error:
        place = (
            f"cell ({cells.row[error.index]}, {cells.col[error.index]})"
            if error.item == "arc"
            else "a total"
        )
        raise InputError(f"{place}: {error.cause}.") from None
    names = (*(f"row {i}" for i in range(rows)), *(f"column {j}" for j in range(cols)))
    result = solve(
        problem_of(data_of(problem)._replace(names=names, has_true_totals=True)), **settings
    )
    if result.status is not Status.OPTIMAL:
        raise NoSolutionError(f"there is no solution ({result.status}): {result.message}")
    return result.flow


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
    cells = _cells(cost, np.inf)
    terms = [] if entropy is None else [Term("entropy", cells.of(entropy), 1)]
    costs = {"cost": cells.value, "quad": None if quad is None else cells.of(quad), "terms": terms}
    return cells.filled(
        _flow(cells, (supply, demand), {"tol": tol, "unbalanced": unbalanced}, **costs)
    )


def assign(cost: Any) -> tuple[Wholes, Wholes]:
    """A cheapest assignment of the smaller side of a matrix.

    Parameters
    ----------
    cost : ndarray or sparse matrix
        `inf` forbids a pair, as does a cell that a sparse matrix does not store.

    Returns
    -------
    rows, columns : ndarray
        The assigned rows, ascending, and the column of each.

    Raises
    ------
    InputError
        If a shape or a value is wrong.
    NoSolutionError
        If the allowed pairs cannot cover the smaller side.

    Examples
    --------
    >>> rows, columns = netrelax.assign([[4, 1, 6], [2, 0, 5]])
    >>> columns.tolist()
    [1, 0]
    """
    cells = _cells(cost, np.inf)
    chosen = np.flatnonzero(_flow(cells, None, {}, cost=cells.value))
    chosen = chosen[np.argsort(cells.row[chosen])]
    return cells.row[chosen], cells.col[chosen]


def balance(
    matrix: Any,
    row_totals: ArrayLike,
    column_totals: ArrayLike,
    *,
    distance: Literal["entropy", "squares"] = "entropy",
    tol: float = DEFAULT_TOL,
) -> Any:
    """The nearest non-negative matrix with these totals and the same zeros.

    Parameters
    ----------
    matrix : ndarray or sparse matrix
        With no negative cell.
    row_totals, column_totals : array_like
        Each is met to `tol`, however small it is.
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
    cells = _cells(matrix, 0)
    prior = as_real(column(cells.value, "the matrix"))
    if distance not in ("entropy", "squares"):
        raise InputError(f"distance must be entropy or squares, but is {distance!r}.")
    costs: dict[str, Any] = (
        {"terms": [Term("entropy", 1, prior)]}
        if distance == "entropy"
        else {"cost": -prior, "quad": 1}
    )
    return cells.filled(_flow(cells, (row_totals, column_totals), {"tol": tol}, **costs))
