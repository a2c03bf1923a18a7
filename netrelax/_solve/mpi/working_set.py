"""Ranks keep and price their arcs, and the first rank solves those that can carry flow.

An arc outside this working set carries nothing. If the set's optimal prices make no such arc pay,
its optimum is the whole problem's. If the set is infeasible, the arcs across its cut come in.
Where the set would be most of the arcs, or the costs are not linear, it is all of them at once.
"""

import dataclasses
from typing import Any

import numpy as np

from netrelax._model.data import ProblemData, validated
from netrelax._model.problem import Problem, data_of
from netrelax._model.result import Result, Solution, Status, solution_of
from netrelax._protocol.claims import Point
from netrelax._protocol.options import Settings, settings_for
from netrelax._schedules.mpi.ranks import Ranks, SharedMonitor
from netrelax._solve.mpi.kernels import find_best, paying_arcs
from netrelax._solve.mpi.parcels import Parcel, parcel_of, unpacked
from netrelax._solve.mpi.sharing import OwnArcs
from netrelax._solve.running import run
from netrelax._util.arrays import Ids, Numbers
from netrelax._util.numbers import as_real, canonical, is_whole
from netrelax._verify.point import Checker
from netrelax._verify.proofs import check_cut

# With up to this many arcs a node, the set would be most of them.
_SPARSE = 12
# Each node starts with about this many of its cheapest arcs out, and a round adds up to so many.
_FIRST_ARCS, _MORE_ARCS = 4, 3
# In doubles, an arc pays if it does so by this share of its terms.
_ROUNDING = 2.0**-46
_MOST_ROUNDS = 60


def solve_on_working_set(
    data: ProblemData, settings: Settings, monitor: SharedMonitor, ranks: Ranks
) -> Result:
    with np.errstate(all="ignore"):
        return _WorkingSet(data, settings, monitor, ranks).solve()


def suits_working_set(share: ProblemData, ranks: Ranks) -> bool:
    """From what each rank has read, whether the set will leave out most arcs."""
    return _is_dense_and_linear(share, share.num_arcs, share.num_nodes, ranks)


def _is_dense_and_linear(data: ProblemData, own_arcs: int, nodes: int, ranks: Ranks) -> bool:
    is_plain = not ranks.max(bool(data.groups) or not data.model.is_linear)
    return bool(is_plain and ranks.sum(own_arcs) > _SPARSE * nodes)


def without_arrays(result: Result) -> Result:
    """Its status, figures and proof, which are small enough to tell every rank."""
    nothing = data_of(Problem([], [], []))
    none, found = nothing.model.cost, solution_of(result) if result.has_solution else None
    return dataclasses.replace(
        result, _data=nothing, _solution=found and Solution(none, none, found.check)
    )


