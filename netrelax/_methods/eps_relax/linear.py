"""ε-relaxation on a linear problem, in the form that suits it."""

import functools

from netrelax._methods.eps_relax import max_flow, scaling
from netrelax._methods.shared.forest_start import with_forest_start
from netrelax._methods.shared.linear.network import IntegerNetwork, Outcome, Start, Verdict
from netrelax._methods.shared.linear.rounds import search_in_rounds
from netrelax._protocol.claims import Search
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import EpsRelaxOptions
from netrelax._protocol.task import Task


def search_linear(task: Task, options: EpsRelaxOptions) -> Search:
    model, monitor = task.standard.model, task.monitor
    given = {"direction": options.direction, "factor": options.factor, "warm_start": task.start}
    run = functools.partial(run_on_integers, options=options, monitor=monitor)
    if options.scaling == "off" or options.heuristics not in (None, "all"):
        is_plain_max = task.standard.data.kind == "max" and options.scaling == "off"
        run = functools.partial(_run_plainly, is_plain_max, options, monitor)
        return search_in_rounds(model, run, monitor, task.tolerance, task.start)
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


def _run_plainly(
    is_max_flow: bool,
    options: EpsRelaxOptions,
    monitor: Monitor,
    network: IntegerNetwork,
    start: Start | None,
) -> Outcome:
    """Without price updates, the prices of an infeasible problem would rise for ever."""
    routed = max_flow.run_without_costs(network, monitor.aside())
    if routed.verdict is not Verdict.OPTIMAL:
        return routed
    if is_max_flow and not start and max_flow.is_max_flow(network):
        start = max_flow.papers_start(network)
    return scaling.run(network, start, options, monitor)
