"""The minimum cuts of a maximum flow: the smallest side of the source, or of the sink."""

import numpy as np

from netrelax._jit.decorators import kernel
from netrelax._model.data import ProblemData
from netrelax._util.adjacency import group_by
from netrelax._util.arrays import Ids, Mask, Numbers
from netrelax._util.numbers import as_real, is_whole


def side_of(data: ProblemData, flow: Numbers, price: Numbers, of_sink: bool = False) -> Mask:
    """What the source can still reach, or what can still reach the sink.

    The search stays on its side of the cut that the prices prove, so that rounding cannot lead it
    across a full arc.
    """
    assert data.terminals
    model, (source, sink) = data.model, data.terminals
    levels = np.unique(as_real(price).clip(price[sink], price[source]))
    is_allowed = price > levels[np.diff(levels).argmax()] if len(levels) > 1 else price == price
    is_allowed = ~is_allowed | (len(levels) == 1) if of_sink else is_allowed
    has_room, is_used = flow < (model.upper if is_whole(flow) else as_real(model.upper)), flow > 0
    starts = np.append(model.tail[has_room], model.head[is_used])
    ends = np.append(model.head[has_room], model.tail[is_used])
    if of_sink:
        starts, ends = ends, starts
    first, order = group_by(starts, data.num_nodes)
    is_open, queue = is_allowed.copy(), np.empty(data.num_nodes, np.uint32)
    _search(first, ends[order], sink if of_sink else source, is_open, queue)
    return np.asarray(is_allowed & ~is_open)


@kernel
def _search(first: Ids, neighbours: Ids, start: int, is_open: Mask, queue: Ids) -> None:
    queue[0], is_open[start], done, queued = start, False, 0, 1
    while done < queued:
        i, done = queue[done], done + 1
        for j in neighbours[first[i] : first[i + 1]]:
            if is_open[j]:
                queue[queued], is_open[j], queued = j, False, queued + 1
