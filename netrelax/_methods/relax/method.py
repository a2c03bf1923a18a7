"""Method `relax`: dual Gauss-Seidel relaxation for strictly convex costs."""

from collections.abc import Callable

from netrelax._methods.claims import Search, Task
from netrelax._methods.convex.screening import Screen, make_screen
from netrelax._methods.options import RelaxOptions
from netrelax._methods.relax.ascent import (
    Ascent,
    pinned_node,
    require_strictly_convex,
)
from netrelax._methods.relax.pacing import Pacing
from netrelax._methods.relax.steps import Rule, relax_nodes
from netrelax._methods.relax.sweeper import make_sweeper
from netrelax._parallel.runner import Tally


def search(
    task: Task,
    options: RelaxOptions,
    screen: Screen | None = None,
    gives_up: Callable[[Ascent], bool] = lambda _: False,
) -> Search:
    task.standard.world.agree(lambda: require_strictly_convex(task.standard.arcs, "relax"))
    task.monitor.running("relax")
    sweeper = make_sweeper(task, options, pinned_node(task, options), relax_nodes)
    ascent = Ascent(task, options, sweeper, screen or make_screen(task))
    pacing = Pacing(options, task.schedule)

    def next_rule(tally: Tally, sweeps: int, target: float) -> Rule:
        rule = pacing.update(tally, sweeps, target)
        task.monitor.counts["major iterations"] = pacing.major_iterations
        return rule

    return ascent.search(next_rule, lambda: gives_up(ascent))
