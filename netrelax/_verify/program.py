"""The check of an answer against an LP or QP as its file has it.

The network's check has bounded the gap. This one finds faults in the way there and back.
"""

import dataclasses
import math

import numpy as np

from netrelax._model.program import Answer, Written
from netrelax._model.result import Check
from netrelax._util.arrays import Reals
from netrelax._util.numbers import show

# The network's check measures each error against other sizes than this one does.
_LEEWAY = 100


def restated(check: Check, written: Written, answer: Answer, tol: float) -> Check:
    """The network's verdict in the model's terms, if the model agrees."""
    objective, bound = (
        _objective(written, each) for each in (check.objective, check.dual_objective)
    )
    check = dataclasses.replace(check, objective=objective, dual_objective=bound)
    fault = check.optimal and (
        infeasibility(written, answer.value, tol) or _suboptimality(written, answer, objective, tol)
    )
    if fault:
        message = f"the network's optimum is not the model's: {fault}"
        return dataclasses.replace(check, optimal=False, exact=False, message=message)
    return check


def _objective(written: Written, cost: float) -> float:
    offset = int(written.offset) if float(written.offset).is_integer() else written.offset
    return written.sense * cost + offset


def infeasibility(written: Written, x: Reals, tol: float) -> str:
    sizes = written._replace(entry=np.abs(written.entry)).activities(np.abs(x))
    rounded = np.where(written.is_integer, np.rint(x), x)
    for names, values, low, high, size in (
        (written.constraints, written.activities(x), written.low, written.high, sizes),
        (written.variables, x, written.lower, written.upper, np.abs(x)),
        (written.variables, x, rounded, rounded, np.abs(x).clip(max=1)),
    ):
        margin = _LEEWAY * tol * np.maximum(size, min(float(size.max(initial=0)), 1.0))
        for k in np.flatnonzero(~((low - margin <= values) & (values <= high + margin))).tolist():
            allowed = f"from {show(low[k])} to {show(high[k])}"
            return f"{names[k]} is {show(values[k])}, but must be {allowed}"
    return ""


def _suboptimality(written: Written, answer: Answer, objective: float, tol: float) -> str:
    """Each dual and reduced cost must push against a side that holds."""
    x, dual = answer
    terms = x * (written.cost + written.quad * x / 2)
    pulls = np.abs(written.cost) + np.abs(written.quad * x)
    noise = _LEEWAY * max(tol, math.sqrt(tol) * written.quad.any()) * pulls.max()
    margin = _LEEWAY * tol * (np.abs(terms).sum() + abs(written.offset) + pulls.max())
    if not abs(terms.sum() + written.offset - objective) <= margin:
        return f"the objective is {show(terms.sum() + written.offset)}, not {show(objective)}"
    # An integer, or a row with one, can stop short of its side by less than one step.
    step = np.zeros(len(dual))
    np.maximum.at(step, written.row, np.abs(written.entry))
    short = step * (np.bincount(written.row, written.is_integer[written.column], len(dual)) > 0)
    for names, values, low, high, push, unit, short_by in (
        (written.constraints, written.activities(x), written.low, written.high, dual, step, short),
        (
            written.variables,
            x,
            written.lower,
            written.upper,
            written.reduced_costs(x, dual),
            1,
            written.is_integer,
        ),
    ):
        room = np.where(written.sense * push > 0, values - low, high - values)
        room = np.where((np.abs(push) * unit <= noise) | (room < short_by), 0, room)
        for k in np.flatnonzero(~(np.abs(push) * room <= margin)).tolist():
            return f"{names[k]} has the dual {show(push[k])}, but is {show(room[k])} from its side"
    return ""
