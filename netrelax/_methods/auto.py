"""Choose a method from the problem's shape."""

from netrelax._methods import auction, eps_relax
from netrelax._methods.claims import Search
from netrelax._methods.options import AuctionOptions, EpsRelaxOptions, Options
from netrelax._monitor import Monitor
from netrelax._problem import Model


def search(model: Model, options: Options, tol: float, monitor: Monitor) -> Search:
    if auction.is_assignment(model):
        return auction.search(model, AuctionOptions(), tol, monitor)
    return eps_relax.search(model, EpsRelaxOptions(), tol, monitor)
