"""Method `eps-relax`: Bertsekas's form for linear costs, De Leone's for convex ones."""

from netrelax._errors import InputError
from netrelax._methods.claims import Search, Task
from netrelax._methods.eps_relax.linear import search_linear
from netrelax._methods.forest_start import with_forest_start
from netrelax._methods.options import EpsRelaxOptions


def search(task: Task, options: EpsRelaxOptions) -> Search:
    model = task.standard.model
    if task.standard.world.max(model.gain is not None):
        raise InputError("method eps-relax does not take gains. Use interior, relax or auto.")
    if task.schedule and options.direction not in ("auto", "up"):
        raise InputError("the asynchronous form of eps-relax has up iterations only.")
    task.monitor.running("eps-relax")
    task = with_forest_start(task)
    if model.is_linear and not task.schedule:
        return search_linear(model, options, task.monitor, task.start)
    from netrelax._methods.eps_relax.convex import search_convex

    return search_convex(task, options)
