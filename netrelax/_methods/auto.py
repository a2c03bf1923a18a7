"""Choose a method from the problem's shape, and hand over if it turns out slow."""

from netrelax._methods.claims import Search, Task
from netrelax._methods.options import Options


def search(task: Task, options: Options) -> Search:
    if task.standard.model.is_linear:
        from netrelax._methods.linear.choice import search_linear

        return search_linear(task)
    from netrelax._methods.convex.choice import search_convex

    return search_convex(task)
