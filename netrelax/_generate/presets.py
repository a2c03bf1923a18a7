"""NETGEN parameter lines: the published ones by name, and a user's own."""

import csv
import dataclasses
import difflib
from importlib import resources

from netrelax._generate.netgen import Netgen
from netrelax._util.errors import InputError

_FIELDS = [field.name for field in dataclasses.fields(Netgen)]


def preset_table() -> dict[str, dict[str, str]]:
    text = resources.files(__package__).joinpath("presets.csv").read_text(encoding="ascii")
    return {row["name"]: row for row in csv.DictReader(text.splitlines())}


def preset(name: str) -> Netgen:
    table = preset_table()
    row = table.get(name.lower().lstrip("0"))
    if row is None:
        near = difflib.get_close_matches(name, [key for key in table if not key.isdigit()], n=1)
        hint = f"Did you mean {near[0]}?" if near else "Try 1-10, 16-40, 101-150 or netgen_8_16a."
        raise InputError(f"there is no preset {name!r}. {hint}")
    return Netgen(*(int(row[field]) for field in _FIELDS))


def parameter_line(text: str) -> Netgen:
    """Read the 15 integers, separated by white space or commas."""
    words = text.lstrip("\ufeff").replace(",", " ").split()
    if len(words) != len(_FIELDS):
        order = " ".join(_FIELDS).replace("_", "-")
        raise InputError(f"a parameter line has 15 numbers, but this has {len(words)}: {order}.")
    values = []
    for field, word in zip(_FIELDS, words, strict=True):
        try:
            values.append(int(word))
        except ValueError:
            name = field.replace("_", "-")
            raise InputError(f"parameter line: {name} is {word!r}, not a whole number.") from None
    return Netgen(*values)
