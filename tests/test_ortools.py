"""Each call goes to OR-Tools' class and to ours, and must give the same."""

import numpy as np
import pytest
from ortools.graph.python import max_flow, min_cost_flow

from netrelax import ortools

PAIRS = [
    (min_cost_flow.SimpleMinCostFlow, ortools.SimpleMinCostFlow),
    (max_flow.SimpleMaxFlow, ortools.SimpleMaxFlow),
]


def shown(value):
    if isinstance(value, np.ndarray):
        return value.dtype, value.tolist()
    if isinstance(value, list):
        return sorted(value)
    return (str(value), int(value)) if hasattr(value, "name") else (type(value), value)


class Both:
    def __init__(self, pair):
        self.solvers = [make() for make in pair]

    def __getattr__(self, name):
        def call(*arguments):
            theirs, ours = (getattr(solver, name)(*arguments) for solver in self.solvers)
            assert shown(ours) == shown(theirs), name
            return ours

        return call


@pytest.mark.parametrize(("theirs", "ours"), PAIRS)
def test_every_name_is_there(theirs, ours):
    for name in (name for name in dir(theirs) if name[0] != "_"):
        assert hasattr(ours, name)
        if name.isupper():
            assert shown(getattr(ours, name)) == shown(getattr(theirs, name))


def test_minimum_cost_flow_call_by_call():
    statuses = set()
    for seed in range(150):
        draw, both = np.random.default_rng(seed), Both(PAIRS[0])
        # Costs that are distinct powers of three leave one optimal flow.
        cost = draw.permutation(3 ** np.arange(12)) * draw.choice([1, 1, -1], 12)
        both.add_arc_with_capacity_and_unit_cost(0, 4, 3, int(cost[0]))
        both.add_arcs_with_capacity_and_unit_cost(*draw.integers(0, 5, (2, 10)), 4, cost[1:11])
        for _ in range(3):
            supply = draw.integers(-3, 4, 4)
            both.set_nodes_supplies(np.arange(4), supply)
            both.set_node_supply(4, int(draw.random() < 0.2) - int(supply.sum()))
            both.set_arc_capacity(0, int(draw.integers(9)))
            both.set_arc_capacities([1, 2], draw.integers(0, 9, 2))
            for solve in (both.solve, both.solve_max_flow_with_min_cost):
                statuses.add(status := solve())
                both.optimal_cost(), both.maximum_flow(), both.num_nodes(), both.num_arcs()
                if status == ortools.SimpleMinCostFlow.OPTIMAL:
                    both.flows(np.arange(11)), both.flow(3), both.flow(4), both.flows(5)
            both.tail(2), both.head(2), both.capacity(2), both.unit_cost(2), both.supply(1)
        both.add_arc_with_capacity_and_unit_cost(4, 5, 1, int(cost[11]))
        both.solve(), both.optimal_cost()
    assert len(statuses) == 3


def test_maximum_flow_call_by_call():
    for seed in range(100):
        draw, both = np.random.default_rng(seed), Both(PAIRS[1])
        both.add_arc_with_capacity(0, 7, 1)
        both.add_arcs_with_capacity(*draw.integers(0, 8, (3, 20)))
        for ends in ((0, 7), (3, 1), (2, 2), (0, 99)):
            both.set_arcs_capacity([1, 2], draw.integers(0, 9, 2)), both.set_arc_capacity(3, 2)
            both.solve(*ends), both.optimal_flow(), both.num_nodes(), both.capacity(1)
            both.get_source_side_min_cut(), both.get_sink_side_min_cut()


def test_decimals_and_bad_values():
    flow = ortools.SimpleMinCostFlow()
    flow.add_arc_with_capacity_and_unit_cost(0, 1, 2**63 - 1, 0.7)
    flow.add_arc_with_capacity_and_unit_cost(0, 1, 0.1, 0.1)
    flow.set_nodes_supplies([0, 1], [0.3, -0.3])
    assert (flow.solve(), flow.optimal_cost(), flow.flow(0)) == (flow.OPTIMAL, 0.15, 0.2)
    with pytest.raises(TypeError):
        flow.add_arc_with_capacity_and_unit_cost(0, 1, "3", 1)
    with pytest.raises(ValueError, match="a node must be"):
        flow.add_arcs_with_capacity_and_unit_cost([0], [-1], 3, 1)
    with pytest.raises(IndexError):
        flow.set_arc_capacity(2, 1)
    assert flow.num_arcs() == 2
