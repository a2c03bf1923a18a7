"""Seeded generators of feasible problems."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from netrelax._errors import InputError
from netrelax._generate.grid import Grid
from netrelax._generate.netgen import Netgen
from netrelax._generate.presets import preset
from netrelax._generate.transport import Transport

Recipe = Netgen | Grid | Transport
FAMILIES: dict[str, type[Recipe]] = {"netgen": Netgen, "grid": Grid, "transport": Transport}


def recipe(family: str, parameters: Mapping[str, Any]) -> Recipe:
    """The family's generator with these parameters, and defaults that suit them for the rest."""
    given = dict(parameters)
    base = preset(str(given.pop("preset"))) if family == "netgen" and "preset" in given else None
    known = [field.name for field in dataclasses.fields(FAMILIES[family])]
    for name in given:
        if name not in known:
            raise InputError(f"{family} has no parameter {name.replace('_', '-')}.")
    if base:
        return dataclasses.replace(base, **given)
    return Netgen.scaled(**given) if family == "netgen" else FAMILIES[family](**given)
