"""Exit codes, and messages on standard error."""

import sys

import click

WRONG = 1
BAD_INPUT = 2
STOPPED = 5
INTERRUPTED = 130
BROKEN_PIPE = 141

_BY_STATUS = {"optimal": 0, "infeasible": 3, "unbounded": 4, "interrupted": INTERRUPTED}
CLEAR_LINE = "\r\x1b[K"


def exit_code(status: str) -> int:
    return _BY_STATUS.get(status, STOPPED)


def note(text: str) -> None:
    """Print a line on standard error, in place of the progress line if there is one."""
    click.echo(f"{CLEAR_LINE}{text}" if sys.stderr.isatty() else text, err=True)
