"""Read a problem in any format."""

import os
import re
from collections.abc import Mapping

from netrelax._formats.source import Source
from netrelax._model.problem import Problem
from netrelax._util.errors import InputError


def is_table(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and bool(
        re.search(r"\.[ct]sv(\.(gz|bz2|xz))?$", os.fspath(path), re.I)
    )


def read(
    source: Source,
    *,
    qfc: Source | None = None,
    nodes: Source | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Problem:
    """Read a problem from a path, from an open file, or from standard input if "-".

    It is a table of arcs if its name ends in .csv or .tsv, or if there is a table of `nodes`.
    `columns` maps roles to headings, as in {"cost": "EUR/t"}; `decimal` is "." or ",".
    Otherwise it is DIMACS, and `qfc` may name a file of quadratic coefficients.
    Compression is recognised by content. InputError names the line; InputWarning what was assumed.
    """
    if nodes is not None or columns or is_table(source):
        from netrelax._formats.tables.reading import read_tables

        if qfc is not None:
            raise InputError(
                "a table takes its quadratic costs from a column, not from a .qfc file."
            )
        return read_tables(source, nodes, columns or {}, encoding, decimal)
    if encoding or decimal:
        raise InputError("an encoding and a decimal mark go with tables, not with DIMACS files.")
    from netrelax._formats.dimacs import read_dimacs

    return read_dimacs(source, qfc)
