"""Problems from pandas frames, and flows into them."""

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from netrelax._formats.tables.headings import NODE_ROLES, candidates, check_roles
from netrelax._formats.tables.reading import Tables
from netrelax._formats.tables.sheet import Sheet
from netrelax._formats.tables.writing import flow_heading, labels
from netrelax._model.problem import Problem, data_of
from netrelax._util.arrays import Wholes
from netrelax._util.errors import InputError, missing_package


def from_frames(arcs: Any, nodes: Any, columns: Mapping[str, str]) -> Problem:
    chosen = check_roles(columns)
    if nodes is not None and "node" not in candidates(
        list(map(str, nodes.columns)), NODE_ROLES, chosen
    ):
        nodes = nodes.rename_axis(chosen.get("node", "node")).reset_index()
    node_sheet = None if nodes is None else _frame_sheet(nodes, "nodes")
    return Tables(_frame_sheet(arcs, "arcs"), node_sheet, chosen, None).problem(arcs.copy())


def _frame_sheet(frame: Any, name: str) -> Sheet:
    def cells(series: Any) -> Any:
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
            return series.to_numpy()
        values = series.astype(object).where(series.notna(), "").tolist()
        return [value.strip() if isinstance(value, str) else value for value in values]

    if not hasattr(frame, "iloc"):
        raise InputError(f"{name} must be a pandas DataFrame, not {type(frame).__name__}.")
    return Sheet(
        name,
        list(map(str, frame.columns)),
        [cells(series) for _, series in frame.items()],
        frame.index,
    )


def flow_frame(problem: Problem, flow: Wholes) -> Any:
    try:
        pandas, origin = importlib.import_module("pandas"), data_of(problem).origin
    except ImportError:
        raise missing_package("to_frame", "pandas") from None
    if origin and origin.frame is not None:
        return origin.frame.assign(**{flow_heading(origin.sheet.header): flow})
    ends = {"from": labels(problem, problem.tail), "to": labels(problem, problem.head)}
    return pandas.DataFrame(ends | {"cost": problem.cost, "capacity": problem.upper, "flow": flow})
