"""Convex costs for a generated network: De Leone's groups, El Baz's functions, or a range of q."""

from dataclasses import dataclass

import numpy as np

from netrelax._model.costs.terms import Term
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, data_of, problem_of
from netrelax._util.arrays import Array, Reals
from netrelax._util.errors import InputError, suggestion
from netrelax._util.random import Random

# The quadratic coefficients of one half of the arcs, and of the other.
_GROUPS = {"mixed": (10.0, 0.0), "ill-conditioned": (10.0, 0.001), "quadratic": (10.0, 10.0)}
NAMES = ("linear", *_GROUPS, "el-baz-1", "el-baz-2", "el-baz-3")
_QUAD_STEPS = 10**6


@dataclass(frozen=True)
class Costs:
    """The convex costs to put on a generated network."""

    costs: str | None = None
    min_quad: float | None = None
    max_quad: float | None = None

    def apply(self, problem: Problem, seed: int, spare_capacity: int) -> Problem:
        """A delay is infinite at the capacity, so that is raised by `spare_capacity`."""
        random = Random(~seed)
        network = (problem.tail, problem.head, problem.supply)
        if self.min_quad is not None or self.max_quad is not None:
            quad = self._uniform_quad(random, problem.num_arcs)
        elif self.costs in (None, "linear"):
            return problem
        elif self.costs in _GROUPS:
            is_first_half = random.permutation(problem.num_arcs) % 2 == 0
            quad = np.where(is_first_half, *_GROUPS[self.costs])
        elif self.costs == "el-baz-1":
            return Problem(*network, lower=-np.inf, terms=[Term("quartic", 1, 0.5)])
        elif self.costs == "el-baz-2":
            return Problem(*network, 0.5, terms=[Term("delay", problem.upper + spare_capacity)])
        elif self.costs == "el-baz-3":
            return Problem(*network, lower=-np.inf, quad=2)
        else:
            raise InputError(
                f"there are no costs {self.costs!r}. {suggestion(str(self.costs), NAMES)}"
            )
        return problem_of(ProblemData(data_of(problem).model._replace(quad=quad)))

    def _uniform_quad(self, random: Random, count: int) -> Reals:
        low = self.min_quad or 0.0
        high = low if self.max_quad is None else self.max_quad
        if self.costs is not None:
            raise InputError("give either costs by name, or a range of q.")
        if not 0 <= low <= high < np.inf:
            raise InputError(f"q must range from 0 or more upwards, not from {low} to {high}.")
        steps = random.between(0, _QUAD_STEPS, count)
        quad: Array = (low * _QUAD_STEPS + (high - low) * steps) / _QUAD_STEPS
        return quad
