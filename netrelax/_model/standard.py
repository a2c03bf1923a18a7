"""Every kind of problem as a minimum-cost flow problem with smooth costs, and the way back.

Maximum flow gains a last arc, from the sink to the source, of cost -1 (Bertsekas, 1986, fig. 4).
Assignment with unequal sides gains a last node, the hub, which takes up the larger side's spare
nodes through arcs of cost 0. Terms with kinks become parallel arcs.
"""

import functools

import numpy as np

from netrelax._model.columns import Model
from netrelax._model.costs.arcs import Arcs, arcs_of
from netrelax._model.costs.pieces import Split
from netrelax._model.data import ProblemData
from netrelax._util.arrays import Array, Numbers, Wholes
from netrelax._util.numbers import INFINITE, as_real, canonical


class StandardForm:
    """`model` is what methods solve. Its first arcs and nodes are those of `data`."""

    def __init__(self, data: ProblemData) -> None:
        self.data = data
        model = data.model
        self._split = Split(model, data.groups) if data.groups else None
        excess = model.supply.sum() if data.kind == "asn" else 0
        self._spare = np.flatnonzero(model.supply * excess > 0) if excess else None
        if self._split:
            model = self._split.model
        elif data.terminals:
            source, sink = data.terminals
            model = model.with_arcs(np.array([sink]), np.array([source]), -1, 0, np.inf)
        elif self._spare is not None:
            hub = np.full(len(self._spare), data.num_nodes)
            tail, head = (self._spare, hub) if excess > 0 else (hub, self._spare)
            model = model._replace(supply=np.append(model.supply, -excess))
            model = model.with_arcs(tail, head, 0, 0, np.inf)
        self.model = model

    @functools.cached_property
    def arcs(self) -> Arcs:
        return arcs_of(self.model)

    def bounds(self) -> Model:
        """The problem without its costs. Terms narrow their arcs' bounds, but do not split them."""
        model = self.data.model if self._split else self.model
        model = model._replace(quad=None).with_columns(
            cost=(np.zeros(len(model.tail), np.int64), None)
        )
        lower, upper = as_real(model.lower).copy(), as_real(model.upper).copy()
        for group in self.data.groups:
            pieces = group.kind.pieces(*group.parameters)
            lower[group.arcs] = np.maximum(lower[group.arcs], pieces[0].start)
            upper[group.arcs] = np.minimum(upper[group.arcs], pieces[-1].end)
        for name, bound in (("lower", lower), ("upper", upper)):
            if not np.array_equal(bound, as_real(getattr(model, name))):
                model = model.with_columns(**{name: (canonical(bound), None)})
        return model

    def extend(self, flow: Numbers, price: Numbers) -> tuple[Numbers, Numbers]:
        """A flow and prices of the problem as those of the model."""
        data = self.data
        tail, head = data.model.tail, data.model.head
        if self._split:
            return self._split.spread(flow), price
        if data.terminals:
            leaving, entering = (flow[ends == data.terminals[0]].tolist() for ends in (tail, head))
            value = sum(leaving) - sum(entering)
            return np.append(flow, value if abs(value) < INFINITE else float(value)), price
        if self._spare is None:
            return flow, price
        used = np.bincount(np.append(tail, head), np.tile(flow, 2), data.num_nodes)
        return np.append(flow, (1 - used[self._spare]).astype(flow.dtype)), np.append(price, 0)

    def restore(self, flow: Numbers, price: Numbers) -> tuple[Numbers, Numbers]:
        """A flow and prices of the model as those of the problem."""
        if self._spare is not None:
            price = price[:-1] - price[-1]
        return self.restore_flow(flow), price

    def restore_flow(self, flow: Numbers) -> Numbers:
        return self._split.gather(flow) if self._split else flow[: self.data.num_arcs]

    def own_arcs(self, arcs: Wholes) -> Wholes:
        """The stated arcs that these are pieces of. Closing arcs keep their numbers."""
        if self.model.parent is None:
            return arcs
        owners: Array = np.append(np.arange(self.data.num_arcs), self.model.parent)[arcs]
        return owners
