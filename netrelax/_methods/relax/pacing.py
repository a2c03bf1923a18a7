"""What relaxation adapts as it goes: the threshold of each major iteration, and ω."""

import math

from netrelax._methods.options import RelaxOptions
from netrelax._methods.relax.steps import EXACT, NEWTON, TSENG, Rule
from netrelax._parallel.runner import Tally

_SHRINK = 0.1
# The threshold stays this far below the largest surplus: skipping more spoils over-relaxation.
_LEAD = 0.02
_LARGEST_OMEGA = 1.99
JACOBI_OMEGA = 0.9
# A change of ω takes about this many times 1 / (2 - ω) sweeps to show.
_WINDOW = 2
# A rate below (ω - 1) to this power means that ω is high enough. 2 - ω shrinks to this at most.
_NEAR = 0.75
_GROW = 0.6


class Pacing:
    def __init__(self, options: RelaxOptions, schedule: str | None) -> None:
        search = {"newton": NEWTON, "exact": EXACT, "tseng": TSENG}[options.line_search]
        form = {"any": 0.0, "maximal": 1.0, "minimal": -1.0}[options.form]
        # Nodes that move at once overshoot together. With long delays only ω <= 1 is safe.
        usual = JACOBI_OMEGA if schedule == "jacobi" else 1
        may_over_relax = schedule not in ("jacobi", "simulated")
        self.rule = Rule(math.inf, float(options.omega or usual), EXACT if form else search, form)
        self._is_complete = bool(form) or options.stop == "pin"
        self._adapts = options.omega is None and may_over_relax and search != TSENG and not form
        self._mark = (0, math.inf)
        self.major_iterations = 0

    def update(self, tally: Tally, sweeps: int, target: float) -> Rule:
        """The rule for the next sweep. `target` is the surplus at which to stop."""
        threshold = self.rule.threshold
        if self._is_complete:
            threshold = 0.0
        elif self.rule.line_search == TSENG:
            # As in the paper, a major iteration lasts until no node is above its threshold.
            if not tally.moves:
                threshold = max(_SHRINK * min(threshold, tally.largest), target)
        elif threshold > _LEAD * tally.largest:
            threshold = max(_SHRINK * _LEAD * tally.largest, target / 4)
        self.major_iterations += threshold < self.rule.threshold
        omega = self._omega(tally.total, sweeps) if self._adapts else self.rule.omega
        self.rule = self.rule._replace(threshold=threshold, omega=omega)
        return self.rule

    def _omega(self, residual: float, sweeps: int) -> float:
        """Young's formula from the rate seen. At the best ω and above it, the rate is ω - 1."""
        omega, (since, before) = self.rule.omega, self._mark
        if sweeps - since < 2 + _WINDOW / (2 - omega):
            return omega
        self._mark = (sweeps, residual)
        if not 0 < before < math.inf or not residual:
            return omega
        rate = (residual / before) ** (1 / (sweeps - since))
        if rate >= 1 + 0.1 * (2 - omega) or rate <= (omega - 1) ** _NEAR:
            return max(2 - 1.3 * (2 - omega), 1.0)
        jacobi = min((rate + omega - 1) ** 2 / (rate * omega**2), 1.0)
        best = 2 / (1 + math.sqrt(1 - jacobi))
        return min(best, 2 - _GROW * (2 - omega), _LARGEST_OMEGA)
