"""The schedule that a task asks for."""

from netrelax._methods.claims import Task
from netrelax._methods.convex.star import Star
from netrelax._methods.options import ScheduleOptions
from netrelax._numbers import Array
from netrelax._parallel.runner import Runner
from netrelax._parallel.simulator import Simulation
from netrelax._parallel.team import core_count
from netrelax._parallel.threads import Crew

_VIRTUAL_PROCESSORS = 8
# A pass over this many arcs is worth starting threads for.
_LARGE = 100_000


def thread_count(task: Task) -> int:
    return task.threads or core_count()


def helping_threads(task: Task) -> int:
    """How many threads share the work before and between sweeps."""
    is_threaded = task.schedule not in (None, "simulated") and not task.is_distributed
    is_large = len(task.standard.model.tail) >= _LARGE
    return min(thread_count(task), core_count()) if is_threaded and is_large else 1


def make_runner(
    task: Task, options: ScheduleOptions, star: Star, mate: Array, nodes: Array, places: Array
) -> Runner:
    if task.is_distributed:
        from netrelax._parallel.mpi.exchange import Exchange

        return Exchange(task, star, mate, nodes, places)
    if task.schedule == "simulated":
        return Simulation(
            star, mate, nodes, task.threads or _VIRTUAL_PROCESSORS, options, task.monitor
        )
    return Crew(star, mate, nodes, thread_count(task), helping_threads(task))
