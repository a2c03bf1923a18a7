"""Nodes and arcs as the user names them."""

from netrelax._numbers import Array
from netrelax._problem import Problem

_MOST_LISTED = 8


class Names:
    """A file's nodes keep their ids and its arcs count from 1. Arrays count both from 0."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.first_node = problem._first_id or 0
        self.first_arc = int(problem._first_id is not None)

    def node(self, index: int) -> str:
        if index >= self._problem.num_nodes:
            return "the pool of unassigned nodes"
        return f"node {index + self.first_node}"

    def nodes(self, indices: Array, separator: str = ", ") -> str:
        listed = separator.join(str(i + self.first_node) for i in indices[:_MOST_LISTED].tolist())
        more = len(indices) - _MOST_LISTED
        return f"{listed}{separator}... ({more:,} more)" if more > 0 else listed

    def arc(self, index: int, tail: int, head: int) -> str:
        if index < self._problem.num_arcs:
            ends = f"{tail + self.first_node} -> {head + self.first_node}"
            return f"arc {index + self.first_arc} ({ends})"
        if self._problem.kind == "max":
            return "the way back from the sink to the source"
        return f"the unassigned part of {self.node(min(tail, head))}"
