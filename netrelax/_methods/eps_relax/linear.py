"""ε-relaxation on a linear problem, in the form that suits it."""

import functools

from netrelax._methods.eps_relax import max_flow, scaling
from netrelax._methods.shared.forest_start import with_forest_start
from netrelax._methods.shared.linear.network import IntegerNetwork, Outcome, Start
from netrelax._methods.shared.linear.rounds import search_in_rounds
from netrelax._protocol.claims import Search
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import EpsRelaxOptions
from netrelax._protocol.task import Task


def search_linear(task: Task, options: EpsRelaxOptions) -> Search:
    model, monitor = task.standard.model, task.monitor
    given = {"direction": options.direction, "factor": options.factor, "warm_start": task.start}
    run = functools.partial(run_on_integers, options=options, monitor=monitor)
    if task.standard.data.kind == "max":
        monitor.ignoring("on maximum flow, which takes one phase from no flow", **given)
    elif any(given.values()):
        run = functools.partial(scaling.run, options=options, monitor=monitor)
    return search_in_rounds(model, run, monitor, task.tolerance, with_forest_start(task).start)


def run_on_integers(
    network: IntegerNetwork, start: Start | None, options: EpsRelaxOptions, monitor: Monitor
) -> Outcome:
    if max_flow.is_max_flow(network):
        return max_flow.run(network, monitor)
    if not network.cost.any():
        return max_flow.run_without_costs(network, monitor)
    return scaling.run(network, start, options, monitor)
