"""Write DIMACS problems and solutions. Every number reads back as it was."""

import math
from typing import IO

import numpy as np

from netrelax._errors import InputError
from netrelax._formats.output import Target, created
from netrelax._numbers import INFINITE, Array, is_whole, largest, show
from netrelax._problem import Problem
from netrelax._result import Result

# Lines that are laid out at once: their characters stay in the processor's cache.
_BATCH = 2**14


def write(problem: Problem, target: Target, *, comment: str = "") -> None:
    """Write the problem as DIMACS, compressed if the name ends in .gz, .bz2 or .xz."""
    model = problem._model
    with created(target) as file:
        header = [f"c {line}".rstrip() for line in comment.splitlines()]
        header.append(f"p {problem.kind} {problem.num_nodes} {problem.num_arcs}")
        if problem._terminals:
            header += [f"n {problem._terminals[0] + 1} s", f"n {problem._terminals[1] + 1} t"]
        file.write("".join(f"{line}\n" for line in header).encode())
        if problem.kind == "min":
            nodes = np.flatnonzero(model.supply)
            write_lines(file, "n", [nodes], [model.supply[nodes]])
            values = [model.lower, model.upper, model.cost]
        elif problem.kind == "asn":
            write_lines(file, "n", [np.flatnonzero(model.supply > 0)], [])
            values = [model.cost]
        else:
            values = [model.upper]
        write_lines(file, "a", [model.tail, model.head], values + _convex_fields(problem))


def _convex_fields(problem: Problem) -> list[Array]:
    """The columns after the cost: numbers, NaN where an arc has none, and words."""
    model, count = problem._model, problem.num_arcs
    fields = [] if model.quad is None else [np.where(model.quad > 0, model.quad, np.nan)]
    if problem._groups:
        words = np.zeros(count, "S8")
        parameters = np.full((max(len(g.parameters) for g in problem._groups), count), np.nan)
        for group in problem._groups:
            if not isinstance(group.name, str):
                raise InputError("a problem with a custom cost cannot be written to a file.")
            words[group.arcs] = group.name
            parameters[: len(group.parameters), group.arcs] = group.parameters
        fields += [words, *parameters]
    if model.gain is not None:
        has_gain = model.gain != 1
        fields += [np.where(has_gain, b"gain", b""), np.where(has_gain, model.gain, np.nan)]
    return fields


def solution_header(result: Result) -> bytes:
    return f"c status: {result.status}\ns {show(result.objective)}\n".encode()


def write_solution(problem: Problem, result: Result, target: Target) -> None:
    first_id = 1 if problem._first_id is None else problem._first_id
    with created(target) as file:
        file.write(solution_header(result))
        write_lines(file, "f", [problem.tail, problem.head], [result.flow], first_id)
        write_lines(file, "d", [np.arange(problem.num_nodes)], [result.price], first_id)


def write_lines(
    file: IO[bytes], letter: str, ids: list[Array], values: list[Array], first_id: int = 1
) -> None:
    """Lay the lines out as a matrix of characters, padded with zeros that are then dropped."""
    for start in range(0, len(ids[0]), _BATCH):
        part = slice(start, start + _BATCH)
        columns = [nodes[part].astype(np.int64) + first_id for nodes in ids]
        columns += [numbers[part] for numbers in values]
        count = len(columns[0])
        pieces = [np.full((count, 1), ord(letter), np.uint8)]
        for numbers in columns:
            characters = _characters(numbers)
            is_absent = False if is_whole(numbers) else characters[:, :1] == 0
            pieces += [np.where(is_absent, 0, np.full((count, 1), ord(" "), np.uint8)), characters]
        matrix = np.hstack([*pieces, np.full((count, 1), ord("\n"), np.uint8)])
        file.write(matrix.tobytes().translate(None, b"\0"))


def _characters(numbers: Array) -> Array:
    if numbers.dtype.kind == "S":
        return numbers.view(np.uint8).reshape(len(numbers), -1)
    if not is_whole(numbers):
        distinct, index = np.unique(numbers + 0.0, return_inverse=True)
        words = ["" if math.isnan(number) else show(number) for number in distinct.tolist()]
        return _characters(np.array(words, np.bytes_)[index])
    is_endless = np.abs(numbers) >= INFINITE
    rest = np.where(is_endless, 0, np.abs(numbers))
    width = max(len(str(largest(rest))), 3)
    characters = np.zeros((width + 1, len(numbers)), np.uint8)
    characters[0] = (numbers < 0) * ord("-")
    for place in range(width, 0, -1):
        higher = rest // 10
        characters[place] = (rest - 10 * higher + ord("0")) * ((rest > 0) | (place == width))
        rest = higher
    characters[-3:, is_endless] = np.frombuffer(b"inf", np.uint8)[:, None]
    return characters.T
