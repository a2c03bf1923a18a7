"""A matrix as a list of arcs: the way that takes any input, and names what is wrong with it."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from netrelax._model.precision import balanced_supply, narrow_precision
from netrelax._model.problem import Problem, data_of, problem_of
from netrelax._model.result import Status
from netrelax._protocol.options import require_tol
from netrelax._solve.solve import solve
from netrelax._util.arrays import Array, ArrayLike, Indices, Mask, Numbers, Reals
from netrelax._util.errors import InputError, InputWarning, ItemError, NoSolutionError
from netrelax._util.numbers import as_decimals, column, joined, largest
from netrelax._verify.exact import STRICT_PLACES
from netrelax._verify.proofs import UNBALANCED_ADVICE

# Totals up to this are exact as doubles. Their sums may differ by this share, from rounding.
_LARGE, _RESIDUE = 2.0**53, 2.0**-46


class Cells(NamedTuple):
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
        indexable = values.tocsr() if hasattr(values, "tocsr") else dense(values, np.nan)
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


def dense(matrix: Any, absent: float) -> Array:
    """As an array, in which a masked cell is `absent`."""
    if type(matrix) is not np.ndarray and np.ma.is_masked(matrix):
        return np.where(matrix.mask, absent, matrix.data)
    try:
        return np.asarray(matrix)
    except ValueError:
        raise InputError("expected a matrix, but the rows differ in length.") from None


def cells_of(matrix: Any, absent: float) -> Cells:
    """The stored cells that are not `absent`."""
    if not hasattr(matrix, "tocoo"):
        matrix = dense(matrix, absent)
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix, but the shape is {matrix.shape}.")
    if isinstance(matrix, np.ndarray):
        row, col = np.nonzero(matrix != absent)
        return Cells(row, col, matrix[row, col], matrix)
    by_rows = _stored(matrix, absent)
    by_rows.sum_duplicates()
    stored = by_rows.tocoo(copy=False)
    is_kept = stored.data != absent
    return Cells(stored.row[is_kept], stored.col[is_kept], stored.data[is_kept], matrix)


def _stored(matrix: Any, absent: float) -> Any:
    """A copy by rows. Two formats store zeros that may be padding, or may be free cells."""
    by_rows = matrix.tocsr(copy=True)
    if (
        absent == 0
        or matrix.format not in ("bsr", "dia")
        or getattr(matrix, "blocksize", 0) == (1, 1)
    ):
        return by_rows
    if matrix.format == "bsr":
        has_zeros, taken = not by_rows.data.all(), "as padding, which forbids those pairs"
        by_rows.eliminate_zeros()
    else:
        places = matrix.copy()
        places.data = np.arange(1, matrix.data.size + 1).reshape(matrix.data.shape)
        by_rows = places.tocsr()
        by_rows.data = matrix.data.ravel()[by_rows.data - 1]
        has_zeros, taken = not by_rows.data.all(), "as pairs that cost nothing"
    if has_zeros:
        cause = f"the zeros that a {matrix.format.upper()} matrix stores are taken {taken}."
        warnings.warn(f"{cause} A CSR or COO matrix leaves no doubt.", InputWarning, stacklevel=5)
    return by_rows


def _supplies(cells: Cells, row_totals: ArrayLike, column_totals: ArrayLike) -> Numbers:
    rows, cols = cells.matrix.shape
    supply = column(row_totals, "the rows' totals", rows)
    both = joined((supply, None), (-column(column_totals, "the columns' totals", cols), None))[0]
    if precision := narrow_precision(row_totals, column_totals):
        ends = cells.row.astype(np.uint32), (cells.col + rows).astype(np.uint32)
        return balanced_supply(both, *ends, precision)
    return both


def flow_on(
    cells: Cells,
    totals: tuple[ArrayLike, ArrayLike] | None,
    settings: dict[str, Any],
    is_turned: Mask | None = None,
    **costs: Any,
) -> Numbers:
    """Without totals it is an assignment. A turned cell's arc runs from its column to its row."""
    rows, cols = cells.matrix.shape
    try:
        if totals is None:
            problem = Problem.assignment(cells.row, cells.col, costs["cost"], shape=(rows, cols))
        else:
            tail, head = cells.row, cells.col + rows
            if is_turned is not None:
                tail, head = np.where(is_turned, (head, tail), (tail, head))
            problem = Problem(tail, head, _supplies(cells, *totals), **costs)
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
        advice = (
            ". unbalanced=True routes as much as can be routed"
            if "unbalanced" in settings
            else ". Scale one side to match"
        )
        message = result.message.replace(UNBALANCED_ADVICE, advice)
        raise NoSolutionError(f"there is no solution ({result.status}): {message}")
    return result.flow


def plain_totals(
    shape: tuple[int, ...], row_totals: ArrayLike, column_totals: ArrayLike, tol: float
) -> tuple[Numbers, Numbers] | None:
    """The totals, if they are finite and their sums agree. Narrow ones are made to agree."""
    require_tol(tol)
    supply, demand = (
        column(row_totals, "the rows' totals", shape[0]),
        column(column_totals, "the columns' totals", shape[1]),
    )
    if not (0 < largest(supply) < _LARGE and 0 < largest(demand) < _LARGE):
        return None
    if precision := narrow_precision(row_totals, column_totals):
        both, nodes = np.append(supply, -demand), np.arange(sum(shape), dtype=np.uint32)
        both = balanced_supply(both, nodes, 0 * nodes, precision)
        supply, demand = both[: shape[0]], -both[shape[0] :]
    difference = abs(supply.sum(dtype=float) - demand.sum(dtype=float))
    if difference > _RESIDUE * np.abs(supply).sum(dtype=float):
        return None
    if difference and (scaled := as_decimals(supply, demand)) and scaled[1] <= STRICT_PLACES:
        sent, met = (sum(each.tolist()) for each in scaled[0])
        return (supply, demand) if sent == met else None
    return supply, demand
