"""NetworkX's minimum-cost flow functions, with its signatures, results and exceptions.

    from netrelax.networkx import min_cost_flow

Weights, demands and capacities may be any real numbers.
"""

import math
import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np

from netrelax._model.problem import Problem
from netrelax._model.result import Result, Status
from netrelax._solve.solve import solve
from netrelax._util.errors import ItemError, missing_package
from netrelax._util.numbers import INFINITE

try:
    import networkx as nx
except ImportError:
    raise missing_package("netrelax.networkx", "networkx") from None

__all__ = ["max_flow_min_cost", "min_cost_flow", "min_cost_flow_cost", "network_simplex"]

_Flows = dict[Hashable, dict[Hashable, Any]]


def network_simplex(
    G: Any, demand: str = "demand", capacity: str = "capacity", weight: str = "weight"
) -> tuple[Any, _Flows]:
    """The least cost of a flow that meets the demands, and that flow.

    Parameters
    ----------
    G : DiGraph or MultiDiGraph
        It is not changed.
    demand, capacity, weight : str
        The names of the attributes. Where one is missing it is 0, infinite and 0.

    Returns
    -------
    cost : int or float
        Exact, if the data are integers.
    flows : dict
        flows[u][v], or flows[u][v][key] in a multigraph.

    Raises
    ------
    NetworkXUnfeasible, NetworkXUnbounded, NetworkXError, NetworkXNotImplemented
        Where NetworkX does. An integer that cannot be held exactly is a NetworkXError too.

    Examples
    --------
    >>> graph = nx.DiGraph([("a", "b", {"weight": 3, "capacity": 4})])
    >>> graph.add_nodes_from([("a", {"demand": -2}), ("b", {"demand": 2})])
    >>> netrelax.networkx.network_simplex(graph)
    (6, {'a': {'b': 2}, 'b': {}})
    """
    graph = _Graph(G, capacity, weight)
    result = graph.cheapest([-data.get(demand, 0) for data in G._node.values()])
    return result.objective, graph.flows(result)


def min_cost_flow(
    G: Any, demand: str = "demand", capacity: str = "capacity", weight: str = "weight"
) -> _Flows:
    """A cheapest flow that meets the demands: the `flows` of `network_simplex`.

    Examples
    --------
    >>> graph = nx.DiGraph([("a", "b", {"weight": 3, "capacity": 4})])
    >>> graph.add_nodes_from([("a", {"demand": -2}), ("b", {"demand": 2})])
    >>> netrelax.networkx.min_cost_flow(graph)
    {'a': {'b': 2}, 'b': {}}
    """
    return network_simplex(G, demand, capacity, weight)[1]


def min_cost_flow_cost(
    G: Any, demand: str = "demand", capacity: str = "capacity", weight: str = "weight"
) -> Any:
    """The least cost of a flow that meets the demands: the `cost` of `network_simplex`.

    Examples
    --------
    >>> graph = nx.DiGraph([("a", "b", {"weight": 3, "capacity": 4})])
    >>> graph.add_nodes_from([("a", {"demand": -2}), ("b", {"demand": 2})])
    >>> netrelax.networkx.min_cost_flow_cost(graph)
    6
    """
    return network_simplex(G, demand, capacity, weight)[0]


def max_flow_min_cost(
    G: Any, s: Hashable, t: Hashable, capacity: str = "capacity", weight: str = "weight"
) -> _Flows:
    """A maximum flow of least cost. Its result and errors are those of `min_cost_flow`.

    Parameters
    ----------
    G, capacity, weight
        As for `network_simplex`.
    s, t : node
        The source and the sink.

    Examples
    --------
    >>> graph = nx.DiGraph([("a", "b", {"weight": 3, "capacity": 4})])
    >>> netrelax.networkx.max_flow_min_cost(graph, "a", "b")
    {'a': {'b': 4}, 'b': {}}
    """
    graph = _Graph(G, capacity, weight)
    for node in (s, t):
        if node not in G:
            raise nx.NetworkXError(f"node {node} not in graph")
    if s == t:
        raise nx.NetworkXError("source and sink are the same node")
    source, sink, arcs = graph.index[s], graph.index[t], graph.problem([0] * len(G))
    most = graph.solved(
        Problem.max_flow(arcs.tail, arcs.head, graph.capacities, source, sink, num_nodes=len(G)), []
    )
    supply: list[float] = [0] * len(G)
    supply[source], supply[sink] = most.objective, -most.objective
    return graph.flows(graph.cheapest(supply))


