"""A suite's rows as tables that fit in 80 columns."""

import itertools

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netrelax._bench.comparison import MODELLED, Ratio, ratio, summaries
from netrelax._bench.config import Suite
from netrelax._bench.store import Row

_HEADINGS = {
    "feasibility": "feas.",
    "memory": "MB",
    "major iterations": "major",
    "node steps": "steps",
    "barrier hits": "hits",
    MODELLED: "modelled",
}


def print_suite(console: Console, suite: Suite, rows: list[Row]) -> None:
    is_modelled = MODELLED in suite.columns
    speed_up = "modelled\nspeed-up" if is_modelled else "speed-up"
    headings = [_HEADINGS.get(name, name) for name in suite.columns]
    table = _table(console, *headings, *([] if is_modelled else ["seconds", "±"]), speed_up)
    shown = [row for row in rows if row["status"] != "skipped"]
    for instance, own in itertools.groupby(shown, lambda row: row["instance"]):
        table.add_row(Text(instance, "bold"))
        for row in own:
            figures = [_figure(row, name) for name in suite.columns]
            gain = _ratio(ratio(suite, rows, row))
            status = Text(row["status"].replace("_", " "), "red")
            if is_modelled:
                table.add_row(f" {row['solver']}", *figures, gain or status)
            else:
                time = f"{row['seconds']:.3g}" if row["seconds"] else status
                spread = f"{row['spread'] / 2:.0%}" if len(row["times"]) > 1 else ""
                table.add_row(f" {row['solver']}", *figures, time, spread, gain)
    console.print(Text(suite.title, "bold underline"), table)
    summary = _table(console, "solved", f"geometric mean\n{speed_up}", "worst")
    for solver, solved, mean, worst in summaries(suite, rows):
        summary.add_row(solver, f"{solved}/{len(suite.instances)}", _ratio(mean), _ratio(worst))
    baseline = ", ".join(suite.baseline)
    console.print(
        summary, f"Speed-ups are over {'the fastest of ' * (len(suite.baseline) > 1)}{baseline}."
    )
    for remark in dict.fromkeys(_remark(row) for row in rows if row["status"] != "optimal"):
        console.print(remark)
    console.print()


def _table(console: Console, *headings: str) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD if console.is_terminal else None,
        padding=(0, 0, 0, 1),
        pad_edge=False,
        show_edge=False,
    )
    table.add_column("", overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _figure(row: Row, name: str) -> str:
    value = row.get(name, row["counts"].get(name))
    if value is None:
        return ""
    if name in ("gap", "feasibility", "imbalance"):
        return f"{value:.0e}" if value else "0"
    return f"{value:,.3g}" if name == MODELLED and value < 100 else f"{value:,.0f}"


def _ratio(value: Ratio | None) -> str:
    return f"{'>' * value.is_least}{value.value:.{2 if value.value < 10 else 1}f}" if value else ""


def _remark(row: Row) -> str:
    if row["status"] == "own_test":
        return "Some runs end at their paper's own stopping test. The check measures their errors."
    place = "" if row["status"] == "skipped" else f" on {row['instance']}"
    verdict = ": ".join(filter(None, (row["status"].replace("_", " "), row["message"])))
    return f"{row['solver']}{place}: {verdict}"
