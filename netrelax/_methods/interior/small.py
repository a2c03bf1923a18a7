"""The interior point for a small quadratic problem, in one compiled call.

The steps are those of `path`. The factor is one dense supernode, which needs no ordering. It makes
one attempt, and leaves all else to the full method.
"""

import math
import threading
from typing import Annotated, NamedTuple

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import signed
from netrelax._jit.simd import LANES
from netrelax._methods.interior.exact import (
    WAIT,
    Entries,
    aligned,
    assemble,
    backward,
    forward,
    visit,
)
from netrelax._methods.interior.laplacian import FOREST_GROWTH
from netrelax._methods.interior.newton import (
    DAMPING,
    FOUND,
    LONG_STEPS,
    PROGRESS,
    PathState,
    add_surplus,
    aim,
    begin_step,
    find_fall,
    find_steps,
    measure,
    predict,
    take_step,
)
from netrelax._methods.interior.passes import Edges, Iterate, Local, Newton, carry, tensions
from netrelax._methods.interior.rounding import put_on_bounds
from netrelax._methods.interior.start import centre
from netrelax._methods.interior.supernodes import SUPERNODE, Supernodes
from netrelax._methods.shared.convex.forest import (
    Forest,
    ForestRoom,
    grow_forest,
    room_for_forest,
    route,
)
from netrelax._methods.shared.convex.scales import Scales, typical_price
from netrelax._model.costs.arcs import Arcs
from netrelax._protocol.claims import Point
from netrelax._util.arrays import Array, Mask, Reals, Wholes
from netrelax._util.quantiles import sampled_quantile

# Up to this many nodes, a dense factor takes less time than planning a sparse one.
SMALL_NODES, SMALL_ARCS = 128, 4096
_MOST_STEPS = 30
# The point is taken at this share of the tolerance.
_TAKEN_AT = 0.5


class _Room(NamedTuple):
    """Arrays for the largest problem. Each thread keeps one."""

    progress: Annotated[Array, PROGRESS]
    for_arcs: Annotated[Reals, 2]
    for_nodes: Annotated[Reals, 2]
    is_held: Mask
    supernodes: Supernodes
    factor: Entries
    forest: ForestRoom


class _ThreadRoom(threading.local):
    """Each thread's own room."""

    room: _Room | None = None


_OWN = _ThreadRoom()


def solve_small(arcs: Arcs, tol: float) -> tuple[Point, int] | None:
    """A point, and the steps to it. The arcs have no curves and no gains."""
    _OWN.room = room = _OWN.room or _allocate()
    point = Point(np.empty(len(arcs.tail)), np.zeros(len(arcs.supply)))
    steps = _follow(arcs, tol, room, point.flow, point.price)
    return (point, steps) if steps else None


def _allocate() -> _Room:
    size, ids = SMALL_NODES + LANES, np.arange(SMALL_NODES + LANES, dtype=np.uint32)
    supernodes = Supernodes(
        np.zeros(1, SUPERNODE), ids.copy(), 0 * ids, ids, np.empty(SMALL_ARCS, np.uint64)
    )
    factor = Entries(
        aligned(size * size),
        np.empty(size),
        np.empty(size),
        np.empty(1, WAIT),
        0 * ids,
        np.empty(2 * size, np.uint32),
        aligned(2 * size),
    )
    numbers = np.empty((9, SMALL_ARCS)), np.empty((5, size))
    forest = room_for_forest(SMALL_NODES, SMALL_ARCS)
    return _Room(
        np.zeros(1, PROGRESS), *numbers, np.empty(SMALL_ARCS, np.bool_), supernodes, factor, forest
    )


