"""A NetworkX graph as columns, and the way back to its dictionaries, numbers and exceptions."""

import math
import numbers
import warnings
from collections.abc import Callable, Hashable
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from netrelax._model.problem import Problem, data_of, problem_of
from netrelax._model.result import Result, Status
from netrelax._solve.solve import solve
from netrelax._util.arrays import Array, Numbers
from netrelax._util.errors import InputError, InputWarning, ItemError
from netrelax._util.numbers import INFINITE

Flows = dict[Hashable, dict[Hashable, Any]]


class TooLargeError(nx.NetworkXError, NotImplementedError):  # type: ignore[misc]
    """NetworkX's dispatcher takes it for a refusal, and goes on to the next backend."""


class Unit(NamedTuple):
    """Fractions and Decimals are solved as whole multiples of 1 / `parts`."""

    kind: Any = None
    parts: int = 1

    def restored(self, value: Any) -> Any:
        if self.kind is None or not value:
            return value
        exact = Fraction(value) / self.parts
        return exact if self.kind is Fraction else Decimal(exact.numerator) / exact.denominator

    def times(self, other: "Unit") -> "Unit":
        kind = Fraction if Fraction in (self.kind, other.kind) else self.kind or other.kind
        return Unit(kind, self.parts * other.parts)


def in_units(columns: list[list[Any]], name: Callable[[int, int], str]) -> tuple[list[Array], Unit]:
    """The columns as arrays in one unit. `name` says what a column's value is, for an error."""
    kinds = set(map(type, chain(*columns)))
    if kinds <= {int, float}:
        return [_array(column) for column in columns], Unit()
    for k, column in enumerate(columns if not all(map(_is_number, kinds)) else ()):
        for at, value in enumerate(column):
            if not _is_number(type(value)):
                raise InputError(f"{name(k, at)} is {value!r}, which is not a number.")
    columns = [[x.item() if isinstance(x, np.generic) else x for x in each] for each in columns]
    kind = Fraction if Fraction in kinds else Decimal if Decimal in kinds else None
    finite = [x for x in chain(*columns) if isinstance(x, int | Fraction) or math.isfinite(x)]
    if kind and not any(isinstance(x, float) for x in finite):
        parts = math.lcm(*{x.as_integer_ratio()[1] for x in finite})
        if max(map(abs, finite), default=0) * parts < 2**62:
            scaled = [
                [int(Fraction(x) * parts) if math.isfinite(x) else float(x) for x in each]
                for each in columns
            ]
            return list(map(_array, scaled)), Unit(kind, parts)
    plain = [[x if isinstance(x, int) else float(x) for x in each] for each in columns]
    return list(map(_array, plain)), Unit()


def _is_number(kind: type) -> bool:
    return issubclass(kind, numbers.Real | Decimal | np.bool_)


def _array(values: list[Any]) -> Array:
    """As objects, if doubles would round an integer."""
    array = np.array(values)
    if array.dtype.kind == "i" or not values:
        return array
    is_plain = array.dtype.kind == "f" and not (np.abs(array[np.isfinite(array)]) >= 2**53).any()
    return array if is_plain else np.array(values, object)


