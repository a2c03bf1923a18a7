"""Each rank reads the header and its own stretch of the file."""

import os
import re
from collections.abc import Iterator

from netrelax._formats.dimacs import Reader
from netrelax._formats.lines import Lines
from netrelax._formats.source import blocks, is_plain, tidied
from netrelax._model.data import ProblemData
from netrelax._model.problem import data_of
from netrelax._schedules.mpi.ranks import Ranks
from netrelax._util.errors import InputError

_HEADER = re.compile(rb"(?:^|[\r\n])[ \t]*[pP][ \t][^\r\n]*(?:\r\n|\r|\n)")
_LINE_END = re.compile(rb"\r\n|\r|\n")


class _Share(Lines):
    """Counts lines as if its stretch followed the header, and corrects that only for a message."""

    def __init__(self, path: str, ranks: Ranks) -> None:
        self._path, self._ranks = path, ranks
        self._header = b""
        for block in blocks(path):
            found = _HEADER.search(block)
            self._header += block[: found.end() if found else None]
            if found or len(self._header) > 2**24:
                break
        # Where decoding changes the length, offsets are those of the decoded text.
        self._is_plain = is_plain(path) and _is_ascii_start(path, len(self._header))
        size = os.path.getsize(path) if self._is_plain else sum(map(len, blocks(path)))
        body = size - len(self._header)
        self._start, self._stop = (
            len(self._header) + body * k // ranks.size for k in (ranks.rank, ranks.rank + 1)
        )
        super().__init__(path, self._stretch())

    def share_of(self, rows: int) -> int:
        return min(rows, (rows + rows // 4) // self._ranks.size)  # lines differ in length

    def _stretch(self) -> Iterator[bytes]:
        """The lines that begin from the start up to the stop."""
        yield self._header
        position = max(self._start - 1, 0) if self._is_plain else 0
        for block in blocks(self._path, position, tidy=not self._is_plain):
            first, last = (
                _next_line(block, edge - 1 - position) for edge in (self._start, self._stop)
            )
            if first < last:
                yield tidied(block[first:last])
            position += len(block)
            if position >= self._stop:
                return

    def place(self, line: int | None = None) -> str:
        line, header_lines = line or self.line, len(_LINE_END.findall(self._header))
        if line > header_lines:
            position, line = 0, line - header_lines
            for block in blocks(self._path, tidy=not self._is_plain):
                line += len(
                    _LINE_END.findall(block[: _next_line(block, self._start - 1 - position)])
                )
                position += len(block)
                if position >= self._start:
                    break
        return super().place(line)


def _is_ascii_start(path: str, size: int) -> bool:
    with open(path, "rb") as file:
        return file.read(size).isascii()


def _next_line(block: bytes, offset: int) -> int:
    """Where the first line after this offset begins."""
    found = _LINE_END.search(block, offset) if offset >= 0 else None
    return found.end() if found else (0 if offset < 0 else len(block))


def read_share(path: str, ranks: Ranks) -> tuple[list[ProblemData], list[str]]:
    """The share's arcs and supplies as a problem on all the nodes, and the reader's warnings.

    There is no share unless the problem is a minimum-cost flow as it stands.
    """

    def start() -> Reader:
        if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            raise InputError("with --mpi, every rank must be able to open the problem as a file.")
        return Reader(_Share(path, ranks), ranks.gather)

    reader = ranks.agree(start)
    if reader.header.kind == "max":
        return [], []
    share = data_of(ranks.agree(reader.problem))
    if share.kind == "asn":
        if share.model.supply.sum():
            return [], []
        share = share._replace(
            model=share.model._replace(supply=share.model.supply * (not ranks.rank))
        )
    ranks.agree(lambda: _refuse_rounded(share, path))
    ranks.first_id = share.first_id or 0
    return [share], max(ranks.gather(reader.warnings), key=len)


def _refuse_rounded(share: ProblemData, path: str) -> None:
    for name in share.model.remainders or ():
        cause = f"whole numbers beyond 2**53 beside other numbers in the {name} column"
        raise InputError(f"{path}: --mpi cannot hold {cause}.")
