"""Random transportation problems: NETGEN's, with no transshipment."""

from dataclasses import dataclass

import numpy as np

from netrelax._generate.netgen import SUPPLY_PER_SOURCE, Netgen, require_ranges
from netrelax._model.columns import MOST_ARCS
from netrelax._model.problem import Problem
from netrelax._util.random import Random

_ARCS_PER_NODE = 10


@dataclass(frozen=True)
class Transport:
    """Arcs lead from sources to sinks. They are uncapacitated unless a capacity is given.

    With `euclidean`, every pair is an arc, costs are distances between random points of the unit
    square, and each side shares a mass of 1 equally.
    """

    seed: int = Netgen.seed
    sources: int = 20
    sinks: int = 20
    arcs: int | None = None
    min_cost: int = 1
    max_cost: int = 10000
    supply: int | None = None
    min_capacity: int = 1
    max_capacity: int | None = None
    euclidean: bool = False

    def build(self) -> Problem:
        self.validate()
        if self.euclidean:
            return self._between_points()
        return self._as_netgen().build()

    def validate(self) -> None:
        require_ranges(sources=(self.sources, 1, MOST_ARCS))
        require_ranges(sinks=(self.sinks, 1, MOST_ARCS // (self.sources if self.euclidean else 1)))
        self._as_netgen().validate()

    def _as_netgen(self) -> Netgen:
        nodes = self.sources + self.sinks
        usual_arcs = min(_ARCS_PER_NODE * nodes, self.sources * self.sinks)
        usual_supply = max(SUPPLY_PER_SOURCE * self.sources, self.sinks)
        return Netgen(
            seed=self.seed,
            nodes=nodes,
            sources=self.sources,
            sinks=self.sinks,
            arcs=usual_arcs if self.arcs is None else self.arcs,
            min_cost=self.min_cost,
            max_cost=self.max_cost,
            supply=usual_supply if self.supply is None else self.supply,
            max_cost_percent=0,
            capacitated_percent=0 if self.max_capacity is None else 100,
            min_capacity=self.min_capacity,
            max_capacity=self.min_capacity if self.max_capacity is None else self.max_capacity,
        )

    def _between_points(self) -> Problem:
        sizes = [self.sources, self.sinks]
        x, y = Random(self.seed).between(0, 2**53 - 1, 2 * sum(sizes)).reshape(2, -1) / 2**53
        tail, head = np.divmod(np.arange(self.sources * self.sinks), self.sinks)
        head += self.sources
        distance = np.sqrt((x[tail] - x[head]) ** 2 + (y[tail] - y[head]) ** 2)
        return Problem(tail, head, np.repeat([1 / sizes[0], -1 / sizes[1]], sizes), distance)
