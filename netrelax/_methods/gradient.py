"""Method `gradient`: El Baz's dual gradient method (1996).

Each price moves by its node's surplus divided by α. If no arc's flow changes by more than β for
each unit of tension, any α of at least the sum of β over the node's arcs cannot overshoot.
"""

import numpy as np

from netrelax._costs.arcs import Arcs
from netrelax._costs.curves import CUSTOM, shape
from netrelax._errors import InputError, ItemError
from netrelax._jit import kernel
from netrelax._methods.claims import Search, Task
from netrelax._methods.convex.screening import make_screen
from netrelax._methods.options import GradientOptions
from netrelax._methods.relax.ascent import (
    Ascent,
    pinned_node,
    require_strictly_convex,
)
from netrelax._methods.relax.steps import Rule, gradient_nodes
from netrelax._methods.relax.sweeper import make_sweeper
from netrelax._numbers import Array
from netrelax._standard import Standard

# With no price pinned, the two sides of a bipartite graph could swap surpluses for ever.
_UNPINNED_SHARE = 0.9


def search(task: Task, options: GradientOptions) -> Search:
    pin = pinned_node(task, options)
    step = step_sizes(task.standard, options.step)
    task.monitor.running("gradient")
    sweeper = make_sweeper(
        task, options, pin, gradient_nodes, step * (_UNPINNED_SHARE if options.pin is None else 1)
    )
    return Ascent(task, options, sweeper, make_screen(task)).search(lambda *_: Rule())


def step_sizes(standard: Standard, rule: str) -> Array:
    """1/α for each node."""
    model, arcs, world = standard.model, standard.arcs, standard.world
    if world.max(model.gain is not None):
        raise InputError("method gradient does not take gains. Use relax, interior or auto.")
    world.agree(lambda: require_strictly_convex(arcs, "gradient"))
    beta = world.agree(lambda: _lipschitz_constants(arcs))
    if model.parent is not None:
        # Only one of an arc's pieces moves at a time.
        count = len(beta) - len(model.parent)
        np.maximum.at(beta, model.parent, beta[count:])
        beta[count:] = 0
    is_counted = (beta > 0) & (arcs.tail != arcs.head)
    weight = np.where(is_counted, beta if rule == "arc" else world.max(beta.max(initial=0)), 0)
    alpha = np.add(*(np.bincount(end, weight, len(arcs.supply)) for end in (arcs.tail, arcs.head)))
    if rule == "global":
        alpha[:] = world.max(alpha.max(initial=0))
    step: Array = 1 / np.where(alpha > 0, alpha, np.inf)
    return step


def _lipschitz_constants(arcs: Arcs) -> Array:
    curvature = arcs.quad.copy()
    _least_curvatures(arcs.curves, curvature)
    curvature[arcs.lower == arcs.upper] = np.inf
    if not curvature.all():
        cause = (
            "its cost's curvature comes arbitrarily near 0, so its conjugate has no Lipschitz "
            "gradient, as method gradient needs. Use relax or interior"
        )
        raise ItemError("arc", int(curvature.argmin()), cause)
    beta: Array = 1 / curvature
    return beta


@kernel
def _least_curvatures(curves: Array, curvature: Array) -> None:
    for curve in curves:
        if curve["code"] != CUSTOM:
            least = np.inf
            for x in (
                curve["lower"],
                curve["upper"],
                min(max(0.0, curve["lower"]), curve["upper"]),
            ):
                # Far out, a curvature either grows or tends to 0.
                far = shape(curve, min(max(x, -1e30), 1e30))[2]
                falls = abs(x) == np.inf and far < shape(curve, np.sign(x) * 1e20)[2]
                least = min(least, curve["quad"] if falls else far)
            curvature[curve["arc"]] = least
