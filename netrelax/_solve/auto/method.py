"""Choose a method from the problem's shape, and hand over if it turns out slow."""

from netrelax._protocol.claims import Search
from netrelax._protocol.options import Options
from netrelax._protocol.task import Task


def require_suitable(task: Task, options: Options) -> None:
    """It takes every problem."""


def search(task: Task, options: Options) -> Search:
    # Imported here, so that a linear problem loads nothing of the convex methods.
    if task.partition.is_distributed:
        from netrelax._solve.mpi import interior

        return interior.search(task)
    if task.standard.model.is_linear:
        from netrelax._solve.auto import linear

        return linear.search(task)
    from netrelax._solve.auto import convex

    return convex.search(task)
