"""The columns of a problem, and the rules that they keep."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netrelax._util.arrays import Array, Ids, Indices, Mask, Numbers, Reals, Wholes
from netrelax._util.errors import InputError, ItemError
from netrelax._util.numbers import (
    INFINITE,
    Remainders,
    as_real,
    exact_column,
    is_infinite,
    is_whole,
    joined,
    largest,
    show,
)

# Nodes, and both directions of every arc, are numbered in 32 bits.
MOST_NODES = 2**30
MOST_ARCS = 2**30


class Model(NamedTuple):
    """The columns of a problem. Nobody writes to them."""

    tail: Ids  # uint32
    head: Ids
    supply: Numbers
    cost: Numbers
    lower: Numbers
    upper: Numbers
    quad: Reals | None = None  # float64, like `gain`; None if all 0
    gain: Reals | None = None  # None if all 1
    curves: Array | None = None  # only in a standard model: see `_costs.curves`
    parent: Wholes | None = None  # only in a standard model: whose pieces its last arcs are
    remainders: Mapping[str, Remainders] | None = None  # by the name of their column

    @property
    def has_linear_costs(self) -> bool:
        return self.quad is None and self.curves is None

    @property
    def is_linear(self) -> bool:
        """Whether it is a plain network with linear costs."""
        return self.has_linear_costs and self.gain is None

    def exactly(self, name: str) -> tuple[Numbers, Remainders | None]:
        """A column by its name, with what it has rounded off."""
        return getattr(self, name), (self.remainders or {}).get(name)

    def with_columns(self, **columns: tuple[Numbers, Remainders | None]) -> "Model":
        kept = {name: each for name, each in (self.remainders or {}).items() if name not in columns}
        kept |= {name: remainders for name, (_, remainders) in columns.items() if remainders}
        changes: dict[str, Any] = {name: values for name, (values, _) in columns.items()}
        return self._replace(remainders=kept or None, **changes)

    def with_arcs(self, tail: Indices, head: Indices, cost: Any, lower: Any, upper: Any) -> "Model":
        """The model with linear arcs added at the end."""
        added = {"cost": cost, "lower": lower, "upper": upper}
        return self._replace(
            tail=np.append(self.tail, tail.astype(np.uint32)),
            head=np.append(self.head, head.astype(np.uint32)),
            quad=None if self.quad is None else np.append(self.quad, np.zeros(len(tail))),
            gain=None if self.gain is None else np.append(self.gain, np.ones(len(tail))),
        ).with_columns(
            **{
                name: joined(
                    self.exactly(name), exact_column(values, name, len(tail), name != "cost")
                )
                for name, values in added.items()
            }
        )


def validate(model: Model) -> None:
    if len(model.supply) > MOST_NODES or len(model.tail) > MOST_ARCS:
        raise InputError(f"at most {MOST_NODES} nodes and {MOST_ARCS} arcs are supported.")
    _refuse_unless_finite("node", "supply", model.supply)
    _refuse_unless_finite("arc", "cost", model.cost)
    if model.quad is not None:
        _refuse_unless_finite("arc", "quad", model.quad)
        _refuse_unless(model.quad >= 0, model.quad, "`quad {}` is convex only with q >= 0")
    if model.gain is not None:
        _refuse_unless_finite("arc", "gain", model.gain)
        _refuse_unless(model.gain > 0, model.gain, "the gain must be positive, but is {}")
    lower, upper = model.lower, model.upper
    if is_whole(lower) != is_whole(upper):
        lower, upper = as_real(lower), as_real(upper)
    limit = INFINITE if is_whole(lower) else math.inf
    valid = (lower <= upper) & (lower < limit) & (upper > -limit)
    if not valid.all():
        arc = int(np.argmin(valid))
        low, high = (_value_at(bound, arc) for bound in (model.lower, model.upper))
        if math.isnan(low) or math.isnan(high):
            raise ItemError("arc", arc, "a bound is NaN")
        fault = "is above" if low > high else "leaves no finite flow up to"
        raise ItemError("arc", arc, f"lower bound {show(low)} {fault} upper bound {show(high)}")


def _refuse_unless(holds: Mask, values: Reals, cause: str) -> None:
    if not holds.all():
        arc = int(np.argmin(holds))
        raise ItemError("arc", arc, cause.format(show(values[arc])))


def _value_at(values: Numbers, index: int) -> float:
    part = values[index : index + 1]
    value: float = (as_real(part) if is_infinite(part)[0] else part).item()
    return value


def _refuse_unless_finite(item: str, name: str, values: Numbers) -> None:
    if not largest(values) < (INFINITE if is_whole(values) else math.inf):
        real = as_real(values)
        index = int(np.argmin(np.isfinite(real)))
        raise ItemError(item, index, f"the {name} must be finite, but is {show(real[index])}")
