"""The driver that relaxation and the gradient method share: sweep until the check is passed."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from netrelax._costs.arcs import Arcs, best_flows
from netrelax._errors import InputError, ItemError
from netrelax._methods.claims import Point, Search, Task
from netrelax._methods.convex.screening import Screen
from netrelax._methods.options import SweepOptions
from netrelax._methods.relax.steps import Rule
from netrelax._methods.relax.sweeper import Sweeper
from netrelax._numbers import Array, largest
from netrelax._parallel.runner import Tally

NextRule: TypeAlias = Callable[[Tally, int, float], Rule]

# Surpluses that have not fallen a hundredfold after this many sweeps may have nowhere to go.
_SWEEPS_BEFORE_TEST = 40
# The method has stalled if it sets no record for this many sweeps, and as many as it took before.
_PATIENCE = 20_000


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
    world = task.standard.world
    if world.max(task.standard.model.gain is not None):
        raise InputError("option pin does not go with gains, where no price is free to choose.")
    if not 0 <= options.pin - task.first_id < world.sum(world.owned):
        raise InputError(f"option pin is {options.pin}, but there is no such node.")
    return world.local(options.pin - task.first_id)


class Ascent:
    def __init__(self, task: Task, options: SweepOptions, sweeper: Sweeper, screen: Screen) -> None:
        self._task, self._options, self._sweeper, self._screen = task, options, sweeper, screen
        self._pin = pinned_node(task, options)
        self.sweeps = self.moves = 0
        self.target = 0.0
        self.tally = Tally()

    def search(self, next_rule: NextRule, gives_up: Callable[[], bool] = lambda: False) -> Search:
        try:
            yield from self._screen.before_start()
            yield from self._iterate(next_rule, gives_up)
        finally:
            self._sweeper.close()

    def _iterate(self, next_rule: NextRule, gives_up: Callable[[], bool]) -> Search:
        task, monitor, world = self._task, self._task.monitor, self._task.standard.world
        first = self._largest_surplus()
        self.target = task.tol * (world.max(largest(self._sweeper.star.supply)) or first)
        tally, record, next_test = Tally(first), (math.inf, 0), _SWEEPS_BEFORE_TEST
        while not monitor.must_stop(self._options.max_iterations) and not self._pin_is_balanced():
            rule = next_rule(tally, self.sweeps, self.target)
            tally = self._sweep(rule)
            is_stuck = not tally.moves and rule.threshold <= self.target
            # The maximal and minimal forms move balanced nodes too, until only rounding does.
            is_settled = is_stuck or not rule.form or 0 < tally.largest <= 1e-14 * first
            if self._options.stop == "check" and tally.largest <= self.target and is_settled:
                check = yield self.point()
                assert check
                tally = tally._replace(largest=self._largest_surplus(self._sweeper.nodes))
                if tally.largest <= 2 * self.target:
                    error = max(check.gap, check.feasibility)
                    self.target *= min(max(0.5 * task.tol / error, 0.01), 0.5)
                is_stuck &= not self.target > 1e-18 * first
            elif is_stuck:
                # Threads can lose an update of a surplus, or stop before one reaches them.
                tally = tally._replace(largest=self._largest_surplus(self._sweeper.nodes))
                is_stuck = not self._sweep(rule).moves and tally.largest > self.target
            if gives_up():
                return
            is_due = self.sweeps >= next_test
            is_slow = is_due and (tally.largest > first / 100 or next_test > _SWEEPS_BEFORE_TEST)
            next_test *= 4 if is_due else 1
            if is_stuck or is_slow:
                yield from self._screen.feasibility(self._sweeper.price())
            record = (tally.total, self.sweeps) if tally.total < 0.99 * record[0] else record
            if is_stuck or not tally.total < math.inf or self.sweeps > 2 * record[1] + _PATIENCE:
                break
        yield self.point()

    def _largest_surplus(self, nodes: Array | None = None) -> float:
        return float(self._task.standard.world.max(largest(self._sweeper.surplus(nodes))))

    def _sweep(self, rule: Rule) -> Tally:
        monitor = self._task.monitor
        tally, sweeps = self._sweeper.sweep(rule)
        before, self.tally = self.sweeps, tally
        self.sweeps += sweeps
        self.moves += tally.moves
        monitor.iterations += sweeps
        monitor.counts["node steps"] = self.moves
        monitor.activity = f"surplus {tally.largest:.1e}"
        # Phases grow by a quarter each, so that a long run still has a short log.
        if math.log(self.sweeps, 1.25) // 1 > math.log(before or 0.5, 1.25) // 1:
            detail = f"ω = {rule.omega:.2f}" if rule.omega != 1 else ""
            monitor.log_phase(monitor.activity, detail, tally.largest)
        return tally

    def _pin_is_balanced(self) -> bool:
        """El Baz's test. From prices of 0 the other surpluses have one sign, and sum to this."""
        if self._options.stop != "pin":
            return False
        pins = np.array([self._pin] * (self._pin is not None), np.uint32)
        return self._largest_surplus(pins) <= self.target

    def point(self) -> Point:
        price = self._sweeper.price()
        return Point(best_flows(self._task.standard.arcs, price), price)
