"""The interior point on ranks. Each makes the passes over its own arcs, on the serial kernels.

Conjugate gradients multiply by each rank's arcs, and add up. Their forest is the heaviest of the
ranks' own heaviest forests, and every rank has it. Where that preconditioner is too weak, as on
grids and with gains, the first rank collects the weights, and solves with a Cholesky factor.
"""

import numpy as np
from mpi4py import MPI

from netrelax._methods.interior.holders import Holders
from netrelax._methods.interior.laplacian import Laplacian
from netrelax._methods.interior.method import node_units
from netrelax._methods.interior.points import ever_better_points
from netrelax._methods.shared.convex import forest
from netrelax._methods.shared.convex.scales import Scales, typical_scales
from netrelax._model.costs.arcs import Arcs, in_node_units, only_these
from netrelax._protocol.claims import Point, Search
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import InteriorOptions
from netrelax._protocol.task import Memory, Task
from netrelax._schedules.mpi.ranks import Ranks, SharedMonitor
from netrelax._solve.mpi.sharing import OwnArcs
from netrelax._util.arrays import Mask, Reals, Wholes

# If the ranks' borders cut a smaller share of the arcs, the graph's factor is probably small.
_FEW_CUT = 0.05


def search(task: Task) -> Search:
    ranks, standard, arcs = task.partition, task.standard, task.standard.arcs
    assert isinstance(ranks, Ranks)
    task.monitor.running("interior")
    order = None
    if ranks.max(standard.model.parent is not None):  # an arc's pieces come after all arcs
        stated = ranks.arc_ids[standard.own_arcs(np.arange(len(arcs.tail)))]
        order = np.lexsort((arcs.upper, arcs.lower, arcs.cost, stated))
    own = OwnArcs(arcs.tail, arcs.head, ranks, order)
    is_local = ranks.sum(len(arcs.tail) - len(own.index)) <= _FEW_CUT * ranks.sum(len(own.index))
    part = only_these(arcs, own.index)
    part = part._replace(
        tail=ranks.ids[part.tail], head=ranks.ids[part.head], supply=own.everywhere(arcs.supply)
    )
    if not ranks.max(not (part.lower < part.upper).any()):
        unit = own.everywhere(node_units(task)) if len(arcs.gain) else None
        part = part if unit is None else in_node_units(part, unit)
        holders = _RankHolders(ranks, is_local)
        for point in ever_better_points(
            part, task.tol, InteriorOptions(), task.monitor, holders=holders
        ):
            if point:
                flow, price = (
                    point if unit is None else (point.flow * unit[part.tail], point.price / unit)
                )
                yield Point(own.completed(flow), price[ranks.ids])


class _RankHolders(Holders):
    """The ranks of a job."""

    def __init__(self, ranks: Ranks, is_local: bool) -> None:
        self._ranks, self._is_local = ranks, is_local

    def add_up(self, *vectors: Reals) -> None:
        for vector in vectors:
            self._ranks.combine(vector)

    def take_largest(self, vector: Reals) -> None:
        self._ranks.combine(vector, MPI.MAX)

    def scales(self, arcs: Arcs) -> Scales:
        return Scales(*np.median(self._ranks.gather(typical_scales(arcs)), axis=0).tolist())

    def laplacian(
        self,
        arcs: Arcs,
        preconditioner: str,
        ground: float,
        monitor: Monitor,
        memory: Memory | None,
    ) -> Laplacian:
        assert isinstance(monitor, SharedMonitor)
        system = _SharedLaplacian(arcs, ground, monitor, self._ranks)
        if self._is_local or system.has_gains:
            system.centralise()
        return system

    def must_stop(self, monitor: Monitor, max_iterations: int | None) -> bool:
        assert isinstance(monitor, SharedMonitor)
        return monitor.confer(self._ranks)


