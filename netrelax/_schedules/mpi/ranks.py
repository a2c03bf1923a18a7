"""The ranks of a job, and what they do together."""

import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from netrelax._model.result import Status
from netrelax._protocol.monitor import Monitor
from netrelax._util.arrays import Array
from netrelax._util.errors import InputError, ItemError, missing_extra
from netrelax._util.partition import Partition

try:
    from mpi4py import MPI
except (ImportError, RuntimeError):
    raise missing_extra("--mpi", "mpi") from None

_Value = TypeVar("_Value")

# MPI waits by spinning. After this many polls a rank sleeps, in case it shares a core.
_EAGER_POLLS = 200
_NAP_SECONDS = 2e-5


def wait_until(is_done: Callable[[], Any]) -> None:
    polls = 0
    while not is_done():
        polls += 1
        if polls > _EAGER_POLLS:
            time.sleep(_NAP_SECONDS)


class Ranks(Partition):
    """`ids` and `arc_ids` number this rank's nodes and arcs as the whole problem does."""

    is_distributed = True

    def __init__(self) -> None:
        super().__init__(0)
        self.comm = MPI.COMM_WORLD
        self.rank, self.size = self.comm.rank, self.comm.size
        self.ids = self.arc_ids = self.ghost_owner = np.empty(0, np.int64)
        self.first_id = 1

    def gather(self, value: _Value) -> list[_Value]:
        wait_until(self.comm.Ibarrier().Test)
        return self.comm.allgather(value)

    def sum(self, value: Any) -> Any:
        return sum(self.gather(value))

    def max(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return np.max(self.gather(value), axis=0)
        return max(self.gather(value), key=lambda each: math.inf if each != each else each)

    def trade(self, parcels: list[_Value]) -> list[_Value]:
        """Send one parcel to each rank, and get one from each."""
        wait_until(self.comm.Ibarrier().Test)
        return self.comm.alltoall(parcels)

    def agree(self, attempt: Callable[[], _Value]) -> _Value:
        message = None
        try:
            value = attempt()
        except ItemError as error:
            is_own = error.index < len(self.arc_ids)
            message = (
                f"arc {self.arc_ids[error.index] + 1}: {error.cause}."
                if is_own
                else f"{error.cause}."
            )
        except InputError as error:
            message = str(error)
        for first in filter(None, self.gather(message)):
            raise InputError(first)
        return value

    def whole_numbering(self, nodes: Array, arcs: Array) -> tuple[Array, Array]:
        all_nodes, all_arcs = zip(*self.gather((self.ids[nodes], self.arc_ids[arcs])), strict=True)
        return np.sort(np.concatenate(all_nodes)), np.sort(np.concatenate(all_arcs))

    def local(self, node: int) -> int | None:
        found = np.flatnonzero(self.ids[: self.owned] == node)
        return int(found[0]) if len(found) else None


class SharedMonitor(Monitor):
    """A limit or Ctrl-C counts only once all ranks have heard of it, so that they stop together."""

    def __init__(self, time_limit: float | None) -> None:
        super().__init__()
        self.own = Monitor(time_limit)

    def start(self) -> None:
        super().start()
        if hasattr(self, "own"):
            self.own.start()

    def interrupt(self) -> None:
        self.own.interrupt()

    def wish(self) -> int:
        """What to tell the others: 0 to go on."""
        self.own.must_stop()
        return _WISHES.index(self.own.stopped)

    def hear(self, wish: int) -> None:
        self.stopped = self.stopped or _WISHES[wish]


_WISHES = [None, Status.TIME_LIMIT, Status.INTERRUPTED]
