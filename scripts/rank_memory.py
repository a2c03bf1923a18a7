"""Measure what each rank needs to solve a file, against one process. It is for Linux.

Usage: python scripts/rank_memory.py FILE RANKS [MEGABYTES]

Memory is the peak above what a process holds after solving problems/example.min. With MEGABYTES,
each process may allocate only that much more.
"""

import contextlib
import io
import json
import re
import resource
import subprocess
import sys
from pathlib import Path

from netrelax._bench.commands import mpiexec
from netrelax._cli.main import cli

EXAMPLE = Path(__file__).parent.parent / "problems" / "example.min"


def megabytes(field: str) -> float:
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measure(path: str, cap: str, *flags: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        cli(["solve", str(EXAMPLE), "-q", *flags])
    before = megabytes("VmRSS")
    rank = sys.modules["mpi4py.MPI"].COMM_WORLD.rank if flags else 0
    if float(cap):
        resource.setrlimit(
            resource.RLIMIT_DATA, [int((megabytes("VmData") + float(cap)) * 2**20)] * 2
        )
    try:
        cli(["solve", path, "-q", *flags])
    except SystemExit as ending:
        print(json.dumps([rank, round(megabytes("VmHWM") - before), ending.code]) + "\n", end="")


def main(path: str, ranks: str, cap: str = "0") -> None:
    own = [sys.executable, __file__, "--measure", path, cap]
    for name, line in (("alone", own), ("ranks", [*mpiexec(int(ranks)), *own, "--mpi"])):
        said = subprocess.run(line, stdout=subprocess.PIPE, text=True, check=False).stdout
        found = sorted(json.loads(each) for each in said.splitlines() if each.startswith("["))
        print(f"{name}: {[row[1] for row in found]} MB, exit codes {[row[2] for row in found]}")


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1] == "--measure" else main(*sys.argv[1:])