class Graph:
    """An undirected edge is an arc each way. Nothing is kept from one call to the next."""

    def __init__(self, graph: Any) -> None:
        self._is_multi, self._data = graph.is_multigraph(), graph._node
        self.nodes, adjacency = list(graph), graph._adj
        self.index = dict(zip(self.nodes, range(len(self.nodes)), strict=True))
        self._stars = stars = [adjacency[node] for node in self.nodes]
        self.tail = np.repeat(np.arange(len(stars)), list(map(len, stars)))
        heads = map(self.index.__getitem__, chain.from_iterable(stars))
        self.head = np.fromiter(heads, np.int64, len(self.tail))
        self._edges = [data for star in stars for data in star.values()]
        if self._is_multi:
            counts = list(map(len, self._edges))
            self.tail, self.head = np.repeat(self.tail, counts), np.repeat(self.head, counts)
            self._edges = [data for keys in self._edges for data in keys.values()]

    def edge(self, arc: int) -> tuple[Hashable, Hashable]:
        return self.nodes[self.tail[arc]], self.nodes[self.head[arc]]

    def on_edges(self, attribute: Any, default: Any) -> list[Any]:
        if callable(attribute):
            return [attribute(*self.edge(a), data) for a, data in enumerate(self._edges)]
        return [data.get(attribute, default) for data in self._edges]

    def amounts(self, capacity: Any, demand: Any = None) -> tuple[Array, Array, Unit]:
        """The capacities and the supplies."""
        if callable(demand):
            demands = [demand(node, self._data[node]) for node in self.nodes]
        else:
            demands = [self._data[node].get(demand, 0) for node in self.nodes]

        def name(column: int, at: int) -> str:
            return (
                f"the demand of node {self.nodes[at]!r}"
                if column
                else f"the capacity of edge {self.edge(at)!r}"
            )

        (upper, wanted), unit = in_units([self.on_edges(capacity, math.inf), demands], name)
        is_edge = wanted.dtype.kind == "i" and wanted.min(initial=0) < -INFINITE
        return upper, 0 - (wanted.astype(object) if is_edge else wanted), unit

    def weights(self, weight: Any, default: int = 0) -> tuple[Array, Unit]:
        given = [self.on_edges(weight, default)]
        (cost,), unit = in_units(given, lambda _, at: f"the weight of edge {self.edge(at)!r}")
        return cost, unit

    def closed_unless_positive(self, upper: Array) -> Array:
        """NetworkX's simplex takes NaN for no limit, but its other methods leave the edge out."""
        for arc in np.flatnonzero(upper != upper)[:1].tolist():
            cause = (
                f"edge {self.edge(arc)!r} has a capacity of NaN, so it is closed, as in NetworkX"
            )
            warnings.warn(f"{cause}. For no limit, use inf.", InputWarning, stacklevel=4)
        with np.errstate(invalid="ignore"):
            return np.where(upper > 0, upper, 0)

    def cheapest(self, supply: Array, cost: Array, upper: Array) -> Result:
        if cost.dtype.kind != "i":
            cost = np.where(upper == 0, 0, cost)
        if upper.dtype.kind != "i":
            upper = np.where(upper == upper, upper, math.inf)
        try:
            problem = Problem(self.tail, self.head, supply, cost, 0, upper)
        except ItemError as error:
            raise self._refusal(error, supply, cost, upper) from None
        return self._solved(problem, upper, [supply, cost])

    def most(self, upper: Array, source: Hashable, sink: Hashable) -> tuple[Problem, Result]:
        for node in (source, sink):
            if node not in self.index:
                raise nx.NetworkXError(f"node {node} not in graph")
        if source == sink:
            raise nx.NetworkXError("source and sink are the same node")
        ends, upper = (self.index[source], self.index[sink]), self.closed_unless_positive(upper)
        problem = Problem.max_flow(self.tail, self.head, upper, *ends, num_nodes=len(self.nodes))
        return problem, self._solved(problem, upper, [])

    def _refusal(self, error: ItemError, supply: Array, cost: Array, upper: Array) -> Exception:
        fault: Exception
        if error.item == "node":
            cause = "infinite demand" if math.isinf(supply[error.index]) else "a demand of NaN"
            fault = nx.NetworkXError(f"node {self.nodes[error.index]!r} has {cause}")
        elif upper[error.index] < 0:
            fault = nx.NetworkXUnfeasible(f"edge {self.edge(error.index)!r} has negative capacity")
        else:
            cause = (
                "has infinite weight"
                if abs(cost[error.index]) == math.inf
                else f"is refused: {error.cause}"
            )
            fault = nx.NetworkXError(f"edge {self.edge(error.index)!r} {cause}")
        return fault

    def _solved(self, problem: Problem, upper: Array, others: list[Array]) -> Result:
        """Integers get NetworkX's exact answer, or none."""
        result = solve(problem)
        if result.exact:
            return result
        if result.certificate:  # again, for a message with the nodes' names
            result = solve(problem_of(data_of(problem)._replace(names=tuple(self.nodes))))
        if result.status is not Status.INFEASIBLE:
            limits = [each for each in upper.tolist() if each != math.inf]
            given = [*limits, *(each for column in others for each in column.tolist())]
            if all(
                isinstance(each, int) or (abs(each) < 2**53 and each % 1 == 0) for each in given
            ):
                # A capacity of 2**63 - 1 is no limit to us, but is one to NetworkX.
                suspects = [x for x in limits if x == INFINITE] if result.certificate else given
                if suspects:
                    cause = "is too large for an exact answer, which must fit in 64-bit integers"
                    raise TooLargeError(f"the number {max(suspects, key=abs)} {cause}")
        return _required(problem, result)

    def flows(self, flow: Numbers, unit: Unit) -> Flows:
        values = iter(flow.tolist()) if unit.kind is None else map(unit.restored, flow.tolist())
        stars = zip(self.nodes, self._stars, strict=True)
        if self._is_multi:
            return {
                node: {head: dict(zip(keys, values, strict=False)) for head, keys in star.items()}
                for node, star in stars
            }
        return {node: dict(zip(star, values, strict=False)) for node, star in stars}

    def netted(self, flow: Numbers) -> Numbers:
        """Without flow in both directions between two nodes."""
        used, count = np.flatnonzero(flow), len(self.nodes)
        tail, head = self.tail[used], self.head[used]
        _, one, other = np.intersect1d(tail * count + head, head * count + tail, True, True)
        netted = flow.copy()
        netted[used[one]] -= np.minimum(flow[used[one]], flow[used[other]])
        return netted


def _required(problem: Problem, result: Result) -> Result:
    if result.status is Status.INFEASIBLE:
        is_unequal = result.certificate and len(result.certificate.nodes) == problem.num_nodes
        cause = (
            "total node demand is not zero" if is_unequal else "no flow satisfies all node demands"
        )
        raise nx.NetworkXUnfeasible(f"{cause}: {result.message.partition('. ')[0]}")
    if result.status is Status.UNBOUNDED:
        cause = (
            "Infinite capacity path, flow unbounded above"
            if problem.kind == "max"
            else "negative cycle with infinite capacity found"
        )
        raise nx.NetworkXUnbounded(f"{cause}: {result.message}")
    if result.status is not Status.OPTIMAL:
        raise nx.NetworkXAlgorithmError(result.message)
    return result
