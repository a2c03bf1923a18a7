"""Read a problem in any format."""

from collections.abc import Mapping, Sequence
from typing import Any

from netrelax._formats.kinds import is_table, kind_of
from netrelax._formats.source import Source
from netrelax._model.problem import Problem
from netrelax._util.errors import InputError


def read(
    source: Source,
    *,
    qfc: Source | None = None,
    nodes: Source | Sequence[Source] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheets: Mapping[str, str] | None = None,
    assign: bool = False,
) -> Problem:
    """Read a problem from DIMACS, tables or an LP file. Compression is recognised by content.

    Parameters
    ----------
    source : path or open file
        "-" is standard input. It holds tables or a grid if its name ends in .csv, .tsv, .xlsx,
        .xls, .ods or .parquet, or if an argument for tables is given. One that ends in .mps or .lp
        holds a model, in which the network is found.
    qfc : path or open file, optional
        Quadratic coefficients for a DIMACS file.
    nodes : path or open file, or a list of them, optional
        Tables of supplies, which add up. Without any, they are looked for beside the arcs.
    columns : mapping, optional
        Headings by role, as in {"cost": "EUR/t"}, where they are not the usual ones. An empty
        heading says that there is no such column.
    encoding, decimal : str, optional
        A table's encoding, and its decimal mark, "." or ",". Both are found if left out.
    sheets : mapping, optional
        A workbook's sheets by role: `arcs`, `grid`, `nodes`, `supply` or `demand`.
    assign : bool
        Read a grid without supplies and demands, or a table of pairs, as an assignment.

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
    tables: list[Any] = (
        list(nodes) if isinstance(nodes, list | tuple) else [] if nodes is None else [nodes]
    )
    if kind_of(source) == "program":
        from netrelax._formats.programs.reading import read_program

        if any((tables, columns, sheets, assign, encoding, decimal, qfc)):
            raise InputError("an LP or MPS file takes no settings for tables, and no .qfc file.")
        return read_program(source)
    if tables or columns or sheets or assign or is_table(source):
        from netrelax._formats.tables.reading import Reading, read_tables

        if qfc is not None:
            raise InputError(
                "a table takes its quadratic costs from a column, not from a .qfc file."
            )
        return read_tables(
            source, tables, Reading(columns or {}, sheets or {}, encoding, decimal, assign)
        )
    if encoding or decimal:
        raise InputError("an encoding and a decimal mark go with tables, not with DIMACS files.")
    from netrelax._formats.dimacs import read_dimacs

    return read_dimacs(source, qfc)
