"""Time the reading of a million named arcs from CSV, against `pandas.read_csv`.

Usage: python scripts/read_speed.py
"""

import statistics
import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

import netrelax

ARCS = 1_000_000


def compare(nodes: int, folder: Path) -> float:
    draw = np.random.default_rng(1)
    names = np.array([f"depot {k}" for k in range(nodes)])
    columns = {end: names[draw.permutation(ARCS) % nodes] for end in ("from", "to")}
    columns |= {"cost": draw.uniform(1, 99, ARCS).round(2), "capacity": draw.integers(1, 999, ARCS)}
    arcs, supplies = folder / "arcs.csv", folder / "nodes.csv"
    pd.DataFrame(columns).to_csv(arcs, index=False)
    pd.DataFrame({"node": names, "supply": 0}).to_csv(supplies, index=False)
    calls = (
        lambda: netrelax.read(arcs, nodes=supplies),
        lambda: (pd.read_csv(arcs), pd.read_csv(supplies)),
    )
    rounds = [[timeit.timeit(call, number=1) for call in calls] for _ in range(6)][1:]
    return statistics.median(ours / theirs for ours, theirs in rounds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for nodes in (1_000, 100_000):
            print(f"{nodes:,} names: {compare(nodes, Path(folder)):.2f} times pandas' time")
