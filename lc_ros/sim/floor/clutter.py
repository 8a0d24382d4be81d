"""Which lanes' crates are out on the floor, in either simulator."""

from collections.abc import Collection, Iterable

from lc_ros.model.errors import LcError, shown
from lc_ros.model.floor import Point
from lc_ros.model.model import Model
from lc_ros.onboard.aisles import floor_of_lanes
from lc_ros.sim.floor.jams import Jams
from lc_ros.sim.floor.solids import Rectangle, Solids
from lc_ros.sim.floor.warehouse import Warehouse

_ELBOW_ROOM = 0.35  # from a crate to the centre of a robot; one that keeps right is further away


class Clutter:
    """Follows the seeded jams, or those that a user has set. No crate is put down on a robot: its lane waits."""

    def __init__(self, model: Model, warehouse: Warehouse, seed: int) -> None:
        floor, self._crates = floor_of_lanes(model), warehouse.clutter
        self._jams = Jams(floor, seed, spared=floor.lanes.keys() - self._crates.keys())
        self._chosen: frozenset[str] | None = None
        self.lanes = self._jams.at(0.0)

    def choose(self, lanes: Collection[str]) -> None:
        """From now on, these lanes are jammed and no others."""
        if unknown := [lane for lane in lanes if lane not in self._crates]:
            some = ", ".join(list(self._crates)[:3]) or "none"
            raise LcError(f"{shown(unknown[0])} is not a lane with room for a jam, such as {some}")
        self._chosen = frozenset(lanes)

    def update(self, time: float, robots: Iterable[Point]) -> None:
        before, robots = self.lanes, list(robots)
        wanted = self._jams.at(time) if self._chosen is None else self._chosen
        self.lanes = wanted - {lane for lane in wanted - before if self._is_taken(lane, robots)}

    def _is_taken(self, lane: str, robots: list[Point]) -> bool:
        crates = Solids.of(self._crates[lane])
        return any(crates.gaps(complex(*robot)).min() < _ELBOW_ROOM for robot in robots)

    def crates(self) -> list[Rectangle]:
        return [crate for lane in sorted(self.lanes) for crate in self._crates[lane]]
