"""Method `simplex`: the primal network simplex, for integer and real data."""

from netrelax._errors import InputError
from netrelax._methods.claims import Search, Task
from netrelax._methods.linear.rounds import search_in_rounds
from netrelax._methods.options import Options
from netrelax._methods.simplex import basis


def search(task: Task, options: Options) -> Search:
    model, monitor = task.standard.model, task.monitor
    if not model.is_linear:
        raise InputError("method simplex takes linear costs without gains. Use interior or auto.")
    monitor.running("simplex")
    return search_in_rounds(
        model, lambda network, start: basis.run(network, start, monitor), monitor, task.start
    )
