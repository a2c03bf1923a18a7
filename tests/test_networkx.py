"""NetworkX's own tests of these functions, run against ours."""

import inspect

import networkx as nx
import pytest
from networkx.algorithms.flow.tests import test_mincost, test_networksimplex

import netrelax.networkx as ours

THEIRS = [
    *(function for name, function in vars(test_networksimplex).items() if name.startswith("test_")),
    *(
        getattr(test_mincost.TestMinCostFlow(), name)
        for name in vars(test_mincost.TestMinCostFlow)
        if name.startswith("test_")
    ),
]

TIE = pytest.mark.xfail(reason="pins one of several optimal flows", raises=AssertionError)


def calls():
    """Their parametrised tests once for each value, and their fixtures by name."""
    for function in THEIRS:
        marks = [mark for mark in getattr(function, "pytestmark", []) if mark.name == "parametrize"]
        cases = [{}]
        for names, values in (mark.args[:2] for mark in marks):
            names = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
            rows = [
                dict(zip(names, row if len(names) > 1 else [row], strict=True)) for row in values
            ]
            cases = [case | row for case in cases for row in rows]
        marks = [TIE] * (function.__name__ == "test_digraph1")
        yield from (
            pytest.param(function, case, id=function.__name__, marks=marks) for case in cases
        )


@pytest.mark.parametrize(("function", "arguments"), list(calls()))
def test_networkx_accepts_us(function, arguments, monkeypatch):
    for name in ours.__all__:
        monkeypatch.setattr(nx, name, getattr(ours, name))
    fixtures = inspect.signature(function).parameters.keys() - arguments.keys()
    function(
        **arguments, **{name: getattr(test_networksimplex, name).__wrapped__() for name in fixtures}
    )


def test_decimal_weights_and_any_node_names_just_work():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("a", {"demand": -0.3}), ((1, 2), {"demand": 0.3})])
    graph.add_edge("a", (1, 2), "cheap", weight=0.1, capacity=0.1)
    graph.add_edge("a", (1, 2), "dear", weight=0.7)
    assert ours.network_simplex(graph) == (
        0.15,
        {"a": {(1, 2): {"cheap": 0.1, "dear": 0.2}}, (1, 2): {}},
    )
