"""What does one wrong robot of four cost, if it is counted, muted by hand, or outvoted? And who is wrongly left out?"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cache, partial
from time import process_time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.studies import deliveries
from benchmarks.studies import deliveries_knowledge as knowledge
from benchmarks.studies.deliveries import HOUR, SENSORS
from benchmarks.studies.deliveries_shift import FAULTS, SPEED, Choice, Reading, Sensor, Shift
from lc_ros.formats.load import load_model
from lc_ros.inference.solver import calibrated
from lc_ros.model.doubts import Doubt, Testimony, judge
from lc_ros.model.examples import config_dir
from lc_ros.model.floor import Edge
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array
from lc_ros.onboard.names import BLOCKED, FREE
from lc_ros.onboard.routing import Chances, Router

SHIFTS, HEALTHY_SHIFTS = 40, 250  # of an hour each, with four robots
JUDGED_EVERY, HEALTHY_JUDGED_EVERY = 60, 900  # seconds. A ruling also tells of whoever was left out before it


class Ruling(NamedTuple):
    doubts: list[Doubt]
    left_out: dict[str, float]  # how many of each robot's first readings; infinite while it is wrong


def rulings(model: Model, readings: Sequence[Reading], times: Iterable[float]) -> Iterator[Ruling]:
    """From the readings until each time."""
    places, rows = list(model.variables.values()), np.array(sorted(readings, key=lambda own: own.robot)).reshape(-1, 4)
    likelihoods = np.array([places[0].sensor[FREE], places[0].sensor[BLOCKED]])
    for end in times:
        heard = rows[rows[:, 0] <= end]
        robots, lanes, blocked = heard[:, 1:].astype(int).T
        doubts, out = judge(
            places, list(model.fleet), Testimony(robots, lanes, heard[:, 0], likelihoods[blocked]), True
        )
        counts = Counter(model.fleet[robot] for robot in robots[out])
        yield Ruling(doubts, dict(counts) | {doubt.observer: math.inf for doubt in doubts if doubt.is_left_out})


class Sifted:
    """The product's filter, over all but each robot's first readings: so many as are `muted`, or else outvoted.

    Each ruling is added to the list `history`, with its time.
    """

    def __init__(
        self, model: Model, shift: Shift, muted: Mapping[str, float] | None = None, history: Any = None
    ) -> None:
        self._model, self._shift, self._history = model, shift, history
        self._due = 0.0 if muted is None else math.inf
        self._start_again(muted or {})

    def _start_again(self, left_out: Mapping[str, float]) -> None:
        self._left_out, self._told, self._counted = left_out, Counter[str](), copy(self._shift)
        self._counted.readings = []
        self._remembered = knowledge.Remembered(self._model, self._counted)

    def __call__(self, choice: Choice) -> Array:
        if choice.time >= self._due:
            (ruling,) = rulings(self._model, self._shift.readings, [choice.time])
            self._due = choice.time + JUDGED_EVERY
            self._history.append((choice.time, ruling))
            if ruling.left_out != self._left_out:
                self._start_again(ruling.left_out)
        for reading in self._shift.readings[self._told.total() :]:
            self._told[name := self._model.fleet[reading.robot]] += 1
            if self._told[name] > self._left_out.get(name, 0):
                self._counted.readings.append(reading)
        return self._remembered(choice)


def one_shift(model: Model, sensor: Sensor, seed: int, seconds: int) -> dict[str, Any]:
    """Its deliveries in each case, and for each fault what became of the faulty robot."""
    router, faulty, fates = Router(model, SPEED), model.fleet[seed % len(model.fleet)], {}

    def delivered(source: knowledge.Source, fault: str = "") -> int:
        return knowledge.work([Shift(model, router, sensor, seed, seconds, fault)], source)[0]

    counts = {
        "none": delivered(knowledge.nothing(model)),
        "muted": delivered(knowledge.Source(model, lambda shift: Sifted(model, shift, {faulty: math.inf}))),
        "stuck, and counted": delivered(knowledge.remembered(model), "stuck"),
    }
    for fault in FAULTS:
        history: list[tuple[float, Ruling]] = []
        counts[fault] = delivered(knowledge.Source(model, partial(Sifted, model, history=history)), fault)
        whys = [doubt.why for _, ruling in history for doubt in ruling.doubts if doubt.observer == faulty]
        fates[fault] = {
            "minutes": min((time / 60 for time, ruling in history if faulty in ruling.left_out), default=math.inf),
            "kinds": Counter(why.split()[0].rstrip(",") for why in whys),
            "others": any(ruling.left_out.keys() - {faulty} for _, ruling in history),
        }
    return {"deliveries": counts, "fates": fates}


def costs(shifts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Gains are shares of what no knowledge delivers."""
    counts = {case: np.array([own["deliveries"][case] for own in shifts]) for case in shifts[0]["deliveries"]}
    none = counts.pop("none")
    figures = {case: {"gain": deliveries.gain(own - none, none)} for case, own in counts.items()}
    for fault in FAULTS:
        fates = [own["fates"][fault] for own in shifts]
        figures[fault] |= {
            "muted - outvoted": deliveries.gain(counts["muted"] - counts[fault], none),
            "shifts in which it was left out": sum(own["minutes"] < math.inf for own in fates),
            "shifts in which another was left out": sum(own["others"] for own in fates),
            "median minutes until then": f"{np.median([own['minutes'] for own in fates]):.0f}",
            "rulings by the kind named": sum((own["kinds"] for own in fates), Counter()),
        }
    return figures


class ShortestWays(Router):
    """For robots that believe nothing, so that each way is found once."""

    def times(self, beliefs: Chances) -> dict[Edge, float]:
        return self.clear_times

    def route(self, start: str, goal: str, times: Mapping[Edge, float]) -> list[Edge] | None:
        return self._way(start, goal)

    @cache  # noqa: B019 - it lives as long as the study
    def _way(self, start: str, goal: str) -> list[Edge] | None:
        return super().route(start, goal, self.clear_times)


def healthy(model: Model, sensor: Sensor, seeds: Sequence[int], seconds: int) -> dict[str, Any]:
    """The rule alone, on shifts that are driven by the shortest ways."""
    router, named = ShortestWays(model, SPEED), set()
    for seed in seeds:
        (shift := Shift(model, router, sensor, seed, seconds)).work(lambda choice: {})
        for doubts, left_out in rulings(model, shift.readings, range(seconds, 0, -HEALTHY_JUDGED_EVERY)):
            named |= {(seed, robot) for robot in [*left_out, *(doubt.observer for doubt in doubts)]}
    return {"robot-hours": len(model.fleet) * len(seeds) * seconds / HOUR, "named or left out": sorted(named)}


def run() -> dict[str, Any]:
    start, model = process_time(), calibrated(load_model(config_dir() / "deliveries.yaml"))
    return {
        "faults": costs([one_shift(model, SENSORS["good"], seed, HOUR) for seed in range(1, SHIFTS + 1)]),
        "healthy": {
            name: healthy(model, SENSORS[name], range(1, HEALTHY_SHIFTS + 1), HOUR) for name in ("good", "poor")
        },
        "processor_seconds": round(process_time() - start),
    }
