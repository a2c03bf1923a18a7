"""The network simplex on integers: a basis over the chosen arcs, pivoted until none can enter."""

import math

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._jit.intrinsics import signed, unsigned
from netrelax._methods.shared.linear.network import (
    IntegerNetwork,
    Outcome,
    Start,
    Verdict,
    carry,
    mirrored,
    spreads_out,
)
from netrelax._methods.simplex.crash import first_tree
from netrelax._methods.simplex.pivots import ARTIFICIAL, Candidates, Tree, pivot_some, settle
from netrelax._methods.simplex.selection import promising, sides
from netrelax._protocol.monitor import WORK_PER_CALL, Monitor
from netrelax._util.arrays import Array, Ids, Indices, Wholes
from netrelax._util.numbers import INFINITE, largest

# With more arcs for each node than this, most are left out until the prices call for them.
_DENSE = 24
_FIRST_CHOICE = 10
_LATER_CHOICE = 8
# Near the optimum, prices tell well which few arcs matter.
_WARM_DENSE = 5
_WARM_CHOICE = 2
# Arcs priced for each pivot, as a multiple of the square root of their number. Where the first
# tree is deep, as on roads, the best arcs close long cycles and are not worth the search.
_BLOCK = 2.5
_DEEP = 15
_BLOCK_IF_DEEP = 1.0
# Renumbering the nodes in preorder makes subtrees contiguous in memory. It pays once the tree
# has outgrown the nearest cache, and pivots have changed this many prices for each node and arc.
_CACHED_NODES = 4000
_MOVES_PER_RENUMBERING = 20


def run(network: IntegerNetwork, start: Start | None, monitor: Monitor) -> Outcome:
    if start is None and spreads_out(network):
        verdict, flow, price = run(mirrored(network), None, monitor)
        return Outcome(verdict, flow, -price)
    basis = _Basis(network, start)
    while basis.optimise(monitor):
        monitor.log_phase("pivots", f"{len(basis.arcs):,} arcs")
        if not basis.add_arcs():
            break
    flow, is_feasible = basis.flow()
    verdict = (
        Verdict.STOPPED if monitor.stopped else Verdict.OPTIMAL if is_feasible else Verdict.STUCK
    )
    return Outcome(verdict, flow, basis.prices())


