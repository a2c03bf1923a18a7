"""What the columns of a table mean."""

import re
from collections.abc import Mapping, Sequence

from netrelax._util.errors import InputError, suggestion

ARC_ROLES = {
    "from": ("from", "source", "tail", "origin", "src", "fromnode"),
    "to": ("to", "target", "head", "destination", "dst", "dest", "tonode"),
    "cost": ("cost", "unitcost", "weight"),
    "capacity": ("capacity", "upper", "cap", "upperbound", "max"),
    "lower": ("lower", "lowerbound", "low", "min"),
    "quad": ("quad", "q"),
    "gain": ("gain",),
    "kind": ("kind",),
    "parameters": ("parameters", "params"),
    **{letter: (letter,) for letter in "kpas"},
    "flow": ("flow",),
}
NODE_ROLES = {"node": ("node", "name", "id"), "supply": ("supply",), "demand": ("demand",)}
_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")


def _key(heading: str) -> str:
    """Without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", heading)).casefold()


def check_roles(chosen: Mapping[str, str]) -> dict[str, str]:
    """The user's own headings by role. A role may be given by any of its usual headings."""
    roles = {name: role for role, names in (ARC_ROLES | NODE_ROLES).items() for name in names}
    for name in chosen.keys() - roles.keys():
        raise InputError(
            f"a column cannot be the {name!r}. {suggestion(name, ARC_ROLES | NODE_ROLES)}"
        )
    return {roles[name]: heading for name, heading in chosen.items()}


def candidates(
    header: Sequence[str], roles: Mapping[str, tuple[str, ...]], chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each role that has any, the columns that could play it."""
    exact = [heading.strip().casefold() for heading in header]
    wanted = {role: heading.strip().casefold() for role, heading in chosen.items() if role in roles}
    free = [None if heading in wanted.values() else _key(heading) for heading in exact]
    found = {}
    for role, usual in roles.items():
        if role in wanted:
            fitting = [k for k, heading in enumerate(exact) if heading == wanted[role]]
        else:
            fitting = [k for k, key in enumerate(free) if key in usual]
        if fitting:
            found[role] = fitting
    return found
