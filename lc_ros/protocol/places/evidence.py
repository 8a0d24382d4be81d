"""From all the observations that count to one likelihood for each place. Many places are filtered as one chain."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.model.memory import LEAST_CHANGE, discount, fade, scaled, share_kept
from lc_ros.model.observers import Observations, Steps
from lc_ros.model.potentials import Array, Indices, Mask, log_of
from lc_ros.protocol.places.lives import ID, LIKELIHOOD, PLACE, TIME, Key, places_of
from lc_ros.protocol.places.place_map import PlaceMap

AT_ONCE = 0.03  # seconds within which robots may differ on which of two observations came first
_IN_DISPUTE = 5.0  # seconds within which a change of a state that two observers were sure of is worth a warning


class Sightings(NamedTuple):
    """One life's observations, and the offset of its clock."""

    key: Key
    offset: float
    rows: Array


class Likelihoods:
    """Tables with a row for each place. Where nothing fades, `zeros` counts the observers that rule out each state."""

    def __init__(self, place_map: PlaceMap) -> None:
        self._map, places = place_map, place_map.places
        self._rates = place_map.table(place.long_run for place in places)
        self._persistences = np.array([place.persistence or np.inf for place in places])
        self._fades = np.isfinite(self._persistences)
        self._independent_after = np.array([place.independent_after for place in places])
        self._logs, self.zeros = np.zeros((2, *self._rates.shape))
        self._times = np.zeros(len(places))  # of the logarithms

    def logs_at(self, time: float) -> Array:
        passed = np.maximum(time - self._times, 0.0) / self._persistences
        likelihoods = np.exp(self._logs)
        faded = fade(likelihoods, (likelihoods * self._rates).sum(axis=1)[:, None], passed[:, None], LEAST_CHANGE)
        return np.where(self._fades[:, None] & self._map.is_state, log_of(faded), self._logs)

    def revise(self, changed: Indices, lives: Sequence[Sightings]) -> list[str]:
        """Work these places out again, and return the disputes over them. `lives` are as in `Lives.in_order`."""
        is_changed = np.isin(np.arange(len(self._times)), changed)
        told = {name: self._timed(own, is_changed) for name, own in itertools.groupby(lives, lambda life: life.key[0])}
        rows = np.concatenate(list(told.values()))
        order = np.lexsort((rows[:, TIME], rows[:, PLACE]))
        rows, observers = rows[order], np.repeat(np.arange(len(told)), list(map(len, told.values())))[order]
        places = places_of(rows)
        heard = Observations(rows[:, TIME], rows[:, LIKELIHOOD], places * len(told) + observers)
        stands = heard.withdrawn_by == len(heard)
        self._logs[changed] = self.zeros[changed] = 0.0

        latest = stands & ~self._fades[places] & (heard.followed_by == len(heard))
        likelihoods = heard.likelihoods[latest]
        np.add.at(self._logs, places[latest], np.log(np.where(likelihoods, likelihoods, 1.0)))
        np.add.at(self.zeros, places[latest], (likelihoods == 0) & self._map.is_state[places[latest]])

        discounted = discount(heard.likelihoods, share_kept(heard.waits, self._independent_after[places])[:, None])
        counted = stands & self._fades[places]
        places, chain = places[counted], Observations(heard.times, discounted, observers)[counted]
        disputes = self._settle_certainties(places, chain, list(told))
        for states in np.unique(sizes := self._map.sizes[places]).tolist():
            self._filter(places[sizes == states], chain[sizes == states], states)
        return disputes

    def _timed(self, lives: Iterable[Sightings], is_changed: Mask) -> Array:
        """One observer's rows of these places, on this robot's clock."""
        told = None
        for life in lives:
            rows = life.rows[is_changed[places_of(life.rows)]]
            if told is None:
                rows[:, TIME] += life.offset
            told = rows if told is None else np.concatenate([told, self._following(told, rows, life.offset)])
        return np.asarray(told)

    def _following(self, earlier: Array, rows: Array, offset: float) -> Array:
        """A later life's rows, less what had been told to an earlier life already, which could not tell this one.

        A life's clock starts at 0. What it has seen since then follows the earlier lives, whatever the delays.
        """
        suspects = np.flatnonzero(
            (rows[:, ID] > 0) & self._fades[places_of(rows)] & np.isin(rows[:, ID], earlier[:, ID])
        )
        told = set(map(tuple, earlier[:, PLACE:].tolist())) if suspects.size else set()
        rows = np.delete(rows, [row for row in suspects if tuple(rows[row, PLACE:].tolist()) in told], axis=0)
        rows, ends = rows[rows[:, TIME].argsort(kind="stable")], np.full(len(self._times), -np.inf)
        np.maximum.at(ends, places_of(earlier), earlier[:, TIME])
        rows[:, TIME] = np.maximum(rows[:, TIME] + offset, np.where(rows[:, TIME] >= 0, ends[places_of(rows)], -np.inf))
        return rows

    def _settle_certainties(self, places: Indices, chain: Observations, names: Sequence[str]) -> list[str]:
        """Put a place's last certainties by observer if they came at once, so that all robots let the same one stand.

        Returns a dispute wherever the last two contradict each other within a short time.
        """
        sure, disputes = np.flatnonzero(((chain.likelihoods == 0) & self._map.is_state[places]).any(axis=1)), []
        for own in np.split(sure, np.flatnonzero(np.diff(places[sure])) + 1):
            if len(own) < 2:
                continue
            at_once = own[chain.times[own] >= chain.times[own[-1]] - AT_ONCE]
            settled = chain[at_once[chain.observers[at_once].argsort(kind="stable")]]
            chain.likelihoods[at_once], chain.observers[at_once] = settled.likelihoods, settled.observers
            last_two = chain[own[-2:]]
            first, last = (names[observer] for observer in last_two.observers)
            if first != last and np.ptp(last_two.times) < _IN_DISPUTE and not last_two.likelihoods.prod(axis=0).any():
                disputes.append(
                    f"{first} and {last} differ on {self._map.places[places[own[0]]].name}, and {last} stands"
                )
        return disputes

    def _filter(self, places: Indices, chain: Observations, states: int) -> None:
        """Of places with so many states, with an endless gap before each."""
        is_first, is_last = np.diff(places, prepend=-1) > 0, np.diff(places, append=-1) != 0
        gaps = np.where(is_first, np.inf, np.diff(chain.times, prepend=0) / self._persistences[places])
        readings, rates = scaled(chain.likelihoods[:, :states]).T.copy(), self._rates[np.roll(places, 1), :states].T
        after = (Steps(readings, rates.copy(), gaps).before_each() * readings).T[is_last]
        self._logs[places[is_last], :states], self._times[places[is_last]] = log_of(scaled(after)), chain.times[is_last]
