"""Where a robot is: from Odometry, a localiser's PoseWithCovarianceStamped or both, or else from tf."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from lc_ros.model.errors import LcError, shown
from lc_ros.onboard.geometry import Pose, seconds
from lc_ros.onboard.localisation import Located, Locator
from lc_ros.ros import cdr, qos, topics
from lc_ros.ros.inputs import Input
from lc_ros.ros.packages import how_to_install
from lc_ros.ros.timers import TIMERS

_TF_SECONDS = 0.05  # between look-ups


class Frames(NamedTuple):
    map: str
    base: str  # empty: poses come from topics. {robot} stands for the robot's name


class Poses:
    """Calls `on_pose` with each pose of one robot in the map's frame, and `on_fault` for each message it cannot use.

    A `rough` pose only says what is near. It needs no heading, and odometry in any frame will do until there is a
    localiser. Whatever senses or drives must not guess.
    """

    def __init__(
        self,
        node: Any,
        namespace: str,
        frames: Frames,
        *,
        on_pose: Callable[[Located], None],
        on_fault: Callable[[str, str], None],
        rough: bool = False,
    ) -> None:
        self.listeners, self._on_fault, self._rough = [on_pose], on_fault, rough
        self._frames = frames._replace(base=frames.base.replace("{robot}", namespace.rpartition("/")[2]))
        self._locator = Locator()
        self.base_frame = self._frames.base  # whose pose this is, once that is known
        if frames.base:
            self._follow_tf(node, namespace)
        else:
            self._follow_topics(node, namespace)

    def _follow_topics(self, node: Any, namespace: str) -> None:
        odometry, fixes = f"{namespace}/{topics.ODOMETRY}", f"{namespace}/{topics.LOCALISER}"
        self._fixes = Input(node, PoseWithCovarianceStamped, fixes, self._on_fix, qos.LOSSY)
        self._has_odometry = False
        if node.resolve_topic_name(odometry) != node.resolve_topic_name(fixes):  # one topic cannot have two types
            node.create_subscription(Odometry, odometry, self._on_odometry, qos.LOSSY, raw=True)

    def _read(self, serialised: bytes, kind: Any) -> tuple[float, Pose, str] | None:
        try:
            message = cdr.decode(serialised, kind)
        except cdr.Undecodable as error:
            self._on_fault("undecodable", f"ignored a pose: {error}")
            return None
        self.base_frame = getattr(message, "child_frame_id", self.base_frame)
        pose = self._checked(message.pose.pose.position, message.pose.pose.orientation)
        return pose and (seconds(message.header.stamp), pose, message.header.frame_id)

    def _checked(self, position: Any, orientation: Any) -> Pose | None:
        pose = Pose.of(position, orientation) or (Pose.of(position) if self._rough else None)
        if pose is None:
            self._on_fault("bad_pose", "ignored a pose that is not finite, or has no orientation")
        return pose

    def _tell(self, located: Located | None) -> None:
        if located:
            for listener in self.listeners:
                listener(located)

    def _on_fix(self, serialised: bytes, age: float) -> None:
        if fix := self._read(serialised, PoseWithCovarianceStamped):
            self._tell(self._locator.fix(*fix))

    def _on_odometry(self, serialised: bytes) -> None:
        if not self._has_odometry:
            self._has_odometry = True
            self._fixes.look_for_publishers()
        if odometry := self._read(serialised, Odometry):
            time, pose, frame = odometry
            drifts = "odom" in frame.casefold() and not self._rough  # REP 105's frame starts wherever the robot did
            expect_fix = frame != self._frames.map and (drifts or self._fixes.has_publisher)
            located = self._locator.odometry(time, pose, frame, expect_fix=expect_fix)
            if not (located or self._fixes.has_publisher):
                self._on_fault(
                    "no_pose",
                    f"odometry is in the frame {shown(frame)}, so there is no pose until {topics.LOCALISER} comes. "
                    "If that is the frame of the model's positions, give it as map_frame",
                )
            self._tell(located)

    def _follow_tf(self, node: Any, namespace: str) -> None:
        if find_spec("tf2_ros") is None:
            raise LcError(
                f"a base frame needs tf: {how_to_install('tf2_ros_py')}. "
                f"Without one, poses come from the topics {topics.ODOMETRY} and {topics.LOCALISER}"
            )
        from lc_ros.ros.transforms import Transforms

        self._transforms = Transforms(node, namespace)
        self._transforms.hear_moving()
        self._transform: Any = None
        self._misses = 0
        TIMERS.every(_TF_SECONDS, self._look_up)

    def _look_up(self) -> None:
        found = self._transforms.latest(self._frames.map, self._frames.base)
        self._misses = 0 if found else self._misses + 1
        if self._misses and self._misses % round(10 / _TF_SECONDS) == 0:
            self._on_fault("bad_pose", f"tf has no transform from {self._frames.map} to {self._frames.base}")
        if found and found != self._transform:
            self._transform, time = found, seconds(found.header.stamp)
            if pose := self._checked(found.transform.translation, found.transform.rotation):
                located = self._locator.odometry(time, pose, self._frames.map)
                self._tell(located and located._replace(held=time == 0))  # static transforms have no time
