"""No limit, in a form that other programs read: a large bound, and a comment that names it.

LEMON stops reading at `inf` without a word, and GLPK refuses both that and a negative capacity.
"""

import math
import re

import numpy as np

from netrelax._model.columns import Model
from netrelax._model.data import ProblemData
from netrelax._util.arrays import Numbers
from netrelax._util.numbers import (
    INFINITE,
    Remainders,
    as_real,
    is_infinite,
    is_whole,
    lost_digits,
    settled,
    show,
)

# LEMON's programs read 32 bits unless told otherwise, and take the largest value for infinity.
_LARGEST_INT = 2**31 - 1
_COMMENT = re.compile(rb"c\s+a\s+bound\s+of\s+(\d[\d.e+]*)\s+means\s+no\s+limit\s*$", re.IGNORECASE)


def stand_in(data: ProblemData) -> float | None:
    """A number above every finite bound, and above the flows of some optimum, if one is needed."""
    model = data.model
    is_free, is_open = is_infinite(model.lower), is_infinite(model.upper)
    if not model.is_linear or data.groups or not (is_free.any() or is_open.any()):
        return None
    lower = np.where(is_free, 0, np.abs(as_real(model.lower)))
    upper = np.where(is_open, 0, np.abs(as_real(model.upper)))
    # Flow beyond the supplies goes round cycles, each of which some arc that pays fills.
    pays = model.cost < 0
    is_counted = pays | (data.kind == "max" or is_free.any() or (pays & is_open).any())
    with np.errstate(over="ignore"):
        most = as_real(model.supply).clip(0).sum() + 2 * lower.sum() + upper[is_counted].sum()
    most = max(float(most), float(upper.max()))
    if most < _LARGEST_INT and data.kind == "min" and not is_free.any():
        return _LARGEST_INT
    return math.floor(most) + 1 if most < 2**52 else 2 * most if most < 1e300 else None


def comment(bound: float) -> str:
    """It goes on the line before the header."""
    return f"c a bound of {show(bound)} means no limit"


def declared(before_header: bytes) -> float | None:
    found = _COMMENT.search(before_header)
    try:
        return float(found[1]) if found else None
    except ValueError:
        return None


def replacing(model: Model, old: float, new: float) -> Model:
    """The model with bounds of ±old changed to ±new."""
    columns: dict[str, tuple[Numbers, Remainders | None]] = {}
    for name, sign in (("lower", -1), ("upper", 1)):
        values, lost = model.exactly(name)
        is_hit = is_infinite(values) if old == math.inf else values == sign * old
        if not is_hit.any():
            continue
        if is_whole(values) and (new == math.inf or new < 2**62):
            columns[name] = np.where(is_hit, sign * int(min(new, INFINITE)), values), None
        else:
            lost = lost_digits(as_real(values), values) if is_whole(values) else lost
            columns[name] = settled(np.where(is_hit, sign * new, as_real(values)), lost)
    return model.with_columns(**columns)
