"""`netrelax solve` at work: read, solve, write and report."""

import sys
import time
from typing import NamedTuple

from netrelax._cli import display
from netrelax._cli.exits import exit_code, note
from netrelax._cli.progress import supervise
from netrelax._compilation import compilation
from netrelax._errors import InputError
from netrelax._formats.output import require_writable
from netrelax._formats.writing import write_solution
from netrelax._methods.options import Settings
from netrelax._monitor import Monitor
from netrelax._numbers import Array
from netrelax._problem import Problem
from netrelax._result import Result


class Request(NamedTuple):
    file: str
    qfc: str | None
    time_limit: float | None
    warm_start: str | None
    output: str | None
    as_json: bool
    verbose: bool
    quiet: bool


class Solved(NamedTuple):
    problem: Problem
    result: Result
    seconds: dict[str, float]


def timed(problem: Problem, result: Result, reading: float) -> Solved:
    """Call it on the thread that solved."""
    return Solved(
        problem, result, {"read": reading, **result.seconds, "compile": compilation.seconds}
    )


def solve_alone(request: Request, settings: Settings) -> int:
    monitor = Monitor(request.time_limit)
    if request.output is not None:
        require_writable(request.output, request.file, request.qfc)

    def on_abandon() -> None:
        if request.as_json:
            display.print_json(display.blank_record("interrupted"))

    solved = supervise(
        lambda: _work(request, settings, monitor), monitor, request.quiet, on_abandon
    )
    if request.output is not None and solved.result._point:
        write_solution(solved.problem, solved.result, request.output)
    return report(request, solved, display.problem_row(solved.problem), monitor)


def _work(request: Request, settings: Settings, monitor: Monitor) -> Solved:
    monitor.activity = "reading"
    from netrelax._formats.dimacs import read
    from netrelax._solver import run

    start = time.perf_counter() - compilation.seconds
    problem = read(request.file, qfc=request.qfc)
    warm_start = None if request.warm_start is None else _read_start(request.warm_start, problem)
    reading = time.perf_counter() - compilation.seconds - start
    return timed(
        problem, run(problem, settings, monitor, warm_start, problem._first_id or 0), reading
    )


def _read_start(path: str, problem: Problem) -> tuple[Array, Array]:
    from netrelax._formats.solution import read_solution

    flow, price, _ = read_solution(path, problem)
    if price is None:
        raise InputError(f"{path}: a warm start needs prices, on `d` lines.")
    return flow, price


def report(request: Request, solved: Solved, about: tuple[str, str], monitor: Monitor) -> int:
    """Print the result, and return the exit code."""
    problem, result, seconds = solved
    console = display.console(sys.stderr if request.as_json or request.output == "-" else None)
    if request.verbose:
        console.print(display.phase_table(monitor.phases))
    if request.as_json:
        display.print_json(display.result_record(problem, result, seconds))
    elif not request.quiet:
        console.print(display.result_table(about, result, seconds))
    elif result.message:
        note(f"{result.status}: {result.message}")
    if request.output is not None and not result._point:
        note(f"{request.output} was not written: there is no solution.")
    return exit_code(result.status)
