"""Input as blocks of whole lines, whatever its compression and encoding."""

import bz2
import codecs
import contextlib
import functools
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeAlias

from netrelax._util.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
_Read: TypeAlias = Callable[[int], bytes]

# Small enough to stay in the processor's cache between reading and parsing.
_BLOCK = 2**20
LONGEST_LINE = 2**24
# Real problems shrink some 3 to 30 times. A large one that expands far more is taken for a bomb.
_ALWAYS_UNPACKED = 2**26
_MOST_EXPANSION = 200

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What editors put for nothing, a space or a minus. A lone A0 is Latin-1's space.
_TYPOGRAPHY = {
    codecs.BOM_UTF8: b"",
    "\u200b".encode(): b"",
    "\u2212".encode(): b"-",
    "\u00a0".encode(): b" ",
    b"\xa0": b" ",
}


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "input"


def blocks(source: Source, start: int = 0, tidy: bool = True) -> Iterator[bytes]:
    """Yield the text in an ASCII-compatible encoding. Each block ends with a line ending.

    A file that `is_plain` can be read from a later byte.
    """
    try:
        with _opened(source, start) as read:
            pieces = iter(lambda: read(_BLOCK), b"") if start else _transcoded(_decompressed(read))
            text = _whole_lines(pieces, name_of(source))
            yield from map(tidied, text) if tidy else text
    except EOFError:
        raise InputError(f"{name_of(source)}: the compressed data is cut off.") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"the compressed data is damaged ({error})"
        raise InputError(f"{name_of(source)}: {cause[0].lower()}{cause[1:]}.") from error


def is_plain(path: str) -> bool:
    """Whether the file's bytes are its text."""
    with _opened(path) as read:
        start = read(8)
    return not start.startswith(tuple(_DECOMPRESSORS)) and _wide_encoding(start) is None


@contextlib.contextmanager
def _opened(source: Source, start: int = 0) -> Iterator[_Read]:
    if source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            if start:
                file.seek(start)
            yield file.read
    elif hasattr(source, "read"):
        yield lambda size: _as_bytes(source.read(size))
    else:
        raise InputError(f"expected a path or an open file, not {type(source).__name__}.")


def _as_bytes(data: str | bytes) -> bytes:
    return data.encode(errors="replace") if isinstance(data, str) else data


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back."""

    def __init__(self, read: _Read) -> None:
        self._read = read
        self.position = self.unpacked = 0
        self.start = b""
        while len(self.start) < 8 and (more := read(8 - len(self.start))):
            self.start += more

    def read(self, size: int = -1) -> bytes:
        self.position += size
        if not self.start:
            return self._read(size)
        data, self.start = self.start[:size], self.start[size:]
        return data + self._read(size - len(data)) if size > len(data) else data


def _decompressed(read: _Read) -> _Read:
    stream = _Rewound(read)
    for magic, decompressor in _DECOMPRESSORS.items():
        if stream.start.startswith(magic):
            return functools.partial(_unpack, decompressor(stream), stream)
    return stream.read


def _unpack(archive: IO[bytes], packed: _Rewound, size: int) -> bytes:
    data = archive.read(size)
    packed.unpacked += len(data)
    if packed.unpacked > max(_ALWAYS_UNPACKED, _MOST_EXPANSION * packed.position):
        raise OSError(
            0, f"the compressed data expands more than {_MOST_EXPANSION} times; unpack it first"
        )
    return data


def _transcoded(read: _Read) -> Iterator[bytes]:
    stream = _Rewound(read)
    encoding = _wide_encoding(stream.start)
    pieces = iter(lambda: stream.read(_BLOCK), b"")
    if encoding is None:
        return pieces
    return (text.encode() for text in codecs.iterdecode(pieces, encoding, errors="replace"))


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if start.startswith(mark):
            return encoding
    is_zero = [byte == 0 for byte in start[:4]]
    if is_zero == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if is_zero == [True, False, True, False] else None


def _whole_lines(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        text = rest + piece
        # A final CR waits, in case the LF that belongs to it comes next.
        end = (text.rfind(b"\n") + 1) or (text.rfind(b"\r", 0, -1) + 1)
        rest = text[end:]
        if end:
            yield text[:end]
        if len(rest) > LONGEST_LINE:
            raise InputError(f"{name}: a line is longer than {LONGEST_LINE:,} bytes.")
    if rest:
        yield rest + b"\n"


def tidied(text: bytes) -> bytes:
    if not text.isascii():
        for fancy, simple in _TYPOGRAPHY.items():
            text = text.replace(fancy, simple)
    return text
