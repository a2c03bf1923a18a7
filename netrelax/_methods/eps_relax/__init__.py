"""Method `eps-relax`."""

from netrelax._methods.claims import Search
from netrelax._methods.eps_relax import max_flow, scaling
from netrelax._methods.linear.network import Network, Outcome
from netrelax._methods.options import EpsRelaxOptions
from netrelax._monitor import Monitor
from netrelax._problem import Model


def search(model: Model, options: EpsRelaxOptions, tol: float, monitor: Monitor) -> Search:
    from netrelax._methods.linear.rounds import search_in_rounds

    def run(network: Network) -> Outcome:
        if max_flow.is_max_flow(network):
            return max_flow.run(network, monitor)
        return scaling.run(network, options, monitor)

    monitor.running("eps-relax")
    return search_in_rounds(model, run, monitor)
