"""What the asynchronous schedules have in common."""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netrelax._methods.convex.star import Star, degrees
from netrelax._monitor import WORK_PER_CALL
from netrelax._numbers import Array

# A processor may do this many sweeps while another does one. More would only repeat itself.
MOST_LEAD = 3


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

    price: Array
    flow: Array
    is_due: Array
    new_price: Array  # where the node steps write, if not to `price`


def in_portions(star: Star, nodes: Array) -> list[Array]:
    """Split the nodes so that a kernel gets through each part quickly. Curves are dearer."""
    work = np.cumsum(degrees(star)[nodes] + 1) // (WORK_PER_CALL // (8 if len(star.curves) else 1))
    return np.split(nodes, np.flatnonzero(np.diff(work)) + 1)


class Runner(abc.ABC):
    """Has processors visit their nodes, each at its own pace, with a rule that the driver sets.

    Node steps are to use its `star` and `mate`. These may point beyond the nodes and half-arcs,
    at copies of remote values, for which `spare_prices` and `spare_flows` entries are needed.
    """

    spare_prices = spare_flows = 0
    is_observable = True  # whether the driver can read a surplus without a pause

    def __init__(self, star: Star, mate: Array) -> None:
        self.star, self.mate = star, mate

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
