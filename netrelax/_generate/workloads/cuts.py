"""Maximum flows in the shapes of applications, and of the classic hard families."""

import math

import numpy as np

from netrelax._generate.workloads.parts import Builder, Draws, adjacent
from netrelax._model.problem import Problem
from netrelax._util.arrays import Reals, Wholes


def segmentation(arcs: int, draw: Draws) -> Problem:
    """Object against background in a noisy picture (Boykov and Jolly). Each pixel leans one way."""
    net, pixel, grey = _picture((math.isqrt(arcs // 5) + 2,) * 2, 50, draw)
    return net.graph_cut(pixel, grey / 4)


def seeded_segmentation(arcs: int, draw: Draws) -> Problem:
    """The same with leanings only at a stroke in the middle, and at the frame."""
    side = math.isqrt(arcs // 4) + 8
    net, pixel, _ = _picture((side, side), 50, draw)
    ring = np.abs(np.indices(pixel.shape) / (side - 1) - 0.5).max(0)
    return net.graph_cut(pixel, 205.0 * (ring < 0.1) - 205.0 * (ring > 0.48))


def volume(arcs: int, draw: Draws) -> Problem:
    """Segmentation of a three-dimensional scan."""
    net, voxel, grey = _picture((_cube_root(arcs // 7) + 2,) * 3, 25, draw)
    return net.graph_cut(voxel, grey / 4)


def _picture(shape: tuple[int, ...], smoothness: int, draw: Draws) -> tuple[Builder, Wholes, Reals]:
    """Shapes with sharp edges, under shading and noise. Like neighbours are dear to part."""
    net, width = Builder(), max(shape[0] // 8, 2)
    grey = 40 * np.sign(draw.field(shape, width)) + 30 * draw.field(shape, 2 * width)
    grey += 15 * draw.normal(shape)
    pixel, step = net.nodes(*shape), np.subtract(*adjacent(grey)) / 45
    net.join_both_ways(*adjacent(pixel), 1 + smoothness / np.square(1 + step * step))
    return net, pixel, grey


def _cube_root(number: int) -> int:
    return next(root for root in range(number + 2) if (root + 1) ** 3 > number)


def open_pit(arcs: int, draw: Draws) -> Problem:
    """The most valuable closure: a block of ore can be dug only with the five above it."""
    depth, net = _cube_root(arcs // 24) + 2, Builder()
    block = net.nodes(depth, 2 * depth, 2 * depth)
    net.join(block[1:], block[:-1])
    for one, other in map(adjacent, block[:-1]):
        net.join(np.append(one, other) + block[0].size, np.append(other, one))
    is_ore = draw.field(block.shape, 8) > 1
    return net.graph_cut(
        block,
        np.where(is_ore, 200 * draw.spread(1.4, block.shape), -draw.whole(40, 60, block.shape)),
    )


def matching(arcs: int, draw: Draws) -> Problem:
    """A largest matching, where everyone on one side accepts four of the other."""
    count, net = arcs // 6 + 1, Builder()
    node = net.nodes(2, count)
    net.join(node[0, :, None], node[1, draw.whole(0, count - 1, (count, 4))], 1)
    return net.graph_cut(node, np.outer([1.0, -1.0], np.ones(count)))


def wide_levels(arcs: int, draw: Draws) -> Problem:
    """64 levels, with three random arcs from each node to the next level."""
    return _levels(64, arcs // 192 + 1, draw)


def long_levels(arcs: int, draw: Draws) -> Problem:
    """The same with 64 nodes on each level."""
    return _levels(arcs // 192 + 2, 64, draw)


def _levels(levels: int, width: int, draw: Draws) -> Problem:
    net, shape = Builder(), (levels - 1, width, 3)
    source, node, sink = net.nodes(), net.nodes(levels, width), net.nodes()
    net.join(source, node[0], 30_000)
    net.join(
        node[:-1, :, None],
        node[1:, :1, None] + draw.whole(0, width - 1, shape),
        draw.whole(1, 10_000, shape),
    )
    net.join(node[-1], sink, 30_000)
    return net.max_flow(source, sink)


def frames(arcs: int, draw: Draws) -> Problem:
    """Grids of wide arcs, each joined to the next by narrow ones (Goldfarb and Grigoriadis)."""
    side, net = _cube_root(arcs // 25) + 2, Builder()
    node = net.nodes(5 * side, side, side)
    for frame, following in zip(node, [*node[1:], None], strict=True):
        net.join_both_ways(*adjacent(frame), 10_000 * frame.size)
        if following is not None:
            shuffled = following.ravel()[draw.permutation(frame.size)]
            net.join(frame.ravel(), shuffled, draw.whole(1, 10_000, frame.size))
    return net.max_flow(node[0, 0, 0], node[-1, -1, -1])
