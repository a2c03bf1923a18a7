"""`auto` for linear costs."""

import numpy as np

from netrelax._methods.auction import method as auction
from netrelax._methods.eps_relax import max_flow, scaling
from netrelax._methods.shared.linear.network import (
    IntegerNetwork,
    Outcome,
    Start,
    Verdict,
    cost_shift,
)
from netrelax._methods.shared.linear.rounds import search_in_rounds
from netrelax._methods.simplex import basis
from netrelax._model.columns import Model
from netrelax._protocol.claims import Search
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import AuctionOptions, EpsRelaxOptions
from netrelax._protocol.task import Memory, Task
from netrelax._util.locality import is_local
from netrelax._util.numbers import largest

# The simplex wins up to this many arcs. It also wins from a warm start, on dense graphs, most of
# which it leaves out, and on tree-like ones. These are told by their arcs for each node.
_FEW_ARCS = 40_000
_DENSE = 24
_TREE_LIKE = 2
_GRID_LIKE = 5
# The simplex takes over at an ε this many halvings below the largest cost. Its pivots are cheaper
# than more phases on meshes and where most nodes carry flow, and dearer on other random graphs.
_HALVINGS_ON_GRIDS = 6
_HALVINGS_WHERE_BUSY = 12
_LARGE_GRID = 150_000


def search(task: Task) -> Search:
    model, monitor = task.standard.model, task.monitor
    if not task.start and suits_auction(model):
        return auction.search(task, AuctionOptions())
    return search_in_rounds(
        model,
        lambda network, start: run_on_integers(network, start, monitor, task.memory),
        monitor,
        task.tolerance,
        task.start,
    )


def suits_auction(model: Model) -> bool:
    return _FEW_ARCS // 8 < len(model.tail) <= _DENSE * len(model.supply) and auction.is_assignment(
        model
    )


def run_on_integers(
    network: IntegerNetwork, start: Start | None, monitor: Monitor, memory: Memory | None
) -> Outcome:
    nodes, arcs = len(network.supply), len(network.tail)
    if max_flow.is_max_flow(network):
        monitor.ignoring("on maximum flow. Method simplex takes one", warm_start=start)
        monitor.running("eps-relax")
        return max_flow.run(network, monitor)
    if max(_FEW_ARCS, _TREE_LIKE * nodes) < arcs <= _DENSE * nodes and not start:
        monitor.running("eps-relax")
        halvings, bits = _halvings(network), largest(network.cost).bit_length() + cost_shift(nodes)
        last_bits = max(bits - halvings, 1) if halvings else 0
        outcome = scaling.run(network, start, EpsRelaxOptions(), monitor, last_bits)
        if outcome.verdict is not Verdict.NEAR:
            return outcome
        start = Start(outcome.flow, outcome.price)
    monitor.running("simplex")
    return basis.run(network, start, monitor, memory)


def _halvings(network: IntegerNetwork) -> int:
    """When to hand over from ε-relaxation; 0 for never."""
    nodes = len(network.supply)
    if len(network.tail) <= _GRID_LIKE * nodes or is_local(network.tail, network.head, nodes):
        return _HALVINGS_ON_GRIDS if nodes < _LARGE_GRID else _HALVINGS_ON_GRIDS + 4
    return _HALVINGS_WHERE_BUSY if np.count_nonzero(network.supply) > nodes / 2 else 0
