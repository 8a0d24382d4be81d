"""Whether something stands in the stretch of aisle of a robot that is its own variable."""

import numpy as np

from lc_ros.model.potentials import Mask
from lc_ros.nodes.lc_scan.sensor import Look
from lc_ros.onboard.geometry import Points, Stretch

_CELL = 0.05  # echoes are remembered on a grid this fine
_MARGIN = 0.15  # echoes this close to the edge of the stretch belong to the racks


class StretchJudge:
    """Remembers an echo until a beam passes through its place, so looking away does not clear the aisle.

    It says nothing until the robot has seen an obstruction or has been in the stretch.
    """

    def __init__(self, name: str, stretch: Stretch, min_echoes: int) -> None:
        self._name, self._stretch, self._min_echoes = name, stretch, min_echoes
        self._echoes: Points = np.empty(0, dtype=np.complex128)
        self._entered = False

    def see(self, look: Look) -> dict[str, bool]:
        offsets = self._echoes - look.pose.place(look.scan.origin)
        gone = look.scan.towards(np.angle(offsets) - look.pose.heading) > abs(offsets) + _MARGIN
        new = look.echoes[self._holds(look.echoes, _MARGIN)]
        self._echoes = np.unique(np.concatenate([self._echoes[~gone], np.round(new / _CELL) * _CELL]))
        self._entered |= bool(self._holds(np.array(look.pose.place(0)), 0.0))
        blocked = len(self._echoes) >= self._min_echoes
        return {self._name: blocked} if blocked or self._entered else {}

    def _holds(self, points: Points, margin: float) -> Mask:
        x, y, length, width = self._stretch
        return (abs(points.real - x) < length / 2 - margin) & (abs(points.imag - y) < width / 2 - margin)
