"""Sweeps of a node step over all the nodes, under each schedule."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from netrelax._methods.claims import Task
from netrelax._methods.convex.star import Star, build_star, surpluses
from netrelax._methods.options import SweepOptions
from netrelax._methods.relax.steps import RECOMPUTED, UPDATED, UPDATED_ATOMICALLY, Prices, Rule
from netrelax._numbers import Array, as_real
from netrelax._parallel.blocks import colours, runs, shuffled
from netrelax._parallel.runner import Runner, Shared, Tally, combined, in_portions
from netrelax._parallel.schedules import make_runner, thread_count
from netrelax._parallel.threads import Team

NodeStep: TypeAlias = Callable[[Star, Prices, Array, Rule], tuple[float, float, int]]

_BOOKKEEPING = {
    "sync-locked": UPDATED_ATOMICALLY,
    "sync-unlocked": UPDATED,
    "async": UPDATED,
    None: UPDATED,
}
_NOTHING = np.empty(0)


class Sweeper:
    """The serial schedule. The others build on it."""

    def __init__(
        self, task: Task, star: Star, nodes: Array, node_step: NodeStep, step: Array, spare: int = 0
    ) -> None:
        self.star, self.nodes, self._node_step, self._monitor = (
            star,
            nodes,
            node_step,
            task.monitor,
        )
        count = len(star.supply)
        price = np.zeros(count + spare)
        if task.start:
            price[:count] = as_real(task.start.price)
        is_gradient = len(step) > 0
        self._moves_at_once = task.schedule == "jacobi" or (
            is_gradient and task.schedule in (None, "sync")
        )
        new_price = price.copy() if self._moves_at_once else price
        self._state = Prices(price, new_price, np.zeros(count), np.empty(len(star.other)), step)
        self._bookkeeping = (
            RECOMPUTED if task.is_distributed else _BOOKKEEPING.get(task.schedule, RECOMPUTED)
        )
        self._portions = in_portions(star, nodes)
        self._own = np.arange(task.standard.world.owned, dtype=np.uint32)

    def sweep(self, rule: Rule) -> tuple[Tally, int]:
        """Returns what the last sweep met, with the moves of all, and the number of sweeps."""
        tally = self._visit_all(self._portions, rule)
        self._commit()
        return tally, 1

    def price(self) -> Array:
        return self._state.price[: len(self.star.supply)].copy()

    def surplus(self, nodes: Array | None = None) -> Array:
        """The true surpluses of these nodes, or of all. Those kept up to date gather rounding."""
        nodes = self._own if nodes is None else nodes
        surpluses(self.star, self._state.price, self._state.base, nodes, self._state.surplus)
        found: Array = self._state.surplus[nodes]
        return found

    def close(self) -> None:
        """Give up whatever the schedule holds."""

    def _visit(self, nodes: Array, rule: Rule) -> Tally:
        rule = rule._replace(bookkeeping=RECOMPUTED if rule.form else self._bookkeeping)
        return Tally(*self._node_step(self.star, self._state, nodes, rule))

    def _visit_all(self, portions: list[Array], rule: Rule) -> Tally:
        return combined(
            [self._visit(nodes, rule) for nodes in portions if not self._monitor.stopped]
        )

    def _commit(self) -> None:
        if self._moves_at_once:
            self._state.price[:] = self._state.new_price


class _InStep(Sweeper):
    """Threads share each colour, or all the nodes if they move at once, and meet after it."""

    def __init__(
        self, task: Task, star: Star, nodes: Array, node_step: NodeStep, step: Array
    ) -> None:
        super().__init__(task, star, nodes, node_step, step)
        threads = thread_count(task)
        stages = (
            [runs(star, nodes, threads)]
            if self._moves_at_once
            else [shuffled(colour, threads) for colour in colours(star, nodes)]
        )
        self._stages = [
            [in_portions(star, block) for block in stage if len(block)]
            for stage in stages
            if sum(map(len, stage))
        ]
        self._team = Team(threads)

    def sweep(self, rule: Rule) -> tuple[Tally, int]:
        tally = combined(
            [
                self._team.map(lambda block: self._visit_all(block, rule), stage)
                for stage in self._stages
            ]
        )
        self._commit()
        if self._bookkeeping == RECOMPUTED or rule.form:
            # Summed in one order, so that ω does not depend on the number of threads.
            tally = tally._replace(total=float(np.abs(self._state.surplus[self.nodes]).sum()))
        return tally, 1

    def close(self) -> None:
        self._team.close()


class _ThroughRunner(Sweeper):
    def __init__(
        self, task: Task, runner: Runner, nodes: Array, node_step: NodeStep, step: Array
    ) -> None:
        super().__init__(task, runner.star, nodes, node_step, step, runner.spare_prices)
        self._runner = runner
        runner.attach(
            self._visit, Shared(self._state.price, _NOTHING, _NOTHING, self._state.new_price)
        )

    def sweep(self, rule: Rule) -> tuple[Tally, int]:
        return self._runner.round(rule)

    def price(self) -> Array:
        self._runner.pause()
        return super().price()

    def surplus(self, nodes: Array | None = None) -> Array:
        # A thread can read the pin's surplus as it goes, and a simulation's observer can too.
        if nodes is None or not self._runner.is_observable:
            self._runner.pause()
        return super().surplus(nodes)

    def close(self) -> None:
        self._runner.close()


def make_sweeper(
    task: Task, options: SweepOptions, pin: int | None, node_step: NodeStep, step: Array = _NOTHING
) -> Sweeper:
    """`pin` is a node that no step may move; `step` makes it the gradient method."""
    star, places = build_star(task.standard.arcs)
    nodes = np.arange(task.standard.world.owned, dtype=np.uint32)
    if pin is not None:
        nodes = np.delete(nodes, pin)
        if task.start:
            task = task._replace(
                start=task.start._replace(price=task.start.price - task.start.price[pin])
            )
    if task.is_distributed or task.schedule in ("async", "simulated"):
        runner = make_runner(task, options, star, np.empty(0, np.uint32), nodes, places)
        return _ThroughRunner(task, runner, nodes, node_step, step)
    return (_InStep if task.schedule else Sweeper)(task, star, nodes, node_step, step)
