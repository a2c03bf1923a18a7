"""`auto` for convex costs: relaxation while it converges fast, and else the interior point."""

import math

import numpy as np

from netrelax._costs.arcs import Arcs
from netrelax._methods.claims import Search, Task
from netrelax._methods.convex.nearby import search_nearby
from netrelax._methods.convex.screening import Screen
from netrelax._methods.interior import method as interior
from netrelax._methods.options import InteriorOptions, RelaxOptions
from netrelax._methods.relax import method as relax
from netrelax._methods.relax.ascent import Ascent, linear_arc
from netrelax._numbers import largest

# The interior point takes about as long as this many sweeps.
_SWEEPS_WORTH = 70
_SWEEPS_BETWEEN_LOOKS = 4
# While ω adapts, a look or two can be poor on the way to a fast finish.
_STRIKES = 3
_WELL_CONDITIONED = 1e3


def search_convex(task: Task) -> Search:
    return search_nearby(task, _search) if task.start else _search(task)


def _search(task: Task) -> Search:
    screen = Screen(task)
    if _suits_relaxation(task.standard.arcs):
        yield from relax.search(task, RelaxOptions(), screen, _Forecast())
    yield from interior.search(task, InteriorOptions(), screen)


def _suits_relaxation(arcs: Arcs) -> bool:
    """Relaxation is slow to find long routes through arcs that start at a bound."""
    if linear_arc(arcs) is not None:
        return False
    if not len(arcs.curves) and largest(arcs.quad) > _WELL_CONDITIONED * arcs.quad.min():
        return False
    has_supply = np.count_nonzero(arcs.supply) / len(arcs.supply)
    return bool(has_supply > 0.3 or np.count_nonzero(arcs.lower < 0) > len(arcs.lower) / 2)


class _Forecast:
    """Says to give up once the latest rate would take too many more sweeps."""

    def __init__(self) -> None:
        self._before = math.inf
        self._strikes = 0

    def __call__(self, ascent: Ascent) -> bool:
        if ascent.sweeps % _SWEEPS_BETWEEN_LOOKS or not ascent.tally.total:
            return False
        gained, self._before = math.log(self._before / ascent.tally.total), ascent.tally.total
        needed = math.log(max(ascent.tally.largest / (ascent.target or math.inf), 1.0))
        self._strikes += not needed * _SWEEPS_BETWEEN_LOOKS <= gained * _SWEEPS_WORTH
        return self._strikes >= _STRIKES or ascent.sweeps > 2 * _SWEEPS_WORTH
