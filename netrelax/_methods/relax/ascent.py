"""The driver that relaxation and the gradient method share: sweep until the check is passed."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from netrelax._costs.arcs import Arcs, best_flows
from netrelax._errors import InputError, ItemError
from netrelax._methods.claims import Point, Search, Task
from netrelax._methods.convex.screening import Screen
from netrelax._methods.convex.star import build_star
from netrelax._methods.options import SweepOptions
from netrelax._methods.relax.steps import Prices, Rule, Tally
from netrelax._methods.relax.sweeper import NodeStep, Sweeper
from netrelax._numbers import Array, as_real, largest

NextRule: TypeAlias = Callable[[Tally, int, float], Rule]

# Surpluses that have not fallen a hundredfold after this many sweeps may have nowhere to go.
_SWEEPS_BEFORE_TEST = 40
# The method has stalled if it sets no record for this many sweeps, and as many as it took before.
_PATIENCE = 20_000
_NO_STEPS = np.empty(0)


def require_strictly_convex(arcs: Arcs, method: str) -> None:
    if (arc := linear_arc(arcs)) is not None:
        cause = (
            f"its cost is not strictly convex, as method {method} needs. Use eps-relax or interior"
        )
        raise ItemError("arc", arc, cause)


def linear_arc(arcs: Arcs) -> int | None:
    is_linear = (arcs.quad == 0) & (arcs.lower < arcs.upper)
    is_linear[arcs.curves["arc"]] = False
    return int(is_linear.argmax()) if is_linear.any() else None


def pinned_node(task: Task, options: SweepOptions) -> int | None:
    if options.pin is None:
        return None
    problem = task.standard.problem
    if task.standard.model.gain is not None:
        raise InputError("option pin does not go with gains, where no price is free to choose.")
    if not 0 <= options.pin - task.first_id < problem.num_nodes:
        raise InputError(f"option pin is {options.pin}, but there is no such node.")
    return options.pin - task.first_id


def make_sweeper(
    task: Task, pin: int | None, node_step: NodeStep, step: Array = _NO_STEPS
) -> Sweeper:
    star, _ = build_star(task.standard.arcs)
    count = len(star.supply)
    price = as_real(task.start.price).copy() if task.start else np.zeros(count)
    nodes = np.arange(count, dtype=np.uint32)
    if pin is not None:
        price, nodes = price - price[pin], np.delete(nodes, pin)
    state = Prices(
        price,
        price.copy() if len(step) else price,
        np.zeros(count),
        np.empty(len(star.other)),
        step,
    )
    return Sweeper(star, state, nodes, node_step, task.monitor)


class Ascent:
    def __init__(self, task: Task, options: SweepOptions, sweeper: Sweeper, screen: Screen) -> None:
        self._task, self._options, self._sweeper, self._screen = task, options, sweeper, screen
        self._pin = pinned_node(task, options)
        self.sweeps = self.moves = 0
        self.target = 0.0
        self.tally = Tally()

    def search(self, next_rule: NextRule, gives_up: Callable[[], bool] = lambda: False) -> Search:
        try:
            yield from self._screen.boundedness()
            yield from self._iterate(next_rule, gives_up)
        finally:
            self._sweeper.close()

    def _iterate(self, next_rule: NextRule, gives_up: Callable[[], bool]) -> Search:
        task, sweeper, monitor = self._task, self._sweeper, self._task.monitor
        first = largest(sweeper.surplus())
        self.target = task.tol * (largest(sweeper.star.supply) or first)
        tally, record, rule = Tally(first), (math.inf, 0), Rule()
        while not monitor.must_stop(self._options.max_iterations) and not self._pin_is_balanced():
            rule = next_rule(tally, self.sweeps, self.target)
            tally = self._sweep(rule)
            is_stuck = not tally.moves and rule.threshold <= self.target
            if (
                self._options.stop == "check"
                and tally.largest <= self.target
                and (is_stuck or not rule.form or _is_settled(tally, first))
            ):
                check = yield self.point()
                assert check
                self.target *= min(
                    max(0.5 * task.tol / max(check.gap, check.feasibility), 0.01), 0.5
                )
                tally = tally._replace(largest=largest(sweeper.surplus()))
                is_stuck &= not self.target > 1e-18 * first
            if gives_up():
                return
            if is_stuck or (self.sweeps >= _SWEEPS_BEFORE_TEST and not tally.largest < first / 100):
                yield from self._screen.feasibility()
            if self.sweeps >= 10 * _SWEEPS_BEFORE_TEST:
                yield from self._screen.feasibility()
            record = (tally.total, self.sweeps) if tally.total < 0.99 * record[0] else record
            if is_stuck or not tally.total < math.inf or self.sweeps > 2 * record[1] + _PATIENCE:
                break
        yield self.point()

    def _sweep(self, rule: Rule) -> Tally:
        monitor = self._task.monitor
        tally, sweeps = self._sweeper.sweep(rule)
        before, self.sweeps, self.moves = (
            self.sweeps,
            self.sweeps + sweeps,
            self.moves + tally.moves,
        )
        self.tally = tally
        monitor.iterations += sweeps
        monitor.counts["node steps"] = self.moves
        monitor.activity = f"surplus {tally.largest:.1e}"
        # Phases grow by a quarter each, so that a long run still has a short log.
        if math.log(self.sweeps, 1.25) // 1 > math.log(before or 0.5, 1.25) // 1:
            detail = f"ω = {rule.omega:.2f}" if rule.omega != 1 else ""
            monitor.log_phase(monitor.activity, detail, tally.largest)
        return tally

    def _pin_is_balanced(self) -> bool:
        """El Baz's test. From prices of 0 all other surpluses have one sign, and this is their sum."""
        if self._options.stop != "pin":
            return False
        return bool(
            abs(self._sweeper.surplus(np.array([self._pin], np.uint32))[self._pin]) <= self.target
        )

    def point(self) -> Point:
        price = self._sweeper.price.copy()
        return Point(best_flows(self._task.standard.arcs, price), price)


def _is_settled(tally: Tally, first: float) -> bool:
    """The maximal and minimal forms move balanced nodes too, so they end when only rounding does."""
    return 0 < tally.largest <= 1e-14 * first
