"""The check of matrices whose cells have entropy costs.

Under any prices, a cell's best flow is its prior times its row's and its column's factor, or over
them if the prior is negative. A matrix of such flows that meets the totals is optimal. A cell that
is off by the share d adds d²/2 of its flow to the gap.
"""

import math
from typing import NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel, vector_step
from netrelax._model.matrix import COMPUTED_CELLS, Costs, Matrix, RealMatrix, Row
from netrelax._util.arrays import Reals, Wholes

# As for arcs: an objective that cancels is measured against this share of its terms.
_CANCELLATION = 1e-3
# Cells may lack this share of the smallest total, as where they underflow.
_NEGLIGIBLE = 1e-30


class _Tally(NamedTuple):
    """The sums of the cells, and of their magnitudes. A cell that is off makes its row's NaN."""

    rows: RealMatrix
    columns: RealMatrix


def is_scaled_matrix(
    prior: Matrix,
    flows: RealMatrix,
    factors: tuple[Reals, Reals],
    totals: tuple[Reals, Reals],
    tol: float,
) -> bool:
    (r, s), rows, margins = factors, np.empty((2, len(prior))), _margins(totals, tol)
    halves = Costs(prior).sweep(
        lambda: _Tally(rows, np.zeros((2, len(s)))),
        lambda block, first, tally: _compare(block, flows, first, factors, margins, tally),
    )
    return _meets_totals(
        _Tally(rows, np.sum([half.columns for half in halves], 0)),
        (np.log(r), np.log(s)),
        totals,
        tol,
    )


def is_entropic_plan(
    cost: Matrix,
    weight: float,
    flows: RealMatrix,
    prices: tuple[Reals, Reals],
    totals: tuple[Reals, Reals],
    tol: float,
) -> bool:
    """The prices are in units of the weight, and the prior is exp(-cost / weight)."""
    rows, ones, margins = (
        np.empty((2, len(cost))),
        (np.ones(len(cost)), np.ones(cost.shape[1])),
        _margins(totals, tol),
    )

    def visit(block: Matrix, first: int, tally: _Tally) -> None:
        best = np.empty(block.shape)
        _log_flows(block, 1 / weight, prices[0][first:], prices[1], best)
        with np.errstate(all="ignore"):
            _compare(np.exp(best, out=best), flows, first, ones, margins, tally)

    halves = Costs(cost).sweep(
        lambda: _Tally(rows, np.zeros((2, cost.shape[1]))), visit, COMPUTED_CELLS
    )
    return _meets_totals(
        _Tally(rows, np.sum([half.columns for half in halves], 0)), prices, totals, tol
    )


def are_scaled_cells(
    cells: tuple[Wholes, Wholes],
    prior: Reals,
    flows: Reals,
    factors: tuple[Reals, Reals],
    totals: tuple[Reals, Reals],
    tol: float,
) -> bool:
    both = factors[0][cells[0]] * factors[1][cells[1]]
    best = np.where(prior < 0, prior / both, prior * both)
    sums = (
        np.array([np.bincount(ends, each, len(total)) for each in (flows, np.abs(flows))])
        for ends, total in zip(cells, totals, strict=True)
    )
    is_best = (
        np.abs(flows - best) <= _margins(totals, tol)[0] * np.abs(best)
    ).all() and np.isfinite(best).all()
    return bool(is_best) and _meets_totals(
        _Tally(*sums), (np.log(factors[0]), np.log(factors[1])), totals, tol
    )


def _margins(totals: tuple[Reals, Reals], tol: float) -> tuple[float, float]:
    """By what share, and by what amount, a cell may be off."""
    sizes = np.abs(np.concatenate(totals))
    return math.sqrt(_CANCELLATION * tol), _NEGLIGIBLE * float(sizes[sizes > 0].min(initial=1))


def _meets_totals(
    tally: _Tally, prices: tuple[Reals, Reals], totals: tuple[Reals, Reals], tol: float
) -> bool:
    """Each total is met to `tol`, and what is left is worth no more than that of the objective."""
    (net, gross), total, price = (
        np.concatenate(tally, axis=1),
        np.concatenate(totals),
        np.concatenate(prices),
    )
    price = np.where(gross > 0, price, 0.0)
    allowed = tol * np.maximum(np.abs(total), np.minimum(gross, np.abs(total).max()))
    objective, size = net @ price - gross.sum() / 2, gross.sum() / 2
    is_cheap = abs((total - net) @ price) <= tol * max(abs(objective), _CANCELLATION * size)
    return bool(is_cheap and (np.abs(total - net) <= allowed).all())


@kernel
def _log_flows(block: Matrix, rate: float, row_price: Reals, price: Reals, out: RealMatrix) -> None:
    for i in range(len(block)):
        row, logs, own = block[i], out[i], row_price[i]
        for j in range(len(row)):
            value = own + price[j] - rate * row[j]
            logs[j] = -math.inf if value < -700 else value  # smaller doubles are slow


@kernel
def _compare(
    prior: Matrix,
    flows: RealMatrix,
    first: int,
    factors: tuple[Reals, Reals],
    margins: tuple[float, float],
    tally: _Tally,
) -> None:
    for i in range(first, first + len(prior)):
        tally.rows[0, i], tally.rows[1, i] = _compare_row(
            prior[i - first], flows[i], factors[0][i], factors[1], margins, tally.columns
        )


@vector_step
def _compare_row(
    prior: Row, flows: Reals, r: float, s: Reals, margins: tuple[float, float], columns: RealMatrix
) -> tuple[float, float]:
    (share, amount), nets, grosses = margins, columns[0], columns[1]
    net, gross, is_best = 0.0, 0.0, True
    for j in range(len(flows)):
        flow, both, cell = flows[j], r * s[j], np.float64(prior[j])
        found, best = (flow * both, cell) if cell < 0 else (flow, cell * both)
        is_best &= (
            (abs(found - best) <= share * abs(found) + amount)
            & (flow * cell >= 0)
            & ((cell != 0) | (flow <= amount))
        )
        net, gross = net + flow, gross + abs(flow)
        nets[j] += flow
        grosses[j] += abs(flow)
    return (net if is_best else math.nan), gross
