"""Trials of lc_scan's sensor on a map, with a lidar that shares no code with the product's simulators."""

import cmath
import gzip
import math
from collections import Counter
from itertools import pairwise
from types import SimpleNamespace
from typing import NamedTuple

import networkx as nx
import numpy as np
from PIL import Image

from lc_ros.formats.load import load_model
from lc_ros.nodes.lc_scan.lanes import lane_judges
from lc_ros.nodes.lc_scan.matching import Walls
from lc_ros.nodes.lc_scan.sensor import Sensor
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Mount, Scan
from lc_ros.onboard.localisation import Located
from support.floors import both_ways, floor_model

RADIUS, PERIOD, SPEED = 0.2, 0.2, 0.8
MODEL = """version: 1
fleet: [amr1, amr2]
layout: {{file: {graph}, variables: lanes, map: {map}}}
defaults:
  states: [clear, jammed]
  base_rate: [0.85, 0.15]
  persistence: 180
  independent_after: 5
  sensor: {{free: [0.97, 0.05], blocked: [0.03, 0.95]}}
  slowdown: [1, 5]
  link: {{ising: 0.25}}
"""


def mapped_model(folder, graph, map):
    (folder / "mapped.yaml").write_text(MODEL.format(graph=graph, map=map))
    return load_model(folder / "mapped.yaml")


class Box(NamedTuple):
    """A Euro pallet, unless it is given another size."""

    centre: complex
    yaw: float = 0.0
    length: float = 1.2
    width: float = 0.8

    def ranges(self, start, directions):
        turn = cmath.rect(1, -self.yaw)
        at, ways = (start - self.centre) * turn, directions * turn
        with np.errstate(divide="ignore", invalid="ignore"):
            xs = np.sort([(side * self.length / 2 - at.real) / ways.real for side in (-1, 1)], axis=0)
            ys = np.sort([(side * self.width / 2 - at.imag) / ways.imag for side in (-1, 1)], axis=0)
        enter, leave = np.maximum(xs[0], ys[0]), np.minimum(xs[1], ys[1])
        return np.where((enter > 0) & (enter <= leave), enter, np.inf)

    def gap(self, points):
        at = (points - self.centre) * cmath.rect(1, -self.yaw)
        return np.hypot(np.maximum(abs(at.real) - self.length / 2, 0), np.maximum(abs(at.imag) - self.width / 2, 0))


class Disc(NamedTuple):
    centre: complex
    radius: float = RADIUS

    def ranges(self, start, directions):
        seen = (self.centre - start) / directions
        inside = self.radius**2 - seen.imag**2
        return np.where((seen.real > 0) & (inside > 0), seen.real - np.sqrt(abs(inside)), np.inf)


class Lidar(NamedTuple):
    mount: Mount = Mount(0.12, -0.04, math.pi / 2)
    beams: int = 360
    view: float = math.tau
    reach: float = 8.0
    no_echo: float = math.inf
    noise: float = 0.015

    def message(self, occupancy, pose, things, rng):
        """With the fields of a LaserScan, for a robot that is really at `pose`."""
        step = self.view / self.beams
        angles = (step * np.arange(self.beams) - self.view / 2) * (-1 if self.mount.upside_down else 1)
        start = complex(pose.x, pose.y) + cmath.rect(1, pose.heading) * complex(self.mount.x, self.mount.y)
        directions = np.exp(1j * (pose.heading + self.mount.yaw + angles))
        ranges = np.min(
            [_to_walls(occupancy, start, directions, self.reach), *(t.ranges(start, directions) for t in things)],
            axis=0,
        )
        ranges = np.where(ranges < self.reach, ranges + rng.normal(0, self.noise, self.beams), self.no_echo)
        fields = {"angle_min": -self.view / 2, "angle_increment": step, "range_min": 0.05, "range_max": self.reach}
        return SimpleNamespace(ranges=ranges, **fields)

    def scan(self, *scene):
        scan = Scan.of(self.message(*scene))
        return scan and scan.mounted(self.mount).without_body(RADIUS)


