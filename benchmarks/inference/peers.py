"""Other libraries' exact inference on an lc_ros model. Each has the model in its own form before the clock starts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from lc_ros.inference.solver import Engine
from lc_ros.model.model import Model
from lc_ros.model.variable import Evidence


class LcRos:
    def __init__(self, model: Model) -> None:
        self._model, self._names = model, list(model.variables)

    def start(self) -> None:
        self._solver = Engine(self._model)

    def observe(self, robot: int, likelihood: Sequence[float]) -> None:
        self._solver.observe(self._names[robot], Evidence(likelihood=likelihood))

    def marginals(self) -> list[Any]:
        return list(self._solver.solve().beliefs.values())


class PyAgrum:
    """Shafer-Shenoy on the Markov network, or lazy propagation on a Bayesian one with an observed child per link."""

    def __init__(self, model: Model, lazy: bool, threads: int) -> None:
        import pyagrum as gum

        self._robots, self._threads, self._links = range(len(model.variables)), threads, list[int]()
        self._engine_type = gum.LazyPropagation if lazy else gum.ShaferShenoyMRFInference
        self._network = network = gum.BayesNet() if lazy else gum.MarkovRandomField()
        for name, robot in model.variables.items():
            network.add(name, len(robot.states))
        for name, robot in model.variables.items():
            (network.cpt(name) if lazy else network.addFactor([name])).fillWith(
                np.exp(robot.log_prior).tolist()
            ).normalize()
        for a, b in model.links:
            weights = np.exp(
                model.log_table((a, b)) - model.log_table((a, b)).max()
            ).T.ravel()  # the first runs fastest
            if lazy:
                self._links.append(network.add(f"{a} {b}", 2))
                network.addArcs([(a, f"{a} {b}"), (b, f"{a} {b}")])
                network.cpt(self._links[-1]).fillWith(np.column_stack([weights, 1 - weights]).ravel().tolist())
            else:
                network.addFactor([a, b]).fillWith(weights.tolist())

    def start(self) -> None:
        self._engine = engine = self._engine_type(self._network)
        engine.setNumberOfThreads(self._threads)
        for link in self._links:
            engine.addEvidence(link, 0)

    def observe(self, robot: int, likelihood: Sequence[float]) -> None:
        """Changing soft evidence keeps the junction tree, and the messages that it does not touch."""
        (self._engine.chgEvidence if self._engine.hasEvidence(robot) else self._engine.addEvidence)(robot, likelihood)

    def marginals(self) -> list[Any]:
        self._engine.makeInference()
        return [self._engine.posterior(robot).toarray() for robot in self._robots]


class Pgmpy:
    def __init__(self, model: Model) -> None:
        from pgmpy.factors.discrete import DiscreteFactor
        from pgmpy.inference import BeliefPropagation
        from pgmpy.models import DiscreteMarkovNetwork

        self._names, self._engine_type = list(model.variables), BeliefPropagation
        self._network = DiscreteMarkovNetwork(list(model.links))
        logs = [([name], robot.log_prior) for name, robot in model.variables.items()]
        logs += [(list(link), model.log_table(link)) for link in model.links]
        self._network.add_factors(*(DiscreteFactor(names, table.shape, np.exp(table)) for names, table in logs))

    def start(self) -> None:
        self._engine = self._engine_type(self._network)

    def marginals(self) -> list[Any]:
        self._engine.calibrate()
        cliques, marginals = self._engine.get_clique_beliefs().values(), []
        for name in self._names:
            belief = min((clique for clique in cliques if name in clique.variables), key=lambda b: b.values.size)
            weights = belief.marginalize([other for other in belief.variables if other != name], inplace=False).values
            marginals.append(weights / weights.sum())
        return marginals


PYAGRUM = {
    f"{name}, {threads} thread(s)": partial(PyAgrum, lazy=lazy, threads=threads)
    for name, lazy in (("Shafer-Shenoy", False), ("lazy propagation", True))
    for threads in sorted({1, len(os.sched_getaffinity(0))})
}
ENGINES: dict[str, Any] = {"lc_ros": LcRos, **PYAGRUM, "pgmpy": Pgmpy}
