"""Seeded generators of feasible problems."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netrelax._generate.costs import Costs
from netrelax._generate.grid import Grid
from netrelax._generate.netgen import Netgen
from netrelax._generate.presets import preset
from netrelax._generate.transport import Transport
from netrelax._generate.workloads import Workload
from netrelax._model.problem import Problem
from netrelax._util.errors import InputError

_Network = Netgen | Grid | Transport | Workload
FAMILIES: dict[str, type[_Network]] = {
    "netgen": Netgen,
    "grid": Grid,
    "transport": Transport,
    "workload": Workload,
}


class Recipe(NamedTuple):
    """All that determines a generated problem."""

    network: _Network
    costs: Costs
    max_flow: bool = False

    def validate(self) -> None:
        """Refuse bad parameters without the work of building."""
        self.network.validate()
        self.costs.apply(Problem([], [], []), 0, 0)

    def build(self) -> Problem:
        if isinstance(self.network, Workload):
            return self.network.build()
        if self.max_flow:
            return self._as_max_flow(self.network.build())
        # Corner to corner, two arcs share each unit of capacity that the flow needs.
        has_spare = isinstance(self.network, Grid) and self.network.corners
        return self.costs.apply(self.network.build(), self.network.seed, 0 if has_spare else 1)

    def _as_max_flow(self, problem: Problem) -> Problem:
        """A new source feeds the sources, or a grid's first column. Likewise for the sink."""
        if self.costs != Costs():
            raise InputError("a maximum-flow problem has no costs.")
        count = problem.num_nodes
        fed, drained = np.flatnonzero(problem.supply > 0), np.flatnonzero(problem.supply < 0)
        if isinstance(self.network, Grid):
            fed = np.arange(0, count, self.network.columns)
            drained = fed + self.network.columns - 1
        tail = np.concatenate([problem.tail, np.full(len(fed), count), drained])
        head = np.concatenate([problem.head, fed, np.full(len(drained), count + 1)])
        leaving, entering = (
            np.bincount(end, problem.upper, count) for end in (problem.tail, problem.head)
        )
        capacity = np.concatenate([problem.upper, leaving[fed], entering[drained]])
        return Problem.max_flow(tail, head, capacity, count, count + 1)

    def parameters(self) -> dict[str, Any]:
        values = dataclasses.asdict(self.network) | dataclasses.asdict(self.costs)
        values["max_flow"] = self.max_flow
        return {
            name: value
            for name, value in values.items()
            if value is not None and value is not False
        }


def parameter_names(family: str) -> list[str]:
    if family == "workload":  # it has costs of its own
        return [field.name for field in dataclasses.fields(Workload)]
    fields = dataclasses.fields(FAMILIES[family]) + dataclasses.fields(Costs)
    return [field.name for field in fields] + ["max_flow"] + ["preset"] * (family == "netgen")


def recipe(family: str, parameters: Mapping[str, Any]) -> Recipe:
    """The family's generator with these parameters, and defaults that suit them for the rest."""
    given = dict(parameters)
    for name in given.keys() - parameter_names(family):
        raise InputError(f"{family} has no parameter {name.replace('_', '-')}.")
    costs = Costs(*(given.pop(field.name, None) for field in dataclasses.fields(Costs)))
    max_flow = given.pop("max_flow", False)
    if "preset" in given:
        network: _Network = dataclasses.replace(preset(str(given.pop("preset"))), **given)
    else:
        network = Netgen.scaled(**given) if family == "netgen" else FAMILIES[family](**given)
    return Recipe(network, costs, max_flow)
