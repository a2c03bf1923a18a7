"""Method `simplex`: the primal network simplex, for integer and real data, and for gains."""

from netrelax._methods.shared.linear.rounds import search_in_rounds
from netrelax._methods.simplex import basis
from netrelax._protocol.claims import Search
from netrelax._protocol.options import Options
from netrelax._protocol.task import Task
from netrelax._util.errors import InputError


def require_suitable(task: Task, options: Options) -> None:
    if not task.standard.model.has_linear_costs:
        raise InputError("method simplex takes linear costs only. Use interior or auto.")


def search(task: Task, options: Options) -> Search:
    model, monitor = task.standard.model, task.monitor
    monitor.running("simplex")
    if model.gain is not None:
        from netrelax._methods.simplex.segments import search_segments

        return search_segments(task, task.start)
    return search_in_rounds(
        model,
        lambda network, start: basis.run(network, start, monitor, task.memory),
        monitor,
        task.tolerance,
        task.start,
    )
