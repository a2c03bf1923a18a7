"""Chajakis and Zenios (1991): colouring, shuffling, and synchronous runs."""

import numpy as np
import pytest
from helpers import generated

from netrelax import solve
from netrelax._methods.shared.convex.star import build_star, neighbours_of
from netrelax._model.problem import data_of
from netrelax._model.standard import StandardForm
from netrelax._schedules.blocks import colours, shuffled


@pytest.mark.parametrize("method", ["relax", "gradient"])
def test_sync_is_identical_at_any_thread_count(method):
    problem = generated("netgen", nodes=200, costs="quadratic")
    first, *others = (solve(problem, method, 1e-5, threads, "sync") for threads in (1, 2, 7))
    for other in others:
        assert (other.iterations, other.price.tolist()) == (first.iterations, first.price.tolist())


def test_colours_hold_no_arc_and_shuffling_evens_out_the_degrees():
    problem = generated("netgen", nodes=2000, costs="quadratic")
    graph = neighbours_of(build_star(StandardForm(data_of(problem)).arcs)[0])
    sets = colours(graph, np.arange(2000, dtype=np.uint32))
    colour = np.full(2000, -1)
    for k, nodes in enumerate(sets):
        colour[nodes] = k
    assert colour.min() == 0
    assert (colour[problem.tail] != colour[problem.head]).all()
    loads = [graph.degrees[block].sum() for block in shuffled(sets[0], 4)]
    assert max(loads) < 1.03 * min(loads)
