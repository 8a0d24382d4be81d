"""Keeps a simulation's traffic on this machine, where DDS and Gazebo would multicast on every interface."""

import os
import sys
from pathlib import Path

from lc_ros.model.examples import config_dir

_CYCLONE = (
    "<CycloneDDS><Domain><General>"
    '<Interfaces><NetworkInterface address="127.0.0.1" multicast="true"/></Interfaces>'
    "</General></Domain></CycloneDDS>"
)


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
        "FASTRTPS_DEFAULT_PROFILES_FILE": "" if _has_only_fast_dds_3() else profile,
        "CYCLONEDDS_URI": _CYCLONE,
        "GZ_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
    }


def _has_only_fast_dds_3() -> bool:
    """Told by the library's name, which changed with version 3; the wheels do not set ROS_DISTRO."""
    folders = [Path(sys.prefix, "lib"), *map(Path, os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep))]
    found = {name for name in ("fastdds", "fastrtps") for folder in folders if os.path.exists(folder / f"lib{name}.so")}
    return found == {"fastdds"}
