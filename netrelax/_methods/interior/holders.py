"""Who holds the arcs. Every holder has all the nodes' vectors, and the same values in them."""

from netrelax._methods.interior.laplacian import Laplacian
from netrelax._methods.shared.convex.scales import Scales, typical_scales
from netrelax._model.costs.arcs import Arcs
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.task import Memory
from netrelax._util.arrays import Reals


class Holders:
    """One process, which has nobody to combine anything with. MPI's ranks override this."""

    def add_up(self, *vectors: Reals) -> None:
        """Replace each vector by the sum of all holders'."""

    def take_largest(self, vector: Reals) -> None:
        """Replace each entry by the largest of any holder's."""

    def scales(self, arcs: Arcs) -> Scales:
        return typical_scales(arcs)

    def laplacian(
        self,
        arcs: Arcs,
        preconditioner: str,
        ground: float,
        monitor: Monitor,
        memory: Memory | None,
    ) -> Laplacian:
        return Laplacian(arcs, preconditioner, ground, monitor, memory)

    def must_stop(self, monitor: Monitor, max_iterations: int | None) -> bool:
        return monitor.must_stop(max_iterations)


ALONE = Holders()
