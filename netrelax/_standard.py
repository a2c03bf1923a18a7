"""Every kind of problem as a minimum-cost flow problem with smooth costs, and the way back.

Maximum flow gains a last arc, from the sink to the source, of cost -1 (Bertsekas, 1986, fig. 4).
Assignment with unequal sides gains a last node, the hub, which takes up the larger side's spare
nodes through arcs of cost 0. Terms with kinks become parallel arcs.
"""

import dataclasses
import functools

import numpy as np

from netrelax._costs.arcs import Arcs, arcs_of
from netrelax._costs.pieces import Split
from netrelax._numbers import INFINITE, Array
from netrelax._problem import Problem
from netrelax._result import Check
from netrelax._world import World


class Standard:
    def __init__(self, problem: Problem, world: World | None = None) -> None:
        self.problem = problem
        model = problem._model
        owned = world.owned if world else problem.num_nodes
        self._split = Split(model, problem._groups, owned) if problem._groups else None
        excess = model.supply.sum() if problem.kind == "asn" else 0
        self._spare = np.flatnonzero(model.supply * excess > 0) if excess else None
        if self._split:
            model = self._split.model
        elif problem._terminals:
            source, sink = problem._terminals
            model = model.with_arcs(np.array([sink]), np.array([source]), -1, 0, np.inf)
        elif self._spare is not None:
            hub = np.full(len(self._spare), problem.num_nodes)
            tail, head = (self._spare, hub) if excess > 0 else (hub, self._spare)
            model = model._replace(supply=np.append(model.supply, -excess))
            model = model.with_arcs(tail, head, 0, 0, np.inf)
        self.model = model
        self.world = world or World(len(model.supply))

    @functools.cached_property
    def arcs(self) -> Arcs:
        return arcs_of(self.model)

    def extend(self, flow: Array, price: Array) -> tuple[Array, Array]:
        """A flow and prices of the problem as those of the model."""
        problem = self.problem
        tail, head = problem._model.tail, problem._model.head
        if self._split:
            return self._split.spread(flow), price
        if problem._terminals:
            leaving, entering = (flow[ends == problem.source].tolist() for ends in (tail, head))
            value = sum(leaving) - sum(entering)
            return np.append(flow, value if abs(value) < INFINITE else float(value)), price
        if self._spare is None:
            return flow, price
        used = np.bincount(np.append(tail, head), np.tile(flow, 2), problem.num_nodes)
        return np.append(flow, (1 - used[self._spare]).astype(flow.dtype)), np.append(price, 0)

    def restore(self, flow: Array, price: Array) -> tuple[Array, Array]:
        if self._spare is not None:
            price = price[:-1] - price[-1]
        return self._split.gather(flow) if self._split else flow[: self.problem.num_arcs], price

    def restore_check(self, check: Check) -> Check:
        if self.problem.kind != "max":
            return check
        value, bound = 0 - check.objective, 0 - check.dual_objective
        return dataclasses.replace(check, objective=value, dual_objective=bound)

    def own_arcs(self, arcs: Array) -> Array:
        """The problem's arcs that these arcs of the model are, or are pieces of."""
        count, parent = self.problem.num_arcs, self.model.parent
        if parent is None:
            return arcs[arcs < count]
        owners: Array = np.append(np.arange(count), parent)[arcs[arcs < count + len(parent)]]
        return owners
