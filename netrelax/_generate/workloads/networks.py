"""Minimum-cost flows in the shapes of applications. `auto` is tuned with these in view."""

import math

import numpy as np

from netrelax._generate.workloads.parts import Builder, Draws, adjacent, distances, nearest
from netrelax._model.problem import Problem
from netrelax._util.adjacency import components
from netrelax._util.arrays import Wholes


def unwrapping(arcs: int, draw: Draws) -> Problem:
    """Phase unwrapping (Costantini): each loop of four pixels has its residue as its supply."""
    side, net = math.isqrt(arcs // 4) + 1, Builder()
    coherence = (0.65 + 0.2 * draw.field((side, side), 16)).clip(0.05, 0.97)
    turns = 4 * draw.field((side, side), 32) + 0.45 * (1 - coherence) * draw.normal((side, side))
    down, across = (np.rint(np.diff(turns, axis=axis)) for axis in (0, 1))
    residue = np.diff(down, axis=1) - np.diff(across, axis=0)
    loop, ground = net.nodes(side - 1, side - 1), net.nodes()
    net.supply(loop, residue)
    net.supply(ground, -residue.sum())
    one, other = adjacent(np.pad(loop, 1, constant_values=ground))
    trust = np.minimum(*adjacent(np.pad(coherence[1:, 1:], 1, mode="edge")))[one != other]
    net.join_both_ways(one[one != other], other[one != other], cost=1 + 30 * trust * trust)
    return net.min_cost()


def tracking(arcs: int, draw: Draws) -> Problem:
    """Multi-object tracking (Zhang, Li and Nevatia): a unit of flow is one track."""
    objects, ghosts, net = 100, 20, Builder()
    frames, count = arcs // 1100 + 4, objects + ghosts
    source, sink, entry, leaving = (
        net.nodes(),
        net.nodes(),
        net.nodes(frames, count),
        net.nodes(frames, count),
    )
    speed = 1.5 * draw.normal((objects, 2)) + 0.1 * draw.normal((frames, objects, 2)).cumsum(0)
    place = 250 * draw.uniform((frames, count, 2))
    is_seen = draw.uniform((frames, count)) < np.repeat([0.9, 0.0], [objects, ghosts])
    true = (place[0, :objects] + speed.cumsum(0)) % 250 + draw.normal(speed.shape)
    place[is_seen] = true[is_seen[:, :objects]]
    net.join(source, entry, 1, 50_000)
    net.join(
        entry, leaving, 1, np.where(is_seen, -19_000, 5_000) + 10_000 * draw.normal(entry.shape)
    )
    net.join(leaving, sink, 1, 50_000)
    for gap in (1, 2, 3):
        for frame in range(frames - gap):
            later, far = nearest(distances(place[frame], place[frame + gap]), 3)
            row, rank = np.nonzero(far < 12 + 6 * gap)
            cost = 625 * np.square(far[row, rank]) / gap + 15_000 * (gap - 1)
            net.join(leaving[frame, row], entry[frame + gap, later[row, rank]], 1, cost)
    net.join(sink, source, entry.size)
    return net.min_cost()


def production(arcs: int, draw: Draws) -> Problem:
    """Production planning over weeks: plants, depots and customers, with stock and lost sales."""
    weeks, net = arcs // 940 + 2, Builder()
    source, plant, depot, customer = net.nodes(), *(net.nodes(weeks, k) for k in (5, 20, 200))
    sites = [1000 * draw.uniform((k, 2)) for k in (5, 20, 200)]
    season = 0.6 + 0.8 * np.abs(np.arange(weeks) % 52 / 26 - 1)
    demand = np.rint(
        20 * season[:, None] * draw.spread(1.1, 200) * draw.spread(0.3, customer.shape)
    )
    weekly, making = demand.sum() / weeks, draw.whole(900, 1100, 5) + draw.whole(0, 60, plant.shape)
    net.supply(source, demand.sum())
    net.supply(customer, -demand)
    net.join(source, plant, 0.21 * weekly, making)
    net.join(source, plant, 0.04 * weekly, 1.5 * making)
    net.join(plant[:-1], plant[1:], 0.6 * weekly, 8)
    net.join(plant[:-1, :, None], depot[1:, None], weekly / 20, distances(*sites[:2]) / 4)
    net.join(depot[:-1], depot[1:], 0.3 * weekly, draw.whole(8, 15, 20))
    serving, far = nearest(distances(sites[2], sites[1]), 3)
    net.join(depot[:, serving], customer[:, :, None], cost=far)
    net.join(source, customer, cost=10_000)
    return net.min_cost()


def vehicles(arcs: int, draw: Draws) -> Problem:
    """Vehicle scheduling in time and space (Kliewer): wait at a station, or run empty."""
    trips, stations, span, net = arcs // 10 + 1, 40, 8 * 1440, Builder()
    minutes = np.ceil(distances(*[40 * draw.uniform((stations, 2))] * 2)).astype(np.int64)
    start, end = (draw.weighted(draw.spread(0.5, stations), trips) for _ in range(2))
    clock = (480 + 285 * draw.whole(0, 2, trips) + 100 * draw.normal(trips)).clip(240, 1400)
    leaves = 1440 * draw.whole(0, 6, trips) + clock.astype(np.int64)
    stamps = [start * span + leaves, end * span + leaves + 10 + 3 * minutes[start, end] // 2]
    # Each station's timeline has an event at either end of the week.
    borders = span * np.arange(stations)[:, None] + [0, span - 1]
    event = np.unique(np.concatenate([*stamps, borders.ravel()]))
    node, depot = net.nodes(len(event)), net.nodes(2)
    for stamp, amount in zip(stamps, (-1, 1), strict=True):
        net.supply(np.searchsorted(event, stamp), amount)
    station, time = np.divmod(event, span)
    stays = node[:-1][np.diff(station) == 0]
    net.join(stays, stays + 1, cost=time[stays + 1] - time[stays])
    arrival = np.searchsorted(event, np.unique(stamps[1]))
    target, run = (each[station[arrival], 1:] for each in nearest(minutes, 9))
    met = np.searchsorted(event, target * span + time[arrival, None] + run)
    net.join(arrival[:, None], met, cost=5 * run + time[met] - time[arrival, None])
    first, last = np.searchsorted(event, borders).T
    net.join(depot[0], first)
    net.join(last, depot[1])
    net.join(depot[1], depot[0], cost=100_000)
    return net.min_cost()


def cluster(arcs: int, draw: Draws) -> Problem:
    """Cluster scheduling (Quincy): a task runs near its data, elsewhere, or not yet."""
    racks, slots, net = arcs // 2500 + 1, 12, Builder()
    tasks = 270 * racks
    sink, anywhere, rack, machine = net.nodes(), net.nodes(), net.nodes(racks), net.nodes(racks, 25)
    job, task = net.nodes(tasks // 80), net.nodes(tasks)
    owner, data = (
        np.sort(draw.weighted(draw.spread(2, len(job)), tasks)),
        400 * draw.spread(1.4, tasks),
    )
    liked = draw.weighted(draw.spread(1.4, machine.size), (tasks, 5))
    net.supply(task, 1)
    net.supply(sink, -tasks)
    net.join(anywhere, rack, 25 * slots)
    net.join(rack[:, None], machine, slots)
    net.join(machine, sink, slots)
    net.join(job, sink)
    net.join(
        task[:, None],
        machine.ravel()[liked],
        1,
        data[:, None] * (0.2 + 1.2 * draw.uniform(liked.shape)),
    )
    net.join(
        task[:, None],
        rack[liked[:, :2] // 25],
        1,
        data[:, None] * (1.4 + draw.uniform((tasks, 2)) / 2),
    )
    net.join(task, anywhere, 1, 2 * data)
    net.join(task, job[owner], 1, 2 * data + draw.whole(1, 3000, len(job))[owner])
    return net.min_cost()


def payments(arcs: int, draw: Draws) -> Problem:
    """A payment over a network of channels with a few large hubs. Each channel has five prices."""
    net = Builder()
    node = net.nodes(arcs // 40 + 4)[draw.permutation(arcs // 40 + 4)]
    rank = np.arange(1.0, len(node) + 1)
    weight = 1 / np.sqrt(rank * np.sqrt(rank))
    one = np.append(node, node[draw.weighted(weight, 3 * len(node))])
    other = node[draw.weighted(weight, len(one))]
    one, other = one[one != other, None], other[one != other, None]
    piece = np.ceil(30 * draw.spread(2.1, one.shape))
    for tail, head in ((one, other), (other, one)):
        net.join(
            tail, head, piece, 100_000 / piece * np.arange(1, 6) + 55 * draw.spread(2.1, one.shape)
        )
    return net.routing(node[len(node) // 100], node[len(node) // 50 + 1], 0.3)


def torus(arcs: int, draw: Draws) -> Problem:
    """Rings with long, narrow, dear arcs along them and cheap ones across, after GOTO."""
    rings, net = math.isqrt(math.isqrt(arcs)) + 3, Builder()
    source, node, sink = net.nodes(), net.nodes(rings, arcs // (7 * rings) + 6), net.nodes()
    for hop in range(1, 6):
        ring = np.pad(node, ((0, 0), (hop, hop)), constant_values=(source, sink))
        shape = rings, ring.shape[1] - hop
        capacity = np.ceil(draw.whole(1, 1000, shape) / 3 ** (hop - 1))
        net.join(ring[:, :-hop], ring[:, hop:], capacity, draw.whole(0, 10_000, shape))
    for hop in (1, 2):
        net.join(
            node,
            np.roll(node, hop, 0),
            draw.whole(1, 1000, node.shape),
            draw.whole(0, 8, node.shape),
        )
    return net.routing(source, sink)


def wide_grid(arcs: int, draw: Draws) -> Problem:
    """The cheapest maximum flow across 16 columns, after GRIDGRAPH."""
    return _across(arcs // 32 + 1, 16, draw)


def long_grid(arcs: int, draw: Draws) -> Problem:
    """The same along 16 rows."""
    return _across(16, arcs // 32 + 2, draw)


def _across(rows: int, columns: int, draw: Draws) -> Problem:
    net = Builder()
    source, node, sink = net.nodes(), net.nodes(rows, columns), net.nodes()
    tail, head = adjacent(node)
    net.join(source, node[:, 0], 2000)
    net.join(tail, head, draw.whole(1, 1000, len(tail)), draw.whole(1, 10_000, len(tail)))
    net.join(node[:, -1], sink, 2000)
    return net.routing(source, sink)


def roads(arcs: int, draw: Draws) -> Problem:
    """As much traffic as fits between some places of a road map, in the least time."""
    net, places = _road_map(arcs, draw, has_capacities=True)
    source, sink = net.nodes(), net.nodes()
    net.join(source, places[0], 1000)
    net.join(places[1], sink, 1000)
    return net.routing(source, sink)


def road_paths(arcs: int, draw: Draws) -> Problem:
    """One vehicle from each of some places of a road map to one of some others."""
    net, places = _road_map(arcs, draw, has_capacities=False)
    net.supply(places, [[1], [-1]])
    return net.min_cost()


def _road_map(arcs: int, draw: Draws, has_capacities: bool) -> tuple[Builder, Wholes]:
    """Two thirds of a grid's streets, and two rows of places that are connected."""
    side, net = math.isqrt(3 * arcs // 8) + 3, Builder()
    node = net.nodes(side, side)
    is_built = draw.uniform(2 * side * (side - 1)) < 0.66
    one, other = (ends[is_built] for ends in adjacent(node))
    speed = 40 + 20 * draw.weighted(np.array([0.6, 0.2, 0.15, 0.05]), len(one))
    length = (2 + draw.field(node.shape, 24).clip(-1.7, 2)).ravel()[one] * draw.spread(
        0.8, len(one)
    )
    net.join_both_ways(
        one, other, speed if has_capacities else math.inf, 1 + 20_000 * length / speed
    )
    part = components(one.astype(np.uint32), other.astype(np.uint32), node.size)
    mainland = np.flatnonzero(part == np.bincount(part).argmax())
    return net, mainland[draw.whole(0, len(mainland) - 1, (2, side // 10 + 1))]
