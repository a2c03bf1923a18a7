"""What a solve and a check return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar

import numpy as np

from netrelax._model.data import ProblemData
from netrelax._model.problem import problem_of
from netrelax._util.arrays import Array, Numbers, Reals, Wholes
from netrelax._util.errors import NoSolutionError

_Frozen = TypeVar("_Frozen")


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    STALLED = "stalled"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, kw_only=True)
class Check:
    """The independent check's verdict on a flow and prices."""

    optimal: bool
    feasible: bool
    exact: bool  # proved optimal in exact arithmetic, not just to the tolerance
    objective: int | float
    dual_objective: int | float
    gap: float  # relative duality gap
    feasibility: float  # largest imbalance or bound violation, relative to the largest supply
    message: str  # what is wrong; empty if nothing is


@dataclass(frozen=True, kw_only=True, eq=False)
class Certificate:
    """The evidence that a problem has no optimum.

    If it is infeasible: a set of nodes, and the arcs across its border, which cannot balance it.
    If it is unbounded: the nodes and the arcs of a cycle, in order, that pays without limit.
    With gains, infeasibility is shown by `weights`, one for each node, and a cycle has no order.
    """

    nodes: Array
    arcs: Array
    weights: Array | None = None


class Solution(NamedTuple):
    """A flow and prices of the problem as stated, and the check's verdict on them."""

    flow: Numbers
    price: Numbers
    check: Check
    unrouted: Numbers | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of `solve`. One that stopped early holds the best point and its true errors."""

    status: Status
    method: str  # what ran
    iterations: int
    seconds: Mapping[str, float]  # compile, solve and verify
    counts: Mapping[str, float] = field(default_factory=dict)  # figures beside the iterations
    message: str = ""  # why the status is not `optimal`
    certificate: Certificate | None = None
    _data: ProblemData = field(repr=False)
    _solution: Solution | None = field(default=None, repr=False)

    @property
    def has_solution(self) -> bool:
        """Whether there is a flow to read: the optimum, or the best point of an early stop."""
        return self._solution is not None

    @property
    def flow(self) -> Numbers:
        """One value for each arc, in the problem's order."""
        return self._found().flow

    @property
    def price(self) -> Numbers:
        """One value for each node. price[tail] - price[head] is an arc's marginal cost."""
        return self._found().price

    @property
    def objective(self) -> int | float:
        return self._found().check.objective

    @property
    def dual_objective(self) -> int | float:
        return self._found().check.dual_objective

    @property
    def gap(self) -> float:
        return self._found().check.gap

    @property
    def feasibility(self) -> float:
        return self._found().check.feasibility

    @property
    def exact(self) -> bool:
        """Whether optimality was proved in exact arithmetic."""
        return self._solution is not None and self._solution.check.exact

    @property
    def unrouted(self) -> Numbers:
        """What `unbalanced=True` left at each node: supply not sent, or minus demand not met."""
        left = self._found().unrouted
        return np.zeros(len(self.price), np.int64) if left is None else left

    def bottlenecks(self, count: int = 10) -> tuple[Wholes, Reals]:
        """The full arcs on which more capacity would save most, and the saving for each unit."""
        from netrelax._apps.bottlenecks import bottlenecks

        return bottlenecks(self._data, self.flow, self.price, count)

    def to_frame(self) -> Any:
        """A pandas table of the arcs with their flows: the user's own rows, if there are any."""
        from netrelax._formats.tables.frames import flow_frame

        return flow_frame(problem_of(self._data), self.flow)

    def _found(self) -> Solution:
        if self._solution is None:
            raise NoSolutionError(f"there is no solution ({self.status}): {self.message}")
        return self._solution

    def __repr__(self) -> str:
        detail = f"objective {self.objective}" if self._solution else self.message
        return f"<Result {self.status}: {detail}>"


def solution_of(result: Result) -> Solution:
    return result._found()


def made(kind: type[_Frozen], /, **fields: Any) -> _Frozen:
    """A frozen dataclass with all its fields, in a fifth of the time that its constructor takes."""
    instance = object.__new__(kind)
    vars(instance).update(fields)
    return instance
