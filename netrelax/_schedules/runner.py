"""What the asynchronous schedules have in common."""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from netrelax._schedules.blocks import Neighbours
from netrelax._util.arrays import Array, Ids, Mask, Reals

# A processor may do this many sweeps while another does one. More would only repeat itself.
MOST_LEAD = 3
# Nodes that move at once, or on stale prices, overshoot together unless ω is below 1.
JACOBI_OMEGA = 0.9


class Tally(NamedTuple):
    """The surpluses that a sweep met."""

    largest: float = 0.0
    total: float = 0.0
    moves: int = 0


def combined(tallies: list[Tally]) -> Tally:
    largest, total, moves = zip(Tally(), *tallies, strict=True)
    return Tally(max(largest), sum(total), sum(moves))


Visit: TypeAlias = Callable[[Array, Any], Tally]


class Shared(NamedTuple):
    """What a node's neighbours read, and where it is told that they have news."""

    price: Reals
    flow: Reals
    is_due: Mask
    new_price: Reals  # where the node steps write, if not to `price`


class Runner(abc.ABC):
    """Has processors visit their nodes, each at its own pace, with a rule that the driver sets.

    Node steps are to use its `graph` and `mate`. These may point beyond the nodes and half-arcs,
    at copies of remote values, for which `spare_prices` and `spare_flows` entries are needed.
    """

    spare_prices = spare_flows = 0
    is_observable = True  # whether the driver can read a surplus without a pause

    def __init__(self, graph: Neighbours, mate: Ids) -> None:
        self.graph, self.mate = graph, mate

    def attach(self, visit: Visit, shared: Shared) -> None:
        self._visit, self._shared = visit, shared

    @abc.abstractmethod
    def round(self, rule: Any) -> tuple[Tally, int]:
        """Return when every processor has swept again: what they last met, and how many sweeps."""

    @abc.abstractmethod
    def pause(self) -> None:
        """Stop the processors, and deliver all that is under way."""

    def close(self) -> None:  # noqa: B027
        """Give up whatever the schedule holds."""
