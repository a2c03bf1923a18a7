"""Transportation on a shortlist of cells, which grows until the prices call for no other.

The first prices come from the same problem on every third row and column.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from netrelax._methods.dense.pricing import best_cells, column_prices, paying_cells
from netrelax._methods.shared.linear.cost_grid import most_cost
from netrelax._methods.shared.linear.network import IntegerNetwork, Start, Verdict
from netrelax._methods.simplex import basis
from netrelax._model.matrix import Costs
from netrelax._protocol.monitor import Monitor
from netrelax._util.arrays import Numbers, Reals, Wholes
from netrelax._util.numbers import as_decimals, as_real

_STRIDE = 3
# A side of up to this many is not thinned out.
_SHORT_SIDE = 150
# Cells for each row, in the first shortlist and in each later pass.
_FIRST_CELLS, _MORE_CELLS = 14, 6
# Real totals are counted in this many steps, which the arcs at one node can add up within int64.
_STEPS = 2**56
# The simplex needs less headroom for its prices than ε-relaxation does.
_SPARE_BITS = 4
# A reduced cost within this share of the prices is a rounding.
_ROUNDING = 2.0**-49


class Plan(NamedTuple):
    """Amounts on some cells, and prices: a cell's reduced cost is cost - row price - price."""

    cells: Wholes  # row × columns + column, ascending
    amount: Numbers
    row_price: Reals
    price: Reals
    noise: float = 0.0  # reduced costs are known to this


# The best plan on the cells of a first one, which have these costs. None if there is none.
Restricted: TypeAlias = Callable[[Plan, Numbers], Plan | None]


def solve(costs: Costs, supply: Wholes, demand: Wholes, monitor: Monitor) -> Plan | None:
    """For positive totals with equal sums. None if the shortlist is infeasible, or if stopped."""
    pivot = functools.partial(_pivot, supply, demand, monitor)
    empty = Plan(supply[:0], supply[:0], np.empty(0), np.empty(0))
    if max(costs.shape) <= _SHORT_SIDE:
        cost = costs.block(0, len(supply)).ravel()
        cells = np.flatnonzero(np.isfinite(cost))
        return pivot(empty._replace(cells=cells), cost[cells]) if len(cells) else None
    price = _first_prices(costs, supply, demand, monitor)
    cells = np.append(
        best_cells(costs, None, price, _FIRST_CELLS, math.inf), _staircase(supply, demand)
    )
    return improve(costs, empty._replace(price=price), cells, pivot)


def improve(
    costs: Costs, plan: Plan, cells: Wholes, restricted: Restricted, takes_all: bool = False
) -> Plan | None:
    """Add these cells, solve, and go on with those that the prices call for.

    It takes the best few of them for each row and column, unless it `takes_all`.
    """
    is_solved = False
    while True:
        listed = np.sort(np.append(plan.cells, cells), kind="stable" if takes_all else None)
        listed = listed[np.diff(listed, prepend=-1) > 0]
        cost = costs.at(*np.divmod(listed, costs.shape[1]))
        listed, cost = listed[np.isfinite(cost)], cost[np.isfinite(cost)]
        if is_solved and len(listed) == len(plan.cells):
            return plan
        amount, used = np.zeros(len(listed), plan.amount.dtype), np.flatnonzero(plan.amount)
        amount[np.searchsorted(listed, plan.cells[used])] = plan.amount[used]
        if not len(listed) or not (
            found := restricted(plan._replace(cells=listed, amount=amount), cost)
        ):
            return None
        plan, is_solved = found, True
        noise = plan.noise + _ROUNDING * float(np.abs(plan.price).max())
        if takes_all:
            cells = paying_cells(costs, plan.row_price, plan.price)
        else:
            cells = best_cells(costs, plan.row_price, plan.price, _MORE_CELLS, -noise)
        if not len(cells):
            return plan


def in_whole_steps(totals: tuple[Numbers, Numbers]) -> tuple[list[Wholes], float]:
    """The totals, and how many steps make 1. Whole totals and short decimals stay exact."""
    if scaled := as_decimals(*totals):
        sent, met = (each.sum(dtype=float) for each in scaled[0])
        if sent == met < 2**53:
            return scaled[0], 10.0 ** scaled[1]
    # Equal shares stay equal, so that a plan has no crumbs.
    steps = _STEPS - _STEPS % (len(totals[0]) * len(totals[1]))
    return [_in_steps(as_real(each), steps) for each in totals], steps / totals[0].sum(dtype=float)


def _in_steps(totals: Reals, steps: int) -> Wholes:
    """Whole positive totals in nearly the same proportions, whose sum is `steps`."""
    wholes: Wholes = np.maximum(totals / totals.sum() * steps, 1).astype(np.int64)
    each, rest = divmod(
        steps - int(wholes.sum()), len(large := np.flatnonzero(wholes >= wholes.mean() / 2))
    )
    wholes[large] += each
    wholes[large[:rest]] += 1
    return wholes


def _first_prices(costs: Costs, supply: Wholes, demand: Wholes, monitor: Monitor) -> Reals:
    rows, columns = (
        np.arange(0, side, _STRIDE if side > _SHORT_SIDE else 1) for side in costs.shape
    )
    steps = _STEPS - _STEPS % (len(rows) * len(columns))
    sent, met = (_in_steps(as_real(each), steps) for each in (supply[rows], demand[columns]))
    coarse = solve(costs.among(rows, columns), sent, met, monitor)
    return column_prices(costs, rows, coarse.row_price) if coarse else np.zeros(len(demand))


def _staircase(supply: Wholes, demand: Wholes) -> Wholes:
    """The cells of the north-west corner rule, which can carry the totals."""
    sent, met = np.cumsum(supply), np.cumsum(demand)
    corners = np.append(sent, met)
    return np.asarray(np.searchsorted(sent, corners) * len(demand) + np.searchsorted(met, corners))


def _pivot(
    supply: Wholes, demand: Wholes, monitor: Monitor, plan: Plan, cost: Numbers
) -> Plan | None:
    rows, nodes = len(supply), len(supply) + len(demand)
    row, column = np.divmod(plan.cells, len(demand))
    limit = most_cost(nodes) << _SPARE_BITS
    scale = 2.0 ** min(
        math.frexp(limit)[1] - 1 - math.frexp(np.abs(cost, dtype=np.float64).max())[1], 1000
    )
    network = IntegerNetwork(
        row.astype(np.uint32),
        (column + rows).astype(np.uint32),
        np.append(supply, -demand),
        np.rint(np.multiply(cost, scale, dtype=np.float64)).astype(np.int64),
        np.zeros(len(cost), np.int64),
        np.minimum(supply[row], demand[column]) + 1,  # never reached, so it has no price
    )
    start, row_price = None, plan.row_price
    if len(plan.price):
        if not len(row_price):
            np.minimum.at(row_price := np.full(rows, math.inf), row, cost - plan.price[column])
        guess = np.append(row_price, -plan.price) * scale
        start = Start(plan.amount, guess.clip(-limit << 6, limit << 6).astype(np.int64))
    verdict, amount, found = basis.run(network, start, monitor)
    if verdict is not Verdict.OPTIMAL:
        return None
    price = (found - np.partition(found, nodes // 2)[nodes // 2]) / scale
    return Plan(plan.cells, amount, price[:rows], -price[rows:], 1 / scale)
