"""A validated, immutable flow problem."""

import math
import operator
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from netrelax._costs.terms import Group, Term, groups_of, validate_groups
from netrelax._errors import InputError, ItemError
from netrelax._numbers import (
    INFINITE,
    Array,
    as_real,
    canonical,
    column,
    is_infinite,
    is_whole,
    largest,
    show,
)

# Nodes, and both directions of every arc, are numbered in 32 bits.
MOST_NODES = 2**30
MOST_ARCS = 2**30

Kind = Literal["min", "max", "asn"]


class Model(NamedTuple):
    """The columns of a problem. Nobody writes to them."""

    tail: Array  # uint32
    head: Array
    supply: Array
    cost: Array
    lower: Array
    upper: Array
    quad: Array | None = None  # float64, like `gain`; None if all 0
    gain: Array | None = None  # None if all 1
    curves: Array | None = None  # only in a standard model: see `_costs.curves`
    parent: Array | None = None  # only in a standard model: whose pieces its last arcs are

    @property
    def is_linear(self) -> bool:
        """Whether it is a plain network with linear costs."""
        return self.quad is None and self.gain is None and self.curves is None

    def with_arcs(self, tail: Array, head: Array, cost: Any, lower: Any, upper: Any) -> "Model":
        """The model with linear arcs added at the end."""

        def extended(values: Array, added: Any) -> Array:
            added = canonical(np.array(np.broadcast_to(added, len(tail))))
            if is_whole(values) == is_whole(added):
                return np.append(values, added)
            return np.append(as_real(values), as_real(added))

        return self._replace(
            tail=np.append(self.tail, tail.astype(np.uint32)),
            head=np.append(self.head, head.astype(np.uint32)),
            cost=extended(self.cost, cost),
            lower=extended(self.lower, lower),
            upper=extended(self.upper, upper),
            quad=None if self.quad is None else extended(self.quad, 0),
            gain=None if self.gain is None else extended(self.gain, 1),
        )


