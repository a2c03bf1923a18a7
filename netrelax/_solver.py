"""`solve` and `verify`: from a problem to a checked result."""

import contextlib
import importlib
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from netrelax._compilation import compilation
from netrelax._errors import InputError, ItemError
from netrelax._methods.claims import Cut, Point, Task
from netrelax._methods.options import DEFAULT_TOL, METHODS, Settings, require_tol, settings_for
from netrelax._monitor import Monitor
from netrelax._numbers import INFINITE, Array, column, is_whole, largest
from netrelax._problem import Problem
from netrelax._referee import Referee
from netrelax._result import Check, Result
from netrelax._standard import Standard
from netrelax._unbalanced import solve_unbalanced
from netrelax._verify.point import check_point
from netrelax._verify.wording import Names
from netrelax._world import World

_MODULES = {name: name for name in METHODS} | {
    "auction": "auction.method",
    "eps-relax": "eps_relax.method",
    "interior": "interior.method",
    "relax": "relax.method",
    "simplex": "simplex.method",
}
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
        return run_unbalanced(problem, settings, Monitor(time_limit), warm_start)
    return run(problem, settings, Monitor(time_limit), warm_start)


def verify(
    problem: Problem, flow: ArrayLike, price: ArrayLike | None = None, tol: float = DEFAULT_TOL
) -> Check:
    """Check a flow from any source.

    Without prices, the problem is solved to find some. They are only a witness: any optimal
    prices prove any optimal flow, and no prices can prove another.
    """
    require_tol(tol)
    flows = _finite_column(flow, "flow", problem.num_arcs)
    if price is None:
        result = solve(problem, tol=tol)
        prices = result.price if result._point else np.zeros(problem.num_nodes, np.int64)
    else:
        prices = _finite_column(price, "price", problem.num_nodes)
    standard = Standard(problem)
    return standard.restore_check(check_point(standard, *standard.extend(flows, prices), tol))


def run(
    problem: Problem,
    settings: Settings,
    monitor: Monitor,
    warm_start: WarmStart = None,
    first_id: int = 0,
    world: World | None = None,
) -> Result:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as read() gives, not {type(problem).__name__}.")
    module = importlib.import_module(f"netrelax._methods.{_MODULES[settings.method]}")
    monitor.start()
    compiled_before = compilation.seconds
    standard = Standard(problem, world)
    start = _starting_point(standard, warm_start)
    task = Task(
        standard, settings.tol, monitor, start, settings.threads, settings.schedule, first_id
    )
    referee = Referee(task)
    try:
        search = module.search(task, settings.options)
    except ItemError as error:
        raise InputError(f"{Names(standard).arc(error.index)}: {error.cause}.") from None
    if standard.world.max(_may_be_unequal(standard.model.supply)):
        # Unequal totals need no method.
        referee.judge(Cut(np.ones(len(standard.model.supply), bool)))
    with contextlib.closing(search):
        status = referee.status or referee.follow(search)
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
        _problem=problem,
        counts=monitor.counts,
        message=referee.message,
        certificate=referee.certificate,
        _point=None if referee.certificate else referee.best,
    )


def run_unbalanced(
    problem: Problem,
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
        problem,
        lambda each: run(each, settings, monitor, None, first_id),
        lambda each: run(each, automatic, monitor.aside()),
    )


def _may_be_unequal(supply: Array) -> bool:
    return not is_whole(supply) or bool(supply.sum())


def _starting_point(standard: Standard, warm_start: WarmStart) -> Point | None:
    if warm_start is None:
        return None
    problem = standard.problem
    flow, price = (
        (warm_start.flow, warm_start.price) if isinstance(warm_start, Result) else warm_start
    )
    flows = _finite_column(flow, "the warm start's flow", problem.num_arcs)
    prices = _finite_column(price, "the warm start's price", problem.num_nodes)
    return Point(*standard.extend(flows, prices))


def _finite_column(values: ArrayLike, name: str, size: int) -> Array:
    stored = column(values, name, size)
    if not largest(stored) < (INFINITE if is_whole(stored) else math.inf):
        raise InputError(f"{name} must hold finite numbers.")
    return stored
