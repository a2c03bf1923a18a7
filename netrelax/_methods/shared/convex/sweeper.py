"""Sweeps of a node step over all the nodes, under each schedule."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from netrelax._methods.shared.convex.star import Star, build_star, neighbours_of, surpluses
from netrelax._methods.shared.forest_start import with_forest_start
from netrelax._protocol.options import SweepOptions
from netrelax._protocol.task import Task
from netrelax._schedules.blocks import colours, in_portions, runs, shuffled
from netrelax._schedules.choice import helping_threads, make_runner, thread_count
from netrelax._schedules.runner import Runner, Shared, Tally, combined
from netrelax._util.arrays import Array, Ids, Reals
from netrelax._util.numbers import as_real, largest
from netrelax._util.threads import Team, in_parallel

NEWTON, EXACT, TSENG = range(3)
# A node's surplus is worked out at every visit, or its neighbours keep it up to date.
RECOMPUTED, UPDATED, UPDATED_ATOMICALLY = range(3)


class Rule(NamedTuple):
    """How the nodes are to move in one sweep."""

    threshold: float = 0.0  # smaller surpluses are left alone
    omega: float = 1.0
    line_search: int = NEWTON
    form: float = 0.0  # 1 for the highest balancing price, -1 for the lowest
    bookkeeping: int = RECOMPUTED
    is_current: bool = False  # whether the stored surpluses can be believed


class Prices(NamedTuple):
    """What a node step reads and writes."""

    price: Reals
    new_price: Reals  # the same array, unless all nodes are to move at once
    surplus: Reals
    scratch: Reals  # as long as the highest degree, and each thread's own
    step: Reals  # the gradient method's price for each unit of surplus; empty for relaxation


NodeStep: TypeAlias = Callable[[Star, Prices, Array, Rule], tuple[float, float, int]]

_ALWAYS_UPDATED = {"sync-locked": UPDATED_ATOMICALLY, "sync-unlocked": UPDATED}
# Telling the neighbours of each move costs more than visiting every node, unless at most this
# share of them moves. On threads it costs more still: they take cache lines from one another.
_FEW_MOVES = {None: 0.25, "async": 0.1}
_NOTHING = np.empty(0)


class Sweeper:
    """The serial schedule. The others build on it."""

    def __init__(
        self, task: Task, star: Star, nodes: Ids, node_step: NodeStep, step: Reals, spare: int = 0
    ) -> None:
        self.star, self.nodes, self._graph = star, nodes, neighbours_of(star)
        self._node_step, self._monitor = node_step, task.monitor
        count = len(star.supply)
        price = np.zeros(count + spare)
        if task.start:
            price[:count] = as_real(task.start.price)
        is_gradient = len(step) > 0
        self._moves_at_once = task.schedule == "jacobi" or (
            is_gradient and task.schedule in (None, "sync")
        )
        new_price = price.copy() if self._moves_at_once else price
        scratch = np.empty(self._graph.degrees.max(initial=0))
        self._state = Prices(price, new_price, np.zeros(count), scratch, step)
        self._schedule = task.schedule
        self._may_update = not task.partition.is_distributed and not is_gradient
        self._moving_share, self._updating_sweeps = 1.0, 0
        self._helpers = helping_threads(task)
        self._portions = in_portions(self._graph, nodes)
        self._partition = task.partition

    def sweep(self, rule: Rule) -> tuple[Tally, int]:
        """Returns what the last sweep met, with the moves of all, and the number of sweeps."""
        tally, sweeps = self._sweep(self._with_bookkeeping(rule))
        self._moving_share = tally.moves / max(sweeps * len(self.nodes), 1)
        return tally, sweeps

    def price(self) -> Reals:
        return self._state.price[: len(self.star.supply)].copy()

    def largest_surplus(self, nodes: Ids | None = None) -> float:
        """Of these nodes, or of all, worked out afresh: surpluses kept up to date gather errors."""
        nodes = np.arange(self._partition.owned, dtype=np.uint32) if nodes is None else nodes
        price, _, surplus, scratch, _ = self._state
        in_parallel(
            lambda part: surpluses(self.star, price, np.empty_like(scratch), part, surplus),
            np.array_split(nodes, self._helpers if len(nodes) > 1 else 1),
        )
        return float(self._partition.max(largest(surplus[nodes])))

    def close(self) -> None:
        """Give up whatever the schedule holds."""

    def _with_bookkeeping(self, rule: Rule) -> Rule:
        if rule.form or not self._may_update:
            return rule
        if self._schedule in _ALWAYS_UPDATED:
            return rule._replace(bookkeeping=_ALWAYS_UPDATED[self._schedule], is_current=True)
        limit = _FEW_MOVES.get(self._schedule, 0) * (2 if self._updating_sweeps else 1)
        if self._moving_share >= limit:
            self._updating_sweeps = 0
            return rule
        # A full sweep brings the surpluses up to date. A thread may be a sweep behind the rule.
        self._updating_sweeps += 1
        is_current = self._updating_sweeps > (2 if self._schedule else 1)
        return rule._replace(bookkeeping=UPDATED, is_current=is_current)

    def _sweep(self, rule: Rule) -> tuple[Tally, int]:
        tally = self._visit_all(self._portions, rule)
        self._commit()
        return tally, 1

    def _visit(self, nodes: Ids, rule: Rule) -> Tally:
        state = self._state._replace(scratch=np.empty_like(self._state.scratch))
        return Tally(*self._node_step(self.star, state, nodes, rule))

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
        self, task: Task, star: Star, nodes: Ids, node_step: NodeStep, step: Reals
    ) -> None:
        super().__init__(task, star, nodes, node_step, step)
        threads = thread_count(task)
        stages = (
            [runs(self._graph, nodes, threads)]
            if self._moves_at_once
            else [shuffled(colour, threads) for colour in colours(self._graph, nodes)]
        )
        self._stages = [
            [in_portions(self._graph, block) for block in stage if len(block)]
            for stage in stages
            if sum(map(len, stage))
        ]
        self._team = Team(threads)

    def _sweep(self, rule: Rule) -> tuple[Tally, int]:
        visit = functools.partial(self._visit_all, rule=rule)
        tally = combined([each for stage in self._stages for each in self._team.map(visit, stage)])
        self._commit()
        if rule.bookkeeping == RECOMPUTED:
            # Summed in one order, so that ω does not depend on the number of threads.
            tally = tally._replace(total=float(np.abs(self._state.surplus[self.nodes]).sum()))
        return tally, 1

    def close(self) -> None:
        self._team.close()


class _ThroughRunner(Sweeper):
    """Asynchronous threads, the simulator or MPI ranks make the sweeps."""

    def __init__(
        self, task: Task, star: Star, runner: Runner, nodes: Ids, node_step: NodeStep, step: Reals
    ) -> None:
        star = star._replace(other=runner.graph.other)
        super().__init__(task, star, nodes, node_step, step, runner.spare_prices)
        self._runner = runner
        runner.attach(
            self._visit,
            Shared(self._state.price, _NOTHING, np.empty(0, np.bool_), self._state.new_price),
        )

    def _sweep(self, rule: Rule) -> tuple[Tally, int]:
        return self._runner.round(rule)

    def price(self) -> Reals:
        self._runner.pause()
        return super().price()

    def largest_surplus(self, nodes: Array | None = None) -> float:
        # A thread can read the pin's surplus as it goes, and a simulation's observer can too.
        if nodes is None or not self._runner.is_observable:
            self._runner.pause()
        return super().largest_surplus(nodes)

    def close(self) -> None:
        self._runner.close()


def make_sweeper(
    task: Task, options: SweepOptions, pin: int | None, node_step: NodeStep, step: Reals = _NOTHING
) -> Sweeper:
    """`pin` is a node that no step may move; `step` makes it the gradient method."""
    if options.stop != "pin":  # that test needs prices that start at 0
        task = with_forest_start(task)
    star, places = build_star(task.standard.arcs, threads=helping_threads(task))
    nodes = np.arange(task.partition.owned, dtype=np.uint32)
    if pin is not None:
        nodes = np.delete(nodes, pin)
        if task.start:
            task = task._replace(
                start=task.start._replace(price=task.start.price - task.start.price[pin])
            )
    if task.partition.is_distributed or task.schedule in ("async", "simulated"):
        graph, no_mates = neighbours_of(star), np.empty(0, np.uint32)
        runner = make_runner(task, options, graph, no_mates, nodes, places, not len(step))
        return _ThroughRunner(task, star, runner, nodes, node_step, step)
    return (_InStep if task.schedule else Sweeper)(task, star, nodes, node_step, step)
