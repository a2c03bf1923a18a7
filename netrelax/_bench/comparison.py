"""Speed-ups over the baseline. Only a checked answer has a time."""

import statistics
from typing import NamedTuple

from netrelax._bench.config import Suite
from netrelax._bench.store import Row

MODELLED = "modelled time"


class Ratio(NamedTuple):
    """A speed-up: the baseline's time over a solver's."""

    value: float
    is_least: bool  # the baseline ran out of time, so the true ratio is larger


class Summary(NamedTuple):
    """One solver's speed-ups over a suite."""

    solver: str
    solved: int
    mean: Ratio | None  # geometric
    worst: Ratio | None


def cost(suite: Suite, row: Row) -> float | None:
    """The row's seconds, or its modelled time if the suite shows that."""
    measured: float | None = row["seconds"]
    return row["counts"].get(MODELLED) if measured and MODELLED in suite.columns else measured


def ratio(suite: Suite, rows: list[Row], row: Row) -> Ratio | None:
    rivals = [
        each
        for each in rows
        if each["instance"] == row["instance"] and each["solver"] in suite.baseline
    ]
    limits = {solver.name: solver.time_limit for solver in suite.solvers}
    times = [Ratio(time, False) for each in rivals if (time := cost(suite, each))]
    times += [
        Ratio(limits[each["solver"]], True) for each in rivals if each["status"] == "time_limit"
    ]
    own = cost(suite, row)
    return Ratio(min(times).value / own, min(times).is_least) if own and times else None


def summaries(suite: Suite, rows: list[Row]) -> list[Summary]:
    found = []
    for solver in suite.solvers:
        own = [row for row in rows if row["solver"] == solver.name]
        ratios = [each for row in own if (each := ratio(suite, rows, row))]
        mean = None
        if ratios:
            values, bounds = zip(*ratios, strict=True)
            mean = Ratio(statistics.geometric_mean(values), any(bounds))
        found.append(
            Summary(
                solver.name,
                sum(bool(row["seconds"]) for row in own),
                mean,
                min(ratios, default=None),
            )
        )
    return found
