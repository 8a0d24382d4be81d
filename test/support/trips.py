"""A robot that drives from point to point, and what an EdgeTimer makes of the poses that its localiser gives."""

import cmath
import math
import random

from lc_ros.history.attempts import EdgeTimer

SPEED, REACH, STEP = 0.5, 1.3, 0.05
SOURCES = {  # seconds between poses, least and most, and metres that the robot must have moved
    "odometry": (0.05, 0.05, 0),
    "slow": (2, 2, 0),
    "uneven": (0.05, 3, 0),
    "amcl": (0.1, 0.3, 0.25),
}


class Trip:
    """Poses are `error` metres off, rms, for about five seconds each time, and come `late` by so many seconds."""

    def __init__(self, floor, at, source="odometry", *, error=0.1, late=0.5, seed=0, timer=None):
        self.timer = timer or EdgeTimer(floor, "amr1", SPEED, REACH)
        self.time, self.at, self.attempts = 1000.0, complex(at), []
        self._source, self._error, self._late, self._chance = SOURCES[source], error, late, random.Random(seed)
        self._off, self._due, self._told, self._on_the_way = self._noise(), 0.0, complex(math.inf), []
        self.stand(4)
        self.timer.set_off()

    def drive(self, *points, speed=SPEED):
        for point in points:
            while abs(point - self.at) > 1e-9:
                self.at += cmath.rect(min(speed * STEP, abs(point - self.at)), cmath.phase(point - self.at))
                self._step()
        return self

    def stand(self, seconds):
        for _ in range(round(seconds / STEP)):
            self._step()
        return self

    @property
    def outcomes(self):
        return [(attempt.start, attempt.end, attempt.outcome) for attempt in self.attempts]

    def _noise(self):
        return complex(self._chance.gauss(0, 1), self._chance.gauss(0, 1)) * self._error / math.sqrt(2)

    def _step(self):
        (least, most, moved), kept = self._source, math.exp(-STEP / 5)
        self.time, self._off = self.time + STEP, kept * self._off + math.sqrt(1 - kept**2) * self._noise()
        if self.time >= self._due - 1e-6 and abs(self.at - self._told) >= moved:
            self._due, self._told = self.time + self._chance.uniform(least, most), self.at
            self._on_the_way.append((self.time, self.at + self._off))
        while self._on_the_way and self._on_the_way[0][0] + self._late <= self.time:
            self.attempts += self.timer.move(*self._on_the_way.pop(0))
        if moved:
            self.attempts += self.timer.wait(self.time)
