"""Running the one-process solver over all that a robot has heard, as often as is worth it."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from lc_ros.inference.solver import Engine, Solution
from lc_ros.model.doubts import Doubt
from lc_ros.model.errors import ImpossibleEvidenceError
from lc_ros.model.memory import NEGLIGIBLE
from lc_ros.model.potentials import Array, Indices, log_of
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Output
from lc_ros.protocol.places.evidence import Likelihoods, Sightings
from lc_ros.protocol.places.jury import Cuts, Jury
from lc_ros.protocol.places.lives import LIKELIHOOD, NUMBER, TIME, Clocks, Key, Life, Lives, places_of
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.timing import PACE, REPORT_SECONDS, Job, TokenBucket
from lc_ros.protocol.why import NEWEST, OneReading, why

_ALMOST_NEVER = math.log(1e-30)  # what a zero counts as, among observations that cannot all be true

# Estimates of processor time, in seconds.
_PER_PLACE, _PER_ENTRY = 2e-5, 6e-9  # of a solve
_LOOSE = 100  # times as much, for a plan that iterates
_PER_OBSERVATION = 1e-6  # of filtering
_INLINE = 0.03  # more is left to another thread
_REST_PER_SOLVE, _REST_PER_RETIMING = 4, 50  # times what they cost
_POLL = 0.01

_FILTERED_AT_ONCE = 2**16  # observations, which bounds the memory that it takes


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
    logs: Array = np.empty(0)  # what was added to the log priors, as a table of the map


class Beliefs:
    """One job runs at a time, and only it touches the solver and the likelihoods."""

    def __init__(self, place_map: PlaceMap, solver: Engine) -> None:
        self._map, self._solver, model = place_map, solver, solver.model
        places = [model.variables[place.name] for place in place_map.places]
        self._priors = np.where(place_map.is_state, place_map.table(place.log_prior for place in places), -math.inf)
        self._given = place_map.table(log_of(p.likelihood(model.evidence.get(p.name, Evidence()))) for p in places)
        self._likelihoods = Likelihoods(place_map)

        exact = _PER_PLACE * len(places) + _PER_ENTRY * sum(solver.plan.tables.values())
        self._cost = _LOOSE * exact if solver.plan.loose else exact
        self._pacer = TokenBucket(min(max(10 * self._cost, PACE), 0.5))
        self._rest = min(max(150 * self._cost, REPORT_SECONDS / 2), 10.0)  # between solves for fading alone
        self._solved_inline = False
        self._job: Job[Result] | None = None
        self.hour: float | None = None  # of the week, for a daily cycle
        self._cycle: tuple[float | None, Array] = None, np.zeros_like(self._given)  # the last hour solved, and its logs
        self._jury = Jury(place_map, model.outvote)
        self._cuts: Cuts = {}  # as of the last solve
        self._held: Mapping[str, str] = {}
        self._offsets: dict[Key, float] = {}  # of the lives' clocks, as the likelihoods have them
        self._may_retime_at = -math.inf
        self.result: Result | None = None

    def obey(self, held: Mapping[str, str], muted: Collection[str], lives: Lives) -> None:
        """Take these places to be in these states whatever is observed, and leave out all that these robots observe."""
        self._held, self._jury.muted = held, set(muted)
        lives.changed.add(0)  # so that there is a new result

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
        place, states = self._map.places[index], self._map.sizes[index]
        readings = [
            OneReading(now.world - basis.offset - row[TIME], key[0], row[LIKELIHOOD], row[NUMBER] > basis.left_out)
            for key, basis in result.basis.items()
            if key in lives.by_key
            for row in lives.by_key[key].at(index)[-NEWEST:, : LIKELIHOOD.start + states]
            if row[NUMBER] <= basis.observations
        ]
        return why(place, result.hour, result.logs[index, :states], result.solution.beliefs[place.name], readings)

    def _time_has_told(self, lives: Lives, now: Clocks) -> bool:
        """Whether fading, or a better idea of another robot's clock, is worth a solve."""
        if not self.result or now.steady - self.result.time.steady < self._rest:
            return False
        present, past = (self._likelihoods.logs_at(time.world) for time in (now, self.result.time))
        return bool(self._mistimed(lives, now)) or not np.allclose(present, past, rtol=0, atol=NEGLIGIBLE)

    def _mistimed(self, lives: Lives, now: Clocks) -> list[Life]:
        """Those whose clocks are to be corrected now. In a large fleet that touches most places, so it needs a rest."""
        is_rested = now.steady >= self._may_retime_at
        return [life for life in lives if is_rested and self._offsets.get(life.key) not in (None, life.offset.value)]

    def _start(self, lives: Lives, observation_id: int, now: Clocks, out: Output) -> None:
        (doubts, cuts), mistimed = self._jury.ruling(lives), self._mistimed(lives, now)
        recut = [life for life in lives if cuts.get(life.key) != self._cuts.get(life.key)]
        changed = np.array(list(lives.changed.union(*(life.places for life in recut + mistimed))), dtype=np.intp)
        self._offsets.update((life.key, life.offset.value) for life in mistimed)
        self._cuts, lives.changed = cuts, set()
        basis = self._basis(lives)
        self._offsets = {key: own.offset for key, own in basis.items()}
        counted, size = self._sightings(lives, basis, changed)
        if mistimed:
            self._may_retime_at = now.steady + _REST_PER_RETIMING * _PER_OBSERVATION * size
        self._pacer.spend(now.steady)
        unsolved = Result(now, basis, observation_id, self.hour, None, doubts=doubts, held=self._held)
        self._job = Job(partial(self._solve, np.array_split(changed, 1 + size // _FILTERED_AT_ONCE), counted, unsolved))
        if self._cost + _PER_OBSERVATION * size > _INLINE:
            out.jobs.append(self._job)
        else:
            self._job.run()
            self._solved_inline, out.wake = True, now.steady  # the next step shows how long it took

    def _sightings(self, lives: Lives, basis: Mapping[Key, Basis], places: Indices) -> tuple[list[Sightings], int]:
        """The lives that count at these places, or else any one, and how many observations they have there."""
        is_wanted = np.bincount(places, minlength=len(self._priors)) > 0
        counted = [Sightings(key, own.offset, lives.by_key[key].after(own.left_out)) for key, own in basis.items()]
        sizes = [int(np.count_nonzero(is_wanted[places_of(life.rows)])) if len(life.rows) else 0 for life in counted]
        return list(compress(counted, sizes)) or counted[:1], sum(sizes)

    def _basis(self, lives: Lives) -> dict[Key, Basis]:
        basis = {}
        for life in lives.in_order():
            offset, cut = self._offsets.get(life.key, life.offset.value), self._cuts.get(life.key, 0)
            basis[life.key] = Basis(life.count, offset, life.heard_at, int(min(cut, life.count)))
        return basis

    def _solve(self, changed: Sequence[Indices], lives: Sequence[Sightings], result: Result) -> Result:
        places = self._map.places
        disputes = [dispute for part in changed for dispute in self._likelihoods.revise(part, lives)]
        if result.hour != self._cycle[0]:
            self._cycle = result.hour, self._map.table(place.log_cycle(result.hour) for place in places)
        logs, zeros = self._likelihoods.logs_at(result.time.world), self._likelihoods.zeros.copy()
        is_denied = np.zeros(zeros.shape, dtype=bool)
        for name, state in result.held.items():
            index = self._map.index[name]
            is_denied[index] = np.arange(self._map.most_states) != places[index].states.index(state)
            logs[index], zeros[index] = 0.0, is_denied[index]
        logs += self._given + self._cycle[1] + _ALMOST_NEVER * zeros
        # If certainties cannot all be true, those of observers give way first, and then those of the operator.
        for is_ruled_out in (zeros > 0, is_denied, np.zeros_like(is_denied)):
            added = np.where(is_ruled_out, -math.inf, logs)
            if solution := self._solve_with(self._priors + added):
                break
        contradicted: list[str] = []
        if solution and zeros[~is_ruled_out].any():
            believed = self._map.table(np.array(solution.beliefs[place.name]) for place in places)
            contradicted = [place.name for place, doubted in zip(places, believed * zeros > 1e-9) if doubted.any()]
        flat = [chance for belief in solution.beliefs.values() for chance in belief] if solution else []
        result = result._replace(solution=solution, probabilities=flat, logs=added)
        return result._replace(contradicted=contradicted, disputes=disputes)

    def _solve_with(self, log_phi: Array) -> Solution | None:
        if np.isinf(log_phi.max(axis=1)).any():
            return None
        for place, own in zip(self._map.places, log_phi):
            self._solver.set_potential(place.name, own[: len(place.states)])
        try:
            return self._solver.solve()
        except ImpossibleEvidenceError:
            return None
