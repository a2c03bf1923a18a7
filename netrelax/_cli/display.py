"""Results as tables and as JSON."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from typing import IO, Any

import click
import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netrelax._formats.tables.writing import labels
from netrelax._monitor import Phase
from netrelax._numbers import show
from netrelax._problem import Problem
from netrelax._result import Check, Result

_KINDS = {"min": "minimum-cost flow", "max": "maximum flow", "asn": "assignment"}
_FIGURES = ("objective", "dual_objective", "gap", "feasibility")


def figures(check: Check | None) -> dict[str, Any]:
    """JSON has no infinity, so a figure that is not finite is null, like one that is missing."""
    values = {name: getattr(check, name) if check else math.nan for name in _FIGURES}
    finite = {name: value if abs(value) < math.inf else None for name, value in values.items()}
    return {name: 0 if value == 0 else value for name, value in finite.items()}


def result_record(problem: Problem, result: Result, seconds: Mapping[str, float]) -> dict[str, Any]:
    record = blank_record(result.status) | figures(result._point[2] if result._point else None)
    record |= {"method": result.method, "iterations": result.iterations, "exact": result.exact}
    record |= {"seconds": {name: round(value, 6) for name, value in seconds.items()}}
    record |= {"message": result.message, "counts": dict(result.counts)}
    if result.certificate:
        record["certificate"] = {
            "nodes": labels(problem, result.certificate.nodes),
            "arcs": (result.certificate.arcs + 1).tolist(),
        }
        if result.certificate.weights is not None:
            record["certificate"]["weights"] = result.certificate.weights.tolist()
    return record


def answer_record(
    problem: Problem, result: Result, has_unrouted: bool, bottlenecks: int
) -> dict[str, Any]:
    """What flags asked for. Arcs count from 1."""
    record: dict[str, Any] = {}
    if has_unrouted and result._point:
        nodes = np.flatnonzero(result.unrouted)
        rows = zip(labels(problem, nodes), result.unrouted[nodes].tolist(), strict=True)
        record["unrouted"] = [{"node": node, "amount": amount} for node, amount in rows]
    if bottlenecks and result._point:
        arcs, savings = result.bottlenecks(bottlenecks)
        columns = (
            (arcs + 1).tolist(),
            labels(problem, problem.tail[arcs]),
            labels(problem, problem.head[arcs]),
            savings.tolist(),
        )
        record["bottlenecks"] = [
            dict(zip(("arc", "from", "to", "saving"), row, strict=True))
            for row in zip(*columns, strict=True)
        ]
    return record


def blank_record(status: str) -> dict[str, Any]:
    seconds = dict.fromkeys(("read", "compile", "solve", "verify"), 0.0)
    rest = {
        "method": "",
        "iterations": 0,
        "seconds": seconds,
        "counts": {},
        "message": "",
        "certificate": None,
    }
    return {"status": status, **figures(None), "exact": False, **rest}


def print_json(record: Mapping[str, Any]) -> None:
    click.echo(json.dumps(record, allow_nan=False))


def console(file: IO[str] | None = None) -> Console:
    return Console(file=file or sys.stdout, markup=False, highlight=False, emoji=False)


def problem_row(problem: Problem, size: tuple[int, int] | None = None) -> tuple[str, str]:
    nodes, arcs = size or (problem.num_nodes, problem.num_arcs)
    return "problem", f"{_KINDS[problem.kind]}, {nodes:,} nodes, {arcs:,} arcs"


def check_rows(check: Check) -> list[tuple[str, str]]:
    suffix = " (exact)" if check.exact else ""
    return [
        ("objective", show(check.objective)),
        ("duality gap", f"{check.gap:.2g}{suffix}"),
        ("feasibility error", f"{check.feasibility:.2g}{suffix}"),
    ]


def summary(status: str, rows: Iterable[tuple[str, str]]) -> Table:
    table = Table(box=box.ROUNDED, show_header=False)
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    table.add_row("status", Text(status, "bold green" if status == "optimal" else "bold red"))
    for row in rows:
        table.add_row(*row)
    return table


def result_table(about: tuple[str, str], result: Result, seconds: Mapping[str, float]) -> Table:
    rows = [("reason", result.message)] if result.message else []
    rows += check_rows(result._point[2]) if result._point else []
    rows.append(about)
    if result.method:
        rows += [("method", result.method), ("iterations", f"{result.iterations:,}")]
    rows += [
        (name, f"{value:,.6g}" if value % 1 else f"{value:,.0f}")
        for name, value in result.counts.items()
    ]
    rows.append(("seconds", ", ".join(f"{name} {value:.3f}" for name, value in seconds.items())))
    return summary(result.status, rows)


def phase_table(phases: Iterable[Phase]) -> Table:
    table = Table("phase", "", box=box.ROUNDED)
    table.add_column("iterations", justify="right")
    table.add_column("seconds", justify="right")
    for phase in phases:
        table.add_row(phase.name, phase.detail, f"{phase.iterations:,}", f"{phase.seconds:.3f}")
    return table
