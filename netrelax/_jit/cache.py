"""A disk cache of machine code that cannot go stale and cannot fail.

Each file is one form of one kernel, as an object file behind a checksum. Its name holds all that it
depends on: the source that the kernel can reach, and the processor. The checksum covers the name,
so a file that is damaged or renamed is compiled again.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable
from typing import Any

from netrelax import __version__

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_OWN_FOLDER = os.path.join(_PACKAGE, "__pycache__")
# Where a release wheel has its kernels.
SHIPPED_FOLDER = os.path.join(_PACKAGE, "_jit", "compiled")
_IMPORT = re.compile(rb"^from netrelax\.([\w.]+) import", re.MULTILINE)
_DIGEST_BYTES = 16


def file_stem(function: Callable[..., Any], form: int) -> str:
    module = function.__module__.removeprefix("netrelax.")
    return f"{module}.{function.__name__}.{form}-{_stamp(module)}"


def fetch(names: list[str]) -> bytes | None:
    """The code in the first of these files that is whole."""
    for name in names:
        for folder in (*_folders(), SHIPPED_FOLDER):
            with contextlib.suppress(OSError):
                content = _read(os.path.join(folder, name))
                if content[:_DIGEST_BYTES] == _digest(name.encode() + content[_DIGEST_BYTES:]):
                    return content[_DIGEST_BYTES:]
    return None


def store(name: str, code: bytes) -> str | None:
    """Returns the folder that took it, if any did."""
    for folder in _folders():
        draft = os.path.join(folder, f".{os.urandom(8).hex()}.part")
        try:
            os.makedirs(folder, exist_ok=True)
            with open(draft, "xb") as file:
                file.write(_digest(name.encode() + code) + code)
            os.replace(draft, os.path.join(folder, name))
        except OSError:
            with contextlib.suppress(OSError):
                os.unlink(draft)
            continue
        if folder == _OWN_FOLDER:  # any other may be shared with another version
            _remove_outdated(folder, name)
        return folder
    return None


def short_hash(content: bytes) -> str:
    return _digest(content)[:8].hex()


def _remove_outdated(folder: str, name: str) -> None:
    kernel, stamp, _ = name.split("-", 2)
    with contextlib.suppress(OSError):
        for other in os.listdir(folder):
            if other.startswith(f"{kernel}-") and not other.startswith(f"{kernel}-{stamp}-"):
                os.unlink(os.path.join(folder, other))


def _folders() -> list[str]:
    if chosen := os.environ.get("NETRELAX_CACHE"):
        return [chosen]
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(os.path.join("~", ".cache"))
    return [_OWN_FOLDER] if base.startswith("~") else [_OWN_FOLDER, os.path.join(base, "netrelax")]


def _read(path: str) -> bytes:
    """The package's loader also reads from a zip."""
    loader: Any = sys.modules[__name__].__loader__
    if path.startswith(_PACKAGE + os.sep):
        return bytes(loader.get_data(path))
    with open(path, "rb") as file:
        return file.read()


@functools.cache
def _stamp(module: str) -> str:
    """A hash of the module, of the compiler, and of all that they import from this package."""
    return short_hash(_tree_digest(module) + _tree_digest("_jit.compiler") + __version__.encode())


@functools.cache
def _tree_digest(module: str) -> bytes:
    path = os.path.join(_PACKAGE, *module.split("."))
    for ending in (".py", f"{os.sep}__init__.py", ".pyc"):
        with contextlib.suppress(OSError):
            source = _read(path + ending)
            return _digest(
                source + b"".join(_tree_digest(name.decode()) for name in _IMPORT.findall(source))
            )
    return b""


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:_DIGEST_BYTES]
