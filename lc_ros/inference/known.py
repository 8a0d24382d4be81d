"""A variable of known state keeps that one state, and its links become part of its neighbours' self-potentials."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lc_ros.inference.blocks import slices
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array


class Remainder:
    """What is left of a model, given the index of each known state. Flat arrays go variable after variable."""

    def __init__(self, whole: Model, known: Mapping[str, int]) -> None:
        self.known, self.model = known, whole
        if not known:
            return
        sizes = [len(variable.states) for variable in whole.variables.values()]
        parts = dict(zip(whole.variables, slices(sizes), strict=True))
        self._kept, self._pull = np.ones(sum(sizes), dtype=bool), np.zeros(sum(sizes))
        variables, links = dict(whole.variables), {}
        for name, state in known.items():
            self._kept[parts[name]] = variables[name].certain(state)
            variables[name] = replace(variables[name], states=(variables[name].states[state],))
        for (a, b), potential in whole.links.items():
            if a in known:
                self._pull[parts[b]] += whole.log_table((a, b))[known[a]]
            elif b in known:
                self._pull[parts[a]] += whole.log_table((a, b))[:, known[b]]
            else:
                links[a, b] = potential
        self.model = replace(whole, variables=variables, links=links, settings=replace(whole.settings, given=None))

    def potentials(self, log_phi: Array) -> Array:
        """The remainder's self-potentials, from the whole model's."""
        return (log_phi + self._pull)[self._kept] if self.known else log_phi

    def whole_beliefs(self, beliefs: Array) -> Array:
        if not self.known:
            return beliefs
        whole = np.zeros(len(self._kept))
        whole[self._kept] = beliefs
        return whole
