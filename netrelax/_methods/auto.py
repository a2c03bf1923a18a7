"""Choose a method from the problem's shape, and hand over if it turns out slow."""

from netrelax._methods import auction
from netrelax._methods.claims import Search, Task
from netrelax._methods.eps_relax import method as eps_relax
from netrelax._methods.options import AuctionOptions, EpsRelaxOptions, Options


def search(task: Task, options: Options) -> Search:
    model = task.standard.model
    if not model.is_linear:
        from netrelax._methods.convex.choice import search_convex

        return search_convex(task)
    if auction.is_assignment(model):
        return auction.search(task, AuctionOptions())
    return eps_relax.search(task, EpsRelaxOptions())