class _Basis:
    def __init__(self, network: IntegerNetwork, start: Start | None) -> None:
        self._network, nodes, count = network, len(network.supply), len(network.tail)
        flow, price = start or (np.zeros(count, np.int64), np.zeros(nodes, np.int64))
        self._flow, self._side = flow, None  # the sides of the arcs that are left out, if any are
        if count > (_DENSE if start is None else _WARM_DENSE) * nodes:
            self._side = sides(network, flow)
            choice = _FIRST_CHOICE if start is None else _WARM_CHOICE
            promising(network, price, self._side, choice, INFINITE)
        self._place = np.arange(nodes, dtype=np.uint32)  # each node's number in the tree
        self.arcs, self._candidates, above_lower = self._candidates_of(
            np.arange(count) if self._side is None else np.flatnonzero(self._side == 0)
        )
        surplus = network.supply.copy()
        if start:
            carry(network.tail, network.head, flow, surplus)
        self._tree, depth = first_tree(
            self._candidates, above_lower, surplus, price, nodes * largest(network.cost) + 1
        )
        self._block = _BLOCK if depth < _DEEP else _BLOCK_IF_DEEP
        if start or np.count_nonzero(network.lower):
            settle(self._tree, self._candidates, above_lower)

    def _candidates_of(self, arcs: Indices) -> tuple[Wholes, Candidates, Wholes]:
        count = len(arcs)
        ends, numbers = np.empty((2, count), np.uint32), np.empty((4, count), np.int64)
        candidates = Candidates(ends[0], ends[1], numbers[0], np.empty(count, np.int8), numbers[1])
        kept = _interleave(
            self._network, self._flow, self._place, arcs, candidates, numbers[2], numbers[3]
        )
        if kept < count:
            candidates = Candidates(*(values[:kept] for values in candidates))
        return numbers[2, :kept], candidates, numbers[3, :kept]

    def optimise(self, monitor: Monitor) -> bool:
        """Pivot until no chosen arc can enter. False if the monitor says to stop first."""
        size = len(self._place) + len(self.arcs)
        block, cursor, moved = max(int(self._block * math.sqrt(len(self.arcs))), 10), 0, 0
        due = _MOVES_PER_RENUMBERING * size if len(self._place) > _CACHED_NODES else math.inf
        while cursor >= 0:
            if monitor.must_stop():
                return False
            cursor, pivots, moves = pivot_some(
                self._tree, self._candidates, cursor, block, int(min(due, 4 * WORK_PER_CALL))
            )
            monitor.iterations += pivots
            if (moved := moved + moves) >= due:
                self._renumber()
                moved = 0
        return True

    def add_arcs(self) -> bool:
        """Choose arcs that were left out and could enter. False if there are none."""
        if self._side is None:
            return False
        found = promising(self._network, self.prices(), self._side, _LATER_CHOICE, 0)
        arcs, candidates, _ = self._candidates_of(found)
        self.arcs = np.append(self.arcs, arcs)
        self._candidates = Candidates(*map(np.append, self._candidates, candidates))
        return len(found) > 0

    def prices(self) -> Wholes:
        prices: Array = self._tree.price.take(self._place)
        return prices

    def flow(self) -> tuple[Wholes, bool]:
        """The flow, and whether it needs no artificial arc."""
        return self._flow, _read_flow(
            self._network, self._tree, self._candidates, self.arcs, self._flow
        )

    def _renumber(self) -> None:
        tree, count = self._tree, len(self._place)
        order = np.empty(count + 1, np.uint32)
        _preorder(tree.following, order)
        number = np.empty_like(order)
        number[order] = np.arange(count + 1)
        node = tree.node.take(order)
        node["parent"] = number[node["parent"]]
        ring = np.arange(count + 1, dtype=np.uint32)
        self._tree = Tree(node, np.roll(ring, -1), np.roll(ring, 1), tree.price.take(order))
        self._place = number.take(self._place)
        self._candidates = self._candidates._replace(
            tail=number.take(self._candidates.tail), head=number.take(self._candidates.head)
        )


@kernel
def _preorder(following: Ids, order: Ids) -> None:
    """The root stays last."""
    i = len(order) - 1
    for k in range(len(order)):
        i = order[k] = signed(following[i])


@kernel
def _interleave(
    network: IntegerNetwork,
    flow: Wholes,
    place: Ids,
    arcs: Indices,
    candidates: Candidates,
    kept: Wholes,
    above_lower: Wholes,
) -> int:
    """Copy the arcs that can move, in strides, so that a block has arcs of many nodes."""
    count, stride = 0, max(len(arcs) // len(place), 3) if len(place) else 1
    for offset in range(stride):
        for k in range(offset, len(arcs), stride):
            a, to = unsigned(arcs[unsigned(k)]), unsigned(count)
            lower = network.lower[a]
            span, above = network.upper[a] - lower, flow[a] - lower
            candidates.tail[to], candidates.head[to] = (
                place[network.tail[a]],
                place[network.head[a]],
            )
            candidates.cost[to], candidates.span[to] = network.cost[a], span
            kept[to], above_lower[to], candidates.side[to] = a, above, -1 if above else 1
            count += span > 0
    return count


@kernel
def _read_flow(
    network: IntegerNetwork, tree: Tree, candidates: Candidates, arcs: Wholes, flow: Wholes
) -> bool:
    for k, a in enumerate(arcs):
        flow[a] = network.upper[a] if candidates.side[k] < 0 else network.lower[a]
    is_feasible = True
    for node in tree.node[:-1]:
        carried = node["down"] if node["is_tail"] else node["up"]
        if node["arc"] == ARTIFICIAL:
            is_feasible &= carried == 0
        else:
            flow[arcs[node["arc"]]] += carried
    return is_feasible
