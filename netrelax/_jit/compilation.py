"""What each thread has spent on compiling, known without importing numba."""

import threading
from collections.abc import Callable


class Compilation(threading.local):
    seconds: float = 0.0  # compiling kernels and loading compiled ones
    on_start: Callable[[], None] | None = None  # called when a kernel is not in the cache


compilation = Compilation()
