"""Run a method, and have every claim that it makes checked."""

import importlib
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from netrelax._compilation import compilation
from netrelax._errors import InputError
from netrelax._methods.claims import Claim, Cut, Cycle, Point, Search
from netrelax._methods.options import DEFAULT_TOL, options_for, require_tol
from netrelax._monitor import Monitor
from netrelax._numbers import INFINITE, Array, column, is_whole, largest
from netrelax._problem import Problem
from netrelax._result import Certificate, Check, Result, Status
from netrelax._standard import original_check, original_point, standard_model, standard_point
from netrelax._verify.point import check_point
from netrelax._verify.proofs import check_cut, check_cycle
from netrelax._verify.wording import Names


def solve(
    problem: Problem,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    *,
    time_limit: float | None = None,
    **options: object,
) -> Result:
    """Solve the problem. The status is `optimal` only if the independent check agrees.

    Integers and short decimals are solved exactly, and other data to the relative tolerance `tol`.
    `time_limit` is in seconds and leaves out compilation. Other keywords are the method's options.
    """
    return run(problem, method, tol, options, Monitor(time_limit))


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
    point = standard_point(problem, flows, prices)
    return original_check(
        problem, check_point(standard_model(problem), *point, tol, Names(problem))
    )


def run(
    problem: Problem, method: str, tol: float, options: Mapping[str, object], monitor: Monitor
) -> Result:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, such as read() returns, not {type(problem).__name__}."
        )
    require_tol(tol)
    settings = options_for(method, options)
    module = importlib.import_module(f"netrelax._methods.{method.replace('-', '_')}")
    monitor.start()
    compiled_before = compilation.seconds
    referee = _Referee(problem, tol, monitor)
    search = module.search(referee.model, settings, tol, monitor)
    # Unequal totals need no method.
    referee.judge(Cut(np.ones(len(referee.model.supply), bool)))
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
        message=referee.message,
        certificate=referee.certificate,
        _point=None if referee.certificate else referee.best,
    )


class _Referee:
    def __init__(self, problem: Problem, tol: float, monitor: Monitor) -> None:
        self._problem, self._tol, self._monitor = problem, tol, monitor
        self.model = standard_model(problem)
        self.status: Status | None = None
        self.best: tuple[Array, Array, Check] | None = None
        self.certificate: Certificate | None = None
        self.message = "the method reached no point"
        self.seconds = 0.0

    def follow(self, search: Search) -> Status:
        check = None
        while self.status is None:
            try:
                claim = search.send(check)
            except StopIteration:
                return self._monitor.stopped or Status.STALLED
            check = self.judge(claim)
            if check and self._monitor.stopped:
                return self.status or self._monitor.stopped
        return self.status

    def judge(self, claim: Claim) -> Check | None:
        start = self._monitor.seconds()
        check = self._judge_point(claim) if isinstance(claim, Point) else self._judge_proof(claim)
        self.seconds += self._monitor.seconds() - start
        return check

    def _check(self, flow: Array, price: Array) -> Check:
        return check_point(self.model, flow, price, self._tol, Names(self._problem))

    def _judge_point(self, point: Point) -> Check:
        check = self._check(*point)
        if check.optimal or self.best is None or _badness(check) <= _badness(self.best[2]):
            flow, price = original_point(self._problem, *point)
            self.best = flow, price, original_check(self._problem, check)
            self.message = check.message
        if check.optimal:
            self.status = Status.OPTIMAL
        return check

    def _judge_proof(self, claim: Cut | Cycle) -> Check | None:
        problem, model, tol = self._problem, self.model, self._tol
        if isinstance(claim, Cut):
            status, proof = Status.INFEASIBLE, check_cut(problem, model, claim.inside, tol)
        elif self._check(claim.flow, np.zeros(len(model.supply), np.int64)).feasible:
            status, proof = Status.UNBOUNDED, check_cycle(problem, model, *claim[:2], tol)
        else:
            return None
        if proof:
            self.status, (self.certificate, self.message) = status, proof
        return None


def _badness(check: Check) -> tuple[bool, float]:
    return not check.feasible, check.gap if check.feasible else check.feasibility


def _finite_column(values: ArrayLike, name: str, size: int) -> Array:
    stored = column(values, name, size)
    if not largest(stored) < (INFINITE if is_whole(stored) else math.inf):
        raise InputError(f"{name} must hold finite numbers.")
    return stored
