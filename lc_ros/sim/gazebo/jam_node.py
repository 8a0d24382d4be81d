"""Makes jams come and go in Gazebo, by lifting a lane's crates out of the floor and stowing them again.

It calls the world's set_pose service through Gazebo's command line, since not every ros_gz_bridge bridges it.
"""

import shutil
import subprocess
import sys
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry

from lc_ros.model.errors import LcError
from lc_ros.model.floor import Point
from lc_ros.onboard.geometry import seconds
from lc_ros.onboard.localisation import CLOCK_JUMP
from lc_ros.ros import qos
from lc_ros.ros.parameters import fixed_parameter
from lc_ros.ros.session import serve
from lc_ros.ros.timers import TIMERS
from lc_ros.sim.floor.clutter import Clutter
from lc_ros.sim.floor.jam_topics import JamTopics
from lc_ros.sim.floor.vehicle import TRUE_ODOMETRY
from lc_ros.sim.floor.world_node import WorldNode
from lc_ros.sim.gazebo.world import RELEASES, STOWED, WORLD, jam_model

NAME = "lc_jams"

_PERIOD = 0.2
_PATIENCE = 10_000  # milliseconds for a call
_LATE_START = 30.0  # seconds of simulation, after which an earlier run of this node may have moved crates


class JamNode(WorldNode):
    """Its time is that of the robots' odometry. One call runs at a time, and one that fails is made again."""

    _call: subprocess.Popen[str] | None = None

    def __init__(self) -> None:
        super().__init__(NAME)
        fortress = fixed_parameter(self, "fortress", False, "Whether Gazebo is Fortress, whose command is ign.")
        self._release = RELEASES["fortress" if fortress else "harmonic"]
        if not shutil.which(self._release.tool):
            raise LcError(f"jams are moved with Gazebo's command {self._release.tool}, which is not on the PATH")
        self._clutter = Clutter(self.model, self.warehouse, self.seed)
        self._topics = JamTopics(self, self._clutter)
        self._at_first = self._out = self._clutter.lanes  # whose crates are out, as in the world's file
        self._unsure: set[str] = set()
        self._asked = "", False
        self._time = 0.0
        self._robots: dict[str, tuple[float, Point]] = {}
        for robot in self.model.members:
            self.create_subscription(Odometry, f"{robot}/{TRUE_ODOMETRY}", partial(self._on_pose, robot), qos.LOSSY)
        TIMERS.every(_PERIOD, self._step)

    def _on_pose(self, robot: str, message: Any) -> None:
        self._time, at = seconds(message.header.stamp), message.pose.pose.position
        if not self._robots and self._time > _LATE_START:
            self._unsure.update(self.warehouse.clutter)
        if robot in self._robots and self._time < self._robots[robot][0] - CLOCK_JUMP:
            self._unsure |= self._at_first | self._out  # a reset may have put the crates back, or not
        self._robots[robot] = self._time, (at.x, at.y)

    def _step(self) -> None:
        if self._call and self._call.poll() is not None:
            self._take_answer(self._call.communicate()[0])
        if self._robots and not self._call:
            self._clutter.update(self._time, (at for _, at in self._robots.values()))
            if lane := min((self._clutter.lanes ^ self._out) or self._unsure, default=None):
                self._ask(lane, jammed=lane in self._clutter.lanes)
        self._topics.announce(self._out)

    def _ask(self, lane: str, *, jammed: bool) -> None:
        tool, messages = self._release.tool, self._release.messages
        request = f'name: "{jam_model(lane)}", position: {{z: {0 if jammed else STOWED}}}, orientation: {{w: 1}}'
        command = [tool, "service", "-s", f"/world/{WORLD}/set_pose", "--timeout", str(_PATIENCE), "--req", request]
        command += ["--reqtype", f"{messages}.Pose", "--reptype", f"{messages}.Boolean"]
        self._call = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        self._asked = lane, jammed

    def _take_answer(self, answer: str) -> None:
        (lane, jammed), self._call = self._asked, None
        if "data: true" in answer:
            self._out = self._out | {lane} if jammed else self._out - {lane}
            self._unsure.discard(lane)
        else:
            self._unsure.add(lane)
            self.complaints.add("gazebo", f"cannot move the crates of {lane}: {answer.strip()}")

    def destroy_node(self) -> None:
        if self._call:
            self._call.kill()
            self._call.communicate()
        super().destroy_node()


if __name__ == "__main__":
    sys.exit(serve(NAME, lambda: [JamNode()]))
