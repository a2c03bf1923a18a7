"""Method `eps-relax`: Bertsekas's form for linear costs, De Leone's for convex ones."""

from netrelax._methods.eps_relax.linear import search_linear
from netrelax._protocol.claims import Search
from netrelax._protocol.options import EpsRelaxOptions
from netrelax._protocol.task import Task
from netrelax._util.errors import InputError


def require_suitable(task: Task, options: EpsRelaxOptions) -> None:
    if task.standard.model.gain is not None:
        raise InputError("method eps-relax does not take gains. Use interior, relax or auto.")
    if task.schedule and options.direction not in (None, "auto", "up"):
        raise InputError("the asynchronous form of eps-relax has up iterations only.")


def search(task: Task, options: EpsRelaxOptions) -> Search:
    model = task.standard.model
    task.monitor.running("eps-relax")
    if model.is_linear:
        task.monitor.ignoring(
            "with linear costs, where every arc is in A0",
            threshold=options.threshold,
            imbalance=options.imbalance,
        )
    if model.is_linear and not task.schedule:
        return search_linear(task, options)
    reason = "except by the serial method for linear costs"
    task.monitor.ignoring(reason, scaling=options.scaling, heuristics=options.heuristics)
    from netrelax._methods.eps_relax.convex import search_convex

    return search_convex(task, options)
