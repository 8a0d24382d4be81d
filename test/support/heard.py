"""What a fleet believes if every observation reaches every robot at once."""

from collections import defaultdict

import numpy as np

from lc_ros.inference.solver import Engine
from lc_ros.model.variable import Evidence
from lc_ros.protocol.places.evidence import Likelihoods, Sightings
from lc_ros.protocol.places.place_map import PlaceMap


class Heard:
    """Observations add up and fade as in lc_node."""

    def __init__(self, model):
        self._map, self._solver = PlaceMap(model), Engine(model)
        self._likelihoods, self._changed = Likelihoods(self._map), set()
        self._rows = defaultdict(lambda: np.empty((0, 4 + self._map.most_states)))  # by observer, as a Life has them

    def add(self, time, observer, place, evidence):
        """Empty evidence withdraws what this observer has said of the place."""
        index = self._map.index[place]
        likelihood = self._map.places[index].likelihood(evidence) * (evidence != Evidence())
        row = [0, time, index, 0, *likelihood, *[0] * (self._map.most_states - len(likelihood))]
        self._rows[observer] = np.concatenate([self._rows[observer], [row]])
        self._changed.add(index)

    def likelihoods(self, time):
        if self._changed:
            lives = [Sightings((observer, 0), 0.0, rows) for observer, rows in sorted(self._rows.items())]
            self._likelihoods.revise(np.array(list(self._changed)), lives)
            self._changed.clear()
        table = np.exp(self._likelihoods.logs_at(time))
        return {place.name: own[: len(place.states)] for place, own in zip(self._map.places, table)}

    def beliefs(self, time):
        for place, likelihood in self.likelihoods(time).items():
            self._solver.observe(place, Evidence(likelihood=likelihood.tolist()))
        return self._solver.solve().beliefs
