"""Sweeps of a node step over all the nodes, one after another or all at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from netrelax._methods.convex.star import Star, degrees, surpluses
from netrelax._methods.relax.steps import RECOMPUTED, UPDATED, Prices, Rule, Tally
from netrelax._monitor import WORK_PER_CALL, Monitor
from netrelax._numbers import Array

NodeStep: TypeAlias = Callable[[Star, Prices, Array, Rule], tuple[float, float, int]]


def combined(tallies: list[Tally]) -> Tally:
    largest, total, moves = zip(Tally(), *tallies, strict=True)
    return Tally(max(largest), sum(total), sum(moves))


def in_portions(star: Star, nodes: Array) -> list[Array]:
    """Split the nodes so that a kernel gets through each part quickly. Curves are dearer."""
    work = np.cumsum(degrees(star)[nodes] + 1) // (WORK_PER_CALL // (8 if len(star.curves) else 1))
    return np.split(nodes, np.flatnonzero(np.diff(work)) + 1)


class Sweeper:
    """The serial schedule. The others build on it."""

    # Sweeps that are worth doing before the driver looks again.
    batch = 1

    def __init__(
        self, star: Star, state: Prices, nodes: Array, node_step: NodeStep, monitor: Monitor
    ) -> None:
        self.star, self.state, self.nodes = star, state, nodes
        self.node_step, self.monitor = node_step, monitor
        self._portions = in_portions(star, nodes)
        self._everyone = np.arange(len(star.supply), dtype=np.uint32)
        self.bookkeeping = UPDATED if state.new_price is state.price else RECOMPUTED

    @property
    def price(self) -> Array:
        return self.state.price[: len(self.star.supply)]

    def sweep(self, rule: Rule) -> tuple[Tally, int]:
        """Returns what the last sweep met, with the moves of all, and how many sweeps there were."""
        tally = self.visit(self._portions, rule)
        self.commit()
        return tally, 1

    def visit(self, portions: list[Array], rule: Rule) -> Tally:
        rule = rule._replace(bookkeeping=RECOMPUTED if rule.form else self.bookkeeping)
        tallies = []
        for nodes in portions:
            if not self.monitor.stopped:
                tallies.append(Tally(*self.node_step(self.star, self.state, nodes, rule)))
        return combined(tallies)

    def commit(self) -> None:
        if self.state.new_price is not self.state.price:
            self.state.price[:] = self.state.new_price

    def surplus(self, nodes: Array | None = None) -> Array:
        """The true surpluses, of these nodes at least. Those kept up to date gather rounding."""
        state = self.state
        surpluses(
            self.star,
            state.price,
            state.base,
            self._everyone if nodes is None else nodes,
            state.surplus,
        )
        return state.surplus

    def close(self) -> None:
        """Give up whatever the schedule holds."""
