"""`netrelax solve` at work: read, solve, write and report."""

import importlib
import os
import sys
import time
from typing import Any, NamedTuple

from netrelax._cli import display, records
from netrelax._cli.answers import answer_tables
from netrelax._cli.exits import exit_code, note
from netrelax._cli.options import read_input
from netrelax._cli.progress import supervise
from netrelax._formats.kinds import is_table
from netrelax._formats.output import require_writable
from netrelax._formats.writing import write_solution
from netrelax._jit.compilation import compilation
from netrelax._model.problem import Problem, data_of
from netrelax._model.result import Result, Status
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import Settings
from netrelax._util.arrays import Wholes
from netrelax._util.errors import InputError

_BOTTLENECKS = 10


class Request(NamedTuple):
    """What the flags of `solve` ask for."""

    file: str
    config: str | None
    reading: dict[str, Any]
    unbalanced: bool
    time_limit: float | None
    warm_start: str | None
    output: str | None
    prices: str | None
    paths: str | None
    plot: str | None
    cut: bool
    bottlenecks: bool
    as_json: bool
    verbose: bool
    quiet: bool

    @property
    def tables(self) -> list[str]:
        """The outputs that are tables, or may be."""
        return [name for name in (self.output, self.prices, self.paths) if name is not None]

    @property
    def targets(self) -> list[str]:
        return self.tables if self.plot is None else [*self.tables, self.plot]


class Solved(NamedTuple):
    """A problem, its result, and the seconds of each stage."""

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
    _require_outputs(request)

    def on_abandon() -> None:
        if request.as_json:
            records.print_json(records.blank_record("interrupted"))

    solved = supervise(
        lambda: _work(request, settings, monitor), monitor, request.quiet, on_abandon
    )
    problem, result, _ = solved
    code = report(request, solved, display.problem_row(problem), monitor)
    if not result.has_solution:
        return code
    if request.output is not None:
        as_table = is_table(request.output) or data_of(problem).program
        write = _tables().write_flows if as_table else write_solution
        write(problem, result, request.output)
    if request.prices is not None:
        _tables().write_prices(problem, result, request.prices)
    if request.paths is not None:
        _tables().write_paths(problem, result, request.paths)
    if request.plot is not None:
        from netrelax._cli.picture import draw

        draw(problem, result, monitor.phases, request.plot)
    return code


def _tables() -> Any:
    """Imported only when needed, to keep the start short."""
    return importlib.import_module("netrelax._formats.tables.writing")


def _require_outputs(request: Request) -> None:
    targets = request.targets
    if len(set(map(os.path.realpath, targets))) < len(targets):
        raise InputError("two outputs have the same name.")
    tables = request.reading["qfc"], *request.reading["nodes"]
    for target in targets:
        require_writable(target, request.file, request.config, *tables)
        if is_table(target):
            _tables().require_format(target)
    if request.plot is not None:
        from netrelax._cli.picture import picture_format

        picture_format(request.plot)


def _work(request: Request, settings: Settings, monitor: Monitor) -> Solved:
    monitor.activity = "reading"
    from netrelax._solve.running import run, run_unbalanced

    start = time.perf_counter() - compilation.seconds
    problem = read_input(request.file, request.reading)
    for target in filter(is_table, request.tables):
        _tables().require_format(target, problem)
    if request.cut and problem.kind != "max":
        raise InputError("--cut goes with a maximum flow.")
    warm_start = None if request.warm_start is None else _read_start(request.warm_start, problem)
    reading = time.perf_counter() - compilation.seconds - start
    return timed(
        problem,
        (run_unbalanced if request.unbalanced else run)(
            data_of(problem), settings, monitor, warm_start, data_of(problem).first_id or 0
        ),
        reading,
    )


def _read_start(path: str, problem: Problem) -> tuple[Wholes, Wholes]:
    from netrelax._formats.solution import read_solution

    flow, price, _ = read_solution(path, problem)
    if price is None:
        raise InputError(f"{path}: a warm start needs prices, on `d` lines.")
    return flow, price


def report(request: Request, solved: Solved, about: tuple[str, str], monitor: Monitor) -> int:
    """Print the result, and return the exit code."""
    problem, result, seconds = solved
    console = display.console(sys.stderr if request.as_json or "-" in request.tables else None)
    listed = _BOTTLENECKS * request.bottlenecks
    has_cut = request.cut and result.status is Status.OPTIMAL
    if request.verbose:
        console.print(display.phase_table(monitor.phases))
    if request.as_json:
        record = records.result_record(problem, result, seconds)
        records.print_json(
            record | records.answer_record(problem, result, request.unbalanced, listed, has_cut)
        )
    elif not request.quiet:
        console.print(display.result_table(about, result, seconds))
        if result.has_solution and about == display.problem_row(
            problem
        ):  # a rank has only its part
            for table in answer_tables(problem, result, listed, has_cut):
                console.print(table)
    elif result.message:
        note(f"{result.status}: {result.message}")
    if not result.has_solution:
        for target in request.targets:
            note(f"{target} was not written: there is no solution.")
    return exit_code(result.status)
