"""Several Clients in one process."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("lc_ros.msg")

from support.ros import PATIENCE

pytestmark = pytest.mark.ros

# With the interface down, the one that stays misses the other's farewell, as it may on a busy machine.
ONE_LEAVES_UNNOTICED = """
import contextlib, subprocess, time
from lc_ros.client import Client
subprocess.check_call("ip link set lo up".split())
with Client("ann") as ann:
    with Client("bob"):
        while not ann._node.count_publishers("/bob/evidence"):
            time.sleep(0.05)
        subprocess.check_call("ip link set lo down".split())
    with contextlib.suppress(TimeoutError):
        ann.places(timeout=0)
"""


def test_a_client_opens_topics_after_another_has_closed():
    if subprocess.run(["sh", "-c", "unshare -n ip link set lo up"], capture_output=True, check=False).returncode:
        pytest.skip("making a network namespace needs root and iproute2")
    scrambling_freed_memory = os.environ | {"MALLOC_PERTURB_": "165"}
    command = ["unshare", "-n", sys.executable, "-c", ONE_LEAVES_UNNOTICED]
    subprocess.run(command, env=scrambling_freed_memory, timeout=PATIENCE, check=True)
