"""Mehrotra's predictor-corrector method over weighted Laplacian systems.

It follows the central path: slope - tension = push_up - push_down on every arc, each multiplier
times its bound's distance equal to a barrier μ that falls to 0, and flow conserved in the limit.
Surpluses fall no faster than μ. That keeps the prices bounded where no flow is strictly interior.
"""

import math

import numpy as np

from netrelax._methods.interior import passes
from netrelax._methods.interior.curved import fit_quadratics
from netrelax._methods.interior.laplacian import Laplacian
from netrelax._methods.interior.passes import Local, Newton
from netrelax._methods.interior.start import restarting_point, starting_point
from netrelax._methods.shared.convex.scales import Scales
from netrelax._model.costs.arcs import Arcs
from netrelax._protocol.claims import Point
from netrelax._protocol.monitor import Monitor
from netrelax._util.arrays import Reals
from netrelax._util.numbers import largest

# Bounds the weight of a linear arc that is far from its bounds, in typical flows per price.
# With gains no forest mends the rounding errors of such arcs. It is relaxed if it holds steps back.
_DAMPING = 1e-12
_DAMPING_WITH_GAINS = 1e-9
_GROUND = 1e-14
# A step goes this share of the way to the nearest bound; less if that is near, to stay central.
_STEP_SHARE = 0.995
_LEAST_STEP_SHARE = 0.8
_SHORT_STEP = 0.05
# Among a million arcs some always block a step. So the first steps are long: up to this many times
# the safe one, with the blocking arcs held short of their bounds. Later steps mend the residuals.
# Below this relative gap, or with gains, they would be too dear to mend.
_LONG_STEP_GAP = 1e-4
_LONG_STEPS = 25
_LONG_STEP_FACTOR = 10.0
_LONG_STEP_SHARE = 0.9
_LONG_STEP_CENTRING = 0.3
# The energy that a linear solve may leave, for each node, as a share of μ.
_PREDICTOR_ENERGY = 1e-2
_CORRECTOR_ENERGY = 3e-4
# The barrier stays above this share of the dual residuals' energy, which curves can raise.
_LEAD = 0.01
# Below these shares of their first sizes, μ and the surpluses are lost in rounding.
_SMALLEST_BARRIER = 1e-32
_SMALLEST_SURPLUS = 1e-13
_NO_SURPLUS = np.empty(0)


