"""The methods by name, and the options that each takes. Nothing here needs numba."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from netrelax._errors import InputError

DEFAULT_TOL = 1e-9


def _choice(default: str, *others: str) -> Any:
    choices = (default, *others)
    rule = (f"one of {', '.join(choices)}", lambda value: value in choices)
    return field(default=default, metadata={"rule": rule})


def _number(default: float | None, low: float, high: float = math.inf) -> Any:
    """A number from low to high, both included."""
    wording = f"a number from {low:g} to {high:g}" if high < math.inf else f"a number >= {low:g}"
    rule = (wording, lambda value: is_number(value) and low <= value <= high)
    return field(default=default, metadata={"rule": rule})


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class Options:
    def __post_init__(self) -> None:
        for option in fields(self):
            wording, accepts = option.metadata["rule"]
            value = getattr(self, option.name)
            if value is not option.default and not accepts(value):
                raise InputError(f"option {option.name} must be {wording}, but is {value!r}.")


@dataclass(frozen=True)
class EpsRelaxOptions(Options):
    direction: str = _choice("up", "down", "mixed")
    factor: float | None = _number(None, 2, 1024)


@dataclass(frozen=True)
class AuctionOptions(Options):
    factor: float | None = _number(None, 2, 1024)


METHODS: dict[str, type[Options]] = {
    "auto": Options,
    "eps-relax": EpsRelaxOptions,
    "auction": AuctionOptions,
}


def options_for(method: str, given: Mapping[str, object]) -> Options:
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}. {suggestion(str(method), METHODS)}")
    known = [option.name for option in fields(METHODS[method])]
    for name in given:
        if name not in known:
            hint = suggestion(name, known) if known else "Name a method to set its options."
            raise InputError(f"method {method} has no option {name!r}. {hint}")
    return METHODS[method](**given)


def require_tol(tol: float) -> None:
    if not (is_number(tol) and 0 < tol < 1):
        raise InputError(f"tol must be a number between 0 and 1, but is {tol!r}.")


def suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    near = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(names)}."
