"""What a file's name says of its format."""

import os
import re

_KINDS = {
    **dict.fromkeys(("csv", "tsv"), "text"),
    **dict.fromkeys(("xlsx", "xlsm", "xls", "ods"), "workbook"),
    **dict.fromkeys(("parquet", "pq"), "parquet"),
    **dict.fromkeys(("mps", "lp"), "program"),
}


def suffix_of(file: object) -> str:
    """Of a path or an open file, in lower case, and before any suffix of compression."""
    name = os.fspath(file) if isinstance(file, os.PathLike) else getattr(file, "name", file)
    found = isinstance(name, str) and re.search(r"\.(\w+?)(\.(gz|bz2|xz))?$", name.lower())
    return found[1] if found else ""


def kind_of(file: object) -> str:
    return _KINDS.get(suffix_of(file), "dimacs")


def is_table(file: object) -> bool:
    return kind_of(file) in ("text", "workbook", "parquet")