class Problem:
    """Minimise the cost of a flow such that outflow - inflow = supply and lower <= flow <= upper.

    Nodes are numbered from 0, and `supply` has one value for each. The other arguments have one
    value for each arc, or one for all. Bounds may be infinite. The arrays are copied.

    An arc costs cost * x + quad * x²/2, plus its term among `terms` if it has one, and delivers
    gain * x to its head.
    """

    __slots__ = ("_first_id", "_groups", "_kind", "_model", "_names", "_origin", "_terminals")

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        supply: ArrayLike,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        quad: ArrayLike | None = None,
        *,
        gain: ArrayLike | None = None,
        terms: Iterable[Term] = (),
    ) -> None:
        supplies = column(supply, "supply")
        tails = _node_column(tail, "tail", len(supplies), None)
        arcs = len(tails)
        model = Model(
            tails,
            _node_column(head, "head", len(supplies), arcs),
            supplies,
            column(cost, "cost", arcs),
            column(lower, "lower", arcs),
            column(upper, "upper", arcs),
            None if quad is None else as_real(column(quad, "quad", arcs)),
            None if gain is None else as_real(column(gain, "gain", arcs)),
        )
        self._adopt(model, groups=groups_of(terms, arcs))

    @classmethod
    def max_flow(
        cls,
        tail: ArrayLike,
        head: ArrayLike,
        capacity: ArrayLike,
        source: int,
        sink: int,
        *,
        num_nodes: int | None = None,
    ) -> Self:
        """Send as much as possible from `source` to `sink`. The objective is the flow's value."""
        try:
            terminals = operator.index(source), operator.index(sink)
        except TypeError:
            raise InputError("source and sink must be node numbers.") from None
        if num_nodes is None:
            num_nodes = max(_node_count(tail, "tail"), _node_count(head, "head"), source + 1)
            num_nodes = max(num_nodes, sink + 1)
        if source == sink or min(terminals) < 0 or max(terminals) >= num_nodes:
            raise InputError(f"source and sink must be two of the nodes 0 to {num_nodes - 1}.")
        model = cls(tail, head, np.zeros(num_nodes, np.int64), upper=capacity)._model
        return cls._of(model, "max", terminals=terminals)

    @classmethod
    def assignment(
        cls,
        row: ArrayLike,
        col: ArrayLike,
        cost: ArrayLike,
        *,
        shape: tuple[int, int] | None = None,
    ) -> Self:
        """Pair every node of the smaller side with its own node of the other, at least cost.

        Arc k allows the pair (row[k], col[k]). Rows are the first nodes, and columns follow them.
        """
        rows, cols = shape or (_node_count(row, "row"), _node_count(col, "col"))
        tail = _node_column(row, "row", rows, None)
        head = _node_column(col, "col", cols, len(tail)) + np.uint32(rows)
        return cls._of(cls(tail, head, np.repeat([1, -1], [rows, cols]), cost, 0, 1)._model, "asn")

    @classmethod
    def from_frames(
        cls, arcs: Any, nodes: Any = None, *, columns: Mapping[str, str] | None = None
    ) -> "Problem":
        """A problem from pandas tables of arcs and of nodes, by the same rules as for CSV files."""
        from netrelax._formats.tables.reading import from_frames

        return from_frames(arcs, nodes, columns or {})

    @classmethod
    def _of(
        cls,
        model: Model,
        kind: Kind = "min",
        terminals: tuple[int, int] | None = None,
        first_id: int | None = None,
        groups: tuple[Group, ...] = (),
    ) -> Self:
        """A problem over columns that nobody else holds, and whose node numbers are in range."""
        problem = cls.__new__(cls)
        problem._adopt(model, kind, terminals, first_id, groups)
        return problem

    def _adopt(
        self,
        model: Model,
        kind: Kind = "min",
        terminals: tuple[int, int] | None = None,
        first_id: int | None = None,
        groups: tuple[Group, ...] = (),
    ) -> None:
        _validate(model)
        validate_groups(groups, model.lower, model.upper)
        if model.quad is not None and not model.quad.any():
            model = model._replace(quad=None)
        if model.gain is not None and (model.gain == 1).all():
            model = model._replace(gain=None)
        self._model = model
        self._groups = groups
        self._kind = kind
        self._names: tuple[Hashable, ...] | None = None
        self._origin: Any = None  # the table that it was read from
        self._terminals = terminals
        self._first_id = first_id  # what the problem's file calls node 0; None without a file

    @property
    def kind(self) -> Kind:
        """`min` for minimum-cost flow, `max` for maximum flow, `asn` for assignment."""
        return self._kind

    @property
    def names(self) -> tuple[Hashable, ...] | None:
        """Each node's name, if the problem came from tables."""
        return self._names

    @property
    def num_nodes(self) -> int:
        return len(self._model.supply)

    @property
    def num_arcs(self) -> int:
        return len(self._model.tail)

    @property
    def tail(self) -> Array:
        return _shown(self._model.tail.view(np.int32))

    @property
    def head(self) -> Array:
        return _shown(self._model.head.view(np.int32))

    @property
    def supply(self) -> Array:
        return _shown(self._model.supply)

    @property
    def cost(self) -> Array:
        return _shown(self._model.cost)

    @property
    def lower(self) -> Array:
        return _shown(self._model.lower)

    @property
    def upper(self) -> Array:
        return _shown(self._model.upper)

    @property
    def quad(self) -> Array:
        return _shown(np.zeros(self.num_arcs) if self._model.quad is None else self._model.quad)

    @property
    def gain(self) -> Array:
        return _shown(np.ones(self.num_arcs) if self._model.gain is None else self._model.gain)

    @property
    def terms(self) -> tuple[Term, ...]:
        """The other convex terms, in a form that a new Problem accepts."""
        return tuple(Term(g.name, *g.parameters, arcs=g.arcs) for g in self._groups)

    @property
    def source(self) -> int | None:
        """The source of a maximum-flow problem."""
        return self._terminals[0] if self._terminals else None

    @property
    def sink(self) -> int | None:
        """The sink of a maximum-flow problem."""
        return self._terminals[1] if self._terminals else None

    def __repr__(self) -> str:
        return f"<Problem {self.kind}: {self.num_nodes} nodes, {self.num_arcs} arcs>"


def _shown(values: Array) -> Array:
    view = (as_real(values) if largest(values) >= INFINITE else values).view()
    view.flags.writeable = False
    return view


def _node_count(values: ArrayLike, name: str) -> int:
    return int(_node_column(values, name, MOST_NODES, None).astype(np.int64).max(initial=-1)) + 1


def _node_column(values: ArrayLike, name: str, nodes: int, size: int | None) -> Array:
    ids = column(values, name, size)
    if not is_whole(ids) or ids.min(initial=0) < 0 or ids.max(initial=-1) >= nodes:
        arc = int(np.argmax((ids != np.rint(ids)) | (ids < 0) | (ids >= nodes)))
        known = f"the nodes are 0 to {nodes - 1}" if nodes else "there are no nodes"
        raise ItemError("arc", arc, f"{name} {show(ids[arc])} is not a node; {known}")
    return ids.astype(np.uint32)


def _validate(model: Model) -> None:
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


def _refuse_unless(holds: Array, values: Array, cause: str) -> None:
    if not holds.all():
        arc = int(np.argmin(holds))
        raise ItemError("arc", arc, cause.format(show(values[arc])))


def _value_at(values: Array, index: int) -> float:
    part = values[index : index + 1]
    value: float = (as_real(part) if is_infinite(part)[0] else part).item()
    return value


def _refuse_unless_finite(item: str, name: str, values: Array) -> None:
    if not largest(values) < (INFINITE if is_whole(values) else math.inf):
        real = as_real(values)
        index = int(np.argmin(np.isfinite(real)))
        raise ItemError(item, index, f"the {name} must be finite, but is {show(real[index])}")
