"""The protocol between a method and the solver.

A method is a generator of claims. The solver has each claim checked, and stops at the first that
holds. Otherwise the method resumes, with the check of its point, and tries to do better. When
the monitor says stop, the method yields the best point it has.
"""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias

from netrelax._numbers import Array
from netrelax._result import Check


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


Claim: TypeAlias = Point | Cut | Cycle
Search: TypeAlias = Generator[Claim, Check | None, None]
