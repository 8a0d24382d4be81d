"""The map that every member of a fleet holds."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from lc_ros.model.memory import FADED
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire


class PlaceMap:
    """Places are numbered in the order of their names, whatever the order of the file."""

    def __init__(self, model: Model) -> None:
        """The model's priors must be as its file gives them."""
        self.places = [model.variables[name] for name in sorted(model.variables, key=partial(_shared_name, model))]
        self.index = {place.name: index for index, place in enumerate(self.places)}
        self.digest = _digest(model)
        self.horizon = FADED * max(place.persistence or math.inf for place in self.places)
        self.longest_memory = FADED * max(place.persistence or 0.0 for place in self.places)
        self.sizes = np.array([len(place.states) for place in self.places])
        self.most_states = int(self.sizes.max())
        self.is_state = np.arange(self.most_states) < self.sizes[:, None]
        self._possible = [
            (np.isfinite(place.log_prior) & (place.long_run > 0 if place.persistence else True)).tolist()
            for place in self.places
        ]
        self._names = model.names

    def table(self, rows: Iterable[Array]) -> Array:
        """A row for each place and a column for each state, padded with zeros."""
        table = np.zeros(self.is_state.shape)
        table[self.is_state] = np.concatenate(list(rows))
        return table

    def find(self, text: str) -> int:
        if (name := self._names.find(text)) is None:
            turned = self._names.find("_".join(reversed(text.split("_"))))  # a lane, named from its other end
            hint = f"; did you mean {turned!r}?" if turned else ""
            raise wire.Refusal("unknown_place", f"ignored an observation: the map has no place {text!r:.80}{hint}")
        return self.index[name]

    def allows(self, index: int, likelihood: Sequence[float]) -> bool:
        """Whether an observation leaves a state that can occur."""
        return any(itertools.compress(likelihood, self._possible[index]))


def _shared_name(model: Model, name: str) -> str:
    """What every release calls a place."""
    return model.former_names.get(name, name)


def _digest(model: Model) -> str:
    """Of all that a belief depends on, and where the places are. Sensors and actions may differ between robots.

    So may the daily cycle: a robot whose release or clock cannot follow it must still share its observations.
    """

    def text(numbers: Array) -> list[str]:
        return [f"{number + 0.0:.9g}" for number in np.round(numbers, 12).ravel().tolist()]

    places = [
        [
            _shared_name(model, name),
            place.states,
            place.has_prior,
            text(place.log_prior - place.log_prior.max()),
            text(place.long_run),
            text(np.array([place.persistence or 0, place.independent_after], dtype=float)),
            text(place.likelihood(model.evidence.get(name, Evidence()))),
            text(np.round(np.array(place.position or (), dtype=float), 3)),
        ]
        for name, place in model.variables.items()
    ]
    ends = {link: [_shared_name(model, end) for end in link] for link in model.links}
    links = sorted(
        [sorted((a, b)), text(model.log_table(link) if a < b else model.log_table(link).T)]
        for link, (a, b) in ends.items()
    )
    return wire.digest(wire.encode([sorted(places), links]))
