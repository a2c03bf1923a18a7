"""Method `interior`: the central path, with an eye on whether there is an optimum to reach."""

import numpy as np

from netrelax._methods.interior.forced import ForcedArcs
from netrelax._methods.interior.ohmic import is_one_system, ohmic_points
from netrelax._methods.interior.outlets import Outlets
from netrelax._methods.interior.points import ever_better_points
from netrelax._methods.shared.forest_start import with_forest_start
from netrelax._model.costs.arcs import Arcs, in_node_units
from netrelax._protocol.claims import Point, Search
from netrelax._protocol.options import InteriorOptions
from netrelax._protocol.task import Task
from netrelax._util.arrays import Reals

# From a start that is too near, the path crawls. Later starts have prices this much larger, and
# take no long steps.
_START_SCALES = (2.0, 1e4, 1e8, 1e12)


def require_suitable(task: Task, options: InteriorOptions) -> None:
    """It takes every problem."""


def search(task: Task, options: InteriorOptions, restarts: bool = True) -> Search:
    arcs, monitor = task.standard.arcs, task.monitor
    monitor.running("interior")
    if len(arcs.gain) and options.preconditioner == "tree":
        monitor.ignoring("with gains, which take `cholesky`", preconditioner="tree")
    yield from task.tests.before_start()
    start = with_forest_start(task).start
    if is_one_system(arcs):
        yield from ohmic_points(arcs, task.tol, options.preconditioner, monitor, task.memory)
    if not len(arcs.gain):
        yield from _search(task, arcs, start, options, restarts)
        return
    # Each node is counted in a unit of its own size, so that the user's units do not matter.
    unit = node_units(task)
    at_tail = unit[arcs.tail]
    start = start and Point(start.flow / at_tail, start.price * unit)
    outlets = Outlets(in_node_units(arcs, unit))
    for claim in _search(task, outlets.arcs, start, options, restarts):
        if isinstance(claim, Point):
            flow, price = outlets.restored(claim)
            claim = Point(flow * at_tail, price / unit)
        yield claim


def node_units(task: Task) -> Reals:
    """Powers of two, so that they round nothing."""
    sizes = task.tolerance.node_sizes
    return np.asarray(np.ldexp(1.0, np.frexp(np.where(sizes > 0, sizes, 1.0))[1]))


def _search(
    task: Task, arcs: Arcs, start: Point | None, options: InteriorOptions, restarts: bool
) -> Search:
    monitor, tests = task.monitor, task.tests
    for point in ever_better_points(arcs, task.tol, options, monitor, 1.0, start, task.memory):
        if point:
            yield point
        else:
            yield from tests.feasibility()
    if not restarts:
        return
    # The feasible flow that the tests have found by now shows which arcs are in the way.
    forced = None if len(arcs.gain) or tests.flow is None else ForcedArcs(arcs, tests.flow)
    for start_scale in _START_SCALES:
        points = ever_better_points(
            forced.fixed if forced else arcs, task.tol, options, monitor, start_scale
        )
        for flow, price in filter(None, points):
            yield Point(flow, forced.prices(flow, price) if forced else price)