def _to_walls(occupancy, start, directions, reach):
    x, y, yaw = occupancy.origin
    (rows, columns), scale = occupancy.cells.shape, cmath.rect(1 / occupancy.resolution, -yaw)
    ranges, open_beams = np.full(len(directions), np.inf), np.arange(len(directions))
    for near in np.arange(0, reach, 1.0):
        steps = np.arange(near, near + 1, 0.02)
        at = (start - complex(x, y) + directions[open_beams, None] * steps) * scale
        row, column = rows - 1 - np.floor(at.imag).astype(int), np.floor(at.real).astype(int)
        met = occupancy.cells[row.clip(0, rows - 1), column.clip(0, columns - 1)] == 100
        met &= (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        hit = met.any(axis=1)
        ranges[open_beams[hit]], open_beams = steps[met[hit].argmax(axis=1)] - 0.01, open_beams[~hit]
    return ranges


class Errors:
    """A localiser's, which last about 5 s. `metres` is the root mean square of the distance."""

    def __init__(self, rng, metres=0.1, degrees=2.0, offset=(0, 0, 0)):
        self._rng, self._offset = rng, np.array(offset)
        self._scales = np.array([metres / math.sqrt(2), metres / math.sqrt(2), math.radians(degrees)])
        self._now = rng.normal(size=3)

    def add_to(self, pose, seconds=PERIOD):
        kept = math.exp(-seconds / 5)
        self._now = kept * self._now + math.sqrt(1 - kept**2) * self._rng.normal(size=3)
        return Pose(*(np.array(pose) + self._offset + self._scales * self._now).tolist())


def drive(points):
    """Poses PERIOD apart along the points, with turns on the spot."""
    pieces = [(a, b) for a, b in pairwise(points) if a != b]
    heading = cmath.phase(pieces[0][1] - pieces[0][0])
    for a, b in pieces:
        turn = math.remainder(cmath.phase(b - a) - heading, math.tau)
        for share in np.linspace(0, 1, int(abs(turn) / PERIOD), endpoint=False):
            yield Pose(a.real, a.imag, heading + share * turn)
        heading += turn
        for at in np.linspace(a, b, math.ceil(abs(b - a) / SPEED / PERIOD), endpoint=False):
            yield Pose(at.real, at.imag, heading)


def points_of(lane, start):
    return [complex(*point) for point in (lane.path if lane.ends[0] == start else lane.path[::-1])]


def tour(floor):
    """Poses of a walk along every lane. From one part of a floor to the next, the robot is carried."""
    graph = nx.Graph([(*lane.ends, {"lane": lane}) for lane in floor.lanes.values()])
    for at in map(min, nx.connected_components(graph)):
        points = []
        for a, b in nx.edge_dfs(graph, at):
            for start, end in pairwise([*nx.shortest_path(graph, at, a), b]):
                points += points_of(graph[start][end]["lane"], start)
            at = b
        yield from drive(points)


class Trials:
    def __init__(self, model, lidar=Lidar(), seed=0):  # noqa: B008
        self.floor, self.map, self.lidar = model.floor, model.floor_map, lidar
        self.rng, self._walls = np.random.default_rng(seed), Walls(model.floor_map)
        self._judges = lane_judges(model.floor, RADIUS)

    def sensor(self):
        return Sensor(self._judges, RADIUS, self._walls)

    def run(self, poses, things=(), errors=None, robots=(), world=None):
        """How often each lane was called blocked, and free, by (lane, blocked). `world` is the true map."""
        sensor, readings, errors = self.sensor(), Counter(), errors or Errors(self.rng)
        sensor.robots = list(robots)
        for step, pose in enumerate(poses):
            if scan := self.lidar.scan(world or self.map, pose, things, self.rng):
                readings.update(sensor.scan(step * PERIOD, scan).items())
            readings.update(sensor.pose(Located(step * PERIOD, errors.add_to(pose))).items())
        return readings

    def pallet_on(self, name):
        """One somewhere on the lane, and the poses of a robot that comes up to it and waits; None if none can."""
        lane, rng = self.floor.lanes[name], self.rng
        start = lane.ends[rng.integers(2)]
        along = list(drive(points_of(lane, start)))
        at = along[int(rng.uniform(0.25, 0.75) * len(along))]
        pallet = Box(
            complex(at.x, at.y) + cmath.rect(rng.uniform(-0.3, 0.3), at.heading + math.pi / 2), rng.uniform(0, 3)
        )
        ways = [
            points_of(other, start)[::-1]
            for other in self.floor.lanes.values()
            if start in other.ends and other != lane
        ]
        before = max(ways, key=lambda way: pallet.gap(way[0]), default=[])
        poses = list(drive(before + points_of(lane, start)))
        stop = next(k for k, pose in enumerate(poses) if pallet.gap(complex(pose.x, pose.y)) < 0.5)
        return (pallet, poses[max(stop - 30, 0) : stop] + [poses[stop - 1]] * 10) if stop else None

    def lost(self, metres, degrees):
        """Errors that are so large, in any direction, on top of the usual ones."""
        shift = cmath.rect(metres, self.rng.uniform(0, math.tau))
        return Errors(self.rng, offset=(shift.real, shift.imag, math.radians(degrees) * self.rng.choice([-1, 1])))


def count(readings, blocked):
    return sum(number for (_, reading), number in readings.items() if reading == blocked)


def carmen_log(path):
    """The time, the pose and the fields of a LaserScan for each FLASER line."""
    with gzip.open(path, "rt") as lines:
        for words in (line.split() for line in lines if line.startswith("FLASER")):
            beams = int(words[1])
            fields = {
                "angle_min": -math.pi / 2,
                "angle_increment": math.pi / beams,
                "range_min": 0.02,
                "range_max": 40.0,
            }
            message = SimpleNamespace(ranges=np.array(words[2 : 2 + beams], dtype=float), **fields)
            yield float(words[-1]), Pose(*map(float, words[2 + beams : 5 + beams])), message


def with_things(message, pose, things):
    """A real scan, as it would have been with these on the floor."""
    angles = pose.heading + message.angle_min + message.angle_increment * np.arange(len(message.ranges))
    ranges = [thing.ranges(complex(pose.x, pose.y), np.exp(1j * angles)) for thing in things]
    return SimpleNamespace(**vars(message) | {"ranges": np.min([message.ranges, *ranges], axis=0)})


def pallets_in(log, floor, rng):
    """For each lane that a real robot drove: a pallet on its middle, and the log of the robot's way up to it."""
    places = np.array([complex(pose.x, pose.y) for _, pose, _ in log])
    for name, lane in floor.lanes.items():
        pallet = Box(complex(*lane.middle), rng.uniform(0, 3))
        is_close = pallet.gap(places) < 0.3
        for stop in np.flatnonzero(is_close[1:] & ~is_close[:-1]) + 1:
            if stop >= 30 and not is_close[stop - 30 : stop].any():
                yield (
                    name,
                    [(time, pose, with_things(scan, pose, [pallet])) for time, pose, scan in log[stop - 30 : stop]],
                )
                break


def replayed(sensor, log, errors):
    readings, last = Counter(), log[0][0]
    for time, pose, message in log:
        readings.update(sensor.scan(time, Scan.of(message)).items())
        readings.update(sensor.pose(Located(time, errors.add_to(pose, abs(time - last)))).items())
        last = time
    return readings


def hall(folder, turn=0.0):
    """A floor of 16 by 10 m with a rack and pillars, whose lanes are long, short and curved. Its map may be turned."""
    free = np.zeros((204, 324), dtype=bool)
    free[2:-2, 2:-2] = True
    for left, bottom, right, top in ((4, 4, 9, 5.5), (1, 8, 1.4, 8.4), (12, 0, 12.3, 0.8), (14.5, 8.5, 16, 10)):
        free[round(20 * bottom) : round(20 * top) + 2, round(20 * left) : round(20 * right) + 2] = False
    Image.fromarray(np.uint8(254 * free[::-1])).save(folder / "hall.png")
    keys = "negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    (folder / "hall.yaml").write_text(f"{{image: hall.png, resolution: 0.05, origin: [0, 0, {turn}], {keys}}}")

    def at(x, y):
        point = complex(x, y) * cmath.rect(1, turn)
        return point.real, point.imag

    nodes = {0: at(2, 2), 1: at(10, 2), 2: at(10.8, 2), 3: at(11, 7.5), 4: at(2, 7)}
    curve = (2, 3, at(13, 3), at(14, 5), at(13, 7))
    floor_model(folder, nodes, both_ways([(0, 1), (1, 2), curve, (3, 4), (4, 0)]))
    return mapped_model(folder, "floor.geojson", "hall.yaml")
