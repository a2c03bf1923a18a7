"""Solve any linear problem with a method that knows only integers.

Integers and short decimals of ordinary size take one round, and it is exact. Other data is
rounded to a grid. If the check then finds the answer too coarse, the next round solves for its
errors on a finer grid.
"""

from collections.abc import Generator

import numpy as np

from netrelax._methods.claims import Claim, Cut, Point, Search
from netrelax._methods.eps_relax.max_flow import find_shortfall
from netrelax._methods.linear.cost_grid import CostGrid
from netrelax._methods.linear.endless_cycle import endless_cycle
from netrelax._methods.linear.flow_grid import FlowGrid
from netrelax._methods.linear.network import IntegerMethod, Network, Outcome, Start, Verdict
from netrelax._model import Model
from netrelax._monitor import Monitor
from netrelax._result import Check

# A round gains some 30 bits or takes in a group of outliers. More than this many get nowhere.
_MOST_ROUNDS = 40


def search_in_rounds(
    model: Model, run: IntegerMethod, monitor: Monitor, near: Point | None = None
) -> Search:
    costs, flows = CostGrid(model), FlowGrid(model)
    for _ in range(_MOST_ROUNDS):
        network = flows.network(costs.steps())
        start = near and Start(flows.steps_of(near.flow, network), costs.steps_of(near.price))
        near = None
        outcome = yield from _solve_feasible_part(network, start, run, monitor)
        if not monitor.stopped:
            if outcome.verdict is Verdict.STUCK:
                costs.coarsen()
                continue
            if costs.admit_outliers(network, outcome.flow):
                continue
            if (arc := flows.pressing_arc(network, outcome)) is not None:
                if cycle := endless_cycle(model, outcome.flow, arc, flows.flow(outcome.flow)):
                    yield cycle
                elif flows.admit_outliers():
                    continue
        check = yield Point(flows.flow(outcome.flow), costs.accept(outcome.price))
        rooms = flows.accept(outcome.flow)
        if check and check.feasible and not costs.refine(*rooms) and flows.is_exact:
            return


def _solve_feasible_part(
    network: Network, start: Start | None, run: IntegerMethod, monitor: Monitor
) -> Generator[Claim, Check | None, Outcome]:
    outcome = run(network, start)
    if outcome.verdict is Verdict.STUCK:
        shortfall = find_shortfall(network, outcome.flow, monitor)
        if shortfall:
            for inside in sorted(shortfall.cuts, key=np.count_nonzero):
                yield Cut(inside)
            # No cut holds for the true data, so what is stranded is a residue of rounding.
            return run(network._replace(supply=network.supply - shortfall.surplus), None)
    return outcome
