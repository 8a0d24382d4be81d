"""Rectangles against the cells of a map, and against beams that are followed step by step."""

import math

import numpy as np
import pytest

from lc_ros.model.floor import OCCUPIED, VACANT, Occupancy
from lc_ros.sim.floor.physics import ANGLES
from lc_ros.sim.floor.solids import Rectangle, Solids, map_of, rectangles_of


def random_map(seed, yaw):
    cells = np.where(np.random.default_rng(seed).random((9, 12)) < 0.3, OCCUPIED, VACANT).astype(np.int8)
    cells[[0, -1], [0, -1]] = OCCUPIED
    return Occupancy(cells=cells, resolution=0.1, origin=(3.0, -2.0, yaw))


@pytest.mark.parametrize("yaw", [0, 0.7, -math.pi / 2])
def test_a_maps_rectangles_cover_each_occupied_cell_once_and_no_other(yaw):
    occupancy = random_map(0, yaw)
    solids = Solids.of(rectangles_of(occupancy))
    for (row, column), cell in np.ndenumerate(occupancy.cells):
        assert (solids.gaps(complex(*occupancy.point(row, column))) == 0).sum() == (cell == OCCUPIED)


def test_the_map_of_a_maps_rectangles_is_that_map():
    occupancy = random_map(1, 0.0)
    again = map_of(rectangles_of(occupancy))
    np.testing.assert_array_equal(again.cells, occupancy.cells)
    assert again.origin == pytest.approx(occupancy.origin)


@pytest.mark.parametrize("seed", range(3))
def test_beams_end_at_the_first_turned_rectangle(seed):
    chance = np.random.default_rng(seed)
    boxes = [Rectangle.around(3 * math.cos(at), 3 * math.sin(at), *chance.uniform(0.5, 3, 3)) for at in range(0, 10, 2)]
    angles, steps = ANGLES + chance.uniform(-7, 7), np.arange(0, 6, 0.001)
    points, inside = steps * np.exp(1j * angles)[:, None], False
    for box in boxes:
        own = (points - complex(*box.centre)) * np.exp(-1j * box.yaw)
        inside = inside | ((abs(own.real) <= box.size[0] / 2) & (abs(own.imag) <= box.size[1] / 2))
    expected = np.where(inside.any(axis=1), steps[inside.argmax(axis=1)], np.inf)
    np.testing.assert_allclose(Solids.of(boxes).ranges(0j, angles), expected, atol=0.002)
