"""`netrelax solve`."""

import sys
import time
from typing import TYPE_CHECKING

import click

from netrelax._cli.exits import exit_code, note
from netrelax._errors import InputError
from netrelax._methods.options import DEFAULT_TOL, METHODS, settings_for

if TYPE_CHECKING:
    from netrelax import Problem, Result

tol_option = click.option(
    "--tol",
    type=float,
    default=DEFAULT_TOL,
    show_default=True,
    help="Relative gap and imbalance allowed where the answer cannot be exact.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
PATH = click.Path(allow_dash=True, readable=False)
qfc_option = click.option("--qfc", type=PATH, metavar="FILE", help="Read quadratic coefficients.")


@click.command()
@click.argument("file", type=PATH)
@qfc_option
@click.option("--method", type=click.Choice(list(METHODS)), default="auto", show_default=True)
@tol_option
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help="Stop with the best point so far."
)
@click.option(
    "--option", "assignments", multiple=True, metavar="NAME=VALUE", help="A method's option."
)
@click.option("-o", "--output", type=PATH, metavar="SOLUTION", help="Write flows and prices here.")
@json_option
@click.option("-v", "--verbose", is_flag=True, help="Add a row for each phase.")
@click.option("-q", "--quiet", is_flag=True, help="Print no table and no progress.")
def solve(
    file: str,
    qfc: str | None,
    method: str,
    tol: float,
    time_limit: float | None,
    assignments: tuple[str, ...],
    output: str | None,
    as_json: bool,
    verbose: bool,
    quiet: bool,
) -> None:
    """Solve the problem in FILE, and check the answer.

    FILE is DIMACS min, max or asn, plain or compressed, or - for standard input.

    \b
    Exit codes: 0 optimal, 2 bad input, 3 infeasible, 4 unbounded,
    5 stopped early, 130 interrupted.

    \b
    Example:
      netrelax solve problems/example.min -o example.sol
    """
    from netrelax._cli import display
    from netrelax._cli.progress import supervise
    from netrelax._compilation import compilation
    from netrelax._formats.output import require_writable
    from netrelax._formats.writing import write_solution
    from netrelax._monitor import Monitor

    if verbose and quiet:
        raise click.UsageError("-v and -q exclude each other.")
    if as_json and output == "-":
        raise click.UsageError("--json and `-o -` cannot share standard output.")
    options = dict(map(_parse_assignment, assignments))
    settings = settings_for(method, tol, None, None, options)
    monitor = Monitor(time_limit)
    if output is not None:
        require_writable(output, file, qfc)

    def work() -> tuple["Problem", "Result", dict[str, float]]:
        monitor.activity = "reading"
        from netrelax._formats.dimacs import read
        from netrelax._solver import run

        start = time.perf_counter() - compilation.seconds
        problem = read(file, qfc=qfc)
        seconds = {"read": time.perf_counter() - compilation.seconds - start}
        result = run(problem, settings, monitor, first_id=problem._first_id or 0)
        return problem, result, seconds | dict(result.seconds) | {"compile": compilation.seconds}

    def on_abandon() -> None:
        if as_json:
            display.print_json(display.blank_record("interrupted"))

    problem, result, seconds = supervise(work, monitor, quiet, on_abandon)
    console = display.console(sys.stderr if as_json or output == "-" else None)
    if verbose:
        console.print(display.phase_table(monitor.phases))
    if as_json:
        display.print_json(display.result_record(problem, result, seconds))
    elif not quiet:
        console.print(display.result_table(problem, result, seconds))
    elif result.message:
        note(f"{result.status}: {result.message}")
    if output is not None and result._point:
        write_solution(problem, result, output)
    elif output is not None:
        note(f"{output} was not written: there is no solution.")
    sys.exit(exit_code(result.status))


def _parse_assignment(text: str) -> tuple[str, object]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--option takes NAME=VALUE, not {text!r}.")
    name = name.replace("-", "_")
    for parse in (int, float):
        try:
            return name, parse(value)
        except ValueError:
            continue
    return name, {"true": True, "false": False}.get(value.lower(), value)
