"""Random transportation problems: NETGEN's, with no transshipment."""

from dataclasses import dataclass

from netrelax._generate.netgen import SUPPLY_PER_SOURCE, Netgen
from netrelax._problem import Problem

_ARCS_PER_NODE = 10


@dataclass(frozen=True)
class Transport:
    """Arcs lead from sources to sinks. They are uncapacitated unless a capacity is given."""

    seed: int = Netgen.seed
    sources: int = 20
    sinks: int = 20
    arcs: int | None = None
    min_cost: int = 1
    max_cost: int = 10000
    supply: int | None = None
    min_capacity: int = 1
    max_capacity: int | None = None

    def build(self) -> Problem:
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
        ).build()