@kernel
def _follow(arcs: Arcs, tol: float, room: _Room, flow: Reals, price: Reals) -> int:
    """Returns the steps taken, or 0 if it gives up."""
    count, nodes, a, n = len(flow), len(price), room.for_arcs, room.for_nodes
    typical = sampled_quantile(arcs.supply, 0.5, n[0])
    scales = Scales(typical, typical_price(arcs, typical, a[0]))
    for k in range(count):
        typical = typical if arcs.lower[k] < arcs.upper[k] else 0.0
    if not typical:
        return 0
    point = Iterate(a[0][:count], a[1][:count], a[2][:count], a[3][:count], a[4][:count])
    newton = Newton(a[5][:count], a[6][:count], a[7][:count], a[8][:count])
    edges, local = Edges(arcs.tail, arcs.head, arcs.gain), Local(arcs.cost, arcs.quad, arcs.quad)
    path = PathState(
        room.progress,
        scales,
        edges,
        local,
        point,
        newton,
        arcs.supply,
        price,
        n[0][:nodes],
        n[1][:nodes],
        n[2][:nodes],
        n[4][:FOUND],
    )
    own, supernodes = room.progress[0], _lay_out(arcs, room.supernodes)
    own["dual_energy"] = own["length"] = own["steps"] = own["short_steps"] = 0
    own["infeasibility"], own["damping"], own["long_steps"] = (
        1.0,
        DAMPING * scales.price / typical,
        LONG_STEPS,
    )
    own["arcs"] = count
    centre(arcs, scales, point)
    links, heaviest_at_forest = 0, 0.0
    while own["steps"] < _MOST_STEPS and own["short_steps"] < 3:
        tensions(edges, price, newton.drive)
        measure(path)
        if not begin_step(path):
            break
        heaviest, is_last = (
            0.0,
            own["gap"] + own["dual_energy"] <= _TAKEN_AT * tol * own["objective"],
        )
        for weight in newton.weight:
            heaviest = max(heaviest, weight)
        if is_last or heaviest >= FOREST_GROWTH * heaviest_at_forest:
            links, heaviest_at_forest = (
                grow_forest(arcs.tail, arcs.head, newton.weight, nodes, room.forest),
                heaviest,
            )
        grown = room.forest.forest
        tree = Forest(
            grown.links[:links],
            grown.roots[: nodes - links],
            grown.root_inverse_pivot,
            grown.is_member,
        )
        _factorise(supernodes, room.factor, newton.weight, tree.roots, heaviest)
        _solve(path, supernodes, room.factor, n[3])
        predict(path)
        if is_last:
            put_on_bounds(arcs, path, math.inf, flow, room.is_held[:count])
            for i in range(nodes):
                path.surplus[i] = arcs.supply[i]
            carry(edges, flow, path.surplus)
            route(tree, path.surplus, flow, room.is_held)
            for k in range(count):
                flow[k] = min(max(flow[k], arcs.lower[k]), arcs.upper[k])
            return signed(own["steps"])
        aim(path)
        add_surplus(path)
        _solve(path, supernodes, room.factor, n[3])
        find_steps(path)
        add_surplus(path)
        route(tree, path.unmoved, newton.step, room.is_held[:0])
        find_fall(path)
        take_step(path)
    return 0


@step
def _lay_out(arcs: Arcs, room: Supernodes) -> Supernodes:
    nodes, own = len(arcs.supply), room.supernode[0]
    own["width"] = own["height"] = nodes
    stride = own["stride"] = (nodes + LANES - 1) // LANES * LANES
    for i in range(stride):
        room.rows[i] = min(i, nodes)
    for a in range(len(arcs.tail)):
        room.slot[a] = min(arcs.tail[a], arcs.head[a]) * stride + max(arcs.tail[a], arcs.head[a])
    return Supernodes(room.supernode, room.rows, room.supernode_of, room.order[:nodes], room.slot)


@step
def _factorise(
    supernodes: Supernodes, factor: Entries, weight: Reals, roots: Wholes, heaviest: float
) -> None:
    nodes = len(supernodes.order)
    factor.entries[: nodes * supernodes.supernode[0]["stride"] + LANES] = 0
    factor.ground[:nodes], factor.wait[0]["first"] = 0, -1
    for root in roots:
        factor.ground[root] = heaviest
    assemble(supernodes.slot, weight, factor.entries)
    visit(supernodes, factor, 0, True)


@step
def _solve(path: PathState, supernodes: Supernodes, factor: Entries, vector: Reals) -> None:
    vector[len(path.price)] = 0
    forward(supernodes, factor, path.unmoved, vector)
    backward(supernodes, factor, vector, path.change)
