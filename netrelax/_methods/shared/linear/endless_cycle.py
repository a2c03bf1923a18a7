"""The cycle that shows a problem to be unbounded."""

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._model.columns import Model
from netrelax._protocol.claims import Cycle
from netrelax._util.adjacency import group_by
from netrelax._util.arrays import Ids, Wholes
from netrelax._util.numbers import is_infinite


def endless_cycle(model: Model, steps: Wholes, arc: int) -> Cycle | None:
    """A cycle through the arc that follows the flow, and meets no finite bound in its direction.

    Under optimal prices no arc that carries flow has a positive reduced cost, and this arc's is
    negative, so any such cycle pays. The claim still lacks its feasible flow.
    """
    forward = steps > 0
    is_endless = (steps != 0) & np.where(
        forward, is_infinite(model.upper), is_infinite(model.lower)
    )
    if not is_endless[arc]:
        return None
    start, end = np.where(forward, (model.tail, model.head), (model.head, model.tail))
    arcs = np.flatnonzero(is_endless)
    first, order = group_by(start[arcs], len(model.supply))
    reached_by = np.full(len(model.supply), -1)
    reached_by[end[arc]] = arc
    _search(first, arcs[order], end, int(end[arc]), reached_by, np.empty_like(reached_by))
    if reached_by[start[arc]] < 0:
        return None
    backwards = [reached_by[start[arc]]]
    while backwards[-1] != arc:
        backwards.append(reached_by[start[backwards[-1]]])
    cycle = np.array(backwards[::-1])
    return Cycle(cycle, forward[cycle], steps[:0])


@kernel
def _search(
    first: Ids, arcs: Wholes, end: Ids, root: int, reached_by: Wholes, queue: Wholes
) -> None:
    """Breadth first, so that the cycle is short."""
    queue[0], done, found = root, 0, 1
    while done < found:
        for a in arcs[first[queue[done]] : first[queue[done] + 1]]:
            if reached_by[end[a]] < 0:
                reached_by[end[a]], queue[found] = a, end[a]
                found += 1
        done += 1
