"""ε-relaxation on a linear problem, in the form that suits it."""

from netrelax._methods.claims import Point, Search
from netrelax._methods.eps_relax import max_flow, scaling
from netrelax._methods.linear.network import Network, Outcome, Start
from netrelax._methods.linear.rounds import search_in_rounds
from netrelax._methods.options import EpsRelaxOptions
from netrelax._model import Model
from netrelax._monitor import Monitor


def search_linear(
    model: Model, options: EpsRelaxOptions, monitor: Monitor, near: Point | None = None
) -> Search:
    def run(network: Network, start: Start | None) -> Outcome:
        if max_flow.is_max_flow(network):
            return max_flow.run(network, monitor)
        if not network.cost.any():
            return max_flow.run_without_costs(network, monitor)
        return scaling.run(network, start, options, monitor)

    return search_in_rounds(model, run, monitor, near)
