"""Random problems in the manner of NETGEN (Klingman, Napier and Stutz, 1974).

A skeleton makes the problem feasible: each source heads a chain of transshipment nodes, and arcs
lead from the chain to the sinks that share its supply. Random arcs are then added to it.

Nodes come in this order: pure sources, transshipment sources, pure transshipment nodes,
transshipment sinks, pure sinks. No arc enters a pure source or leaves a pure sink.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from netrelax._model.columns import MOST_ARCS, MOST_NODES, Model
from netrelax._model.data import ProblemData
from netrelax._model.problem import Problem, problem_of
from netrelax._util.arrays import Wholes
from netrelax._util.errors import InputError
from netrelax._util.numbers import HUGE
from netrelax._util.random import Random

SUPPLY_PER_SOURCE = 1000
# Above this share of all possible pairs, listing them beats drawing and rejecting repeats.
_DENSE = 1 / 8


@dataclass(frozen=True)
class Netgen:
    """NETGEN's 15 parameters, in the order of its parameter line."""

    seed: int = 13502460
    problem: int = 1
    nodes: int = 64
    sources: int = 8
    sinks: int = 8
    arcs: int = 512
    min_cost: int = 1
    max_cost: int = 100
    supply: int = 8000
    transshipment_sources: int = 0
    transshipment_sinks: int = 0
    max_cost_percent: int = 30
    capacitated_percent: int = 100
    min_capacity: int = 1
    max_capacity: int = 1000

    @classmethod
    def scaled(cls, **given: int) -> Self:
        """Fill in the sizes as NETGEN-8 does: √nodes sources and sinks, 8 arcs a node."""
        ends = given.get("sources", 0) + given.get("sinks", 0)
        nodes = given.get("nodes", max(cls.nodes, 2 * ends, given.get("arcs", 0) // 8))
        usual = math.isqrt(max(nodes, 1))
        sources, sinks = given.get("sources", usual), given.get("sinks", usual)
        supply = max(SUPPLY_PER_SOURCE * sources, sinks)
        sizes = {"nodes": nodes, "sources": sources, "sinks": sinks, "arcs": 8 * nodes}
        return cls(**(sizes | {"supply": supply} | given))

    def build(self) -> Problem:
        self.validate()
        random = Random(self.seed)
        supply, tail, head, needed = self._skeleton(random)
        capacity = np.maximum(needed, self.min_capacity)
        pairs = self._random_pairs(random, tail * self.nodes + head)
        drawn = len(pairs) - len(tail)
        cost = random.between(self.min_cost, self.max_cost, self.arcs)
        cost[: len(tail)][random.chance(self.max_cost_percent, len(tail))] = self.max_cost
        upper = np.append(capacity, random.between(self.min_capacity, self.max_capacity, drawn))
        upper[~random.chance(self.capacitated_percent, self.arcs)] = self.supply
        order = np.argsort(pairs, kind="stable")
        tail, head = (ends.astype(np.uint32) for ends in np.divmod(pairs[order], self.nodes))
        lower = np.zeros(self.arcs, np.int64)
        return problem_of(ProblemData(Model(tail, head, supply, cost[order], lower, upper[order])))

    def validate(self) -> None:
        fewest_arcs = self.nodes - min(self.sources, self.sinks)
        require_ranges(
            nodes=(self.nodes, 2, MOST_NODES),
            sources=(self.sources, 1, self.nodes - 1),
            sinks=(self.sinks, 1, self.nodes - self.sources),
            arcs=(self.arcs, fewest_arcs, MOST_ARCS),
            supply=(self.supply, max(self.sources, self.sinks), HUGE),
            min_cost=(self.min_cost, -HUGE, HUGE),
            max_cost=(self.max_cost, self.min_cost, HUGE),
            transshipment_sources=(self.transshipment_sources, 0, self.sources),
            transshipment_sinks=(self.transshipment_sinks, 0, self.sinks),
            max_cost_percent=(self.max_cost_percent, 0, 100),
            capacitated_percent=(self.capacitated_percent, 0, 100),
            min_capacity=(self.min_capacity, 0, HUGE),
            max_capacity=(self.max_capacity, self.min_capacity, HUGE),
        )

    def _skeleton(self, random: Random) -> tuple[Wholes, Wholes, Wholes, Wholes]:
        """Supplies, and the tails, heads and capacities of arcs that can carry them."""
        sources, sinks = self.sources, self.sinks
        inner = self.nodes - sources - sinks
        length = random.split(np.array([inner + sources]), np.array([sources]))  # with the source
        start = np.cumsum(length) - length
        chain_of = np.repeat(np.arange(sources), length)
        is_inner = np.ones(len(chain_of), bool)
        is_inner[start] = False
        chains = chain_of.copy()
        chains[is_inner] = sources + random.permutation(inner)

        # Two exits for each sink or source tie the chains together, if arcs and supply allow.
        exits = max(min(2 * max(sources, sinks), self.arcs - inner, self.supply), sources, sinks)
        exits = min(exits, sources * sinks)
        count = np.full(sources, exits // sources)
        count[random.permutation(sources)[: exits % sources]] += 1
        held = (
            count - 1 + random.split(np.array([self.supply - exits + sources]), np.array([sources]))
        )
        chain = np.repeat(np.arange(sources), count)
        exit_tail = chains[start[chain] + random.between(0, length[chain] - 1, exits)]
        exit_head = sources + inner + _deal(random, sinks, chain)

        supply = np.zeros(self.nodes, np.int64)
        supply[:sources] = held
        np.subtract.at(supply, exit_head, random.split(held, count))
        links = np.flatnonzero(is_inner)
        tail, head = np.append(chains[links - 1], exit_tail), np.append(chains[links], exit_head)
        return supply, tail, head, held[np.append(chain_of[links], chain)]

    def _random_pairs(self, random: Random, skeleton: Wholes) -> Wholes:
        """All arcs as tail * nodes + head, the skeleton first. Pairs repeat only if they must."""
        tails = self.nodes - self.sinks + self.transshipment_sinks
        first_head = self.sources - self.transshipment_sources
        wanted = self.arcs - len(skeleton)
        if self.arcs > _DENSE * tails * (self.nodes - first_head):
            pairs = np.add.outer(np.arange(tails) * self.nodes, np.arange(first_head, self.nodes))
            pairs = pairs[pairs % (self.nodes + 1) != 0]
            pairs = pairs[random.permutation(len(pairs))]
            fresh = pairs[~np.isin(pairs, skeleton)][:wanted]
            return np.concatenate([skeleton, fresh, np.resize(pairs, wanted - len(fresh))])
        # Out-degrees spread evenly between none and twice the mean.
        tickets = np.repeat(np.arange(tails), random.between(1, 15, tails))
        taken = np.sort(skeleton)
        drawn = [skeleton]
        while wanted:
            tail = tickets[random.between(0, len(tickets) - 1, wanted)]
            head = random.between(first_head, self.nodes - 1, wanted)
            fresh = np.sort((tail * self.nodes + head)[tail != head])
            place = np.searchsorted(taken, fresh)
            is_new = (np.diff(fresh, prepend=-1) > 0) & (taken[place % len(taken)] != fresh)
            taken = np.insert(taken, place[is_new], fresh[is_new])
            drawn.append(fresh[is_new])
            wanted -= len(drawn[-1])
        return np.concatenate(drawn)


def _deal(random: Random, cards: int, hand: Wholes) -> Wholes:
    """Deal shuffled decks to the sorted hands: every card is dealt, and no hand has one twice."""
    dealt = np.empty(len(hand), np.int64)
    for start in range(0, len(hand), cards):
        deck = random.permutation(cards)
        is_held = np.isin(deck, dealt[np.searchsorted(hand, hand[start]) : start])
        dealt[start : start + cards] = np.append(deck[~is_held], deck[is_held])[: len(hand) - start]
    return dealt


def require_ranges(**parameters: tuple[int, int, int]) -> None:
    """Refuse the first parameter whose (value, low, high) is out of order."""
    for name, (value, low, high) in parameters.items():
        if not low <= value <= high:
            limit = f"at least {low}" if value < low else f"at most {high}"
            raise InputError(f"{name.replace('_', '-')} is {value}, but must be {limit} here.")
