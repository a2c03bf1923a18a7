"""Synchronous work on threads, over kernels that hold no GIL."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    """The end of `map` is a barrier. The caller's thread takes the first part."""

    def __init__(self, threads: int) -> None:
        from concurrent.futures import ThreadPoolExecutor

        self._pool = ThreadPoolExecutor(max(threads - 1, 1), "netrelax")

    def map(self, work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
        others = [self._pool.submit(work, part) for part in parts[1:]]
        return [work(parts[0]), *(other.result() for other in others)]

    def close(self) -> None:
        self._pool.shutdown()


def in_parallel(work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """One thread for each part, for work that is done once."""
    if len(parts) == 1:
        return [work(parts[0])]
    team = Team(len(parts))
    try:
        return team.map(work, parts)
    finally:
        team.close()
