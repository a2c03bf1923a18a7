"""A disk cache for compiled kernels that cannot go stale and cannot fail.

numba's own cache misses edits to a callee in another file, raises on a truncated file or a
read-only folder, and shares one index between processes. Here each compiled form is one file,
named after everything it depends on. A file that does not load is compiled again.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from netrelax\.([\w.]+) import", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size


class KernelCache:
    """Stands in for the cache of one numba dispatcher."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__.removeprefix("netrelax.")
        self._name = f"{self._module}.{function.__name__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in _folders():
            # Whatever is wrong with the file, compiling again mends it.
            with contextlib.suppress(Exception):
                content = (folder / self._file_name(signature, context.codegen())).read_bytes()
                digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if hashlib.sha256(payload).digest() == digest:
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        name = self._file_name(signature, compiled.codegen)
        for folder in _folders():
            with contextlib.suppress(OSError):
                _store(folder / name, hashlib.sha256(payload).digest() + payload)
                for other in folder.glob(f"{self._name}-*.kernel"):
                    if not other.name.startswith(self._prefix()):
                        other.unlink()
                return

    def flush(self) -> None:
        """Part of numba's protocol. Nothing is held in memory."""

    def _prefix(self) -> str:
        return f"{self._name}-{_source_stamp(self._module)}-"

    def _file_name(self, signature: Any, codegen: Any) -> str:
        target = (codegen.magic_tuple(), numba.__version__, sys.version, numba.config.BOUNDSCHECK)
        return f"{self._prefix()}{_short_hash(repr((str(signature), target)).encode())}.kernel"


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NETRELAX_CACHE"):
        yield Path(chosen)
        return
    yield _PACKAGE / "__pycache__"
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "netrelax"


def _store(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        draft.write_bytes(content)
        draft.replace(path)


@functools.cache
def _source(module: str) -> bytes:
    path = _PACKAGE.joinpath(*module.split("."))
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()


@functools.cache
def _source_stamp(module: str) -> str:
    """A hash of the module and of all that it imports from this package, at any depth."""
    modules = [module]
    for name in modules:
        imported = {found.decode() for found in _IMPORT.findall(_source(name))}
        modules += sorted(imported.difference(modules))
    return _short_hash(b"".join(map(_source, modules)))


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
