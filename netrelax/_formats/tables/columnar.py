"""Tables that come as typed columns: pandas, polars and Arrow frames, and Parquet files."""

import importlib
import io
from typing import Any

import numpy as np

from netrelax._formats.output import Target, created
from netrelax._formats.source import Source, name_of, unpacked
from netrelax._formats.tables.sheet import Column, Sheet, as_text
from netrelax._util.errors import InputError, missing_extra


def frame_sheet(frame: Any, name: str) -> Sheet:
    if hasattr(frame, "iloc"):
        header, columns, lines = frame.columns, [each for _, each in frame.items()], frame.index
    elif hasattr(frame, "get_columns"):
        header, columns, lines = frame.columns, frame.get_columns(), np.arange(len(frame))
    elif hasattr(frame, "column_names"):
        header, columns, lines = frame.column_names, frame.columns, np.arange(len(frame))
    else:
        kind = type(frame).__name__
        raise InputError(f"{name} must be a pandas, polars or Arrow table, not {kind}.")
    return Sheet(name, list(map(str, header)), list(map(frame_cells, columns)), lines)


def frame_cells(series: Any) -> Column:
    if hasattr(series, "notna"):
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
            return np.asarray(series)
        values = series.astype(object).where(series.notna(), "").tolist()
    else:
        values = series.to_pylist() if hasattr(series, "to_pylist") else series.to_list()
    return [
        each.strip() if isinstance(each, str) else "" if each is None or each != each else each
        for each in values
    ]


def arrow(part: str = "") -> Any:
    try:
        return importlib.import_module(f"pyarrow{part}")
    except ImportError:
        raise missing_extra("a Parquet file", "parquet") from None


def read_parquet(source: Source) -> Sheet:
    name, parquet, content = name_of(source), arrow(".parquet"), unpacked(source)
    try:
        sheet = frame_sheet(parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False), name)
    except (OSError, ValueError, OverflowError, arrow().ArrowException) as error:
        raise InputError(
            f"{name}: this is no Parquet file, or a damaged one ({error!s:.80})."
        ) from None
    return sheet._replace(lines=sheet.lines + 1)


def write_parquet(target: Target, header: list[str], columns: list[list[Any]]) -> None:
    def typed(cells: list[Any]) -> Any:
        try:
            return arrow().array([None if cell == "" else cell for cell in cells])
        except (ValueError, TypeError, OverflowError):  # they are not of one type
            return arrow().array(list(map(as_text, cells)))

    with created(target) as file:
        arrow(".parquet").write_table(arrow().table(list(map(typed, columns)), header), file)
