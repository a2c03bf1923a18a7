"""Method `eps-relax`: Bertsekas's form for linear costs, De Leone's for convex ones."""

from netrelax._errors import InputError
from netrelax._methods.claims import Search, Task
from netrelax._methods.eps_relax.linear import search_linear
from netrelax._methods.options import EpsRelaxOptions


def search(task: Task, options: EpsRelaxOptions) -> Search:
    model = task.standard.model
    if model.gain is not None:
        raise InputError("method eps-relax does not take gains. Use interior, relax or auto.")
    task.monitor.running("eps-relax")
    if model.is_linear:
        return search_linear(model, options, task.monitor)
    from netrelax._methods.eps_relax.convex import search_convex

    return search_convex(task, options)
