"""The built-in simulator's lidar and collisions."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lc_ros.onboard.lidar import Mount
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.physics import Physics
from lc_ros.sim.floor.warehouse import make_warehouse
from support.patrols import MODEL, PALLET, world_with


def test_the_lidar_measures_walls_racks_pallets_and_robots():
    world = world_with()
    ranges = np.nanmedian([world.scan("r0c0") for _ in range(9)], axis=0)
    assert ranges[[0, 90, 135, 105]] == pytest.approx([2, 4 - vehicle.TURRET_RADIUS, 2, 1.6], abs=0.02)
    assert np.nanmin(world_with(PALLET).scan("r0c0")[89:92]) == pytest.approx(1.3, abs=0.04)


def test_the_simulator_reports_a_collision_and_survives_a_bad_command():
    world = world_with(PALLET)
    world.command("r0c0", 1e300, 0.0)
    world.command("r1c1", math.nan, math.inf)
    assert [world.advance(0.1) for _ in range(20)][-1] == ["r0c0"]
    assert world.poses["r0c0"].x < PALLET.left - vehicle.BODY_RADIUS
    assert world.poses["r1c1"] == (4, -4, 0)


def test_an_offset_lidar_measures_from_where_it_is():
    world = Physics(replace(make_warehouse(MODEL, 0), obstructions={}), 0, Mount(x=0.08, y=-0.04, yaw=math.pi / 2))
    ranges = np.nanmedian([world.scan("r0c0") for _ in range(9)], axis=0)
    assert ranges[[90, 135]] == pytest.approx([2.04, 2.08], abs=0.015)
