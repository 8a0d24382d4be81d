"""200 members on the simulated network, on 2,000 lanes: idle, and then all observing while a fifth of all is lost.

One member solves, and its processor time is measured. The others only exchange observations.
"""

from __future__ import annotations

import gc
import math
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np

from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Event, ObservedPlace, Output
from lc_ros.ros import convert, whereabouts
from support.fleet_files import aisles, fleet_file
from support.large_fleet import LargeFleet
from support.simulated_network import Radio, SimulatedHost

ROBOTS, LANES, HERTZ, LOSS = 200, 2000, 2, 0.2
HISTORY_SECONDS = 600
MEASURED = "amr0"
SETTLING_SECONDS, IDLE_SECONDS, BUSY_SECONDS = 6, 4.8, 3


def idle(fleet: LargeFleet) -> dict[str, float]:
    """Every robot stands, so a robot's lc_scan also hears the beacons of all the others."""
    fleet.heard.clear()
    fleet.run(IDLE_SECONDS)
    beacons = sum(len(convert.write_beacon(wire.Beacon(wire.VERSION, name, 0, 0, (), False))) for name in fleet.names)
    beacons /= whereabouts.repeat_seconds(fleet.model) * 1000
    rates = np.array(list(fleet.heard.values())) / IDLE_SECONDS / 1000 + beacons
    return {
        "kb_heard_per_second": rates.mean(),
        "by_the_busiest": rates.max(),
        "of_which_beacons": beacons,
        "longest_silence_s": max(fleet.silences(MEASURED).values()),
    }


class Stopwatch:
    """Stands in for a member's step. It counts the jobs too, and reading and writing the bytes of its messages."""

    def __init__(self, step: Callable[..., Output]) -> None:
        self._step = step
        self.seconds: Counter[str] = Counter()
        self.messages = 0

    def __call__(self, event: Event, *times: float) -> Output:
        is_batch = isinstance(event, wire.Batch)
        if is_batch or isinstance(event, wire.Digest):
            raw = convert.write_batch(event) if is_batch else convert.write_summary(event)
            event = self._timed("exchanging", convert.read_batch if is_batch else convert.read_summary, raw)
            self.messages += 1
        out = self._timed("exchanging", self._step, event, *times)
        self._timed("exchanging", list, map(convert.write_batch, out.batches))
        self._timed("exchanging", list, map(convert.write_summary, out.digests))
        for job in out.jobs:
            job.run = partial(self._timed, "solving", job.run)
        return out

    def _timed(self, kind: str, work: Callable[..., Any], *arguments: Any) -> Any:
        start, result = process_time(), work(*arguments)
        self.seconds[kind] += process_time() - start
        return result


def remember(fleet: LargeFleet, seconds: float) -> None:
    """As if all had been observing for so long. Only the measured member needs more than their number."""
    count, member = int(seconds * HERTZ), fleet.core(MEASURED)
    for life in member.lives:
        likelihoods = fleet.random.choices([[1, 0.25], [0.25, 1]], [3, 1], k=count)
        lanes = fleet.random.choices(range(len(fleet.model.variables)), k=count)
        rows = [[k + 1, (k + 1) / HERTZ - seconds, lanes[k], 0, *likelihoods[k]] for k in range(count)]
        member.lives.add(life, rows, count)
    for name in fleet.names:
        for life in fleet.core(name).lives:
            life.count = count
    fleet.run(0.5)


def now_and_then(fleet: LargeFleet) -> dict[str, float]:
    """What is too rare for a short window, as a share of the rest after it: a ruling, and correcting all clocks."""
    member = fleet.core(MEASURED)
    beliefs, jury, lives, now = member.beliefs, member.beliefs._jury, member.lives, member._now
    beliefs._may_retime_at, jury._ready_at, jury._judged = -math.inf, -math.inf, []
    for life in lives:
        life.offset.value += 0.01

    def seconds(start: Callable[[Output], None]) -> float:
        out, before = Output(), process_time()
        start(out)
        out.jobs[0].run()
        return process_time() - before

    retiming, judging = seconds(partial(beliefs._start, lives, 0, now)), seconds(partial(jury.step, lives, now.steady))
    return {
        "correcting_clocks": retiming / (beliefs._may_retime_at - now.steady),
        "judging": judging / (jury._ready_at - now.steady),
    }


