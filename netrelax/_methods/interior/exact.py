"""The exact Cholesky factorisation of a Laplacian, for graphs with small cuts.

Entries are the conductances between a node and later ones, over the root of the node's pivot.
Elimination only adds to conductances, and a pivot is the sum of those of its node, and of its
conductance to the ground. No step subtracts, so weights may differ by any orders of magnitude.
"""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import signed, unsigned
from netrelax._jit.simd import (
    LANES,
    keep_from,
    lane_sum,
    load_lanes,
    multiply_add,
    spread,
    store_lanes,
)
from netrelax._methods.interior.supernodes import Slots, Supernodes
from netrelax._protocol.monitor import WORK_PER_CALL, Monitor
from netrelax._util.arrays import Array, Ids, Reals, Record

_NONE = -1
# Columns that are updated together, so that each entry loaded serves this many products.
_TILE = 4
# Added to every entry, so that no product of two is subnormal, which some processors find slow.
FLOOR = 1e-150
# A finished supernode waits in the list of the next one that it updates, from its row `done` on.
WAIT = np.dtype([(name, "i4") for name in ("first", "next", "done")])
_Waits: TypeAlias = Annotated[Array, WAIT]


class Entries(NamedTuple):
    """The factor's numbers, and scratch for working them out."""

    entries: Reals
    scale: Reals  # 1 over the root of each pivot; 0 if that is 0
    ground: Reals
    wait: _Waits
    down: Ids  # where each row is in the supernode at hand
    relative: Ids  # where the rows of the supernode that updates it are
    scratch: Reals


class ExactFactor:
    """Factorises and solves for any weights on one graph."""

    def __init__(self, supernodes: Supernodes, monitor: Monitor) -> None:
        self._supernodes, self.monitor = supernodes, monitor
        last, nodes = supernodes.supernode[-1], len(supernodes.order)
        # Tiles read a little beyond their supernodes.
        entries = aligned(last["entries"] + last["width"] * last["stride"] + LANES)
        highest = max(supernodes.supernode["stride"].max(), _TILE * LANES) + LANES
        wait = np.empty(len(supernodes.supernode), WAIT)
        down, relative = np.zeros(nodes + 1, np.uint32), np.empty(highest, np.uint32)
        self._factor = Entries(
            entries, np.zeros(nodes), np.empty(nodes), wait, down, relative, aligned(highest)
        )
        self._vector = np.zeros(nodes + 1)

    def factorise(self, weight: Reals, ground: Reals) -> None:
        factor, done = self._factor, 0
        factor.entries.fill(0)
        factor.wait["first"] = _NONE
        ground.take(self._supernodes.order, out=factor.ground)
        assemble(self._supernodes.slot, weight, factor.entries)
        while done < len(factor.wait) and not self.monitor.must_stop():
            done = factorise_some(self._supernodes, factor, done, 8 * WORK_PER_CALL)

    def solve(self, surplus: Reals, price: Reals) -> None:
        forward(self._supernodes, self._factor, surplus, self._vector)
        backward(self._supernodes, self._factor, self._vector, price)


