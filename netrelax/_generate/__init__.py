"""Seeded generators of feasible problems."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from netrelax._errors import InputError
from netrelax._generate.costs import Costs
from netrelax._generate.grid import Grid
from netrelax._generate.netgen import Netgen
from netrelax._generate.presets import preset
from netrelax._generate.transport import Transport
from netrelax._problem import Problem

_Network = Netgen | Grid | Transport
FAMILIES: dict[str, type[_Network]] = {"netgen": Netgen, "grid": Grid, "transport": Transport}


class Recipe(NamedTuple):
    network: _Network
    costs: Costs

    def build(self) -> Problem:
        # Corner to corner, two arcs share each unit of capacity that the flow needs.
        has_spare = isinstance(self.network, Grid) and self.network.corners
        return self.costs.apply(self.network.build(), self.network.seed, 0 if has_spare else 1)

    def parameters(self) -> dict[str, Any]:
        values = dataclasses.asdict(self.network) | dataclasses.asdict(self.costs)
        return {
            name: value
            for name, value in values.items()
            if value is not None and value is not False
        }


def parameter_names(family: str) -> list[str]:
    fields = dataclasses.fields(FAMILIES[family]) + dataclasses.fields(Costs)
    return [field.name for field in fields] + ["preset"] * (family == "netgen")


def recipe(family: str, parameters: Mapping[str, Any]) -> Recipe:
    """The family's generator with these parameters, and defaults that suit them for the rest."""
    given = dict(parameters)
    for name in given.keys() - parameter_names(family):
        raise InputError(f"{family} has no parameter {name.replace('_', '-')}.")
    costs = Costs(*(given.pop(field.name, None) for field in dataclasses.fields(Costs)))
    if "preset" in given:
        return Recipe(dataclasses.replace(preset(str(given.pop("preset"))), **given), costs)
    return Recipe(
        Netgen.scaled(**given) if family == "netgen" else FAMILIES[family](**given), costs
    )
