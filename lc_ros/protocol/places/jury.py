"""Judging the observers now and then, on another thread, so that it delays no belief."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from lc_ros.model.doubts import Doubt, Testimony, judge
from lc_ros.model.potentials import Array
from lc_ros.protocol.interface import Output
from lc_ros.protocol.places.lives import LIKELIHOOD, NUMBER, TIME, Key, Lives
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.timing import Job

JUDGED = 2**18  # observations, of which each life has an equal share for its latest
_REST, _REST_PER_OBSERVATION = 0.25, 8e-5  # seconds; twenty to forty times what judging takes

Cuts = dict[Key, float]  # the number up to which a life's observations are left out


class Jury:
    """An observer that is `muted` is left out, and is no witness either."""

    def __init__(self, place_map: PlaceMap, outvote: bool) -> None:
        self._map, self._outvote, self._ready_at = place_map, outvote, -math.inf
        self._job: Job[tuple[list[Doubt], Cuts]] | None = None
        self._ruling: tuple[list[Doubt], Cuts] = [], {}
        self._judged: list[tuple[Key, int, float]] = []  # the lives behind it, with their counts and offsets
        self.muted: set[str] = set()

    def ruling(self, lives: Lives) -> tuple[list[Doubt], Cuts]:
        doubts = [doubt for doubt in self._ruling[0] if doubt.observer not in self.muted]
        doubts += [Doubt(observer=name, is_left_out=True, why="muted by an operator") for name in sorted(self.muted)]
        names = {doubt.observer for doubt in doubts if doubt.is_left_out}
        return doubts, self._ruling[1] | {life.key: math.inf for life in lives if life.observer in names}

    def step(self, lives: Lives, now: float, out: Output) -> None:
        if self._job and self._job.done:
            job, self._job = self._job, None
            if job.result() != self._ruling:
                self._ruling = job.result()
                lives.changed.add(0)  # so that there are new beliefs
        if self._job is None and now >= self._ready_at:
            heard = [life for life in lives.in_order() if life.tracks and life.observer not in self.muted]
            self._ready_at, judged = now + _REST, [(life.key, life.count, life.offset.value) for life in heard]
            if judged != self._judged:
                self._ready_at += _REST_PER_OBSERVATION * min(sum(life.size for life in heard), JUDGED)
                self._judged, self._job = judged, Job(partial(self._judge, [life.tracks.copy() for life in heard]))
                out.jobs.append(self._job)

    def _judge(self, lives: Sequence[Mapping[int, Array]]) -> tuple[list[Doubt], Cuts]:
        names, width = sorted({key[0] for key, _, _ in self._judged}), LIKELIHOOD.start + self._map.most_states
        if len(names) < 3:
            return [], {}
        numbers, parts = [], []
        for ((name, _), count, offset), tracks in zip(self._judged, lives):
            wide = [t if t.shape[1] == width else np.pad(t, ((0, 0), (0, width - t.shape[1]))) for t in tracks.values()]
            places, rows = np.repeat(list(tracks), list(map(len, wide))), np.concatenate(wide)
            own = np.flatnonzero(rows[:, NUMBER] > count - JUDGED // len(lives))
            own = own[rows[own, NUMBER].argsort()]
            places, rows = places[own], rows[own]
            numbers.append(rows[:, NUMBER])
            parts.append((np.full(len(own), names.index(name)), places, rows[:, TIME] + offset, rows[:, LIKELIHOOD]))
        doubts, left_out = judge(self._map.places, names, Testimony(*map(np.concatenate, zip(*parts))), self._outvote)
        by_life = zip(self._judged, numbers, np.split(left_out, np.cumsum(list(map(len, numbers)))))
        return doubts, {key: float(own[out].max()) for (key, _, _), own, out in by_life if out.any()}
