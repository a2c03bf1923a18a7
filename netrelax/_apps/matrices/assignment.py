"""`assign`."""

import math
from typing import Any

import numpy as np

from netrelax._apps.matrices.cells import Cells, cells_of, dense, flow_on
from netrelax._methods.dense.assignment import solve_stack
from netrelax._methods.dense.paths import Reading
from netrelax._model.matrix import as_matrix
from netrelax._protocol.options import DEFAULT_TOL, is_number
from netrelax._util.arrays import Array, Wholes
from netrelax._util.errors import InputError, NetrelaxError
from netrelax._verify.matrix import check_assignments

_Pairs = tuple[Wholes, Wholes]
_LEAST = Reading(1.0, math.inf)


def assign(cost: Any, *, maximize: bool = False, cost_limit: float = math.inf) -> Any:
    """A cheapest assignment of the smaller side of a matrix.

    Parameters
    ----------
    cost : ndarray or sparse matrix
        `inf` forbids a pair, as does a cell that a sparse matrix does not store. A stack of
        matrices, in three dimensions, gives a list of answers.
    maximize : bool
        Find the dearest assignment. It is then `-inf` that forbids a pair.
    cost_limit : float
        What it costs to leave a pair out, as in `lap.lapjv`, so that no dearer pair is made. With
        `maximize`, no pair is made that is worth less.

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
    reading = _LEAST if cost_limit is math.inf and not maximize else _reading(maximize, cost_limit)
    if type(cost) is not np.ndarray:
        if hasattr(cost, "tocoo"):
            return _assign_cells(cost, reading)
        cost = dense(cost, reading.sign * math.inf)
    if cost.ndim == 3:
        return _assign_stack(cost, reading, True)
    return (
        _assign_stack(cost[None], reading, False)[0]
        if cost.ndim == 2
        else _assign_cells(cost, reading)
    )


def _reading(maximize: bool, cost_limit: float) -> Reading:
    if not is_number(cost_limit) or math.isnan(cost_limit):
        raise InputError(f"cost_limit must be a number, but is {cost_limit!r}.")
    sign = -1.0 if maximize else 1.0
    if sign * cost_limit == -math.inf and not maximize:
        raise InputError("a cost_limit of -inf allows no pair.")
    return Reading(sign, math.inf if math.isinf(cost_limit) else sign * float(cost_limit))


def _assign_stack(cost: Array, reading: Reading, is_numbered: bool) -> list[_Pairs]:
    count, rows, columns = cost.shape
    stack = as_matrix(cost.transpose(0, 2, 1) if rows > columns else cost) if cost.size else None
    passes = np.zeros(count, bool)
    if stack is None:
        failures, answers = count, list[Any]([None] * count)
    else:
        chosen, price = solve_stack(stack, reading)
        failures = check_assignments(stack, (*reading, DEFAULT_TOL), chosen, price, passes)
        if rows > columns:
            order = chosen.argsort(axis=1)
            answers = list(zip(np.take_along_axis(chosen, order, 1), order, strict=True))
        elif count == 1:
            answers = [(np.arange(rows), chosen[0])]
        else:
            answers = list(zip(np.tile(np.arange(rows), (count, 1)), chosen, strict=True))
    if reading.limit < math.inf:
        for k in np.flatnonzero(passes).tolist():
            is_kept = cost[k][answers[k]].astype(np.float64) * reading.sign <= reading.limit
            answers[k] = answers[k][0][is_kept], answers[k][1][is_kept]
    for k in np.flatnonzero(~passes).tolist() if failures else ():
        try:
            answers[k] = _assign_cells(cost[k], reading)
        except NetrelaxError as error:
            raise type(error)(f"matrix {k}: {error}" if is_numbered else str(error)) from None
    return answers


def _assign_cells(cost: Any, reading: Reading) -> _Pairs:
    cells = cells_of(cost, reading.sign * math.inf)
    (rows, columns), count, value = cells.matrix.shape, len(cells.row), cells.value
    if reading.sign < 0:
        value = -value.astype(object if value.dtype.kind in "bu" else value.dtype)
    if reading.limit < math.inf:
        # Each row gets a column of its own, which stands for no partner.
        spare, shape = np.arange(rows), (rows, columns + rows)
        value = np.append(value, np.full(rows, reading.limit))
        cells = Cells(
            np.append(cells.row, spare),
            np.append(cells.col, columns + spare),
            value,
            np.broadcast_to(0, shape),
        )
    chosen = np.flatnonzero(flow_on(cells, None, {}, cost=value)[:count])
    chosen = chosen[np.argsort(cells.row[chosen])]
    return cells.row[chosen], cells.col[chosen]