class _Graph:
    """A NetworkX graph as columns, and the way back to its dictionaries and exceptions."""

    def __init__(self, graph: Any, capacity: str, weight: str) -> None:
        if not graph.is_directed():
            raise nx.NetworkXNotImplemented("not implemented for undirected type")
        if not len(graph):
            raise nx.NetworkXError("graph has no nodes")
        self._adjacency, self._is_multi = graph._adj, graph.is_multigraph()
        self.index = index = {node: k for k, node in enumerate(graph)}
        stars = [self._adjacency[node] for node in index]
        self._tail = np.repeat(np.arange(len(stars)), [len(star) for star in stars])
        self._head = np.array([index[head] for star in stars for head in star], np.int64)
        edges = [data for star in stars for data in star.values()]
        if self._is_multi:
            self._tail, self._head = (
                np.repeat(ends, [len(keys) for keys in edges]) for ends in (self._tail, self._head)
            )
            edges = [data for keys in edges for data in keys.values()]
        self.capacities = [data.get(capacity, math.inf) for data in edges]
        self._weights = [data.get(weight, 0) for data in edges]

    def problem(self, supply: list[Any]) -> Problem:
        names = tuple(self.index)
        try:
            return Problem(
                self._tail, self._head, supply, self._weights, 0, self.capacities, names=names
            )
        except ItemError as error:
            if error.item == "node":
                fault = "infinite demand" if math.isinf(supply[error.index]) else "a demand of NaN"
                raise nx.NetworkXError(f"node {names[error.index]!r} has {fault}") from None
            edge = names[self._tail[error.index]], names[self._head[error.index]]
            if self.capacities[error.index] < 0:
                raise nx.NetworkXUnfeasible(f"edge {edge!r} has negative capacity") from None
            fault = (
                "has infinite weight"
                if abs(self._weights[error.index]) == math.inf
                else f"is refused: {error.cause}"
            )
            raise nx.NetworkXError(f"edge {edge!r} {fault}") from None

    def cheapest(self, supply: list[Any]) -> Result:
        return self.solved(self.problem(supply), supply)

    def solved(self, problem: Problem, supply: list[Any]) -> Result:
        """Integers get NetworkX's exact answer, or none."""
        result = solve(problem)
        if result.exact or result.status is Status.INFEASIBLE:
            return _required(problem, result)
        limits = [each for each in self.capacities if each != math.inf]
        given = [*supply, *limits, *(self._weights if problem.kind == "min" else ())]
        if all(isinstance(each, numbers.Integral) for each in given):
            # A capacity of 2**63 - 1 is no limit to us, but is one to NetworkX.
            suspects = (
                [each for each in limits if each == INFINITE] if result.certificate else given
            )
            if suspects:
                cause = "is too large for an exact answer, which must fit in 64-bit integers"
                raise nx.NetworkXError(f"the number {max(suspects, key=abs)} {cause}")
        return _required(problem, result)

    def flows(self, result: Result) -> _Flows:
        values = iter(result.flow.tolist())
        stars = ((node, self._adjacency[node]) for node in self.index)
        if self._is_multi:
            return {
                node: {head: dict(zip(keys, values, strict=False)) for head, keys in star.items()}
                for node, star in stars
            }
        return {node: dict(zip(star, values, strict=False)) for node, star in stars}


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
