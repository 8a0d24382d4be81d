"""Running the one-process solver over all that a robot has heard, as often as is worth it."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lc_ros.inference.solver import Engine, Solution
from lc_ros.model.doubts import Doubt
from lc_ros.model.errors import ImpossibleEvidenceError
from lc_ros.model.memory import LEAST_CHANGE, NEGLIGIBLE, fade
from lc_ros.model.potentials import Array, Mask, log_of
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Output
from lc_ros.protocol.places.evidence import Sightings, combine
from lc_ros.protocol.places.jury import Cuts, Jury
from lc_ros.protocol.places.lives import LIKELIHOOD, NUMBER, TIME, Clocks, Key, Lives
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.timing import PACE, REPORT_SECONDS, Job, TokenBucket
from lc_ros.protocol.why import NEWEST, OneReading, why

_ALMOST_NEVER = math.log(1e-30)  # what a zero counts as, among observations that cannot all be true

# Estimates of processor time, in seconds.
_PER_PLACE, _PER_ENTRY = 2e-5, 6e-9  # of a solve
_LOOSE = 100  # times as much, for a plan that iterates
_PER_CHANGED_PLACE, _PER_OBSERVATION = 2e-4, 1e-6  # of filtering
_INLINE = 0.03  # more is left to another thread
_REST_PER_SOLVE, _REST_PER_RETIMING = 4, 100  # times what they cost
_POLL = 0.01


class Basis(NamedTuple):
    """What beliefs rest on of one life."""

    observations: int
    offset: float
    heard_at: float
    left_out: int  # so many of its first observations do not count


class Result(NamedTuple):
    time: Clocks
    basis: Mapping[Key, Basis]  # by observer, and then the earliest life first
    observation_id: int
    hour: float | None  # of the week, for a daily cycle
    solution: Solution | None  # None if the model itself is impossible
    probabilities: Sequence[float] = ()  # of all places, in the model's order
    contradicted: Sequence[str] = ()
    disputes: Sequence[str] = ()
    doubts: Sequence[Doubt] = ()
    held: Mapping[str, str] = {}  # the state of each place that an operator holds
    logs: Array = np.empty(0)  # what was added to the log priors


class Beliefs:
    """One job runs at a time, and only it touches the solver and the likelihoods. Those are flat, place after place."""

    def __init__(self, place_map: PlaceMap, solver: Engine) -> None:
        self._map, self._solver, model = place_map, solver, solver.model
        places = [model.variables[place.name] for place in place_map.places]
        sizes = [len(place.states) for place in places]
        self._starts = np.cumsum([0, *sizes])
        self._priors = np.concatenate([place.log_prior for place in places])
        self._rates = np.concatenate([place.long_run for place in place_map.places])
        self._given = log_of(np.concatenate([p.likelihood(model.evidence.get(p.name, Evidence())) for p in places]))
        self._owners = np.repeat(np.arange(len(places)), sizes)
        self._persistences = np.array([place.persistence or math.inf for place in places])
        self._times = np.zeros(len(places))
        self._logs, self._zeros = np.zeros(len(self._rates)), np.zeros(len(self._rates))  # each zero is counted apart
        self._solved = np.full(len(self._rates), math.nan)  # the logarithms that the solver has

        exact = _PER_PLACE * len(places) + _PER_ENTRY * sum(solver.plan.tables.values())
        self._cost = _LOOSE * exact if solver.plan.loose else exact
        self._pacer = TokenBucket(min(max(5 * self._cost, PACE), 0.3))
        self._rest = min(max(150 * self._cost, REPORT_SECONDS / 2), 10.0)  # between solves for fading alone
        self._solved_inline = False
        self._job: Job[Result] | None = None
        self.hour: float | None = None  # of the week, for a daily cycle
        self._cycle: tuple[float | None, Array] = None, np.zeros(len(self._rates))  # the last hour solved, and its logs
        self._jury = Jury(place_map, model.outvote)
        self._cuts: Cuts = {}  # as of the last solve
        self._held: Mapping[str, str] = {}
        self._offsets: dict[Key, float] = {}  # of the lives' clocks, as the likelihoods have them
        self._retimed_at = -math.inf
        self.result: Result | None = None

    def mute(self, observers: Collection[str], lives: Lives) -> None:
        """Leave out all that these have observed, in place of those that were muted before."""
        if set(observers) != self._jury.muted:
            self._jury.muted = set(observers)
            lives.changed.add(0)  # so that there is a new result

    def hold(self, states: Mapping[str, str], lives: Lives) -> None:
        """Take these places to be in these states, whatever is observed of them."""
        self._held = states
        lives.changed.add(0)

    def step(self, lives: Lives, observation_id: int, now: Clocks, out: Output, reporting: bool) -> bool:
        """Return whether there is a new result."""
        last = self.result
        self._jury.step(lives, now.steady, out)
        if self._solved_inline and last:  # on a busy machine, solving again at once would leave no time for messages
            self._pacer.ready_at += _REST_PER_SOLVE * min(now.steady - last.time.steady, 1.0)
            self._solved_inline = False
        outdated = last is None or lives.changed or last.hour != self.hour
        if self._job is None and (outdated or (reporting and self._time_has_told(lives, now))):
            if now.steady >= self._pacer.ready_at:
                self._start(lives, observation_id, now, out)
            else:
                out.wake = min(out.wake, self._pacer.ready_at)
        if self._job and self._job.done:
            job, self._job = self._job, None
            self.result = job.result()
        if self._job or (lives.changed and self.result is not last):
            out.wake = min(out.wake, now.steady + _POLL)
        return self.result is not last

    def is_current(self, lives: Lives) -> bool:
        """Whether the result includes all that has been heard."""
        return not (self._job or lives.changed)

    def heard(self, lives: Lives) -> Mapping[Key, Basis]:
        """Signs of life that brought no observation need no solving."""
        if self.result and not self.is_current(lives):
            return self.result.basis
        return self._basis(lives) if self.result else {}

    def explain(self, name: str, lives: Lives, now: Clocks) -> dict[str, Any] | None:
        """The last result's belief in a place, with the observations that it had taken in."""
        index, result = self._map.find(name), self.result
        if not (result and result.solution):
            return None
        readings = [
            OneReading(now.world - basis.offset - row[TIME], key[0], row[LIKELIHOOD], row[NUMBER] > basis.left_out)
            for key, basis in result.basis.items()
            if key in lives.by_key
            for row in lives.by_key[key].tracks.get(index, [])[-NEWEST:]
            if row[NUMBER] <= basis.observations
        ]
        place, own = self._map.places[index], result.logs[self._starts[index] : self._starts[index + 1]]
        return why(place, result.hour, own, result.solution.beliefs[place.name], readings)

    def _time_has_told(self, lives: Lives, now: Clocks) -> bool:
        """Whether fading, or a better idea of another robot's clock, is worth a solve."""
        if not self.result or now.steady - self.result.time.steady < self._rest:
            return False
        if lives.retimed or not self._map.longest_memory:
            return bool(lives.retimed)
        return not np.allclose(self._faded(now.world), self._faded(self.result.time.world), rtol=0, atol=NEGLIGIBLE)

    def _start(self, lives: Lives, observation_id: int, now: Clocks, out: Output) -> None:
        doubts, cuts = self._jury.ruling(lives)
        lives.changed.update(*(life.tracks for life in lives if cuts.get(life.key) != self._cuts.get(life.key)))
        self._cuts = cuts
        tracks: dict[int, list[Sightings]] = {place: [] for place in lives.changed | self._retime(lives, now)}
        for life in lives.in_order():
            for place in life.tracks.keys() & tracks.keys():
                rows = life.tracks[place]
                if (cut := self._cuts.get(life.key)) is None or len(rows := rows[rows[:, NUMBER] > cut]):
                    tracks[place].append(Sightings(life.observer, self._offsets[life.key], rows))
        lives.changed = set()
        self._pacer.spend(now.steady)
        unsolved = Result(now, self._basis(lives), observation_id, self.hour, None, doubts=doubts, held=self._held)
        self._job = Job(partial(self._solve, tracks, unsolved))
        size = sum(len(track.rows) for own in tracks.values() for track in own)
        if self._cost + _PER_CHANGED_PLACE * len(tracks) + _PER_OBSERVATION * size > _INLINE:
            out.jobs.append(self._job)
        else:
            self._job.run()
            self._solved_inline, out.wake = True, now.steady  # the next step shows how long it took

    def _retime(self, lives: Lives, now: Clocks) -> set[int]:
        """Take up better ideas of the robots' clocks, and return the places that this changes.

        In a large fleet some clock is corrected at every solve, and that touches most places. So it waits for a rest.
        """
        offsets = {life.key: life.offset.value for life in lives}
        cost = _PER_CHANGED_PLACE * len(lives.retimed)
        if cost > _INLINE and now.steady - self._retimed_at < max(self._rest, _REST_PER_RETIMING * cost):
            self._offsets = {key: self._offsets.get(key, offset) for key, offset in offsets.items()}
            return set()
        corrected = [life.tracks for life in lives if self._offsets.get(life.key) != offsets[life.key]]
        retimed, lives.retimed = lives.retimed.union(*corrected), set()
        self._offsets, self._retimed_at = offsets, now.steady
        return retimed

    def _basis(self, lives: Lives) -> dict[Key, Basis]:
        basis = {}
        for life in lives.in_order():
            offset, cut = self._offsets.get(life.key, life.offset.value), self._cuts.get(life.key, 0)
            basis[life.key] = Basis(life.count, offset, life.heard_at, int(min(cut, life.count)))
        return basis

    def _faded(self, time: float) -> Array:
        """The logarithms of all places' likelihoods at this time. A place without persistence stays as it is."""
        fades = np.isfinite(self._persistences)[self._owners]
        passed = (np.maximum(time - self._times, 0.0) / self._persistences)[self._owners]
        likelihood = np.exp(np.where(fades, self._logs, 0.0))
        mean = np.add.reduceat(likelihood * self._rates, self._starts[:-1])[self._owners]
        return np.where(fades, log_of(fade(likelihood, mean, passed, LEAST_CHANGE)), self._logs)

    def _solve(self, tracks: Mapping[int, Sequence[Sightings]], result: Result) -> Result:
        places, disputes = self._map.places, []
        for index, own in tracks.items():
            place, part = places[index], slice(*self._starts[index : index + 2])
            logs, self._times[index], disputed_by = combine(place, own)
            is_zero = np.isinf(logs) & (place.persistence is None)
            self._logs[part], self._zeros[part] = np.where(is_zero, 0.0, logs).sum(axis=0), is_zero.sum(axis=0)
            if disputed_by:
                disputes.append(f"{' and '.join(disputed_by)} differ on {place.name}, and {disputed_by[1]} stands")
        if result.hour != self._cycle[0]:
            self._cycle = result.hour, np.concatenate([place.log_cycle(result.hour) for place in places])
        is_held, is_denied = self._holds(result.held)
        logs = np.where(is_held, 0.0, self._faded(result.time.world)) + self._given + self._cycle[1]
        zeros = np.where(is_held, is_denied, self._zeros)
        # If certainties cannot all be true, those of observers give way first, and then those of the operator.
        for is_ruled_out in (zeros > 0, is_denied, np.zeros_like(is_denied)):
            if solution := self._solve_with(np.where(is_ruled_out, -math.inf, logs + _ALMOST_NEVER * zeros)):
                break
        contradicted: list[str] = []
        if solution and zeros[~is_ruled_out].any():
            believed = np.concatenate([solution.beliefs[place.name] for place in places])
            contradicted = [places[index].name for index in np.unique(self._owners[believed * zeros > 1e-9])]
        flat = [chance for belief in solution.beliefs.values() for chance in belief] if solution else []
        result = result._replace(solution=solution, probabilities=flat, logs=self._solved)
        return result._replace(contradicted=contradicted, disputes=disputes)

    def _holds(self, held: Mapping[str, str]) -> tuple[Mask, Mask]:
        """For each state of each place, whether the place is held, and whether it is held in another state."""
        is_held, is_denied = np.zeros((2, len(self._rates)), dtype=bool)
        for name, state in held.items():
            index = self._map.index[name]
            part = slice(*self._starts[index : index + 2])
            is_held[part], is_denied[part] = True, [other != state for other in self._map.places[index].states]
        return is_held, is_denied

    def _solve_with(self, logs: Array) -> Solution | None:
        log_phi = self._priors + logs
        if np.isinf(np.maximum.reduceat(log_phi, self._starts[:-1])).any():
            return None
        for index in np.unique(self._owners[logs != self._solved]).tolist():
            part = slice(self._starts[index], self._starts[index + 1])
            self._solver.set_potential(self._map.places[index].name, log_phi[part])
        self._solved = logs
        try:
            return self._solver.solve()
        except ImpossibleEvidenceError:
            return None
