"""Divide the nodes among processors, once and for all (Chajakis and Zenios, 3.1 and 3.2)."""

import numpy as np

from netrelax._jit import kernel
from netrelax._methods.convex.star import QUADRATIC, RUNS, Star, degrees, run
from netrelax._numbers import Array


def colours(star: Star, nodes: Array) -> list[Array]:
    """Sets of nodes with no arc inside any, each by falling degree."""
    order = nodes[np.argsort(-degrees(star)[nodes], kind="stable")]
    colour = np.full(len(star.supply), -1, np.int32)
    _colour_greedily(star, order, colour, np.full(len(colour) + 1, -1))
    order = order[np.argsort(colour[order], kind="stable")]
    return np.split(order, np.flatnonzero(np.diff(colour[order])) + 1)


@kernel
def _colour_greedily(star: Star, order: Array, colour: Array, barred_for: Array) -> None:
    for i in order:
        for k in run(star, i, QUADRATIC, RUNS):
            barred_for[colour[star.other[k]]] = (
                i  # a node without a colour bars the spare last entry
            )
        free = 0
        while barred_for[free] == i:
            free += 1
        colour[i] = free


def shuffled(colour: Array, count: int) -> list[Array]:
    """Deal the nodes to and fro, so that blocks get high and low degrees alike."""
    turn = np.arange(len(colour)) % (2 * count)
    hand = np.minimum(turn, 2 * count - 1 - turn)
    return [np.sort(colour[hand == block]) for block in range(count)]


def runs(star: Star, nodes: Array, count: int) -> list[Array]:
    """Runs of consecutive nodes with equal work. Processors then seldom share a cache line."""
    nodes = np.sort(nodes)
    work = np.cumsum(degrees(star)[nodes] + 1)
    return np.split(
        nodes, np.searchsorted(work, work[-1:].sum() * np.arange(1, count) / count, "right")
    )


def mixed_blocks(star: Star, nodes: Array, count: int) -> list[Array]:
    """Each block has its share of every colour."""
    shares = zip(*(runs(star, colour, count) for colour in colours(star, nodes)), strict=True)
    return [np.sort(np.concatenate(share)) for share in shares]
