"""The simulated robot, the same in both simulators: a round differential drive with a lidar in a turret."""

from dataclasses import dataclass

from lc_ros.model.errors import LcError
from lc_ros.onboard.lidar import Mount

BODY_RADIUS = 0.18
TURRET_RADIUS = 0.1  # all that other robots' lidars see of it

BEAMS = 180  # over a full turn, the first pointing to the lidar's back
RANGE_MIN, RANGE_MAX = 0.2, 8.0
RANGE_NOISE = 0.01  # standard deviation in metres
SCAN_RATE = 10.0  # scans and poses per second

TRUE_ODOMETRY = "true_odom"  # the topic of its pose without the error

POSE_ERROR, _LARGEST_POSE_ERROR = 0.1, 10.0  # metres

_OFFSET_LIDAR = Mount(x=0.08, y=-0.04, yaw=1.57)  # facing left, as on a TurtleBot 4; inside the turret, which it misses


@dataclass(frozen=True)
class Flaws:
    """In which a simulated robot is like a real one. The fields are also launch arguments and parameters."""

    pose_error: float = POSE_ERROR  # the root mean square of the distance from the true position
    centred_lidar: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.pose_error <= _LARGEST_POSE_ERROR:
            raise LcError(f"the pose error must be from 0 to {_LARGEST_POSE_ERROR:g} m, not {self.pose_error:g}")

    @property
    def lidar(self) -> Mount:
        return Mount() if self.centred_lidar else _OFFSET_LIDAR


USUAL, FLAWLESS = Flaws(), Flaws(pose_error=0.0, centred_lidar=True)
