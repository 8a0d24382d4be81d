"""Which DDS settings a robot's process runs with: its user's, or else ours. Importable without ROS.

Our profiles name no transport and no peer. So ROS's discovery variables work on top of them as they do without, and
they step aside only for settings that they would contradict.
"""

import ctypes
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lc_ros.model.errors import LcError
from lc_ros.model.examples import config_dir

NODE_PROFILE = "LC_NODE_DDS_PROFILE"  # a profile for lc_node alone, so it may be set for a whole robot
PROFILE_VARIABLES = {2: "FASTRTPS_DEFAULT_PROFILES_FILE", 3: "FASTDDS_DEFAULT_PROFILES_FILE"}
CYCLONE_VARIABLE = "CYCLONEDDS_URI"
_DEFAULT_FILES = {2: "DEFAULT_FASTRTPS_PROFILES.xml", 3: "DEFAULT_FASTDDS_PROFILES.xml"}  # in the working folder
_SKIP_DEFAULT_FILE = "SKIP_DEFAULT_XML_FILE"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_INSTEAD_OF_OURS = ("FASTDDS_BUILTIN_TRANSPORTS", "FASTDDS_ENVIRONMENT_FILE", "ROS2_EASY_MODE")
_ON_TOP_OF_OURS = (_RANGE, "ROS_STATIC_PEERS", "ROS_LOCALHOST_ONLY", "ROS_DISCOVERY_SERVER")


class Choice(NamedTuple):
    variables: dict[str, str]  # to set before the first node is made
    summary: str
    warnings: list[str]


def fast_dds_version() -> int | None:
    """Told by the library that ROS's adapter links to, whose name changed with 3. The wheels set no ROS_DISTRO."""
    for folder in (*os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep), f"{sys.prefix}/lib"):
        adapter = Path(folder, "librmw_fastrtps_shared_cpp.so")
        if os.access(adapter, os.R_OK):
            return 3 if b"libfastdds.so" in adapter.read_bytes() else 2
    return None


def shipped_profile(version: int) -> Path:
    return config_dir() / f"wifi-fastdds{version}.xml"


def separate_participants() -> None:
    """Has Humble's Fast DDS, if it is loaded, use its transports within a process too, as it does between processes.

    Otherwise a participant writes into the freed memory of one that has just closed. Only XML has this setting, and
    a profile of ours would displace the user's.
    """
    settings = b"<dds><library_settings><intraprocess_delivery>OFF</intraprocess_delivery></library_settings></dds>"
    with suppress(OSError):
        library = ctypes.CDLL("libfastrtps.so.2.6", os.RTLD_NOLOAD)
        load_xml = library["_ZN8eprosima8fastrtps9xmlparser17XMLProfileManager13loadXMLStringEPKcm"]
        load_xml(settings, ctypes.c_size_t(len(settings)))


def choose(environment: Mapping[str, str], rmw: str, version: int | None) -> Choice:
    """`rmw` is the middleware that ROS has loaded, and `version` that of Fast DDS."""
    given = {name: value for name, value in environment.items() if value}
    if rmw.startswith("rmw_fastrtps") and version:
        return _for_fast_dds(given, version)
    ignored = [f"{NODE_PROFILE} has no effect, as no Fast DDS was found in use"] if NODE_PROFILE in given else []
    if rmw != "rmw_cyclonedds_cpp":
        return Choice(variables={}, summary=f"{rmw} with its own settings", warnings=ignored)
    variables = {} if CYCLONE_VARIABLE in given else {CYCLONE_VARIABLE: str(config_dir() / "wifi-cyclonedds.xml")}
    settings = _spelt(given, CYCLONE_VARIABLE) or [f"lc_ros's defaults ({variables[CYCLONE_VARIABLE]})"]
    return Choice(variables=variables, summary=_summary("Cyclone DDS", settings, given), warnings=ignored)


def _spelt(given: Mapping[str, str], *names: str) -> list[str]:
    return [f"{name}={given[name]}" for name in names if name in given]


def _summary(middleware: str, settings: list[str], given: Mapping[str, str]) -> str:
    return f"{middleware} with {', '.join(settings + _spelt(given, *_ON_TOP_OF_OURS))}"


def _for_fast_dds(given: dict[str, str], version: int) -> Choice:
    profiles, warnings = _users_profiles(given, version)
    if NODE_PROFILE in given:
        variables, warnings = _for_node_profile(given, version), []
        given |= variables
        settings = _spelt(given, NODE_PROFILE, *_INSTEAD_OF_OURS)
    elif profiles or warnings or _spelt(given, *_INSTEAD_OF_OURS):
        variables = {}
        settings = profiles + _spelt(given, *_INSTEAD_OF_OURS) or ["its own defaults"]
    else:
        variables = {PROFILE_VARIABLES[version]: str(shipped_profile(version))}
        settings = [f"lc_ros's defaults ({shipped_profile(version)})"]
    if version > 2 and given.get("ROS_LOCALHOST_ONLY") == "1" and given.get(_RANGE) != "LOCALHOST":
        warnings.append(f"ROS ignores ROS_LOCALHOST_ONLY from Kilted on; set {_RANGE}=LOCALHOST")
    return Choice(variables=variables, summary=_summary(f"Fast DDS {version}", settings, given), warnings=warnings)


def _for_node_profile(given: Mapping[str, str], version: int) -> dict[str, str]:
    if not _is_readable(given[NODE_PROFILE]):
        raise LcError(f"{NODE_PROFILE} names {given[NODE_PROFILE]}, which is not a file that can be read")
    variables = dict.fromkeys(PROFILE_VARIABLES.values(), "")
    variables |= {PROFILE_VARIABLES[version]: given[NODE_PROFILE], _SKIP_DEFAULT_FILE: "1"}
    # In SUBNET, which its own set-up script chooses for everyone, ROS adds multicast to a profile's list of peers.
    if given.get(_RANGE, "SUBNET") == "SUBNET" and "ROS_STATIC_PEERS" not in given:
        variables[_RANGE] = "SYSTEM_DEFAULT"
    return variables


def _users_profiles(given: Mapping[str, str], version: int) -> tuple[list[str], list[str]]:
    """Those that Fast DDS will read and, if there is none, what is wrong with any that it will not."""
    read, unread = [], []
    for meant_for, name in PROFILE_VARIABLES.items():
        if name not in given:
            continue
        if meant_for > version:  # ROS still passes the older name on to Fast DDS 3
            unread.append(f"Fast DDS {version} ignores {name}; set {PROFILE_VARIABLES[version]}")
        elif _is_readable(given[name]):
            read.append(f"{name}={given[name]}")
        else:
            unread.append(f"{name} names {given[name]}, which is not a file that can be read")
    for meant_for, name in _DEFAULT_FILES.items():
        if not os.path.exists(name) or given.get(_SKIP_DEFAULT_FILE, "").startswith("1"):
            continue
        if meant_for == version:
            read.append(os.path.abspath(name))
        else:
            unread.append(f"Fast DDS {version} ignores {os.path.abspath(name)}; name it {_DEFAULT_FILES[version]}")
    return read, [] if read else unread


def _is_readable(path: str) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)
