"""Starting a simulated fleet and comparing it with the oracle."""

import networkx as nx
import numpy as np

from support import oracle
from support.simulated_network import SimulatedNetwork


def started(model, seed=0, seconds=3.0):
    network = SimulatedNetwork(model, seed)
    network.start_all()
    network.run(seconds)
    return network


def assert_fleet_exact(network, evidence=None, links=None):
    """Every running robot is settled on the exact marginal of its part of what remains."""
    model, beliefs = network.model, network.beliefs()
    graph = nx.Graph([link for link in (model.links if links is None else links) if set(link) <= beliefs.keys()])
    graph.add_nodes_from(beliefs)
    for part in nx.connected_components(graph):
        marginals, log_z = oracle.enumerate_marginals(oracle.factors(model, evidence, sorted(part), graph.edges))
        for name in part:
            belief = beliefs[name]
            assert belief.status == ("exact" if marginals else "impossible"), belief
            assert (belief.settled, belief.robots, belief.links) == (True, len(part), graph.subgraph(part).size()), (
                belief
            )
            if marginals:
                np.testing.assert_allclose(belief.probabilities, marginals[name], rtol=0, atol=1e-9)
                np.testing.assert_allclose(belief.log_z, log_z, rtol=0, atol=1e-9)