class _SharedLaplacian(Laplacian):
    """Every call is made by all ranks together."""

    def __init__(self, arcs: Arcs, ground: float, monitor: SharedMonitor, ranks: Ranks) -> None:
        super().__init__(arcs, "auto", ground, monitor, None)
        self._problem, self._ranks, self._own_monitor = arcs, ranks, monitor.own
        self._is_central = self._is_exact = False
        self._central: Laplacian | None = None  # on the first rank
        self._cuts: Wholes = np.empty(0, np.int64)  # between the ranks' arcs there

    @property
    def is_exact(self) -> bool:
        return self._is_exact

    def centralise(self) -> None:
        self._is_central, parts = True, self._ranks.collect(self.arcs)
        if parts:
            tail, head, gain = map(np.concatenate, zip(*parts, strict=True))
            self._cuts = np.cumsum([len(part.tail) for part in parts])[:-1]
            whole = self._problem._replace(tail=tail, head=head, gain=gain)
            self._central = Laplacian(whole, "cholesky", self._ground, self._own_monitor, None)
        kind = self._ranks.gather(self._central and (self._central.kind, self._central.is_exact))[0]
        assert kind
        self.kind, self._is_exact = f"{kind[0]} on the first rank", kind[1]

    def factorise(self, weight: Reals) -> None:
        self._weight = weight
        if not self._is_central:
            self._grow_forest()
        elif (parts := self._ranks.collect(weight)) and self._central:
            self._central.factorise(np.concatenate(parts))

    def refresh_forest(self) -> None:
        if self._central:
            self._central.refresh_forest()

    def solve(self, surplus: Reals, price: Reals, energy: float) -> None:
        if not self._is_central:
            super().solve(surplus, price, energy)
            return
        if self._central:
            self._central.negligible = self.negligible
            self._central.solve(surplus, price, energy)
        self._ranks.broadcast(price)

    def route(self, surplus: Reals, flow: Reals, is_held: Mask) -> None:
        if self._is_central:
            held, parts = self._ranks.collect(is_held), []
            if self._central:
                self._central.route(
                    surplus, moves := np.zeros(len(self._central.arcs.tail)), np.concatenate(held)
                )
                parts = np.split(moves, self._cuts)
            flow += self._ranks.deal(parts)
            return
        moves, held_here = (
            np.zeros(len(self.forest.is_member)),
            is_held[self._offered[: len(is_held) and None]],
        )
        forest.route(self.forest, surplus, moves, np.concatenate(self._ranks.gather(held_here)))
        flow[self._offered] += moves[self._start : self._start + len(self._offered)]

    def _choose(self, arcs: Arcs, preconditioner: str) -> None:
        """It starts with the forest."""

    def _use_cholesky(self) -> None:
        self.centralise()
        self.factorise(self._weight)

    def _precondition(self) -> None:
        """`factorise` has done that."""

    def _iterate(self, surplus: Reals, price: Reals, energy: float, most: int) -> bool:
        if not self._is_central:
            return super()._iterate(surplus, price, energy, most)
        self.solve(surplus, price, energy)
        return True

    def _grow_forest(self) -> None:
        (tail, head, _), weight, ranks = self.arcs, self._weight, self._ranks
        is_offered = forest.heaviest_forest(tail, head, weight, self._nodes).is_member
        self._offered = offered = np.flatnonzero(is_offered)
        ground = np.zeros(self._nodes)
        forest.add_diagonal(tail, head, weight, is_offered, ground)
        ranks.combine(ground)
        own = tail[offered], head[offered], weight[offered]
        parts = ranks.trade(lambda _: own)
        self._start = sum(len(part[0]) for part in parts[: ranks.rank])
        tail, head, weight = map(np.concatenate, zip(*parts, strict=True))
        self.forest = forest.heaviest_forest(tail, head, weight, self._nodes)
        forest.factorise(tail, head, weight, self.forest, ground)

    def _product(self, price: Reals, image: Reals) -> float:
        energy = np.array([super()._product(price, image)])
        self._ranks.combine(image)
        self._ranks.combine(energy)
        return float(energy[0])

    def _agreed(self, value: float) -> float:
        self._ranks.broadcast(values := np.array([value]))
        return float(values[0])
