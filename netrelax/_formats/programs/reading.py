"""Read an MPS or LP file through HiGHS's parser. HiGHS solves nothing here."""

import codecs
import importlib
import math
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from netrelax._formats.kinds import suffix_of
from netrelax._formats.programs.network import network_in
from netrelax._formats.source import Source, contents, name_of
from netrelax._model.problem import Problem, problem_of
from netrelax._model.program import Written
from netrelax._util.arrays import Reals, Wholes
from netrelax._util.errors import InputError, located, missing_extra

_ENDINGS = {"mps": rb"(?m)^\s*ENDATA\b", "lp": rb"(?i)\bend\s*(\\.*\s*)*$"}
# PuLP says this in a comment, and nowhere else.
_PULP_MAXIMISES = b"*SENSE:Maximize"
# HiGHS leaves out what these warnings are about, which would make it another model.
_LOSS = re.compile(r"(?m)^(?:ERROR|WARNING(?=.*(?:ignored|duplicate)))\W*(.*)$")


def read_program(source: Source) -> Problem:
    name, suffix, text = name_of(source), suffix_of(source), contents(source)[0]
    text = text if b"\n" in text else text.replace(b"\r", b"\n")
    if not re.search(_ENDINGS[suffix], text[-4096:]):
        word = "ENDATA" if suffix == "mps" else "End"
        raise InputError(f"{name}: the last line is not {word}; the file may be cut off.")
    try:
        written = _written(_parsed(text.removeprefix(codecs.BOM_UTF8), suffix))
        if text.startswith(_PULP_MAXIMISES):
            written = written._replace(sense=-1)
        with np.errstate(all="ignore"):
            return problem_of(network_in(written))
    except UnicodeDecodeError:
        raise located(name, "a name is not UTF-8 text") from None
    except InputError as error:
        raise located(name, error) from None


def _parsed(text: bytes, suffix: str) -> Any:
    try:
        highs = importlib.import_module("highspy").Highs()
    except ImportError:
        raise missing_extra("an LP or MPS file", "lp") from None
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, f"model.{suffix}"), Path(folder, "log")
        path.write_bytes(text)
        settings = {"log_to_console": False, "log_file": str(log), "small_matrix_value": 1e-12}
        for option, value in (settings | {"large_matrix_value": math.inf}).items():
            highs.setOptionValue(option, value)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")
        loss = _LOSS.search(log.read_text(errors="replace").replace(str(path), "it"))
    if loss or status.name == "kError" or not highs.getNumCol():
        cause = loss[1].strip() if loss else "no variable was found"
        raise InputError(f"this cannot be read as {suffix.upper()}: {cause}")
    return highs.getModel()


def _written(model: Any) -> Written:
    lp, hessian = model.lp_, model.hessian_
    variables = list(lp.col_names_) or [f"x{k + 1}" for k in range(lp.num_col_)]
    constraints = list(lp.row_names_) or [f"r{k + 1}" for k in range(lp.num_row_)]
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * lp.num_col_
    for name, kind in zip(variables, kinds, strict=True):
        if kind.startswith("kSemi"):
            raise InputError(f"{name} is semi-continuous, which no flow is")
    quad = np.zeros(lp.num_col_)
    one, other, values = _entries(hessian)
    for i, j in zip(one[one != other], other[one != other], strict=True):
        raise InputError(f"the objective multiplies {variables[j]} by {variables[i]}")
    quad[one] = values
    cost, lower, upper, low, high = (
        np.array(each, np.float64)
        for each in (lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_)
    )
    sense, is_integer = -1 if lp.sense_.name == "kMaximize" else 1, np.array(kinds) != "kContinuous"
    columns = cost, quad, lower, upper, is_integer, low, high
    return Written(variables, constraints, sense, lp.offset_, *columns, *_entries(lp.a_matrix_))


def _entries(matrix: Any) -> tuple[Wholes, Wholes, Reals]:
    """The rows, columns and values of a matrix that is stored by columns."""
    counts, values = np.diff(np.array(matrix.start_, np.int64)), np.array(matrix.value_, np.float64)
    column = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
    kept = np.flatnonzero(values[: len(column)])
    return np.array(matrix.index_, np.int64)[kept], column[kept], values[kept]