def aligned(count: int) -> Reals:
    """Lanes that straddle two cache lines take twice as long."""
    spare = np.empty(count + LANES)
    return spare[-spare.ctypes.data // 8 % LANES :][:count]


@kernel
def assemble(slot: Slots, weight: Reals, entries: Reals) -> None:
    for a in range(len(weight)):
        entries[slot[a]] += weight[a]


@kernel
def factorise_some(supernodes: Supernodes, factor: Entries, done: int, budget: int) -> int:
    """Each supernode in turn collects the updates of earlier ones. Returns how many are done."""
    wait = factor.wait
    while done < len(wait) and budget > 0:
        own = supernodes.supernode[done]
        rows, width, height = own["rows"], own["width"], own["height"]
        for i in range(height):
            factor.down[supernodes.rows[unsigned(rows + i)]] = i
        waiting = wait[done]["first"]
        while waiting != _NONE:
            source, following = supernodes.supernode[waiting], wait[waiting]["next"]
            start = signed(wait[waiting]["done"])
            stop = start + _relate(supernodes, factor, source, start, width)
            _update(factor, own, source, source["width"], start, stop)
            _wait_from(supernodes, wait, waiting, stop)
            waiting = following
        for start in range(0, width, LANES):
            stop = min(start + LANES, width)
            if start:
                _relate(supernodes, factor, own, start, width)
                _update(factor, own, own, start, start, stop)
            for k in range(start, stop):
                _eliminate(supernodes, factor, own, start, k)
        _wait_from(supernodes, wait, done, width)
        done, budget = done + 1, budget - width * height**2
    return done


@step
def _wait_from(supernodes: Supernodes, wait: _Waits, k: int, row: int) -> None:
    if row < supernodes.supernode[k]["height"]:
        target = wait[
            supernodes.supernode_of[supernodes.rows[supernodes.supernode[k]["rows"] + row]]
        ]
        wait[k]["done"], wait[k]["next"], target["first"] = row, target["first"], k


@step
def _relate(supernodes: Supernodes, factor: Entries, source: Record, start: int, width: int) -> int:
    """Find the source's rows, from `start` on, in the supernode at hand. Returns how many are among
    its columns. Rows beyond the last go to row 0, which is not below any diagonal."""
    rows, height, columns = source["rows"], source["height"], 0
    for i in range(start, height):
        down = factor.relative[unsigned(i)] = factor.down[supernodes.rows[unsigned(rows + i)]]
        columns += down < width
    for i in range(LANES):
        factor.relative[unsigned(height + i)] = 0
    return columns


@step
def _update(
    factor: Entries, own: Record, source: Record, width: int, start: int, stop: int
) -> None:
    """Add what the source's first `width` columns give to the columns at its rows start to stop."""
    entries, relative, tile = factor.entries, factor.relative, factor.scratch
    origin, stride, height = signed(source["entries"]), signed(source["stride"]), source["height"]
    own_origin, own_stride = own["entries"], own["stride"]
    for first in range(start, stop, _TILE):
        for i in range(first + 1, height, LANES):
            _multiply_tile(entries, origin, stride, width, first, i, tile)
            is_run = signed(relative[unsigned(i + LANES - 1)]) - relative[unsigned(i)] == LANES - 1
            for k in range(min(_TILE, stop - first)):
                top = own_origin + relative[unsigned(first + k)] * own_stride
                if is_run:
                    top += relative[unsigned(i)]
                    old, new = load_lanes(entries, top), load_lanes(tile, k * LANES)
                    store_lanes(entries, top, multiply_add(new, spread(1.0), old))
                else:
                    for lane in range(LANES):
                        entry = unsigned(top + relative[unsigned(i + lane)])
                        entries[entry] += tile[unsigned(k * LANES + lane)]


@step
def _multiply_tile(
    entries: Reals, top: int, stride: int, width: int, first: int, i: int, tile: Reals
) -> None:
    """The products of a supernode's LANES rows at i with its _TILE rows at `first`."""
    one = two = three = four = spread(0.0)
    for _ in range(width):
        lanes = load_lanes(entries, top + i)
        one = multiply_add(lanes, spread(entries[unsigned(top + first)]), one)
        two = multiply_add(lanes, spread(entries[unsigned(top + first + 1)]), two)
        three = multiply_add(lanes, spread(entries[unsigned(top + first + 2)]), three)
        four = multiply_add(lanes, spread(entries[unsigned(top + first + 3)]), four)
        top += stride
    store_lanes(tile, 0, one)
    store_lanes(tile, LANES, two)
    store_lanes(tile, 2 * LANES, three)
    store_lanes(tile, 3 * LANES, four)


@step
def _eliminate(supernodes: Supernodes, factor: Entries, own: Record, start: int, k: int) -> None:
    """Finish column k, which lacks only the updates of the columns from `start` on."""
    entries, origin, stride, column = factor.entries, own["entries"], own["stride"], own["column"]
    top, total = origin + k * stride, spread(0.0)
    for i in range(start, stride, LANES):
        lanes, other = load_lanes(entries, top + i), origin + start * stride
        while other < top:
            share = spread(entries[unsigned(other + k)])
            lanes = multiply_add(load_lanes(entries, other + i), share, lanes)
            other += stride
        lanes = keep_from(lanes, k + 1 - i)
        store_lanes(entries, top + i, lanes)
        total = multiply_add(lanes, spread(1.0), total)
    ground = factor.ground[unsigned(column + k)]
    pivot = ground + lane_sum(total)
    scale = factor.scale[unsigned(column + k)] = 1 / math.sqrt(pivot) if pivot > 0 else 0.0
    for i in range(top + start, top + stride, LANES):
        store_lanes(entries, i, multiply_add(load_lanes(entries, i), spread(scale), spread(FLOOR)))
    if ground:
        for i in range(k + 1, own["height"]):
            factor.ground[supernodes.rows[own["rows"] + i]] += ground * scale * entries[top + i]


@kernel
def forward(supernodes: Supernodes, factor: Entries, surplus: Reals, vector: Reals) -> None:
    entries, near = factor.entries, factor.scratch
    for column, node in enumerate(supernodes.order):
        vector[column] = surplus[node]
    for own in supernodes.supernode:
        rows, top, stride, column = own["rows"], own["entries"], own["stride"], own["column"]
        width = own["width"]
        for i in range(0, stride, LANES):
            store_lanes(near, i, spread(0.0))
        for k in range(width):
            j = unsigned(column + k)
            amount = vector[j] = (vector[j] + near[unsigned(k)]) * factor.scale[j]
            for i in range(k & -LANES, stride, LANES):
                lanes = load_lanes(entries, top + i)
                store_lanes(near, i, multiply_add(lanes, spread(amount), load_lanes(near, i)))
            top += stride
        for i in range(width, own["height"]):
            vector[supernodes.rows[unsigned(rows + i)]] += near[unsigned(i)]


@kernel
def backward(supernodes: Supernodes, factor: Entries, vector: Reals, price: Reals) -> None:
    entries, near = factor.entries, factor.scratch
    for own in supernodes.supernode[::-1]:
        rows, origin, stride, column = own["rows"], own["entries"], own["stride"], own["column"]
        for i in range(stride):
            near[unsigned(i)] = vector[supernodes.rows[unsigned(rows + i)]]
        for k in range(own["width"] - 1, -1, -1):
            top, total = origin + k * stride, spread(0.0)
            for i in range(stride - LANES, (k & -LANES) - 1, -LANES):
                total = multiply_add(load_lanes(entries, top + i), load_lanes(near, i), total)
            j = unsigned(column + k)
            value = (near[unsigned(k)] + lane_sum(total)) * factor.scale[j]
            near[unsigned(k)] = vector[j] = price[supernodes.order[j]] = value
