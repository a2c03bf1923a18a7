"""netrelax as a NetworkX backend. NetworkX imports this module at its own start, so it is light."""

import importlib
from typing import Any

_FUNCTIONS = (
    "capacity_scaling",
    "max_flow_min_cost",
    "maximum_flow",
    "maximum_flow_value",
    "min_cost_flow",
    "min_cost_flow_cost",
    "minimum_cut",
    "minimum_cut_value",
    "minimum_weight_full_matching",
    "network_simplex",
)


def describe() -> dict[str, Any]:
    return {
        "backend_name": "netrelax",
        "project": "netrelax",
        "package": "netrelax",
        "short_summary": "Compiled flow solvers, with every answer checked.",
        "functions": {name: {} for name in _FUNCTIONS},
    }


class _Backend:
    """A graph is read afresh in each call, so converting it is doing nothing."""

    def convert_from_nx(self, graph: Any, *_: Any, **__: Any) -> Any:
        return graph

    def convert_to_nx(self, result: Any, **_: Any) -> Any:
        return result

    def __getattr__(self, name: str) -> Any:
        if name not in _FUNCTIONS:
            raise AttributeError(name)
        function = getattr(importlib.import_module("netrelax.networkx"), name)

        def called(*arguments: Any, **keywords: Any) -> Any:
            # NetworkX has cached the graph in itself, and would warn of that on the next call.
            graph = arguments[0] if arguments else keywords.get("G", keywords.get("flowG"))
            (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop(
                "netrelax", None
            )
            return function(*arguments, **keywords)

        vars(self)[name] = called
        return called


backend = _Backend()
