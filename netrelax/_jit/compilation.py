"""What each thread has spent on compiling, known without importing numba."""

import threading
from collections.abc import Callable


class Compilation(threading.local):
    """Each thread has its own figures."""

    seconds: float = 0.0  # compiling kernels and loading compiled ones
    on_start: Callable[[], None] | None = None  # called when a kernel is not in the cache

    @staticmethod
    def on_fallback(function: Callable[..., object], cause: Exception) -> None:
        """Called when a kernel is left to numba's own calls. They work, so only tests object."""


compilation = Compilation()