class CentralPath:
    """The arcs have lower < upper. `predict` and `correct` alternate."""

    def __init__(
        self,
        arcs: Arcs,
        scales: Scales,
        start_scale: float,
        near: Point | None,
        preconditioner: str,
        monitor: Monitor,
    ) -> None:
        self.arcs, self.scales, self._monitor = arcs, scales, monitor
        conductance = scales.flow / scales.price
        self.system = Laplacian(arcs, preconditioner, _GROUND * conductance / start_scale, monitor)
        self._damping = (_DAMPING_WITH_GAINS if len(arcs.gain) else _DAMPING) / conductance
        start = Scales(scales.flow * math.sqrt(start_scale), scales.price * start_scale)
        self.point = restarting_point(arcs, scales, near) if near else starting_point(arcs, start)
        self.newton = Newton(*np.zeros((4, len(arcs.tail))))
        self._local = Local(arcs.cost, arcs.quad, arcs.quad)
        if len(arcs.curves):
            self._local = Local(*(values.copy() for values in self._local))
        self.price, self.change = np.zeros((2, len(arcs.supply)))
        self.price += near.price if near else 0
        self.steps = self.short_steps = 0
        self._long_steps = _LONG_STEPS if start_scale == 1 and not len(arcs.gain) else 0
        self.infeasibility = 1.0  # the share of the first surpluses that is left
        self.objective = 0.0  # roughly, in magnitude
        self._length = self._gap = self._dual_energy = 0.0

    @property
    def error(self) -> float:
        """About how far the objective is from the optimum."""
        return self._gap + self._dual_energy

    @property
    def barrier(self) -> float:
        return self._gap / (2 * len(self.arcs.tail))

    @property
    def _takes_long_step(self) -> bool:
        return self.steps < self._long_steps and self._gap > _LONG_STEP_GAP * self.objective

    def predict(self) -> bool:
        """Linearise, and find the step that aims at no barrier. False if precision has run out."""
        arcs, newton, system = self.arcs, self.newton, self.system
        if not self._linearise():
            return False
        self._surplus = self.surplus(self.point.flow)
        if largest(self._surplus) < _SMALLEST_SURPLUS * (largest(arcs.supply) or self.scales.flow):
            self._surplus[:] = 0
        system.factorise(newton.weight)
        self.change[:] = 0
        self._solve(self._surplus, _PREDICTOR_ENERGY)
        passes.steps(system.arcs, newton, self.change, newton.predicted, _NO_SURPLUS)
        return True

    def correct(self) -> None:
        """Take one step."""
        point, newton, system = self.point, self.newton, self.system
        centring, trust = self._centring()
        target = centring * self.barrier
        passes.correct(point, newton, target, trust)
        surplus = (1 - centring) * self._surplus
        self._solve(surplus, _CORRECTOR_ENERGY)
        passes.steps(system.arcs, newton, self.change, newton.step, surplus)
        system.conserve(surplus, newton.step)
        fall = passes.largest_fall(point, newton, target, trust)
        share = min(_STEP_SHARE, _LEAST_STEP_SHARE + 0.3 / max(fall, 1))
        length = share / max(fall, share)
        if self._takes_long_step:
            length, share = min(_LONG_STEP_FACTOR * length, 1.0), max(share, _LONG_STEP_SHARE)
        self._length = length
        passes.advance(point, newton, target, trust, length, share)
        self.price += length * self.change
        self.infeasibility *= 1 - length * (1 - centring)
        self.steps += 1
        self.short_steps = self.short_steps + 1 if length < _SHORT_STEP else 0
        self._log()

    def surplus(self, flow: Reals) -> Reals:
        surplus = self.arcs.supply.copy()
        passes.carry(self.system.arcs, flow, surplus)
        return surplus

    def _linearise(self) -> bool:
        arcs, point, newton, scales = self.arcs, self.point, self.newton, self.scales
        passes.tensions(self.system.arcs, self.price, newton.drive)
        if len(arcs.curves):
            forced = scales.flow * max(self.infeasibility, 1e-30)
            fit_quadratics(arcs, point, newton.drive, self._local, scales.flow, forced)
        energy_before = self._dual_energy
        sums = passes.linearise(self._local, point, newton, self._damping)
        self._gap, self._dual_energy, work, size = sums
        self.objective = max(abs(work), 1e-3 * size)
        if self._length > 0.9 and self._dual_energy > max(energy_before / 3, self._gap):
            self._damping /= 10
        return (
            math.isfinite(sum(sums))
            and self.barrier > _SMALLEST_BARRIER * scales.flow * scales.price
        )

    def _solve(self, surplus: Reals, share: float) -> None:
        left = surplus.copy()
        passes.carry(self.system.arcs, self.newton.step, left)
        energy = share * (self.barrier * len(left) + self._dual_energy)
        self.system.solve(left, self.change, energy * (1e-12 if self.system.has_gains else 1))

    def _centring(self) -> tuple[float, float]:
        """The share of μ to aim at, and how far to trust the prediction's second-order term."""
        primal, dual, first, second = passes.prediction(self.point, self.newton)
        primal, dual = 1 / max(primal, 1), 1 / max(dual, 1)
        gap = (1 - dual) * (self._gap + primal * first) - dual * (first + primal * second)
        most = _LONG_STEP_CENTRING if self._takes_long_step else 1.0
        wanted = min(min(max(gap / self._gap, 0.0), 1.0) ** 3, most)
        centring = max(wanted, _LEAD * self._dual_energy / self._gap)
        return min(centring, 0.9), math.sqrt(min(primal, dual))

    def _log(self) -> None:
        monitor, system = self._monitor, self.system
        monitor.iterations += 1
        monitor.activity = f"gap {self.error / (self.objective or 1):.1e}"
        monitor.log_phase(
            monitor.activity,
            f"step {self._length:.2f}, {system.products} products, {system.kind}",
            self.error,
        )
        system.products = 0
