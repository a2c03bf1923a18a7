"""Method `interior`: the central path, with an eye on whether there is an optimum to reach."""

from netrelax._methods.claims import Point, Search, Task
from netrelax._methods.convex.screening import Screen
from netrelax._methods.forest_start import with_forest_start
from netrelax._methods.interior.forced import ForcedArcs
from netrelax._methods.interior.points import ever_better_points
from netrelax._methods.options import InteriorOptions

# From a start that is too near, the path crawls. Later starts have prices this much larger, and
# take no bold steps.
_BOOSTS = (2.0, 1e4, 1e8, 1e12)


def search(task: Task, options: InteriorOptions, screen: Screen | None = None) -> Search:
    arcs, monitor = task.standard.arcs, task.monitor
    monitor.running("interior")
    screen = screen or Screen(task)
    yield from screen.before_start()
    start = with_forest_start(task).start
    for point in ever_better_points(arcs, task.tol, options, monitor, near=start):
        if point:
            yield point
        else:
            yield from screen.feasibility()
    # The feasible flow that the screen has found by now shows which arcs are in the way.
    forced = None if len(arcs.gain) or screen.flow is None else ForcedArcs(arcs, screen.flow)
    for boost in _BOOSTS:
        points = ever_better_points(
            forced.fixed if forced else arcs, task.tol, options, monitor, boost
        )
        for flow, price in filter(None, points):
            yield Point(flow, forced.prices(flow, price) if forced else price)
