"""Asynchronous threads over kernels that hold no GIL. A thread with nothing to do sleeps."""

import threading
from typing import Any

from netrelax._schedules.blocks import Neighbours, in_portions, mixed_blocks
from netrelax._schedules.runner import MOST_LEAD, Runner, Tally, combined
from netrelax._util.arrays import Ids


class AsyncThreads(Runner):
    """Asynchronous work (Chajakis and Zenios, 3.3.2 and 3.3.3). The driver's thread has block 0.

    A thread whose sweep moved nothing waits at the termination barrier, and any other thread's
    move calls it back. The driver pauses the crew before it believes that all are done.
    """

    def __init__(
        self, graph: Neighbours, mate: Ids, nodes: Ids, threads: int, helpers: int
    ) -> None:
        super().__init__(graph, mate)
        blocks = mixed_blocks(graph, nodes, threads, helpers)
        self._blocks = [in_portions(graph, block) for block in blocks]
        self._changed = threading.Condition()
        self._latest = [Tally()] * threads
        self._sweeps = [0] * threads  # in this round
        self._is_idle = [False] * threads
        self._moves = self._busy = 0
        self._rule: Any = None  # None while paused
        self._failure: BaseException | None = None
        self._is_closed = False
        self._helpers: list[threading.Thread] = []

    def round(self, rule: Any) -> tuple[Tally, int]:
        with self._changed:
            self._rule = rule
            self._is_idle = [False] * len(self._blocks)
            self._changed.notify_all()
        if not self._helpers:
            self._start()
        while True:
            self._sweep(0, rule)
            with self._changed:
                self._changed.wait_for(
                    lambda: self._failure or all(self._sweeps) or self._may_sweep(0)
                )
                if self._failure:
                    raise self._failure
                if all(self._sweeps):
                    tally = combined(self._latest)._replace(moves=self._moves)
                    sweeps = min(self._sweeps)
                    self._sweeps, self._moves = [0] * len(self._blocks), 0
                    return tally, sweeps

    def pause(self) -> None:
        with self._changed:
            self._rule = None
            self._changed.wait_for(lambda: not self._busy)
            self._sweeps, self._moves = [0] * len(self._blocks), 0

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for helper in self._helpers:
            helper.join()

    def _start(self) -> None:
        for block in range(1, len(self._blocks)):
            helper = threading.Thread(
                target=self._help, args=(block,), name="netrelax", daemon=True
            )
            helper.start()
            self._helpers.append(helper)

    def _may_sweep(self, block: int) -> bool:
        sweeps = self._sweeps[block]
        return self._rule is not None and (
            not sweeps or (sweeps < MOST_LEAD and not self._is_idle[block])
        )

    def _help(self, block: int) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed or self._may_sweep(block))
                if self._is_closed:
                    return
                rule = self._rule
                self._busy += 1
            try:
                self._sweep(block, rule)
            except BaseException as error:
                self._failure = error
                return
            finally:
                with self._changed:
                    self._busy -= 1
                    self._changed.notify_all()

    def _sweep(self, block: int, rule: Any) -> None:
        tally = combined([self._visit(nodes, rule) for nodes in self._blocks[block]])
        with self._changed:
            self._latest[block] = tally
            self._sweeps[block] += 1
            self._moves += tally.moves
            if tally.moves:
                self._is_idle = [False] * len(self._blocks)
                self._changed.notify_all()
            else:
                self._is_idle[block] = True
