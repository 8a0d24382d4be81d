"""Robots that patrol the stretches of hidden_jams.yaml, in the built-in simulator's physics."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.nodes.lc_drive.patrol import Duty, Patrol
from lc_ros.nodes.lc_scan.sensor import Sensor
from lc_ros.nodes.lc_scan.stretch import StretchJudge
from lc_ros.onboard.geometry import RADIUS, stretch_of
from lc_ros.onboard.lidar import Scan, centred
from lc_ros.onboard.localisation import Located
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.drift import Drift
from lc_ros.sim.floor.physics import ANGLES, Physics
from lc_ros.sim.floor.solids import Rectangle
from lc_ros.sim.floor.warehouse import make_warehouse

MODEL = load_model(config_dir() / "hidden_jams.yaml")
STRETCH = stretch_of(MODEL, "r0c0")
PALLET = Rectangle(1.3, -0.4, 1.9, 0.4)
PROCEED, REROUTE = Duty(0.5), Duty(0.5, cross_aisle=True)


def scan_of(ranges, rep_117=True, **changes):
    fields = {"angle_min": ANGLES[0], "angle_increment": ANGLES[1] - ANGLES[0], "range_min": 0.2, "range_max": 8.0}
    return Scan.of(SimpleNamespace(ranges=ranges, **fields | changes), rep_117=rep_117)


def world_with(*obstructions):
    return Physics(replace(make_warehouse(MODEL, 0), obstructions=dict(enumerate(obstructions))), 0)


def drive(world, patrols, duties, seconds, lag=0):
    """The path of r0c0. Commands take effect `lag` steps late, and nobody may touch anything."""
    path, commands = [], []
    for step in range(round(seconds * vehicle.SCAN_RATE)):
        commands.append({n: patrols[n].steer(duties[n], world.poses[n], scan_of(world.scan(n))) for n in patrols})
        for name, velocity in commands[max(step - lag, 0)].items():
            world.command(name, *velocity)
        assert world.advance(1 / vehicle.SCAN_RATE) == []
        path.append(world.poses["r0c0"][:2])
    return np.array(path).T


def patrol(stretch=STRETCH):
    return Patrol(stretch, RADIUS, 0.9)


class Patroller:
    """The logic of lc_scan and lc_drive, with the usual flaws. It leaves a stretch that it has found blocked."""

    def __init__(self, model, name, walls):
        stretch, self._name, self._drift = stretch_of(model, name), name, Drift(0, name, vehicle.POSE_ERROR)
        self._patrol, self._sensor = patrol(stretch), Sensor(lambda _: StretchJudge(name, stretch, 4), RADIUS, walls)
        self.readings = []

    def step(self, time, world):
        pose = self._drift.add_to(world.poses[self._name], time)
        scan = scan_of(world.scan(self._name)).mounted(vehicle.USUAL.lidar).without_body(RADIUS)
        self.readings += (self._sensor.scan(time, scan) | self._sensor.pose(Located(time=time, pose=pose))).values()
        return self._patrol.steer(REROUTE if any(self.readings[-1:]) else PROCEED, pose, centred([scan]))
