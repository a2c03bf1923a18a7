"""The protocol between a method and the solver.

A method is a generator of claims. The solver has each claim checked, and stops at the first that
holds. Otherwise the method resumes, with the check of its point, and tries to do better. When
the monitor says stop, the method yields the best point it has.
"""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias

from netrelax._monitor import Monitor
from netrelax._numbers import Array
from netrelax._result import Check
from netrelax._standard import Standard
from netrelax._world import World


class Point(NamedTuple):
    """The claim that this flow and these prices are optimal."""

    flow: Array
    price: Array


class Cut(NamedTuple):
    """The claim that the arcs around these nodes cannot balance them."""

    inside: Array  # one bool for each node


class Cycle(NamedTuple):
    """The claim that flow around these arcs pays without limit."""

    arcs: Array
    forward: Array  # one bool for each of the arcs
    flow: Array  # a feasible flow, without which the problem would be infeasible instead


class Weights(NamedTuple):
    """What a cut is to a network with gains: a weight for each node."""

    weight: Array


class Ray(NamedTuple):
    """What a cycle is to a network with gains: a direction for each arc."""

    direction: Array
    flow: Array


Claim: TypeAlias = Point | Cut | Cycle | Weights | Ray
Search: TypeAlias = Generator[Claim, Check | None, None]


class Task(NamedTuple):
    """What a method is asked to do."""

    standard: Standard
    tol: float
    monitor: Monitor
    start: Point | None = None  # a flow and prices near the optimum
    threads: int | None = None
    schedule: str | None = None
    first_id: int = 0  # what the options call the first node

    @property
    def is_distributed(self) -> bool:
        return type(self.standard.world) is not World
