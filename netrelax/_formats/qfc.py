"""A .qfc file: the number of arcs, a fixed cost for each (not used), and a q for each."""

import os
from pathlib import Path

import numpy as np

from netrelax._formats.lines import quoted
from netrelax._formats.source import Source, blocks, name_of
from netrelax._model.problem import Problem, data_of, problem_of
from netrelax._util.errors import InputError, ItemError


def qfc_beside(source: Source) -> str | None:
    if not isinstance(source, str | os.PathLike) or not Path(source).name:
        return None
    path = Path(source)
    if path.suffix in (".gz", ".bz2", ".xz"):
        path = path.with_suffix("")
    return str(path.with_suffix(".qfc")) if os.path.isfile(path.with_suffix(".qfc")) else None


def with_qfc(problem: Problem, source: Source) -> Problem:
    name, count, data = name_of(source), problem.num_arcs, data_of(problem)
    if problem.kind != "min" or data.model.quad is not None:
        raise InputError(
            f"{name}: a .qfc file goes with a `p min` problem that has no q of its own."
        )
    numbers: list[float] = []
    lines: list[int] = []
    text_lines = (line for block in blocks(source) for line in block.splitlines())
    for line, text in enumerate(text_lines, 1):
        for word in text.replace(b"\x1a", b"").split():
            try:
                numbers.append(float(word))
            except ValueError:
                shown = quoted(word.decode(errors="replace"))
                raise InputError(f"{name}, line {line}: {shown} is not a number.") from None
            lines.append(line)
        if numbers and (numbers[0] != count or len(numbers) > 2 * count + 1):
            break
    if numbers and numbers[0] != count:
        cause = f"the file is for {numbers[0]:g} arcs, but the problem has {count}"
        raise InputError(f"{name}, line {lines[0]}: {cause}.")
    if len(numbers) != 2 * count + 1:
        amount = "fewer" if len(numbers) < 2 * count + 1 else "more"
        raise InputError(
            f"{name}: there are {amount} than {count} fixed costs and {count} values of q."
        )
    model = data.model._replace(quad=np.array(numbers[count + 1 :]))
    try:
        return problem_of(data._replace(model=model))
    except ItemError as error:
        place = f"{name}, line {lines[count + 1 + error.index]}, arc {error.index + 1}"
        raise InputError(f"{place}: {error.cause}.") from None
