"""Random problems on a rectangular grid with arcs both ways between neighbours."""

import math
from dataclasses import dataclass

import numpy as np

from netrelax._generate.netgen import SUPPLY_PER_SOURCE, Netgen, require_ranges
from netrelax._model.columns import MOST_ARCS
from netrelax._model.problem import Problem
from netrelax._util.arrays import Wholes
from netrelax._util.numbers import HUGE
from netrelax._util.random import Random


@dataclass(frozen=True)
class Grid:
    """Nodes are numbered row by row. Sources and sinks lie at random, √nodes of each by default.

    Capacities are raised where a skeleton flow needs it, so that the problem is feasible.
    With `corners` it is El Baz's grid: arcs lead only right and down, from one source in the first
    corner to one sink in the last, and each can carry the whole supply.
    """

    seed: int = Netgen.seed
    rows: int = 8
    columns: int = 8
    sources: int | None = None
    sinks: int | None = None
    min_cost: int = 1
    max_cost: int = 10000
    supply: int | None = None
    min_capacity: int = 1
    max_capacity: int = 1000
    corners: bool = False

    def validate(self) -> None:
        least = 2 if self.corners else 1
        require_ranges(rows=(self.rows, least, MOST_ARCS // 4))
        require_ranges(
            columns=(self.columns, max(least, 3 - self.rows), MOST_ARCS // 4 // self.rows)
        )
        nodes, (sources, sinks, total) = self.rows * self.columns, self._ends()
        require_ranges(
            sources=(sources, 1, 1 if self.corners else nodes - 1),
            sinks=(sinks, 1, 1 if self.corners else nodes - sources),
            supply=(total, max(sources, sinks), HUGE),
            min_cost=(self.min_cost, -HUGE, HUGE),
            max_cost=(self.max_cost, self.min_cost, HUGE),
            min_capacity=(self.min_capacity, 0, HUGE),
            max_capacity=(self.max_capacity, self.min_capacity, HUGE),
        )

    def _ends(self) -> tuple[int, int, int]:
        """How many sources and sinks there are, and the total supply."""
        usual = 1 if self.corners else math.isqrt(self.rows * self.columns)
        sources = usual if self.sources is None else self.sources
        sinks = usual if self.sinks is None else self.sinks
        total = 1 if self.corners else max(SUPPLY_PER_SOURCE * sources, sinks)
        return sources, sinks, total if self.supply is None else self.supply

    def build(self) -> Problem:
        self.validate()
        nodes, (sources, sinks, total) = self.rows * self.columns, self._ends()
        if self.corners:
            return self._corner_to_corner(total)
        random = Random(self.seed)
        places = random.permutation(nodes)[: sources + sinks]
        amounts = random.split(np.array([total, total]), np.array([sources, sinks]))
        supply = np.zeros(nodes, np.int64)
        supply[places] = amounts * np.repeat([1, -1], [sources, sinks])

        near, far = self._neighbours()
        carried = self._skeleton_flow(places, amounts, sources)
        tail, head = np.append(near, far), np.append(far, near)
        order = np.argsort(tail, kind="stable")
        cost = random.between(self.min_cost, self.max_cost, len(tail))
        upper = random.between(self.min_capacity, self.max_capacity, len(tail))
        upper = np.maximum(upper, np.append(carried, -carried)[order])
        return Problem(tail[order], head[order], supply, cost, 0, upper)

    def _neighbours(self) -> tuple[Wholes, Wholes]:
        node = np.arange(self.rows * self.columns).reshape(self.rows, self.columns)
        return np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])

    def _corner_to_corner(self, total: int) -> Problem:
        supply = np.zeros(self.rows * self.columns, np.int64)
        supply[[0, -1]] = total, -total
        tail, head = self._neighbours()
        cost = Random(self.seed).between(self.min_cost, self.max_cost, len(tail))
        return Problem(tail, head, supply, cost, 0, total)

    def _skeleton_flow(self, places: Wholes, amounts: Wholes, sources: int) -> Wholes:
        """Net flow rightwards, then downwards, if each shipment follows a row and then a column."""
        supplied, demanded = np.cumsum(amounts[:sources]), np.cumsum(amounts[sources:])
        ends = np.union1d(supplied, demanded)
        shipment = np.diff(ends, prepend=0)
        from_row, from_column = np.divmod(places[np.searchsorted(supplied, ends)], self.columns)
        to_row, to_column = np.divmod(
            places[sources + np.searchsorted(demanded, ends)], self.columns
        )
        across, down = np.zeros((2, self.rows, self.columns), np.int64)
        np.add.at(across, (from_row, from_column), shipment)
        np.subtract.at(across, (from_row, to_column), shipment)
        np.add.at(down, (from_row, to_column), shipment)
        np.subtract.at(down, (to_row, to_column), shipment)
        return np.append(across.cumsum(axis=1)[:, :-1], down.cumsum(axis=0)[:-1])
