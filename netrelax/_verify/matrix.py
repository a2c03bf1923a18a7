"""The check of answers to matrix problems, on the matrix itself.

It proves what the check of arcs does. Where it cannot, it only says no: the problem is then put as
arcs, and their check names the cause.
"""

import math
from typing import Annotated

import numpy as np

from netrelax._jit.decorators import kernel, step, vector_step
from netrelax._jit.intrinsics import bits_of, from_bits
from netrelax._model.matrix import Costs, Matrix, RealMatrix, Row, Stack
from netrelax._util.arrays import Mask, Numbers, Reals, Wholes

# As for arcs: an objective that cancels is measured against this share of its terms.
_CANCELLATION = 1e-3
# Beside a price or a used cost this large, doubles lose whole units and small costs.
_TOO_LARGE = 2.0**40
# A few roundings of a double.
_ROUNDING = 4 * 2.0**-52


@step
def _worst_undercut(row: Row, sign: float, limit: float, price: Reals, own: float) -> float:
    """By how much some cost - price is below `own`. NaN if a cell is."""
    worst = 0
    for j in range(len(row)):
        cost = sign * row[j]
        undercut = own - ((limit if cost > limit else cost) - price[j])
        # The bits of NaN are above those of infinity.
        worst = max(worst, bits_of(0.0 if undercut <= 0 else abs(undercut)))
    return from_bits(worst)


@kernel
def check_assignments(
    stack: Stack,
    reading: tuple[float, float, float],
    column_of: Annotated[Wholes, 2],
    price: RealMatrix,
    passes: Mask,
) -> int:
    """Whether each matrix has its rows in distinct columns, at a cost within `tol` of the least.

    `reading` is (sign, limit, tol): a cell costs min(sign × value, limit). It uses up the prices,
    and returns how many fail.
    """
    (sign, limit, tol), failures = reading, 0
    for k in range(len(stack)):
        prices, highest, is_valid = price[k], -math.inf, True
        gap = total = size = largest = 0.0
        for value in prices:
            highest, is_valid = max(highest, value), is_valid and abs(value) < _TOO_LARGE
        for j in column_of[k]:
            is_valid &= 0 <= j < len(prices)
        for i, j in enumerate(column_of[k][: len(stack[k]) if is_valid else 0]):
            cost = min(sign * stack[k, i, j], limit)
            gap += _worst_undercut(stack[k, i], sign, limit, prices, cost - prices[j])
            total, size, largest = (
                total + cost,
                size + abs(cost),
                max(largest, abs(cost), abs(prices[j])),
            )
        for j in column_of[k][: len(stack[k]) if is_valid else 0]:
            is_valid, prices[j] = is_valid and prices[j] < math.inf, math.inf
        for value in prices:  # a spare column must have the highest price
            gap += max(highest - value, 0.0)
        blur = _ROUNDING * largest * len(stack[k]) if size else 0.0
        margin = min(tol * max(abs(total), _CANCELLATION * size), 0.5 + blur)
        passes[k] = is_valid and largest < _TOO_LARGE and gap + blur <= margin
        failures += not passes[k]
    return failures


def is_cheapest_plan(
    costs: Costs,
    totals: tuple[Numbers, Numbers],
    cells: tuple[Wholes, Wholes],
    amount: Numbers,
    price: Reals,
    tol: float,
) -> bool:
    """Whether these cells meet each total to `tol`, at a cost within `tol` of the least.

    `price` is that of the columns. No plan is cheaper than if each row sent all to its best column.
    """
    (rows, columns), cost = cells, costs.at(*cells)
    surpluses = _surpluses(totals, cells, amount)
    share = 0.0 if amount.dtype.kind == "i" else tol
    if not (amount >= 0).all() or not _are_within(surpluses, totals, share):
        return False
    best = least_reduced_costs(costs, price)
    largest = max(np.abs(cost).max(initial=0), np.abs(price).max())
    gap = amount @ (cost - price[columns] - best[rows]) + abs(
        surpluses[0] @ best + surpluses[1] @ price
    )
    blur = _ROUNDING * amount @ (np.abs(cost) + np.abs(price[columns])) if cost.any() else 0.0
    margin = tol * max(abs(amount @ cost.astype(float)), _CANCELLATION * amount @ np.abs(cost))
    return bool(largest < _TOO_LARGE and gap + blur <= margin and (share or gap < 0.5))


def least_reduced_costs(costs: Costs, price: Reals) -> Reals:
    """Each row's least cost - price. NaN if the row has one."""
    best = np.empty(costs.shape[0])
    costs.sweep(tuple, lambda block, first, _: _least_in_rows(block, price, best[first:]))
    return best


@kernel
def _least_in_rows(block: Matrix, price: Reals, best: Reals) -> None:
    for i in range(len(block)):
        row, least, is_number = block[i], 2**63 - 1, True
        for j in range(len(row)):
            value = row[j] - price[j]
            bits = bits_of(value)
            least, is_number = (
                min(least, bits if bits >= 0 else ~bits | -(2**63)),
                is_number & (value == value),
            )
        best[i] = from_bits(least if least >= 0 else ~least | -(2**63)) if is_number else math.nan


def is_best_quadratic_plan(
    costs: Costs,
    quad: float,
    totals: tuple[Numbers, Numbers],
    cells: tuple[Wholes, Wholes],
    amount: Reals,
    prices: tuple[Reals, Reals],
    tol: float,
) -> bool:
    """The same with q x²/2 on every cell. At the tension t, a cell can save (t - cost)²/2q."""
    surpluses, cost = _surpluses(totals, cells, amount), costs.at(*cells)
    if not (amount >= 0).all() or not _are_within(surpluses, totals, tol):
        return False
    squares = sum(
        costs.sweep(
            lambda: np.zeros(1),
            lambda block, first, total: _add_squares(block, prices[0][first:], prices[1], total),
        )
    )
    tension, terms = prices[0][cells[0]] + prices[1][cells[1]], amount * (cost + quad / 2 * amount)
    gap = (
        (terms - tension * amount).sum()
        + squares / (2 * quad)
        + abs(surpluses[0] @ prices[0] + surpluses[1] @ prices[1])
    )
    blur = _ROUNDING * amount @ (np.abs(prices[0][cells[0]]) + np.abs(prices[1][cells[1]]))
    return bool(gap + blur <= tol * max(abs(terms.sum()), _CANCELLATION * np.abs(terms).sum()))


@kernel
def _add_squares(block: Matrix, row_price: Reals, price: Reals, total: Reals) -> None:
    for i in range(len(block)):
        total[0] += _squared_gains(block[i], row_price[i], price)


@vector_step
def _squared_gains(row: Row, own: float, price: Reals) -> float:
    total = 0.0
    for j in range(len(row)):
        gain = own + price[j] - row[j]
        total += 0.0 if gain <= 0 else gain * gain
    return total


def _surpluses(
    totals: tuple[Numbers, Numbers], cells: tuple[Wholes, Wholes], amount: Numbers
) -> list[Reals]:
    return [
        total - np.bincount(ends, amount, len(total))
        for total, ends in zip(totals, cells, strict=True)
    ]


def _are_within(surpluses: list[Reals], totals: tuple[Numbers, Numbers], share: float) -> bool:
    return all(
        (abs(left) <= share * total).all() for left, total in zip(surpluses, totals, strict=True)
    )
