"""Time the whole `netrelax solve` on small files, against importing what it is built on."""

import compileall
import statistics
import subprocess
import sys
import time
from pathlib import Path

import netrelax

RUNS = 25
PROBLEMS = Path(__file__).parent.parent / "problems"


def main() -> None:
    compileall.compile_dir(Path(netrelax.__file__).parent, quiet=1)  # as installing does
    lines = {"imports": [sys.executable, "-c", "import numpy, click, rich.table"]}
    for name in ("example.min", "evacuation.max", "pipes.min", "balancing.min"):
        lines[name] = [sys.executable, "-m", "netrelax", "solve", str(PROBLEMS / name)]
    times: dict[str, list[float]] = {name: [] for name in lines}
    for _ in range(RUNS):  # in turn, so that a slow spell hits all alike
        for name, line in lines.items():
            start = time.perf_counter()
            subprocess.run(line, capture_output=True, check=True, cwd=PROBLEMS)
            times[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    for name, seconds in medians.items():
        print(f"{name:15} {seconds:.3f} s  {seconds / medians['imports']:.2f}x")


if __name__ == "__main__":
    main()
