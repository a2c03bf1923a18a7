"""`netrelax bench`."""

import importlib.util
import sys

import click

from netrelax._cli.exits import WRONG, note
from netrelax._cli.options import PATH, json_option
from netrelax._util.errors import InputError, missing_extra, suggestion


@click.command()
@click.argument("config", type=PATH)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FOLDER",
    help="Save rows and pictures here, and resume from them.",
)
@click.option(
    "--suite",
    "wanted",
    multiple=True,
    metavar="TEXT",
    help="Run only suites with this in their title.",
)
@json_option
def bench(config: str, output: str | None, wanted: tuple[str, ...], as_json: bool) -> None:
    """Run the benchmark that the YAML file CONFIG describes.

    Every answer is checked, ours and the peers'. The exit code is 1 if any was wrong.

    \b
    Example:
      netrelax bench configs/tseng.yaml -o results
    """
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    from netrelax._bench.config import read_config
    from netrelax._bench.runner import run_suite
    from netrelax._bench.store import Store
    from netrelax._cli import display, records
    from netrelax._cli.bench_tables import print_suite

    every, skipped = read_config(config)
    suites = [
        suite
        for suite in every
        if not wanted or any(text.lower() in suite.title.lower() for text in wanted)
    ]
    if not suites:
        hint = suggestion(wanted[0], (suite.title for suite in every))
        raise InputError(f"no suite has {wanted[0]!r} in its title. {hint}")
    store, errors, rows = Store(output), display.console(sys.stderr), []
    for reason in skipped:
        note(f"skipped: {reason}")
    if store.is_from_elsewhere:
        note(f"warning: the rows in {output} are from another machine, or other versions.")
    can_plot = importlib.util.find_spec("matplotlib")
    for suite in suites:
        columns = (
            BarColumn(20),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        # It redraws rarely, so as to take no time from what is being measured.
        with Progress(
            *columns,
            console=errors,
            transient=True,
            refresh_per_second=1,
            disable=not errors.is_terminal,
        ) as bar:
            task = bar.add_task("", total=len(suite.instances) * len(suite.solvers), completed=-1)
            own = list(
                run_suite(
                    suite,
                    store,
                    lambda *names, task=task: bar.update(
                        task, advance=1, description=": ".join(names), refresh=True
                    ),
                )
            )
        rows += own
        if not as_json:
            print_suite(display.console(), suite, own)
        if store.folder and can_plot:
            from netrelax._bench.plots import draw

            draw(suite, own, store.folder)
    if store.folder and not can_plot:
        note(f"no pictures: {missing_extra('drawing', 'plot')}")
    if as_json:
        records.print_json(store.record(rows))
    sys.exit(WRONG if any(row["status"] == "wrong" for row in rows) else 0)
