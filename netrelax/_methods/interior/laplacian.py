"""Solve A W Aᵀ p = b by preconditioned conjugate gradients. A is the incidence matrix.

The heaviest forest with the full diagonal is a cheap preconditioner, and a good one on graphs
without small cuts. Once it needs many products, approximate Cholesky takes over.
"""

from typing import NamedTuple

import numpy as np

from netrelax._costs.arcs import Arcs, gain_of
from netrelax._jit import kernel, vector_kernel
from netrelax._methods.interior import cholesky, forest
from netrelax._monitor import Monitor
from netrelax._numbers import Array

# A Cholesky factorisation and its dearer products are worth about this many with the forest.
_FOREST_PRODUCTS = 70
_MOST_PRODUCTS = 300
# With so few arcs for each node, Cholesky is cheap, and the graph probably has small cuts.
_THIN = 4
_NO_ARCS = np.empty(0, np.bool_)


class Edges(NamedTuple):
    tail: Array
    head: Array
    gain: Array


class Laplacian:
    def __init__(self, arcs: Arcs, preconditioner: str, ground: float, monitor: Monitor) -> None:
        """`ground` is added to the diagonal if there are gains, where no node can be pinned."""
        self.arcs = self._edges = Edges(arcs.tail, arcs.head, arcs.gain)
        self.has_gains = len(arcs.gain) > 0
        self.products = 0
        self._nodes, self._monitor = len(arcs.supply), monitor
        self._ground = ground if self.has_gains else 0.0
        self._may_switch = preconditioner == "auto"
        self._edge_of: Array | None = None
        self._vectors = np.empty((4, self._nodes))
        self.uses_cholesky = False
        is_thin = self._may_switch and len(arcs.tail) <= _THIN * self._nodes
        if self.has_gains or is_thin or preconditioner == "cholesky":
            self._switch()

    def factorise(self, weight: Array) -> None:
        self._weight = weight
        if not self.has_gains:
            self._forest = forest.heaviest_forest(
                self.arcs.tail, self.arcs.head, weight, self._nodes
            )
        self._precondition()

    def solve(self, surplus: Array, price: Array, energy: float) -> None:
        """Improve the price change until the surpluses that it leaves take this energy to move."""
        if not self.has_gains:
            # What rounding leaves over in a component cannot be moved, and stays at its root.
            totals = surplus.copy()
            forest.gather_at_roots(self._forest, totals)
            surplus[self._forest.roots] -= totals[self._forest.roots]
        if self._may_switch and not self.uses_cholesky:
            if self._iterate(surplus, price, energy, _FOREST_PRODUCTS):
                return
            self._switch()
            self._precondition()
        self._iterate(surplus, price, energy, _MOST_PRODUCTS * (1 if self.uses_cholesky else 30))

    def conserve(self, surplus: Array, flow: Array, is_held: Array = _NO_ARCS) -> None:
        """Remove the surpluses by changing the flow on the heaviest arcs. Not with gains."""
        if not self.has_gains:
            forest.route(self._forest, surplus, flow, is_held)

    def _switch(self) -> None:
        self.uses_cholesky = True
        if not self.has_gains:
            # Opposite arcs, the rule on grids and roads, become one edge.
            tail, head, _ = self.arcs
            pairs = np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head)
            pairs, self._edge_of = np.unique(pairs, return_inverse=True)
            self._edges = Edges(
                (pairs >> 32).astype(np.uint32), pairs.astype(np.uint32), self.arcs.gain
            )

    def _precondition(self) -> None:
        if self._edge_of is not None:
            self._weight = np.bincount(self._edge_of, self._weight)
        ground = np.full(self._nodes, self._ground)
        if self.uses_cholesky:
            pinned = np.empty(0, np.int64) if self.has_gains else self._forest.roots
            self._factor = cholesky.factorise(*self._edges, self._weight, ground, pinned)
        else:
            forest.factorise(self.arcs.tail, self.arcs.head, self._weight, self._forest, ground)

    def _iterate(self, surplus: Array, price: Array, energy: float, most: int) -> bool:
        residual, scaled, direction, image = self._vectors
        residual[:] = surplus
        if price.any():
            _multiply(self._edges, self._weight, self._ground, price, image)
            residual -= image
        scaled[:] = residual
        direction[:] = 0
        norm, excess = np.inf, 1.0
        for _ in range(most):
            if self.uses_cholesky:
                cholesky.solve(self._factor, scaled)
            else:
                forest.solve(self._forest, scaled)
            previous, norm = norm, dot(residual, scaled)
            if norm * excess <= energy:
                if self.has_gains or norm <= 0:
                    return True
                image[:] = residual
                excess = forest.gather_at_roots(self._forest, image) / norm
                if norm * excess <= energy:
                    return True
            _turn(direction, scaled, norm / previous)
            curvature = _multiply(self._edges, self._weight, self._ground, direction, image)
            self.products += 1
            if not 0 < curvature < np.inf or self._monitor.must_stop():
                return True
            _advance(price, residual, scaled, direction, image, norm / curvature)
        return False


@kernel
def _multiply(edges: Edges, weight: Array, ground: float, price: Array, image: Array) -> float:
    """Set image to the matrix times price. Returns price · image, summed without cancellation."""
    energy = 0.0
    for i in range(len(price)):
        image[i] = ground * price[i]
    if len(edges.gain):
        for i in range(len(price)):
            energy += image[i] * price[i]
    for e in range(len(weight)):
        tail, head, gain = edges.tail[e], edges.head[e], gain_of(edges.gain, e)
        tension = price[tail] - gain * price[head]
        flow = weight[e] * tension
        energy += flow * tension
        image[tail] += flow
        image[head] -= gain * flow
    return energy


@vector_kernel
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@vector_kernel
def _turn(direction: Array, scaled: Array, keep: float) -> None:
    for i in range(len(direction)):
        direction[i] = scaled[i] + keep * direction[i]


@vector_kernel
def _advance(
    price: Array, residual: Array, scaled: Array, direction: Array, image: Array, length: float
) -> None:
    for i in range(len(price)):
        price[i] += length * direction[i]
        scaled[i] = residual[i] = residual[i] - length * image[i]
