"""One member of a fleet, which its host drives as it does a Core.

Its beliefs are exact for the observations that it has heard, each counted once, and it says whom it has heard from.
"""

import math
import sys
from typing import Any

from lc_ros.inference.solver import Engine
from lc_ros.model.errors import ModelError
from lc_ros.model.memory import SeenIds
from lc_ros.model.model import Model
from lc_ros.model.variable import Evidence, Variable
from lc_ros.protocol import wire
from lc_ros.protocol.belief import APPROXIMATE, EXACT, PENDING, Belief, Decider, Places
from lc_ros.protocol.calendar import Calendar
from lc_ros.protocol.interface import Event, Leaving, Listed, Moved, ObservedPlace, Output
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.places.beliefs import Beliefs, Result
from lc_ros.protocol.places.exchange import Exchange
from lc_ros.protocol.places.lives import Clocks, Lives
from lc_ros.protocol.places.orders import OrderBook
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.proximity import Proximity
from lc_ros.protocol.timing import REPORT_SECONDS, Metronome, Timing, WorldClock

_IDS_KEPT = 2**14  # of all places together
_ID_MODULUS = 2**53 - 111  # a prime that a double holds
_LONGEST = 1e9  # seconds; an age or a leap beyond this would cost later times their precision


class Member:
    """`solver` is for `model`, and this robot's alone. `incarnation` must be new and random at every start."""

    def __init__(self, name: str, model: Model, solver: Engine, incarnation: int, timing: Timing, now: float) -> None:
        self.name, self._model = name, model
        self.notices = Notices()
        self._map = place_map = PlaceMap(model)
        self._now, self._world = Clocks(steady=now, world=0.0), WorldClock()
        self.lives = Lives(name, incarnation, place_map.places, self._now)
        self.exchange = Exchange(place_map, self.lives, model.fleet, timing)
        self.peers = self.exchange.peers
        self.beliefs = Beliefs(place_map, solver)
        self.book = OrderBook(name, place_map, len(model.fleet))
        self._obeyed = self.book.digest
        self._informed_at = now + 2 * timing.timeout  # until then, an empty book may only be a restarted robot's
        self._calendar = Calendar(model.time_zone, self.notices) if model.has_cycle else None
        self._proximity = Proximity(name, model.mobility, timing) if model.mobility else None
        if self._proximity:
            self.peers.choose([])
        self._ticks = timing.heartbeats(incarnation, now)
        self._reports = Metronome(REPORT_SECONDS, first=now)
        self._sweeps = Metronome(4 * timing.timeout, first=now)
        self._counted, self._observation_id = SeenIds(_IDS_KEPT), 0
        self._listening: object = None
        self._place: int | None = None
        self._decider = Decider(name, model.settings.joint)
        self.places = Places(  # the last that was published
            robot=name,
            map=place_map.digest,
            places=list(model.variables),
            state_counts=[len(place.states) for place in model.variables.values()],
            states=[state for place in model.variables.values() for state in place.states],
        )

    def step(self, event: Event, now: float, world_time: float, date: float = 0.0) -> Output:
        """`now` is seconds on a steady clock, from any origin. Observations age by `world_time`.

        `date` is seconds since 1970, which only a daily cycle needs.
        """
        out, exchange, place = Output(), self.exchange, self._place
        clocks = self._advance(now, world_time)
        if self._calendar and self._calendar.turn(date, now):
            self.beliefs.hour = self._calendar.hour
        try:
            self._take(event, out)
        except wire.Refusal as refusal:
            self.notices.add(refusal.kind, str(refusal), now)
        self._obey()
        self._keep_time(clocks, out)
        if (listening := (self.peers.chosen, self.peers.hears_digests)) != self._listening:
            out.neighbours, self._listening = self.peers.chosen, listening
        leaving = isinstance(event, Leaving)
        exchange.send(clocks, out, at_once=leaving)
        repeat = self._reports.due(now) or leaving
        solved = not leaving and self._solve(out, repeat)
        if solved or repeat or self._place != place:
            self._report(out, repeat, leaving)
        if repeat and now >= self._informed_at:
            out.orders = self.book.report(clocks)
        out.wake = min(out.wake, self._ticks.next, self._reports.next)
        return out

    @property
    def orders(self) -> list[wire.Order]:
        """Those in force."""
        return [order for order in self.book.orders(self._now) if order.seconds]

    def _obey(self) -> None:
        self.book.expire(self._now.world)
        if self.book.digest != self._obeyed:
            self._obeyed, self._informed_at, self._reports.next = self.book.digest, -math.inf, self._now.steady
            self.beliefs.obey(self.book.held, self.book.muted, self.lives)

    def explain(self, place: str) -> dict[str, Any] | None:
        return self.beliefs.explain(place, self.lives, self._now)

    def _keep_time(self, now: Clocks, out: Output) -> None:
        if self._ticks.due(now.steady):
            out.beacon = self._proximity.tick() if self._proximity else None
            if self._proximity and out.beacon:
                self.peers.choose([*self._proximity.chosen, *self._proximity.parting])
            self.exchange.tick(now, out)
            out.relays = self.book.tick(self.peers.neighbours, now)
            self.lives.reorder()
        if self._sweeps.due(now.steady):
            self.lives.forget_faded(self._map.horizon, now)

    def _solve(self, out: Output, repeat: bool) -> bool:
        """Return whether there are new beliefs."""
        if out.batches and not repeat:  # solving would hold up what is to be sent, and with it every other robot
            out.wake = self._now.steady
            return False
        solved = self.beliefs.step(self.lives, self._observation_id, self._now, out, repeat)
        if solved:
            self._warn_of_contradictions()
        return solved

    def _advance(self, now: float, world_time: float) -> Clocks:
        """After a reset, whatever can fade has faded, and whatever order has an end has ended."""
        elapsed = self._world.advance(world_time)
        if elapsed is None:
            elapsed = min(self._map.longest_memory, _LONGEST)
            self.book.expire(sys.float_info.max)
        self._now = Clocks(steady=now, world=self._now.world + elapsed)
        own = self.lives.own
        own.heard_at, own.uptime = now, now - own.born
        return self._now

    def _take(self, event: Event, out: Output) -> None:
        match event:
            case wire.Digest():
                self.exchange.hear_summary(event, self._now)
            case wire.Batch():
                self.exchange.hear_batch(event, self._now, out)
            case wire.Orders():
                self.book.hear(event, self._now)
            case ObservedPlace():
                with wire.refusing(ModelError, "bad_evidence", "ignored an observation"):
                    self._observe(event)
            case Listed(names):
                self.peers.choose(names)
            case Moved(x, y):
                if not (math.isfinite(x) and math.isfinite(y)):
                    raise wire.Refusal("bad_pose", f"the position ({x}, {y}) is not finite")
                nearest = self._model.nearest((x, y))
                self._place = self._map.index[nearest[0]] if nearest else None
                if self._proximity:
                    self._proximity.move(x, y)
            case wire.Beacon() if self._proximity:
                self._proximity.hear(event)

    def _observe(self, observed: ObservedPlace) -> None:
        index = self._map.find(observed.place)
        place = self._map.places[index]
        if not 0 <= observed.age < _LONGEST:
            raise ModelError(f"its age must be from 0 to {_LONGEST:g} seconds, not {observed.age}")
        likelihood = [0.0] * len(place.states)  # withdraws
        if observed.evidence != Evidence():
            given = place.likelihood(observed.evidence)
            likelihood = (given / (given.max() or 1.0)).tolist()
            if not self._map.allows(index, likelihood):
                raise wire.Refusal(
                    "contradiction", f"ignored an observation that rules out every state of {place.name}"
                )
        self._observation_id = observed.id  # also of a repeat, whose sender may have missed the answer
        if self._counted.repeats(observed.id and observed.id * len(self._map.places) + index):
            return
        time = self._now.world - observed.age
        self.exchange.observe(index, time, (observed.id or observed.written) % _ID_MODULUS, likelihood)

    def _warn_of_contradictions(self) -> None:
        result = self.beliefs.result
        for text in result.disputes if result else ():
            self.notices.add("contradiction", text, self._now.steady)
        if result and result.contradicted:
            self.notices.add("contradiction", self._status()[1], self._now.steady)

    def _status(self) -> tuple[str, str]:
        """And the reason for it."""
        result = self.beliefs.result
        if result is None or result.solution is None:
            return PENDING, "the model's own evidence has probability zero" if result else "starting"
        if result.contradicted:
            return APPROXIMATE, f"the observations of {', '.join(result.contradicted[:8])} contradict each other"
        if APPROXIMATE in result.solution.status.values():
            converged = "" if result.solution.converged else ", which has not converged"
            return APPROXIMATE, f"some links are bridged by belief propagation{converged}"
        return EXACT, ""

    def _report(self, out: Output, repeat: bool, leaving: bool) -> None:
        now, result = self._now.steady, None if leaving else self.beliefs.result
        status, reason = (PENDING, "the node has stopped") if leaving else self._status()
        heard: dict[str, tuple[float, int]] = {}
        for (observer, _), life in self.beliefs.heard(self.lives).items():
            silence, count = heard.get(observer, (math.inf, 0))
            heard[observer] = (min(silence, max(now - life.heard_at, 0.0)), count + life.observations - life.left_out)
        place, included = self._map.places[self._place or 0], result.observation_id if result else 0
        out.places = self.places = self.places._replace(
            status=status,
            reason="; ".join(filter(None, [reason, *map(str, result.doubts if result else ())])),
            place="" if self._place is None else place.name,
            age=now - result.time.steady if result else 0.0,
            observation_id=self._observation_id if self.beliefs.is_current(self.lives) else included,
            probabilities=result.probabilities if result else (),
            contradicted=result.contradicted if result else (),
            observers=list(heard),
            silences=[silence for silence, _ in heard.values()],
            observations=[count for _, count in heard.values()],
            neighbours=self.peers.neighbours,
            other_maps=self.peers.other_maps,
        )
        out.decision = self._decider.update(place, self._belief_here(place, status, result), repeat)

    def _belief_here(self, place: Variable, status: str, result: Result | None) -> Belief:
        """Pending unless the robot knows where it is."""
        belief = Belief(robot=self.name, states=place.states)
        if self._place is None or not (result and (solution := result.solution)):
            return belief
        best = place.states[solution.map[place.name]] if solution.map else ""
        return belief._replace(status=status, probabilities=solution.beliefs[place.name], joint_state=best)
