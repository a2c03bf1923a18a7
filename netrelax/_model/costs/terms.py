"""Convex terms as users state them."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np

from netrelax._model.costs.kinds import KINDS, Kind, Piece, takes
from netrelax._util.arrays import ArrayLike, Numbers, Reals, Wholes
from netrelax._util.errors import InputError, ItemError, suggestion
from netrelax._util.numbers import as_real, column, is_whole, show


@dataclass(frozen=True)
class CustomCost:
    """A smooth, strictly convex cost of your own, to use in a `Term`.

    The arcs' bounds must keep the flow within its domain. The check trusts `value` alone, so a
    wrong slope ends as `stalled`, never as a wrong optimum.

    Parameters
    ----------
    value, slope, curvature : callable
        The cost and its first two derivatives, as functions of (x, a, b) that numba can compile.
        x is the flow. `a` and `b` are the parameters of the Term, 0 if left out.

    Examples
    --------
    >>> from math import exp
    >>> steep = netrelax.CustomCost(*[lambda x, a, b: a * exp(x)] * 3)
    >>> problem = netrelax.Problem([0, 0], [1, 1], [2, -2], terms=[netrelax.Term(steep, 1)])
    >>> netrelax.solve(problem).flow.round(6).tolist()
    [1.0, 1.0]
    """

    value: Callable[[float, float, float], float]
    slope: Callable[[float, float, float], float]
    curvature: Callable[[float, float, float], float]


class Term:
    """A convex cost on some arcs, on top of their linear and quadratic ones.

    Parameters
    ----------
    kind : str or CustomCost
        `quad`, `abs`, `power`, `delay`, `quartic`, `maxpow`, `entropy`, `log` or `pwl`.
    *parameters : array_like
        The kind's parameters. Each has one value for each of the arcs, or one for all.
    arcs : array_like, optional
        Indices, or one bool for each arc of the problem. By default, every arc.

    Raises
    ------
    InputError
        If the kind is unknown, or takes another number of parameters.

    Examples
    --------
    >>> cubic = netrelax.Term("power", [1, 4], 3)
    >>> problem = netrelax.Problem([0, 0], [1, 1], [3, -3], terms=[cubic])
    >>> netrelax.solve(problem).flow.round(4).tolist()
    [2.0, 1.0]
    """

    __slots__ = ("_arcs", "_kind", "_parameters")

    def __init__(
        self, kind: str | CustomCost, *parameters: ArrayLike, arcs: ArrayLike | None = None
    ) -> None:
        if isinstance(kind, CustomCost):
            if len(parameters) > 2:
                raise InputError("a custom cost takes at most two parameters.")
            parameters = (*parameters, 0, 0)[:2]
        elif kind not in KINDS:
            raise InputError(f"there is no cost kind {kind!r}. {suggestion(str(kind), KINDS)}")
        elif not takes(KINDS[kind], len(parameters)):
            raise InputError(f"the form is `{kind} {KINDS[kind].parameters}`.")
        self._kind, self._parameters, self._arcs = kind, parameters, arcs


class Group(NamedTuple):
    """The arcs that have one kind of term with the same number of parameters."""

    name: str | CustomCost
    arcs: Wholes
    parameters: Annotated[Reals, 2]  # a row for each parameter

    @property
    def kind(self) -> Kind:
        if isinstance(self.name, str):
            return KINDS[self.name]
        return Kind("a b", "", lambda *_: True, lambda a, b: [Piece(curve=self.name, a=a, b=b)])


def groups_of(terms: Iterable[Term], count: int) -> tuple[Group, ...]:
    groups = []
    for term in [terms] if isinstance(terms, Term) else terms:
        if not isinstance(term, Term):
            raise InputError(f"terms must be Term objects, not {type(term).__name__}.")
        arcs = _arc_indices(term._arcs, count)
        rows = [as_real(column(values, "a parameter", len(arcs))) for values in term._parameters]
        groups.append(Group(term._kind, arcs, np.array(rows)))
    return tuple(group for group in groups if len(group.arcs))


def _arc_indices(arcs: ArrayLike | None, count: int) -> Wholes:
    if arcs is None:
        return np.arange(count)
    if np.asarray(arcs).dtype == bool:
        return np.flatnonzero(column(arcs, "arcs", count))
    indices = column(np.atleast_1d(arcs), "arcs")
    if not is_whole(indices) or indices.min(initial=0) < 0 or indices.max(initial=-1) >= count:
        raise InputError(f"the arcs of a term must be among 0 to {count - 1}.")
    return indices


def validate_groups(groups: tuple[Group, ...], lower: Numbers, upper: Numbers) -> None:
    if not groups:
        return
    is_repeated = np.bincount(np.concatenate([group.arcs for group in groups])) > 1
    if is_repeated.any():
        raise ItemError("arc", int(is_repeated.argmax()), "an arc takes only one term")
    for group in groups:
        kind = group.kind
        _require(group, np.isfinite(group.parameters).all(axis=0), "needs finite parameters")
        _require(group, kind.is_valid(*group.parameters), f"is convex only with {kind.rule}")
        pieces = kind.pieces(*group.parameters)
        low, high = as_real(lower[group.arcs]), as_real(upper[group.arcs])
        is_inside = (low < pieces[-1].end) & (high >= pieces[0].start)
        _require(group, is_inside, "is not defined anywhere between the arc's bounds")


def _require(group: Group, holds: ArrayLike, cause: str) -> None:
    if not np.all(holds):
        k = int(np.argmin(holds))
        name = group.name if isinstance(group.name, str) else "custom"
        term = " ".join([name, *map(show, group.parameters[:, k])])
        raise ItemError("arc", int(group.arcs[k]), f"`{term}` {cause}")


@functools.cache
def compiled_functions(cost: CustomCost) -> list[Any]:
    """Its value, slope and curvature as C functions. The cache keeps their machine code alive."""
    import numba

    compile_function = numba.cfunc("float64(float64, float64, float64)", error_model="numpy")
    functions = (cost.value, cost.slope, cost.curvature)
    try:
        return [
            compile_function(getattr(f, "py_func", getattr(f, "_pyfunc", f))) for f in functions
        ]
    except Exception as error:
        cause = "numba cannot compile them as functions of (x, a, b)"
        raise InputError(f"the functions of a custom cost are refused: {cause}.") from error
