"""A validated, immutable flow problem."""

import math
import operator
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from netrelax._costs.terms import Group, Term, groups_of, validate_groups
from netrelax._errors import InputError, ItemError
from netrelax._model import MOST_NODES, Model, validate
from netrelax._numbers import (
    INFINITE,
    Array,
    as_real,
    column,
    is_whole,
    largest,
    show,
)

Kind = Literal["min", "max", "asn"]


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
        from netrelax._formats.tables.frames import from_frames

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
        validate(model)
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
