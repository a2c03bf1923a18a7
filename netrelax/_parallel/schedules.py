"""The schedule that a task asks for."""

from netrelax._methods.claims import Task
from netrelax._methods.convex.star import Star
from netrelax._methods.options import ScheduleOptions
from netrelax._numbers import Array
from netrelax._parallel.runner import Runner
from netrelax._parallel.simulator import Simulation
from netrelax._parallel.threads import Crew, core_count

_VIRTUAL_PROCESSORS = 8


def thread_count(task: Task) -> int:
    return task.threads or core_count()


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
    return Crew(star, mate, nodes, thread_count(task))
