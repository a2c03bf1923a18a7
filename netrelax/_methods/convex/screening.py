"""Find out whether a convex problem has an optimum at all, from two linear problems.

Feasibility depends on the bounds alone. The problem is unbounded if a circulation pays at the
slopes that the costs tend to, in the directions that have no bound.
"""

from collections.abc import Iterator

import numpy as np

from netrelax._costs.arcs import Arcs, arcs_of, endless_slopes, open_bounds
from netrelax._methods.claims import Cut, Cycle, Point, Ray, Search, Task, Weights
from netrelax._methods.eps_relax.linear import search_linear
from netrelax._methods.interior.points import ever_better_points
from netrelax._methods.options import EpsRelaxOptions, InteriorOptions
from netrelax._model import Model
from netrelax._numbers import Array, canonical, largest

# Bounds at which the cost is infinite are drawn in by this share.
_OPEN_MARGIN = 1e-12
_PRICE_LEVELS = 8
# Curves that only tend to their last slope are favoured by this share of the largest slope.
_LIMIT_FAVOUR = 1e-11


class Screen:
    """Each test is made once at most. If it finds a proof, the solver ends the method."""

    def __init__(self, task: Task) -> None:
        self._task, self._arcs = task, task.standard.arcs
        self.flow: Array | None = None
        self._is_tested = False

    def before_start(self) -> Search:
        """The tests whose failure a method would not notice."""
        yield from self._boundedness()
        if len(self._arcs.curves) and any(map(len, open_bounds(self._arcs))):
            yield from self.feasibility()

    def _boundedness(self) -> Search:
        arcs = self._arcs
        can_pay = len(arcs.curves) or largest(arcs.lower) == np.inf or arcs.cost.min(initial=0) < 0
        if not can_pay:
            return
        falling, rising = endless_slopes(arcs)
        sides = np.flatnonzero(rising < np.inf), np.flatnonzero(falling > -np.inf)
        endless, forward = np.concatenate(sides), np.repeat([True, False], list(map(len, sides)))
        slope = np.append(rising[sides[0]], falling[sides[1]])
        if len(arcs.curves):
            favour = _LIMIT_FAVOUR * (largest(slope) or 1) * (arcs.row[endless] >= 0)
            slope -= np.where(forward, favour, -favour)
        if not (np.where(forward, slope, -slope) < 0).any():
            return
        upper, lower = np.where(forward, np.inf, 0), np.where(forward, 0, -np.inf)
        columns = map(canonical, (np.zeros(len(arcs.supply)), slope, lower, upper))
        model = Model(arcs.tail[endless], arcs.head[endless], *columns)
        if len(arcs.gain):
            yield from self._ray(model._replace(gain=arcs.gain[endless]), endless)
            return
        for claim in self._linear_search(model):
            if isinstance(claim, Cycle):
                yield from self.feasibility()
                if self.flow is not None:
                    yield Cycle(endless[claim.arcs], claim.forward, self.flow)
            return

    def feasibility(self, price: Array | None = None) -> Search:
        """`price` is where the method has got to."""
        if self._is_tested:
            return
        self._is_tested = True
        model, arcs = self._task.standard.model, self._arcs
        model = Model(*model[:3], np.zeros(len(arcs.tail), np.int64), model.lower, model.upper)
        if len(arcs.curves):
            lower, upper = _drawn_in(arcs)
            model = model._replace(lower=canonical(lower), upper=canonical(upper))
        if len(arcs.gain):
            yield from self._weights(model._replace(gain=arcs.gain))
            return
        for claim in self._linear_search(model):
            if isinstance(claim, Point):
                self.flow = claim.flow
                return
            yield claim

    def _linear_search(self, model: Model) -> Search:
        return search_linear(model, EpsRelaxOptions(), self._task.monitor.aside())

    def _weights(self, model: Model) -> Search:
        """Let loops add and remove flow at every node, at a cost of 1. Prices are the weights."""
        count, nodes = len(model.tail), np.arange(len(model.supply))
        model = model.with_arcs(np.tile(nodes, 2), np.tile(nodes, 2), 1, 0, np.inf)
        assert model.gain is not None
        model.gain[count:] = np.repeat([2.0, 0.0], len(nodes))
        for point in _interior_points(model, self._task):
            self.flow = point.flow[:count]
            if not point.flow[count:].any():
                return
            yield Weights(point.price)

    def _ray(self, model: Model, endless: Array) -> Search:
        """The best circulation within bounds of ±1 is a ray if it pays."""
        boxed = model._replace(lower=np.sign(model.lower), upper=np.sign(model.upper))
        for point in _interior_points(boxed, self._task):
            costs = model.cost * point.flow
            if not costs.sum() < -np.sqrt(self._task.tol) * largest(costs):
                return
            yield from self.feasibility()
            if self.flow is not None:
                yield Ray(np.bincount(endless, point.flow, len(self._arcs.tail)), self.flow)


class _PriceScreen(Screen):
    """For ranks, none of which sees the whole network. Where flow is stuck, prices run away."""

    def before_start(self) -> Search:
        yield from ()

    def feasibility(self, price: Array | None = None) -> Search:
        if price is not None:
            world = self._task.standard.world
            low = -world.max(-price.min(initial=np.inf))
            high = world.max(price.max(initial=-np.inf))
            for level in np.linspace(low, high, _PRICE_LEVELS + 2)[1:-1]:
                yield Cut(price > level)


def make_screen(task: Task) -> Screen:
    return _PriceScreen(task) if task.is_distributed else Screen(task)


def _interior_points(model: Model, task: Task) -> Iterator[Point]:
    points = ever_better_points(
        arcs_of(model), task.tol / 100, InteriorOptions(), task.monitor.aside()
    )
    return filter(None, points)


def _drawn_in(arcs: Arcs) -> tuple[Array, Array]:
    lower, upper = arcs.lower.copy(), arcs.upper.copy()
    at_lower, at_upper = open_bounds(arcs)
    lower[at_lower] += _OPEN_MARGIN * np.abs(lower[at_lower])
    upper[at_upper] -= _OPEN_MARGIN * np.abs(upper[at_upper])
    return np.minimum(lower, upper), upper
