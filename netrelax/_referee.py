"""Have a method's claims checked, and keep the best of them."""

import math

import numpy as np

from netrelax._errors import InputError
from netrelax._methods.claims import Claim, Cut, Cycle, Point, Ray, Search, Task, Weights
from netrelax._numbers import Array
from netrelax._result import Certificate, Check, Status
from netrelax._verify.point import check_point
from netrelax._verify.proofs import Proof, check_cut, check_cycle, check_ray, check_weights


class Referee:
    def __init__(self, task: Task) -> None:
        self._standard, self._tol, self._monitor = task.standard, task.tol, task.monitor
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
        start, check = self._monitor.seconds(), None
        if isinstance(claim, Point):
            check = self._judge_point(claim)
        elif proof := self._proof(claim):
            self.status = Status.UNBOUNDED if isinstance(claim, Cycle | Ray) else Status.INFEASIBLE
            self.certificate, self.message = proof
        self.seconds += self._monitor.seconds() - start
        return check

    def _judge_point(self, point: Point) -> Check:
        standard = self._standard
        flow, price = standard.restore(*point)
        if standard.problem._groups:  # the sum of an arc's pieces is what the user gets
            point = Point(*standard.extend(flow, price))
        check = check_point(standard, *point, self._tol)
        if check.feasible and standard.model.curves is None and not abs(check.objective) < math.inf:
            raise InputError("the objective is beyond the range of doubles. Use larger units.")
        if check.optimal or self.best is None or _badness(check) <= _badness(self.best[2]):
            self.best, self.message = (flow, price, standard.restore_check(check)), check.message
        if check.optimal:
            self.status = Status.OPTIMAL
        return check

    def _proof(self, claim: Cut | Weights | Cycle | Ray) -> Proof | None:
        standard, tol = self._standard, self._tol
        if isinstance(claim, Cut):
            return check_cut(standard, claim.inside, tol)
        if isinstance(claim, Weights):
            return check_weights(standard, claim.weight, tol)
        no_prices = np.zeros(len(standard.model.supply), np.int64)
        if not check_point(standard, claim.flow, no_prices, tol).feasible:
            return None
        if isinstance(claim, Cycle):
            return check_cycle(standard, claim.arcs, claim.forward, tol)
        return check_ray(standard, claim.direction, tol)


def _badness(check: Check) -> tuple[bool, float]:
    return not check.feasible, max(check.gap, check.feasibility)
