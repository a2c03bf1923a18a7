"""Each kind of convex term, written a second time from its definition in the manual."""

import math
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np

from netrelax._jit.decorators import routine, step
from netrelax._jit.intrinsics import call_address, signed
from netrelax._model.costs.terms import Group, compiled_functions
from netrelax._util.arrays import Array, Links, Reals

QUAD, ABS, POWER, DELAY, QUARTIC, MAXPOW, ENTROPY, LOG, PWL, CUSTOM = range(10)
CODES = {
    "quad": QUAD,
    "abs": ABS,
    "power": POWER,
    "delay": DELAY,
    "quartic": QUARTIC,
    "maxpow": MAXPOW,
    "entropy": ENTROPY,
    "log": LOG,
    "pwl": PWL,
}

# A term's parameters are `count` numbers from `first` on. `address` is a custom cost's value.
TERM = np.dtype([(name, "i8") for name in ("code", "first", "count", "address")])
TermRows: TypeAlias = Annotated[Array, TERM]


class Terms(NamedTuple):
    """The terms of all arcs."""

    row: Links  # each arc's row in `table`; empty if no arc has a term
    table: TermRows
    parameters: Reals


NO_TERMS = Terms(np.empty(0, np.int32), np.empty(0, TERM), np.empty(0))


def terms_of(groups: tuple[Group, ...], arcs: int) -> Terms:
    if not groups:
        return NO_TERMS
    row = np.full(arcs, -1, np.int32)
    table = np.zeros(sum(len(group.arcs) for group in groups), TERM)
    start = 0
    for name, own, parameters in groups:
        rows, row[own] = table[start : start + len(own)], np.arange(start, start + len(own))
        rows["count"] = len(parameters)
        if isinstance(name, str):
            rows["code"] = CODES[name]
        else:
            rows["code"], rows["address"] = CUSTOM, compiled_functions(name)[0].address
        start += len(own)
    table["first"] = np.cumsum(table["count"]) - table["count"]
    return Terms(row, table, np.concatenate([group.parameters.T.ravel() for group in groups]))


def domain(group: Group) -> tuple[Any, Any]:
    """The least and the greatest flow for which the term is defined."""
    start = 0.0 if group.name in ("delay", "entropy") else -math.inf
    return start, group.parameters[-1] if group.name in ("delay", "log") else math.inf


@step
def code_of(terms: Terms, a: int) -> int:
    """-1 if the arc has no term."""
    if len(terms.row) == 0 or terms.row[a] < 0:
        return -1
    return signed(terms.table[terms.row[a]]["code"])


@routine
def term_value(terms: Terms, arc: int, x: float) -> float:
    term = terms.table[terms.row[arc]]
    code, given = term["code"], terms.parameters[term["first"] : term["first"] + term["count"]]
    a: float = given[0]
    b: float = given[-1]
    if code == CUSTOM:
        return call_address(term["address"], x, a, b)
    if code == PWL:
        total = 0.0
        for k in range(0, len(given), 2):
            total += given[k + 1] * max(x - given[k], 0.0)
        return total
    if code == ABS:
        return (a + b * abs(x) / 2) * abs(x)
    if a == 0 or x == 0:
        return 0.0
    if code == QUAD:
        return a * x * x / 2
    if code == POWER:
        return a * math.pow(abs(x), b) / b
    if code == DELAY:
        return x / (a - x)
    if code == QUARTIC:
        return a * x * x / 2 if abs(x) <= b else a * (x * (x / b) * x * (x / b) + b * b) / 4
    if code == MAXPOW:
        return a * x * x * max(x * x, 1.0)
    if code == ENTROPY:
        return a * x * (_log_ratio(x, b) - 1)
    return -a * (math.log1p(-x / b) if x < b / 2 else math.log((b - x) / b))


@routine
def term_slope(terms: Terms, arc: int, x: float, side: float) -> float:
    """The derivative just above x (side 1) or just below it (side -1). Not for a custom cost."""
    term = terms.table[terms.row[arc]]
    code, given = term["code"], terms.parameters[term["first"] : term["first"] + term["count"]]
    a: float = given[0]
    b: float = given[-1]
    if code == PWL:
        total = 0.0
        for k in range(0, len(given), 2):
            if x > given[k] or (x == given[k] and side > 0):
                total += given[k + 1]
        return total
    if code == ABS:
        return math.copysign(a, x if x else side) + (b * x if b else 0.0)
    if a == 0:
        return 0.0
    if code == QUAD:
        return a * x
    if code == POWER:
        return math.copysign(a * math.pow(abs(x), b - 1), x)
    if code == DELAY:
        return a / (a - x) / (a - x)
    if code == QUARTIC:
        return a * x * max((x / b) * (x / b), 1.0)
    if code == MAXPOW:
        is_outside = abs(x) > 1 or x == side
        return 4 * a * x * x * x if is_outside else 2 * a * x
    if code == ENTROPY:
        return a * _log_ratio(x, b)
    return a / (b - x)


@step
def _log_ratio(x: float, a: float) -> float:
    """ln(x / a), also where the quotient is beyond the range of doubles."""
    if 1e-300 < x / a < 1e300:
        return math.log(x / a)
    return math.log(x) - math.log(a) if x > 0 else -math.inf
