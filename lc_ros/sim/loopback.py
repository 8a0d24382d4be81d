"""Keeps a simulation's traffic on this machine, where DDS and Gazebo would multicast on every interface."""

import os
import shlex

from lc_ros.model.examples import config_dir
from lc_ros.ros.dds import CYCLONE_VARIABLE, PROFILE_VARIABLES, fast_dds_version


def environment() -> dict[str, str]:
    """The variables to set before a process starts ROS or Gazebo."""
    profile = str(config_dir() / "loopback.xml")
    return {
        # ROS's own localhost modes replace the profile's transport, and find only the first few participants.
        "ROS_LOCALHOST_ONLY": "",  # off; Jazzy warns about any value
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "FASTDDS_DEFAULT_PROFILES_FILE": profile,
        # Humble and Jazzy read only this older name. Kilted warns about it in every process.
        "FASTRTPS_DEFAULT_PROFILES_FILE": "" if fast_dds_version() == 3 else profile,
        CYCLONE_VARIABLE: str(config_dir() / "loopback-cyclonedds.xml"),
        "GZ_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
    }


def second_terminal_advice() -> list[str]:
    """A line, if one is needed: with default settings, these middlewares do not answer a process on loopback."""
    if os.environ.get("RMW_IMPLEMENTATION") == "rmw_cyclonedds_cpp":
        middleware, variable = "Cyclone DDS", CYCLONE_VARIABLE
    elif os.environ.get("ROS_DISTRO") == "humble":
        middleware, variable = "Humble's Fast DDS", PROFILE_VARIABLES[2]
    else:
        return []
    settings = shlex.quote(environment()[variable])
    return [f"on {middleware}, a terminal sees a simulated fleet only after: export {variable}={settings}"]
