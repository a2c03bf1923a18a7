"""Bids: ε-relaxation specialised to assignment (Bertsekas, 1986, section 3).

Invariant: each assigned person's object costs, with its price, at most ε more than their best.
A person without an object takes their best, and raises its price until the second best is within
ε. If there are more objects than persons, no spare object may cost more than an assigned one, so
spare objects then lower their prices and bid for persons in the same way.
"""

from typing import NamedTuple

from netrelax._jit.decorators import kernel, step
from netrelax._jit.intrinsics import prefetch, signed
from netrelax._methods.shared.linear.network import (
    PRICE_CEILING,
)
from netrelax._util.arrays import Ids, Links, Wholes

NONE = -1
_NO_OFFER = 3 * PRICE_CEILING


class Side(NamedTuple):
    """The arcs of each person, or of each object."""

    first: Ids
    other: Ids  # the node at the far end
    cost: Wholes  # scaled
    arc: Ids


class Market(NamedTuple):
    """The prices, and the partial assignment."""

    price: Wholes  # of an object; for a person, the cost and price of their object
    partner: Links
    arc: Links  # the arc that a person holds
    bidders: Links  # the nodes that are to bid in this round


@step
def _two_best(side: Side, price: Wholes, bidder: int, sign: int) -> tuple[int, int, int]:
    """The least and the second least cost + sign * price, and where the least is."""
    best = second = _NO_OFFER
    place = 0
    for k in range(side.first[bidder], side.first[bidder + 1]):
        offer = side.cost[k] + sign * price[side.other[k]]
        second = min(second, max(offer, best))
        place = signed(k) if offer < best else place
        best = min(offer, best)
    return best, second, place


@step
def _oust(market: Market, node: int, waiting: int) -> int:
    """The node, if any, loses its partner and bids in the next round."""
    if node == NONE:
        return waiting
    market.partner[node] = market.arc[node] = NONE
    market.bidders[waiting] = node
    return waiting + 1


@step
def _pair(market: Market, person: int, thing: int, arc: int) -> None:
    market.partner[person], market.partner[thing], market.arc[person] = thing, person, arc


@kernel
def persons_bid(
    side: Side, market: Market, count: int, eps: int, spread: int, budget: int
) -> tuple[int, int, int]:
    """Returns the bidders left (-1 if one is stuck), the arcs visited and the bids made."""
    work = bids = 0
    while count and work < budget:
        waiting = 0
        for turn in range(count):
            person = market.bidders[turn]
            soon = side.first[market.bidders[min(turn + 3, count - 1)]]
            prefetch(side.first, market.bidders[min(turn + 6, count - 1)])
            prefetch(side.cost, soon)
            prefetch(side.other, soon)
            best, second, place = _two_best(side, market.price, person, 1)
            if best >= PRICE_CEILING:
                return -1, work, bids
            chosen = side.other[place]
            market.price[person] = min(second, best + spread) + eps
            market.price[chosen] += market.price[person] - best
            waiting = _oust(market, market.partner[chosen], waiting)
            _pair(market, person, chosen, side.arc[place])
            work += signed(side.first[person + 1]) - side.first[person] + 2
        count, bids = waiting, bids + count
    return count, work, bids


@kernel
def objects_bid(
    side: Side, market: Market, count: int, eps: int, floor: int, budget: int
) -> tuple[int, int, int]:
    """Bring each spare object's price to the floor, unless a person takes it on the way."""
    work = bids = 0
    while count and work < budget:
        waiting = 0
        for turn in range(count):
            spare = market.bidders[turn]
            best, second, place = _two_best(side, market.price, spare, -1)
            market.price[spare] = floor
            if -best - eps > floor:
                person = side.other[place]
                market.price[spare] = max(floor, -second - eps)
                market.price[person] = side.cost[place] + market.price[spare]
                waiting = _oust(market, market.partner[person], waiting)
                _pair(market, person, spare, side.arc[place])
            work += signed(side.first[spare + 1]) - side.first[spare] + 2
        count, bids = waiting, bids + count
    return count, work, bids