def busy(fleet: LargeFleet) -> dict[str, float]:
    """Each robot reads a lane, drawn anew every time. A delay lasts until the last robot has the observation."""
    made: dict[tuple[str, int], float] = {}
    arrivals: dict[tuple[str, int], list[float]] = {}
    earlier = fleet.count(MEASURED, MEASURED)
    counts: dict[tuple[SimulatedHost, str], int] = defaultdict(lambda: earlier)
    believed: dict[tuple[str, int], float] = {}
    lanes, member = list(fleet.model.variables), fleet.core(MEASURED)

    def observe(name: str) -> None:
        made[name, fleet.count(name, name) + 1] = fleet.now
        reading = Evidence(reading=fleet.random.choices(["free", "blocked"], [3, 1])[0])
        fleet.tell(name, ObservedPlace(fleet.random.choice(lanes), reading))

    def note(host: SimulatedHost, event: Event, out: Output) -> None:
        if isinstance(event, wire.Batch) and (life := host.core.lives.by_key.get(event.sign[:2])):
            for number in range(counts[host, life.observer], life.count):
                arrivals.setdefault((life.observer, number + 1), []).append(fleet.now)
            counts[host, life.observer] = life.count
        if out.places and host.core is member:
            for name, count in zip(out.places.observers, out.places.observations):
                for number in range(earlier, count):
                    believed.setdefault((name, number + 1), fleet.now)

    for name in fleet.names:
        phase = fleet.random.random()
        for turn in range(BUSY_SECONDS * HERTZ):
            fleet.at(fleet.now + (turn + phase) / HERTZ, partial(observe, name))
    fleet.radio, fleet.on_step, fleet.job_seconds = Radio(jitter=0.002, loss=LOSS), note, 0.1
    fleet.run(1)  # for the burst of solves with which a change is met
    member.beliefs._may_retime_at = member.beliefs._jury._ready_at = math.inf  # these are measured apart
    member.step = watch = Stopwatch(member.step)
    fleet.heard.clear()
    fleet.run(seconds := BUSY_SECONDS - 1)
    shares = {kind: used / seconds for kind, used in watch.seconds.items()}
    figures = {"messages_per_second": watch.messages / seconds, "kb_heard": fleet.heard[MEASURED] / seconds / 1000}
    fleet.run(1.2)
    shares |= now_and_then(fleet)
    figures |= {f"percent_of_a_core_{kind}": 100 * share for kind, share in shares.items()}
    figures["percent_of_a_core"] = 100 * sum(shares.values())
    delays = {
        key: max(arrivals[key]) - time if len(arrivals[key]) >= len(fleet.names) - 1 else np.inf
        for key, time in made.items()
    }
    followed = [delay for (name, number), delay in delays.items() if (name, number + 1) in made]
    return figures | {
        "observations": len(delays),
        "median_delay_s": np.median([*delays.values()]),
        "later_than_a_second": sum(delay > 1 for delay in delays.values()),
        "worst_delay_s": max(delays.values()),
        "worst_but_for_each_robots_last_s": max(followed),  # a gap shows when the next one comes
        "worst_until_believed_s": max(believed.get(key, np.inf) - time for key, time in made.items()),
    }


def run() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        fleet = LargeFleet(fleet_file(folder, aisles(folder, LANES), ROBOTS))
    fleet.start_with(solving=[MEASURED])
    gc.disable()  # or the measured member pays for collections over all 200
    try:
        fleet.run(SETTLING_SECONDS)
        figures = {"idle": idle(fleet)}
        remember(fleet, HISTORY_SECONDS)
        return figures | {"busy": busy(fleet)}
    finally:
        gc.enable()
