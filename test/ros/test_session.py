"""How the executables end."""

import signal
from pathlib import Path
from time import monotonic, sleep

import pytest

pytest.importorskip("lc_ros.msg")

from lc_ros.launching.process import robot_process
from support.ros import PATIENCE, WAREHOUSE

pytestmark = pytest.mark.ros

NODES = ("lc_node", "lc_scan", "lc_drive")


def interrupt_until_they_end(children, number):
    deadline = monotonic() + PATIENCE
    while monotonic() < deadline and (running := [child for child in children if child.poll() is None]):
        for child in running:
            child.send_signal(number)
        sleep(0.005)
    return [child.returncode for child in children]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_nodes_end_cleanly_however_often_they_are_interrupted(supervisor, probe, capfd, number):
    supervisor.start(robot_process(WAREHOUSE, "r1c1", {}, node=node) for node in NODES)
    probe.wait(lambda: set(NODES) <= set(probe.node.get_node_names()))
    assert interrupt_until_they_end(list(supervisor.children.values()), number) == [0, 0, 0]
    assert "Traceback" not in capfd.readouterr().err


def test_a_node_that_is_still_loading_ros_ends_cleanly(supervisor, capfd):
    supervisor.start([robot_process(WAREHOUSE, "r1c1", {})])
    (child,) = supervisor.children.values()
    while child.poll() is None and "librcl" not in Path(f"/proc/{child.pid}/maps").read_text():
        sleep(0.005)
    assert interrupt_until_they_end([child], signal.SIGINT) == [0]
    assert "Traceback" not in capfd.readouterr().err
