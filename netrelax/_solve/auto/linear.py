"""`auto` for linear costs: the simplex, ε-relaxation, or a race between them."""

import functools
import math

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
from netrelax._solve.auto.matrix import matrix_start
from netrelax._solve.auto.race import race
from netrelax._util.locality import is_local
from netrelax._util.numbers import largest

# The simplex wins up to this many arcs, and from a warm start. It is the favourite on dense graphs,
# most of which it leaves out, and on tree-like ones. These are told by their arcs for each node.
_FEW_ARCS = 40_000
_DENSE = 24
_TREE_LIKE = 2
_GRID_LIKE = 5
# The simplex takes over at an ε this many halvings below the largest cost. Its pivots are cheaper
# than more phases on meshes and where most nodes carry flow, and dearer on other random graphs.
_HALVINGS_ON_GRIDS = 6
_HALVINGS_WHERE_BUSY = 12
_LARGE_GRID = 150_000
# The favourite's head start, in work for each arc and node: about what it needs where it does well.
_SIMPLEX_LEAD, _SCALING_LEAD, _LEAD_AT_HUBS = 1500, 400, 150
# As the challenger, the simplex gives up once its tree is so deep that a pivot takes this effort.
_HOPELESS_EFFORT = 1200
# Beyond this many arcs, a second method's memory is too dear.
_MOST_RACED = 3_000_000
# A hub has this share of the ends of a sample of the arcs.
_SAMPLED_ARCS, _HUB_SHARE = 4000, 0.005


def search(task: Task) -> Search:
    model, monitor = task.standard.model, task.monitor
    if not task.start and suits_auction(model):
        return auction.search(task, AuctionOptions())
    return search_in_rounds(
        model,
        lambda network, start: run_on_integers(network, start, monitor, task.memory),
        monitor,
        task.tolerance,
        task.start or (matrix_start(model, monitor) if len(model.tail) > _FEW_ARCS else None),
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
        return max_flow.run(network, monitor, may_grow_trees=True)
    if arcs <= _FEW_ARCS or start:
        return _simplex(network, start, memory, math.inf, monitor)
    has_hub = _has_hub(network)
    suits_simplex = not (_TREE_LIKE + has_hub) * nodes < arcs <= _DENSE * nodes
    # Each keeps its basis apart, and only the winner's is passed on.
    kept = (memory and Memory(), memory and Memory())
    most_effort = math.inf if suits_simplex else _HOPELESS_EFFORT
    entries = (
        functools.partial(_scale_and_finish, network, kept[0]),
        functools.partial(_simplex, network, None, kept[1], most_effort),
    )
    favourite, challenger = entries[::-1] if suits_simplex else entries
    if arcs > _MOST_RACED:
        outcome = favourite(monitor)
    else:
        lead = _SIMPLEX_LEAD if suits_simplex else _LEAD_AT_HUBS if has_hub else _SCALING_LEAD
        outcome = race(favourite, challenger, lead * (arcs + nodes), monitor)
    if memory and memory.basis is None:
        memory.basis = next(
            (each.basis for each in kept if each and basis.ends_at(each, outcome)), None
        )
    return outcome


def _simplex(
    network: IntegerNetwork,
    start: Start | None,
    memory: Memory | None,
    most_effort: float,
    monitor: Monitor,
) -> Outcome:
    monitor.running("simplex")
    return basis.run(network, start, monitor, memory, most_effort)


def _scale_and_finish(network: IntegerNetwork, memory: Memory | None, monitor: Monitor) -> Outcome:
    monitor.running("eps-relax")
    halvings = _halvings(network)
    bits = largest(network.cost).bit_length() + cost_shift(len(network.supply))
    last_bits = max(bits - halvings, 1) if halvings else 0
    outcome = scaling.run(network, None, EpsRelaxOptions(), monitor, last_bits)
    if outcome.verdict is not Verdict.NEAR:
        return outcome
    return _simplex(network, Start(outcome.flow, outcome.price), memory, math.inf, monitor)


def _has_hub(network: IntegerNetwork) -> bool:
    """A node with very many arcs keeps the simplex's tree shallow, and makes price rises dear."""
    stride = len(network.tail) // _SAMPLED_ARCS | 1
    ends = np.append(network.tail[::stride], network.head[::stride])
    return bool(np.unique(ends, return_counts=True)[1].max() > _HUB_SHARE * len(ends))


def _halvings(network: IntegerNetwork) -> int:
    """When to hand over from ε-relaxation; 0 for never."""
    nodes = len(network.supply)
    if len(network.tail) <= _GRID_LIKE * nodes or is_local(network.tail, network.head, nodes):
        return _HALVINGS_ON_GRIDS if nodes < _LARGE_GRID else _HALVINGS_ON_GRIDS + 4
    return _HALVINGS_WHERE_BUSY if np.count_nonzero(network.supply) > nodes / 2 else 0
