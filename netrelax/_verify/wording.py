"""Nodes and arcs as the user names them."""

import numpy as np

from netrelax._numbers import Array
from netrelax._standard import Standard

_MOST_LISTED = 8


class Names:
    """A file's nodes keep their ids and its arcs count from 1. Arrays count both from 0."""

    def __init__(self, standard: Standard) -> None:
        self._standard, self._problem = standard, standard.problem
        self._first_node = self._problem._first_id or 0
        self._first_arc = int(self._problem._first_id is not None)

    def _label(self, index: int) -> str:
        names = self._problem.names
        return str(names[index] if names else index + self._first_node)

    def node(self, index: int) -> str:
        if index >= self._problem.num_nodes:
            return "the pool of unassigned nodes"
        return f"node {self._label(index)}"

    def nodes(self, indices: Array, separator: str = ", ") -> str:
        listed = separator.join(map(self._label, indices[:_MOST_LISTED].tolist()))
        more = len(indices) - _MOST_LISTED
        return f"{listed}{separator}... ({more:,} more)" if more > 0 else listed

    def arc(self, index: int) -> str:
        """The index is that of an arc of the standard model."""
        model = self._standard.model
        ends = np.array([model.tail[index], model.head[index]])
        for own in self._standard.own_arcs(np.array([index])):
            piece = "a piece of " if model.parent is not None and own in model.parent else ""
            return f"{piece}arc {own + self._first_arc} ({self.nodes(ends, ' -> ')})"
        if self._problem.kind == "max":
            return "the way back from the sink to the source"
        return f"the unassigned part of {self.node(ends.min())}"
