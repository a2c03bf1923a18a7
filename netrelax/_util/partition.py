"""Which part of a problem this process holds."""

from collections.abc import Callable
from typing import Any, TypeVar

from netrelax._util.arrays import Wholes

_Value = TypeVar("_Value")


class Partition:
    """One process that holds everything. Under MPI every call is made by all ranks together.

    A rank's `owned` nodes come first, and copies of their neighbours follow. It holds all the arcs
    of its own nodes, and answers for those whose tail it owns.
    """

    is_distributed = False

    def __init__(self, owned: int) -> None:
        self.owned = owned

    def gather(self, value: _Value) -> list[_Value]:
        """Every rank's value."""
        return [value]

    def sum(self, value: Any) -> Any:
        return value

    def max(self, value: Any) -> Any:
        """The largest of the ranks' values, element by element if they are arrays."""
        return value

    def agree(self, attempt: Callable[[], _Value]) -> _Value:
        """Run the attempt. If it refuses its input anywhere, all raise the same error."""
        return attempt()

    def whole_numbering(self, nodes: Wholes, arcs: Wholes) -> tuple[Wholes, Wholes]:
        """Every rank's nodes and arcs, as the whole problem numbers them."""
        return nodes, arcs

    def local(self, node: int) -> int | None:
        """Where this node of the whole problem is among the own nodes."""
        return node
