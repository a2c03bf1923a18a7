"""`solve` and `verify`: from a problem to a checked result."""

import contextlib
import dataclasses
import importlib
import math
import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from netrelax._jit.compilation import compilation
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, data_of
from netrelax._model.result import Check, Result, Status, solution_of
from netrelax._model.standard import StandardForm
from netrelax._protocol.claims import Cut, Point
from netrelax._protocol.monitor import Monitor
from netrelax._protocol.options import DEFAULT_TOL, METHODS, Settings, require_tol, settings_for
from netrelax._protocol.task import Task
from netrelax._solve.feasibility import LinearTests, PriceTests
from netrelax._solve.referee import Referee
from netrelax._solve.unbalanced import solve_unbalanced
from netrelax._util.arrays import Numbers
from netrelax._util.errors import InputError, InputWarning, ItemError
from netrelax._util.numbers import INFINITE, column, is_whole, largest
from netrelax._util.partition import Partition
from netrelax._verify.point import Checker
from netrelax._verify.wording import Names

_MODULES = {name: f"_methods.{name.replace('-', '_')}" for name in METHODS} | {
    "auto": "_solve.auto"
}
# The tolerance at which `verify` solves, as a share of its own, and at the least.
_REFERENCE_SHARE, _LEAST_TOL = 0.1, 1e-12
WarmStart: TypeAlias = Result | tuple[ArrayLike, ArrayLike] | None


def solve(
    problem: Problem,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    schedule: str | None = None,
    time_limit: float | None = None,
    warm_start: WarmStart = None,
    unbalanced: bool = False,
    **options: object,
) -> Result:
    """Solve the problem. The status is `optimal` only if the independent check agrees.

    Integers and short decimals are solved exactly, and other data to the relative tolerance `tol`.
    `time_limit` is in seconds and leaves out compilation. `warm_start` is an earlier result, or
    its flow and prices. `unbalanced` routes as much as can be routed, and leaves the rest in
    `Result.unrouted`. Other keywords are the method's options.
    """
    settings = settings_for(method, tol, threads, schedule, options)
    if unbalanced:
        return run_unbalanced(data_of(problem), settings, Monitor(time_limit), warm_start)
    return run(data_of(problem), settings, Monitor(time_limit), warm_start)


def verify(
    problem: Problem, flow: ArrayLike, price: ArrayLike | None = None, tol: float = DEFAULT_TOL
) -> Check:
    """Check a flow from any source.

    Without prices, the problem is solved to find some. They are only a witness: any optimal
    prices prove any optimal flow, and no prices can prove another.
    """
    require_tol(tol)
    data = data_of(problem)
    flows = _finite_column(flow, "flow", data.num_arcs)
    checker = Checker(data, tol)
    if price is not None:
        prices = _finite_column(price, "price", data.num_nodes)
        judgement = checker.judge(flows, prices)
        if not judgement.is_doubtful:
            return judgement.check
    result = solve(problem, tol=max(_REFERENCE_SHARE * tol, min(tol, _LEAST_TOL)))
    if price is None:
        prices = result.price if result.has_solution else np.zeros(data.num_nodes, np.int64)
    check = checker.judge(
        flows, prices, solution_of(result) if result.status is Status.OPTIMAL else None
    ).check
    if result.status is Status.INFEASIBLE:
        return dataclasses.replace(
            check, optimal=False, feasible=False, message=f"no flow is feasible: {result.message}"
        )
    if result.certificate and check.optimal:
        return dataclasses.replace(
            check, optimal=False, message=f"there is no optimum: {result.message}"
        )
    return check


def run(
    data: ProblemData,
    settings: Settings,
    monitor: Monitor,
    warm_start: WarmStart = None,
    first_id: int = 0,
    ranks: Partition | None = None,
) -> Result:
    """`first_id` is what the options call the first node. With `ranks`, the data is one share."""
    method = importlib.import_module(f"netrelax.{_MODULES[settings.method]}.method")
    monitor.start()
    compiled_before = compilation.seconds
    # Methods meet infinities on hard problems, and the check has the last word on them.
    with np.errstate(all="ignore"):
        standard, checker = StandardForm(data), Checker(data, settings.tol, ranks)
        tests = PriceTests(ranks) if ranks else LinearTests(standard, checker, monitor)
        start = _starting_point(standard, warm_start)
        task = Task(
            standard,
            settings.tol,
            monitor,
            checker,
            tests,
            checker.partition,
            start,
            settings.threads,
            settings.schedule,
            first_id,
        )
        checker.partition.agree(lambda: _require_suitable(method, task, settings))
        referee = Referee(standard, checker, tests, monitor)
        if checker.partition.max(_may_be_unequal(standard.model.supply)):
            # Unequal totals need no method.
            referee.judge(Cut(np.ones(len(standard.model.supply), bool)))
        with contextlib.closing(method.search(task, settings.options)) as search:
            status = referee.status or referee.follow(search)
    for note in monitor.ignored:
        warnings.warn(note, InputWarning, stacklevel=3)
    seconds = {
        "compile": compilation.seconds - compiled_before,
        "solve": monitor.seconds() - referee.seconds,
        "verify": referee.seconds,
    }
    return Result(
        status=status,
        method=" + ".join(monitor.methods),
        iterations=monitor.iterations,
        seconds=seconds,
        counts=monitor.counts,
        message=referee.message,
        certificate=referee.certificate,
        _data=data,
        _solution=None if referee.certificate else referee.best,
    )


def _require_suitable(method: Any, task: Task, settings: Settings) -> None:
    try:
        method.require_suitable(task, settings.options)
    except ItemError as error:
        arc = int(task.standard.own_arcs(np.array([error.index]))[0])
        if task.partition.is_distributed:
            raise ItemError("arc", arc, error.cause) from None
        piece = (
            "a piece of "
            if task.standard.model.parent is not None and arc in task.standard.model.parent
            else ""
        )
        raise InputError(f"{piece}{Names(task.standard.data).arc(arc)}: {error.cause}.") from None


def run_unbalanced(
    data: ProblemData,
    settings: Settings,
    monitor: Monitor,
    warm_start: WarmStart = None,
    first_id: int = 0,
) -> Result:
    if warm_start is not None:
        raise InputError("a warm start does not go with unbalanced.")
    automatic = settings_for("auto", settings.tol, None, None, {})
    monitor.start()
    return solve_unbalanced(
        data,
        lambda each: run(each, settings, monitor, None, first_id),
        lambda each: run(each, automatic, monitor.aside()),
    )


def _may_be_unequal(supply: Numbers) -> bool:
    return not is_whole(supply) or bool(supply.sum()) or largest(supply) * len(supply) >= INFINITE


def _starting_point(standard: StandardForm, warm_start: WarmStart) -> Point | None:
    if warm_start is None:
        return None
    data = standard.data
    flow, price = (
        (warm_start.flow, warm_start.price) if isinstance(warm_start, Result) else warm_start
    )
    flows = _finite_column(flow, "the warm start's flow", data.num_arcs)
    prices = _finite_column(price, "the warm start's price", data.num_nodes)
    return Point(*standard.extend(flows, prices))


def _finite_column(values: ArrayLike, name: str, size: int) -> Numbers:
    stored = column(values, name, size)
    if not largest(stored) < (INFINITE if is_whole(stored) else math.inf):
        raise InputError(f"{name} must hold finite numbers.")
    return stored
