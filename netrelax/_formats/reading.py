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
    """Read a problem from DIMACS or from tables. Compression is recognised by content.

    Parameters
    ----------
    source : path or open file
        "-" is standard input. It is a table of arcs if its name ends in .csv or .tsv, or if
        `nodes` is given.
    qfc : path or open file, optional
        Quadratic coefficients for a DIMACS file.
    nodes : path or open file, optional
        A table of supplies.
    columns : mapping, optional
        Headings by role, as in {"cost": "EUR/t"}, where they are not the usual ones.
    encoding, decimal : str, optional
        A table's encoding, and its decimal mark, "." or ",". Both are found if left out.

    Returns
    -------
    Problem
        With `names`, if it came from tables.

    Raises
    ------
    InputError
        If the file is wrong. The message names the line. What was assumed is an `InputWarning`.

    Examples
    --------
    >>> netrelax.read("problems/example.min")
    <Problem min: 8 nodes, 14 arcs>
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
