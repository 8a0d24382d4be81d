"""What a fleet believes if every observation reaches every robot at once."""

from collections import defaultdict

import numpy as np

from lc_ros.inference.solver import Engine
from lc_ros.model.variable import Evidence
from lc_ros.protocol.places.evidence import Sightings, combine


class Heard:
    """Observations add up and fade as in lc_node."""

    def __init__(self, model):
        self._places, self._solver = model.variables, Engine(model)
        self._rows = defaultdict(lambda: defaultdict(list))  # by place and observer: number, time, id, likelihood
        self._combined, self._changed = {}, set()

    def add(self, time, observer, place, evidence):
        """Empty evidence withdraws what this observer has said of the place."""
        likelihood = self._places[place].likelihood(evidence) * (evidence != Evidence())
        self._rows[place][observer].append([0, time, 0, *likelihood])
        self._changed.add(place)

    def beliefs(self, time):
        while self._changed:
            place = self._changed.pop()
            sightings = [Sightings(observer, 0.0, np.array(rows)) for observer, rows in self._rows[place].items()]
            self._combined[place] = combine(self._places[place], sightings)
        for place, (logs, then, _) in self._combined.items():
            likelihood = self._places[place].fading.fade(np.exp(logs[0]), time - then)
            self._solver.observe(place, Evidence(likelihood=likelihood.tolist()))
        return self._solver.solve().beliefs
