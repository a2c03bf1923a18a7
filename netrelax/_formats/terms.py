"""The end of an arc line: [Q] [KIND PARAMETER...] [gain G]."""

import numpy as np

from netrelax._model.costs.kinds import KINDS, takes
from netrelax._model.costs.terms import Group
from netrelax._util.arrays import Array
from netrelax._util.errors import ItemError, suggestion


def read_terms(extras: Array, count: int) -> tuple[Array | None, Array | None, tuple[Group, ...]]:
    """The quadratic coefficients, the gains and the other terms, from the scanner's extras."""
    if not len(extras):
        return None, None, ()
    row, word, value = extras["row"], extras["word"], extras["value"]
    # A clause is a word and the numbers after it, or the numbers before a line's first word.
    starts = np.flatnonzero((word != 0) | np.append(True, row[1:] != row[:-1]))
    first = starts + (word[starts] != 0)
    sizes = np.append(starts[1:], len(row)) - first
    forms = np.array([word[starts], sizes])
    quad, gain, groups = np.zeros(count), np.ones(count), []
    given = {name: np.zeros(count, np.int32) for name in ("quad", "gain")}
    while len(first):
        is_alike = (forms == forms[:, :1]).all(axis=0)
        name, size = _unpacked(int(forms[0, 0])), int(forms[1, 0])
        arcs = row[starts[is_alike]].astype(np.int64)
        _check_form(name, size, int(arcs[0]))
        parameters = value[first[is_alike] + np.arange(size)[:, None]]
        if (name := name or "quad") in given:
            (quad if name == "quad" else gain)[arcs] = parameters[0]
            np.add.at(given[name], arcs, 1)
            if given[name].max() > 1:
                raise ItemError("arc", int(given[name].argmax()), f"{name} is given twice")
        else:
            groups.append(Group(name, arcs, parameters))
        starts, first, forms = starts[~is_alike], first[~is_alike], forms[:, ~is_alike]
    return quad, gain, tuple(groups)


def _unpacked(word: int) -> str:
    return word.to_bytes(8, "big").lstrip(b"\0").decode()


def _check_form(name: str, size: int, arc: int) -> None:
    if not name:
        if size > 1:
            raise ItemError(
                "arc", arc, "only one number, the quadratic coefficient, may follow the cost"
            )
    elif name == "nan":
        raise ItemError("arc", arc, "a parameter is NaN")
    elif name == "gain":
        if size != 1:
            raise ItemError("arc", arc, "the form is `gain G`")
    elif name not in KINDS:
        hint = suggestion(name, [*KINDS, "gain"])
        raise ItemError("arc", arc, f"there is no cost kind {name!r}. {hint.removesuffix('.')}")
    elif not takes(KINDS[name], size):
        raise ItemError("arc", arc, f"the form is `{name} {KINDS[name].parameters}`")
