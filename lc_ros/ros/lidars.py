"""A robot's lidars: their topics, where they are mounted, and how their drivers say that there was no echo."""

import math
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from time import monotonic
from typing import Any, NamedTuple

from sensor_msgs.msg import LaserScan

from lc_ros.model.errors import LcError, shown
from lc_ros.onboard.geometry import seconds
from lc_ros.onboard.lidar import Mount, Scan
from lc_ros.ros import qos, topics
from lc_ros.ros.packages import how_to_install
from lc_ros.ros.poses import Poses
from lc_ros.ros.robot_node import RobotNode

_BASE_FRAMES = ("base_link", "base_footprint")
_STATIC_SECONDS, _TF_SECONDS = 1.5, 3.0  # for tf to be discovered: its static part, and then all of it
_FURTHEST = 20.0  # metres from the robot's centre


class Sweep(NamedTuple):
    """One message of a lidar."""

    topic: str
    frame: str
    time: float
    scan: Scan | None  # in the robot's frame and without its body. None if it cannot be used


class Lidars:
    """Calls `on_sweep` for each message. `poses` knows the robot's own frame."""

    def __init__(self, node: RobotNode, poses: Poses, radius: float, on_sweep: Callable[[Sweep], None]) -> None:
        self._node, self._poses, self._radius, self._on_sweep = node, poses, radius, on_sweep
        listed = node.setting("scan_topics", topics.SCAN, "The topic of each lidar, joined by commas.")
        self.topics = list(dict.fromkeys(topic.strip() for topic in listed.split(",")))
        self._given = self._read_mounts()
        rep_117 = node.setting("rep_117", False, "Take ranges of 0 and NaN for faults, and never for no echo.")
        self._follows_rep_117 = dict.fromkeys(self.topics, rep_117)
        self.mounts: dict[str, str] = {}  # by topic, in words
        self._first_scan_at: float | None = None
        self._transforms: Any = None
        if not self._given and find_spec("tf2_ros"):
            from lc_ros.ros.transforms import Transforms

            self._transforms = Transforms(node, node.get_namespace())
        for topic in self.topics:
            topics.check_name(topic, "scan_topics")
            node.listen(LaserScan, topic, partial(self._on_scan, topic), qos.LOSSY)

    def _read_mounts(self) -> dict[str, Mount]:
        numbers = self._node.numbers("lidar_pose", "[x, y, yaw] of each lidar on the robot. It wins over tf.")
        upside_down = self._node.setting("lidar_upside_down", False, "For the lidars of lidar_pose.")
        if len(numbers) != 3 * len(self.topics) and (numbers or upside_down):
            raise LcError(
                f"the parameter lidar_pose must be [x, y, yaw] for {' and then '.join(self.topics)}, not {numbers}"
            )
        mounts = [Mount(x, y, yaw, upside_down) for x, y, yaw in zip(numbers[::3], numbers[1::3], numbers[2::3])]
        if any(math.hypot(mount.x, mount.y) > _FURTHEST or abs(mount.yaw) > math.tau + 0.01 for mount in mounts):
            raise LcError(f"the parameter lidar_pose must be in metres and radians, not {numbers}")
        return dict(zip(self.topics, mounts))

    def _on_scan(self, topic: str, message: Any) -> None:
        frame = message.header.frame_id
        self._follows_rep_117[topic] = self._follows_rep_117[topic] or math.inf in message.ranges
        scan, mount = Scan.of(message, rep_117=self._follows_rep_117[topic]), self._mount(topic, frame.lstrip("/"))
        if scan is None:
            self._node.complaints.add("bad_scan", f"a scan on {topic} is malformed, or its lidar is dead")
        usable = scan.mounted(mount).without_body(self._radius) if scan and mount else None
        self._on_sweep(Sweep(topic=topic, frame=frame, time=seconds(message.header.stamp), scan=usable))

    def _mount(self, topic: str, frame: str) -> Mount | None:
        """None while tf may still tell, and for a lidar that is not level."""
        mount, source = (self._given[topic], "lidar_pose") if self._given else self._look_up(frame)
        if mount:
            turned = f"turned by {math.degrees(mount.yaw):.0f} degrees{', upside down' * mount.upside_down}"
            self.mounts[topic] = f"at ({mount.x:.2f}, {mount.y:.2f}), {turned}, by {source}"
        return mount

    def _look_up(self, frame: str) -> tuple[Mount | None, str]:
        robot, own = self._node.robot, self._poses.base_frame.lstrip("/")
        bases = [own] * bool(own) + [prefix + base for base in _BASE_FRAMES for prefix in ("", f"{robot}/")]
        for base in bases if self._transforms and frame else ():
            if found := self._transforms.latest(base, frame):
                if (mount := Mount.of(found.transform.translation, found.transform.rotation)) is None:
                    self._node.complaints.add("lidar_pose", f"ignored the scans of {shown(frame)}, which is tilted")
                return mount, "tf"
        if frame in bases:
            return Mount(), "its frame"
        if self._transforms and frame and self._is_waiting_for_tf():
            return None, ""
        remedy = "publish its transform" if self._transforms else f"for tf {how_to_install('tf2_ros_py')}"
        self._node.complaints.add(
            "lidar_pose",
            f"nothing tells where the scans' frame {shown(frame)} is on the robot, so the lidar is taken to be at its "
            f"centre and to face ahead. Set lidar_pose, or {remedy}",
        )
        return Mount(), "a guess"

    def _is_waiting_for_tf(self) -> bool:
        self._first_scan_at = self._first_scan_at or monotonic()
        waited = monotonic() - self._first_scan_at
        if waited > _STATIC_SECONDS:
            self._transforms.hear_moving()
        return waited < _TF_SECONDS
