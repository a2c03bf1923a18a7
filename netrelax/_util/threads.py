"""Synchronous work on threads, over kernels that hold no GIL."""

import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from netrelax._jit.compilation import compilation

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")
# A pass over fewer arcs than this is not worth a second thread.
_HALVED = 200_000


class _Allowed(threading.local):
    """The `threads` of the solve that this thread is running, if they were given."""

    count: int | None = None


allowed = _Allowed()


@contextlib.contextmanager
def limited_to(threads: int) -> Iterator[None]:
    before, allowed.count = allowed.count, threads
    try:
        yield
    finally:
        allowed.count = before


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """One thread for each part, for work that is done once. The caller's takes the first."""
    if len(parts) == 1:
        return [work(parts[0])]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(len(parts) - 1, "netrelax") as pool:
        others = [pool.submit(contextvars.copy_context().run, work, part) for part in parts[1:]]
        return [work(parts[0]), *(other.result() for other in others)]


def default_threads() -> int:
    """One for each core that this process may use, up to OMP_NUM_THREADS."""
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    is_limit = limit.isascii() and limit.isdigit() and int(limit) > 0
    return min(core_count(), int(limit)) if is_limit else core_count()


def has_second_core() -> bool:
    return (allowed.count or default_threads()) > 1


def halves(count: int, arcs: int) -> list[tuple[int, int]]:
    """The range up to `count` in two parts, or in one if the work is on few arcs."""
    return [(0, count // 2), (count // 2, count)] if arcs >= _HALVED else [(0, count)]


def side_by_side(work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """Bounded work on independent parts, on threads if there are cores for them.

    The results are the same either way. No thread outlives its part, so a later fork is safe.
    """
    if len(parts) < 2 or not has_second_core():
        return list(map(work, parts))
    before = compilation.seconds
    results, seconds = zip(
        *in_parallel(lambda part: (work(part), compilation.seconds), parts), strict=True
    )
    # Waiting for another thread to compile is compiling too.
    compilation.seconds = max(seconds[0], before + max(seconds[1:]))
    return list(results)
