"""The schedule that a task asks for."""

from netrelax._protocol.options import ScheduleOptions
from netrelax._protocol.task import Task
from netrelax._schedules.blocks import Neighbours, colours, mixed_blocks, runs, shuffled
from netrelax._schedules.runner import Runner
from netrelax._schedules.simulator import Simulation
from netrelax._schedules.threads import Threads
from netrelax._util.arrays import Array, Ids
from netrelax._util.threads import core_count

_VIRTUAL_PROCESSORS = 8
# A pass over this many arcs is worth starting threads for.
_LARGE = 100_000


def thread_count(task: Task) -> int:
    return task.threads or core_count()


def helping_threads(task: Task) -> int:
    """How many threads share the work before and between sweeps."""
    is_threaded = task.schedule not in (None, "simulated") and not task.partition.is_distributed
    is_large = len(task.standard.model.tail) >= _LARGE
    return min(thread_count(task), core_count()) if is_threaded and is_large else 1


def make_runner(
    task: Task,
    options: ScheduleOptions,
    graph: Neighbours,
    mate: Ids,
    nodes: Ids,
    places: Array,
    over_relaxes: bool = False,
    moves_at_once: bool = False,
) -> Runner:
    """`over_relaxes` says that the node step is Gauss-Seidel, and that its rule has an `omega`."""
    if task.partition.is_distributed:
        from netrelax._schedules.mpi.exchange import Exchange

        return Exchange(task, graph, mate, nodes, places, over_relaxes)
    if task.schedule == "simulated":
        return Simulation(
            graph, mate, nodes, task.threads or _VIRTUAL_PROCESSORS, options, task.monitor
        )
    threads = thread_count(task) if task.schedule else 1
    if task.schedule == "async":
        stages = [mixed_blocks(graph, nodes, threads, helping_threads(task))]
    elif task.schedule and not moves_at_once:
        stages = [shuffled(colour, threads) for colour in colours(graph, nodes)]
    else:
        stages = [runs(graph, nodes, threads) if threads > 1 else [nodes]]
    return Threads(graph, mate, stages, task.schedule != "async", task.monitor)
