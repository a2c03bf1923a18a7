"""Compile kernels before they are needed."""

import functools
import importlib
import os
import pkgutil
import sys

from netrelax._jit import cache
from netrelax._jit.forms import forms_of
from netrelax._jit.native import KERNELS, Kernel
from netrelax._jit.targets import Target

# These hold no kernels, and some need extras.
_SKIPPED = ("__main__", "_bench", "_cli", "networkx", "ortools")
# In these folders one module holds the kernels. Importing the others would start numba or MPI.
_ONLY = {"_jit": "native", "mpi": "kernels"}


@functools.cache
def all_kernels() -> list[Kernel]:
    folders = ["netrelax"]
    for folder in folders:
        only = _ONLY.get(folder.rpartition(".")[2])
        for _, name, is_folder in pkgutil.iter_modules(sys.modules[folder].__path__):
            if name not in _SKIPPED and only in (None, name):
                importlib.import_module(f"{folder}.{name}")
                folders += [f"{folder}.{name}"] if is_folder else []
    return sorted(KERNELS, key=lambda kernel: kernel.symbol(0))


def missing_forms(targets: list[Target]) -> list[tuple[str, int]]:
    """The symbols and forms that have no code for any of the targets."""
    return [
        (kernel.symbol(index), index)
        for kernel in all_kernels()
        for index in range(len(forms_of(kernel.function)))
        if cache.fetch([kernel.file_name(index, target) for target in targets]) is None
    ]


def compile_forms(forms: list[tuple[str, int]], target: Target) -> str | None:
    """Returns the folder that took the code, if any did. Call it in a new process for each target,
    since numba settles for one processor when it is imported."""
    os.environ.update(NUMBA_CPU_NAME=target.cpu, NUMBA_CPU_FEATURES=target.features)
    from netrelax._jit.compiler import object_code

    folder = None
    for symbol, index in forms:
        kernel = next(each for each in all_kernels() if each.symbol(index) == symbol)
        code = object_code(kernel.function, forms_of(kernel.function)[index], symbol, target)
        folder = cache.store(kernel.file_name(index, target), code)
    return folder
