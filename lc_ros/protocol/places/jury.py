"""Judging the observers now and then, on another thread, so that it delays no belief."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from lc_ros.model.doubts import Doubt, Testimony, judge
from lc_ros.protocol.interface import Output
from lc_ros.protocol.places.evidence import Sightings
from lc_ros.protocol.places.lives import LIKELIHOOD, NUMBER, TIME, Key, Lives, places_of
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
            heard = [life for life in lives.in_order() if len(life.rows) and life.observer not in self.muted]
            self._ready_at, judged = now + _REST, [(life.key, life.count, life.offset.value) for life in heard]
            if judged != self._judged:
                latest = [
                    Sightings(one.key, one.offset.value, one.after(one.count - JUDGED // len(heard))) for one in heard
                ]
                self._ready_at += _REST_PER_OBSERVATION * sum(len(life.rows) for life in latest)
                self._judged, self._job = judged, Job(partial(self._judge, latest))
                out.jobs.append(self._job)

    def _judge(self, lives: Sequence[Sightings]) -> tuple[list[Doubt], Cuts]:
        names = sorted({life.key[0] for life in lives})
        if len(names) < 3:
            return [], {}
        rows, sizes = np.concatenate([life.rows for life in lives]), [len(life.rows) for life in lives]
        heard = Testimony(
            observers=np.repeat([names.index(life.key[0]) for life in lives], sizes),
            places=places_of(rows),
            times=rows[:, TIME] + np.repeat([life.offset for life in lives], sizes),
            likelihoods=rows[:, LIKELIHOOD],
        )
        doubts, left_out = judge(self._map.places, names, heard, self._outvote)
        by_life = zip(lives, np.split(left_out, np.cumsum(sizes)))
        return doubts, {life.key: float(life.rows[out, NUMBER].max()) for life, out in by_life if out.any()}
