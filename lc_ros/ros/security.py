"""Whether a process that was given an SROS2 enclave really runs in it. ROS itself says nothing when it does not."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path


def enclave_warning(arguments: Sequence[str], environment: Mapping[str, str]) -> str | None:
    """The rules are those of rcl's security.c, which compares its values in exact letter case."""
    given = [value for flag, value in pairwise(arguments) if flag in ("--enclave", "-e")]
    enclave = environment.get("ROS_SECURITY_ENCLAVE_OVERRIDE") or (given[-1] if given else "")
    enabled, keystore = environment.get("ROS_SECURITY_ENABLE") == "true", environment.get("ROS_SECURITY_KEYSTORE")
    if not (enclave or enabled):
        return None
    folder = Path(keystore or "", "enclaves", enclave.lstrip("/"))
    if not enabled:
        cause = "ROS_SECURITY_ENABLE is not true"
    elif environment.get("RMW_IMPLEMENTATION") == "rmw_zenoh_cpp":
        cause = "Zenoh takes no keys from these variables, only from its own configuration"
    elif not keystore:
        cause = "ROS_SECURITY_KEYSTORE is not set"
    elif not (folder / "key.pem").is_file():
        cause = f"there are no keys in {folder}"
    elif environment.get("ROS_SECURITY_STRATEGY") != "Enforce":
        return "security is not enforced: without ROS_SECURITY_STRATEGY=Enforce, a missing file turns it off unnoticed"
    else:
        return None
    return f"security is OFF for the enclave {enclave or '/'}: {cause}"
