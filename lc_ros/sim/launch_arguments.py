"""The launch arguments that both simulators share."""

from typing import Any

from lc_ros.launching.actions import flag
from lc_ros.model.errors import LcError
from lc_ros.sim.floor.vehicle import POSE_ERROR, Flaws

DRIVING_ARGUMENTS = {
    "scan": ("true", "Give driving robots lc_scan, which observes by lidar."),
    "times": ("false", "Give them lc_times, which observes lanes by driving times."),
    "pose_error": (str(POSE_ERROR), "Metres by which their poses drift. 0 makes them exact."),
    "centred_lidar": ("false", "Put their lidars at the centre, facing ahead."),
}


def flaws_of(context: Any) -> Flaws:
    value = context.launch_configurations["pose_error"]
    try:
        metres = float(value)
    except ValueError:
        raise LcError(f"the launch argument pose_error must be a number of metres, not {value!r}") from None
    return Flaws(pose_error=metres, centred_lidar=flag(context, "centred_lidar"))