class _WorkingSet:
    """Every call is made by all ranks together."""

    def __init__(
        self, data: ProblemData, settings: Settings, monitor: SharedMonitor, ranks: Ranks
    ) -> None:
        self._data, self._settings, self._monitor, self._ranks = data, settings, monitor, ranks
        self._own = OwnArcs(data.model.tail, data.model.head, ranks)
        self._checker = Checker(data, settings.tol, ranks)
        supply = data.model.supply
        self._supply = self._own.everywhere(
            as_real(supply) if ranks.max(not is_whole(supply)) else supply
        )
        self._is_in = np.zeros(data.num_arcs, np.bool_)
        self._last: Point | None = None  # the flows of the arcs in `_used`, and all nodes' prices
        self._used = self._own.index[:0]

    def solve(self) -> Result:
        model, ranks = self._data.model, self._ranks
        if _is_dense_and_linear(self._data, len(self._own.index), ranks.node_count, ranks):
            self._is_in |= (model.lower != 0) | (model.cost < 0)
            self._admit(model.cost, _FIRST_ARCS)
            for _ in range(_MOST_ROUNDS):
                if result := self._round():
                    return result
        self._is_in[:] = True
        result = self._round()
        assert result
        return result

    def _round(self) -> Result | None:
        model, ranks, monitor = self._data.model, self._ranks, self._monitor
        is_whole_problem = not ranks.max(not self._is_in[self._own.index].all())
        chosen = self._own.index[self._is_in[self._own.index]]
        result, flow, price = self._solve_on_first_rank(chosen, is_whole_problem)
        monitor.counts["working set"] = ranks.sum(len(chosen))
        monitor.log_phase(str(result.status), f"{monitor.counts['working set']:,} arcs")
        is_last = monitor.confer(ranks) or is_whole_problem
        if flow is not None and price is not None:
            self._last, self._used = Point(flow, price), chosen
            if (
                result.status is Status.OPTIMAL
                and not is_last
                and self._admit_paying(price[ranks.ids])
            ):
                return None
            return self._checked(result, is_whole_problem)
        if result.status is Status.INFEASIBLE and result.certificate and not is_whole_problem:
            inside = np.isin(ranks.ids, result.certificate.nodes)
            if proof := check_cut(self._checker, inside):
                return self._ending(result, certificate=proof[0], message=proof[1])
            if is_last:
                return self._ending(
                    result,
                    status=monitor.stopped,
                    certificate=None,
                    message="no flow was found yet",
                )
            leaves = self._supply[result.certificate.nodes].sum() > 0
            crosses = (inside[model.tail] == leaves) & (inside[model.head] != leaves)
            if not self._admit(np.where(crosses, model.cost, np.inf), _MORE_ARCS):
                self._is_in[:] = True
            return None
        # The set is feasible and has a cycle that pays, or it is the whole problem.
        return self._ending(result)

    def _checked(self, result: Result, is_whole_problem: bool) -> Result | None:
        """The first rank has checked the set. Unless that is all, the ranks check the whole."""
        assert self._last
        monitor, check = self._monitor, solution_of(result).check
        flow, price = (
            self._own.completed(self._last.flow, self._used),
            self._last.price[self._ranks.ids],
        )
        if not is_whole_problem:
            before = monitor.seconds()
            check = self._checker.judge(flow, price).check
            monitor.checking += monitor.seconds() - before
        if not (check.optimal or is_whole_problem or monitor.stopped):
            self._is_in[:] = True
            return None
        status = Status.OPTIMAL if check.optimal else monitor.stopped or Status.STALLED
        return self._ending(
            result, status=status, message=check.message, _solution=Solution(flow, price, check)
        )

    def _ending(self, result: Result, **changes: Any) -> Result:
        monitor = self._monitor
        seconds = {
            "compile": 0.0,
            "solve": monitor.seconds() - monitor.checking,
            "verify": monitor.checking,
        }
        figures: dict[str, Any] = {
            "method": " + ".join(monitor.methods),
            "iterations": monitor.iterations,
            "counts": monitor.counts,
        }
        return dataclasses.replace(result, seconds=seconds, _data=self._data, **figures, **changes)

    def _solve_on_first_rank(
        self, chosen: Ids, is_whole_problem: bool
    ) -> tuple[Result, Numbers | None, Numbers | None]:
        """The result without its arrays, the flows of this rank's chosen arcs, and all prices."""
        ranks, monitor = self._ranks, self._monitor
        parcels = ranks.collect(parcel_of(self._data, chosen, ranks.arc_ids[chosen], ranks.ids))
        flows = []
        if self._last:
            flow = np.zeros(len(chosen), self._last.flow.dtype)
            flow[np.searchsorted(chosen, self._used)] = self._last.flow
            flows = ranks.collect(flow)
        answer = ranks.deal(
            ranks.agree(lambda: self._answers(parcels, flows, is_whole_problem) if parcels else [])
        )
        monitor.iterations += answer[0].iterations
        for method in answer[0].method.split(" + "):
            if method and method not in monitor.methods:
                monitor.running(method)
        return answer

    def _answers(
        self, parcels: list[Parcel], flows: list[Numbers], is_whole_problem: bool
    ) -> list[tuple[Result, Any, Any]]:
        data = validated(
            unpacked(parcels, canonical(self._supply))._replace(first_id=self._ranks.first_id)
        )
        start = self._last and (np.concatenate(flows), self._last.price)
        flows.clear()
        # A race between methods would take the memory that the set is there to save.
        method = "auto" if is_whole_problem or start else "eps-relax"
        settings = settings_for(method, self._settings.tol, self._settings.threads, None, {})
        result = run(data, settings, self._monitor.own.aside(), start)
        if proof := result.certificate:
            ids = np.concatenate([parcel.arc_ids for parcel in parcels]).astype(np.int64)
            proof = dataclasses.replace(proof, arcs=ids[proof.arcs])
        brief = without_arrays(dataclasses.replace(result, certificate=proof))
        if not result.has_solution:
            return [(brief, None, None)] * len(parcels)
        cuts = np.cumsum([len(parcel.arc_ids) for parcel in parcels])[:-1]
        return [(brief, flow, result.price) for flow in np.split(result.flow, cuts)]

    def _admit_paying(self, price: Numbers) -> bool:
        model, reduced = self._data.model, np.empty(self._data.num_arcs)
        if is_whole(price) and is_whole(model.cost):
            paying_arcs(model.tail, model.head, model.cost, price, 0.0, reduced)
        else:
            paying_arcs(
                model.tail, model.head, as_real(model.cost), as_real(price), _ROUNDING, reduced
            )
        return self._admit(reduced, _MORE_ARCS)

    def _admit(self, key: Numbers, count: int) -> bool:
        """Bring in each node's arcs out with the least finite keys, and each head's best arc in."""
        model, ranks = self._data.model, self._ranks
        is_open = ~self._is_in & (model.tail < ranks.owned) & (model.upper != 0)
        before, best = np.count_nonzero(is_open), np.empty(len(ranks.ids), np.int64)
        for ends in (model.head, *[model.tail] * count):
            find_best(ends, key, is_open, best)
            nodes = np.flatnonzero(best >= 0)
            arcs = best[nodes]
            if ends is model.head:  # a node's arcs in are spread over the ranks
                arcs = arcs[self._own.has_least(nodes, key[arcs])]
            is_open[arcs], self._is_in[arcs] = False, True
        return bool(ranks.max(np.count_nonzero(is_open) < before))
