"""One solver on one instance, in a process of its own. This side runs in that process."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from netrelax._bench.commands import command_runner
from netrelax._bench.config import COMMAND_PEER
from netrelax._bench.peers import PEERS, UnsupportedError
from netrelax._bench.trial import Job, Trial, judged
from netrelax._jit.compilation import compilation
from netrelax._model.problem import data_of
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import settings_for
from netrelax._solve.running import run
from netrelax._solve.solve import solve
from netrelax._util.errors import InputError

# A first run that is shorter than this warms caches and is not counted. A longer one is.
_WARM_UP_SECONDS = 1.0
# A peer's own tolerance means something else than ours, so it gets a second, tighter try.
_TIGHTENINGS = (1.0, 0.01)

Announce = Callable[[bool], None]


def work(job: Job, pipe: Connection) -> None:
    """Sends True when a timed run starts and False when it ends, then the findings."""
    if hasattr(os, "setsid"):
        os.setsid()  # so that whatever it starts can be ended with it
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        findings = _measure(job, pipe.send)
    except (UnsupportedError, InputError) as error:
        findings = {"status": "skipped", "message": str(error).removesuffix(".")}
    except Exception as error:
        findings = {"status": "crashed", "message": f"{type(error).__name__}: {error}"}
    pipe.send(findings)


def _measure(job: Job, announce: Announce) -> dict[str, Any]:
    solver, before = job.solver, _peak_megabytes()
    has_tolerance = solver.peer in PEERS and PEERS[solver.peer].has_tolerance
    for tightening in _TIGHTENINGS if has_tolerance else (1.0,):
        with contextlib.ExitStack() as cleanup:
            once = _runner(job, solver.tol * tightening, announce, cleanup)
            trials = [once()]
            is_right = trials[0].status in ("optimal", "infeasible", "unbounded")
            if is_right and trials[0].seconds < _WARM_UP_SECONDS and not job.is_reference:
                trials.clear()
            while is_right and len(trials) < job.repeats:
                trials.append(once())
                is_right = trials[-1].status == trials[0].status
        if trials[-1].status != "wrong":
            break
    findings = trials[-1].details | {"status": trials[-1].status}
    findings["times"] = [trial.seconds for trial in trials] if is_right else []
    return {"memory": max(_peak_megabytes() - before, 0)} | findings


def _runner(
    job: Job, tol: float, announce: Announce, cleanup: contextlib.ExitStack
) -> Callable[[], Trial]:
    solver = job.solver
    if solver.ranks or solver.whole_command or solver.peer == COMMAND_PEER:
        return command_runner(job, announce, cleanup)
    if solver.peer:
        return lambda: _run_peer(job, tol, announce)
    start = (
        solve(job.original or job.problem, solver.method, solver.tol) if solver.warm_start else None
    )
    return lambda: _run_ours(job, start, announce)


def _run_peer(job: Job, tol: float, announce: Announce) -> Trial:
    assert job.solver.peer
    solve_model, flow_of = PEERS[job.solver.peer].prepare(job.problem, tol)
    announce(True)
    start = time.perf_counter()
    answer = solve_model()
    seconds = time.perf_counter() - start
    announce(False)
    flow = flow_of(answer)
    if flow is None or not np.isfinite(flow := np.asarray(flow)).all():
        return Trial("wrong", seconds, {"message": "it gave no flow"})
    return judged(job, flow[: job.problem.num_arcs], job.reference_price, seconds, {})


def _run_ours(job: Job, warm_start: Any, announce: Announce) -> Trial:
    solver = job.solver
    announce(True)
    start = time.perf_counter() - compilation.seconds
    # All that `solve` does, but with a monitor whose phases can be read afterwards.
    settings = settings_for(
        solver.method, solver.tol, solver.threads, solver.schedule, solver.options
    )
    monitor = Monitor(solver.time_limit)
    data = data_of(job.problem)
    result = run(data, settings, monitor, warm_start, data.first_id or 0)
    seconds = time.perf_counter() - compilation.seconds - start
    announce(False)
    ends = np.cumsum([phase.seconds for phase in monitor.phases]).tolist()
    curve = [
        [end, phase.error] for end, phase in zip(ends, monitor.phases, strict=True) if phase.error
    ]
    details: dict[str, Any] = {
        "iterations": result.iterations,
        "method": result.method,
        "curve": curve,
    }
    details |= {"counts": dict(result.counts), "message": result.message}
    if not result.has_solution:
        return Trial(str(result.status), seconds, details)
    if job.is_reference:
        details["price"] = result.price
    trial = judged(job, result.flow, result.price, seconds, details)
    return trial if result.status == "optimal" else trial._replace(status=str(result.status))


def _peak_megabytes() -> float:
    with contextlib.suppress(OSError), open("/proc/self/status", encoding="ascii") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    with contextlib.suppress(ImportError):
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
    return 0.0
