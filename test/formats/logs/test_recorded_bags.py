"""Real nodes, recorded by `ros2 bag record`."""

import re
import signal
import subprocess
from pathlib import Path

import pytest

msg = pytest.importorskip("lc_ros.msg")
rosbag2 = pytest.importorskip("rosbag2_py", reason="needs rosbag2")
pytest.importorskip("rosbags")

from lc_ros.formats.load import load_model
from lc_ros.model.variable import Evidence
from support import oracle
from support.ros import PATIENCE, lc_node, matches

pytestmark = [pytest.mark.ros, pytest.mark.long]

ROOT = Path(__file__).resolve().parents[3]
MODEL = """
version: 1
defaults: {states: [clear, jam], prior: [0.8, 0.2], sensor: {free: [0.8, 0.3], blocked: [0.2, 0.7]}, link: {ising: 0.6}}
"""


def published_by(node, robots):
    names = [name for name, _ in node.get_topic_names_and_types()]
    return [name for name in names if name.split("/")[1] in robots and node.count_publishers(name)]


def is_recorded(node, topic):
    return any("recorder" in hearer.node_name for hearer in node.get_subscriptions_info_by_topic(topic))


def record(probe, folder, robots, topic, messages):
    """Everything, while one robot is told these messages, and until the others have had time to hear of them."""
    storage = min({"mcap", "sqlite3"} & set(rosbag2.get_registered_writers()))
    command = ["ros2", "bag", "record", "--all", "--storage", storage, "--output", str(folder / "bag")]
    publisher = probe.publisher(type(messages[0]), topic)
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as recorder:
        try:
            probe.wait(lambda: publisher.get_subscription_count() == 2)
            probe.wait(lambda: all(is_recorded(probe.node, name) for name in published_by(probe.node, robots)))
            for message in messages:
                probe.spin(2)
                publisher.publish(message)
            probe.spin(3)
        finally:
            recorder.send_signal(signal.SIGINT)
            recorder.wait(PATIENCE)
    return folder / "bag"


def decoded_as_the_manual_says(folder, monkeypatch):
    """The types of all the bag's messages. Each is decoded, with no definitions but the bag's and the manual's."""
    page = (ROOT / "docs/reference/logs.md").read_text()
    (example,) = re.findall(r"```python\n(.*?AnyReader.*?)```", page, re.DOTALL)
    (folder / "msg").symlink_to(ROOT / "msg")
    monkeypatch.chdir(folder)
    kinds = set()
    exec(example, {"print": lambda topic, message: kinds.add(message.__msgtype__.removeprefix("lc_ros/msg/"))})
    return kinds


def test_robots_that_are_their_own_variables(supervisor, probe, run, write, tmp_path, monkeypatch):
    path = write("pair.yaml", MODEL + "robots: [a, b]\nlinks: [[a, b]]")
    supervisor.start([lc_node(path, "a"), lc_node(path, "b")])
    probe.follow("ab")
    probe.wait(lambda: probe.is_exact(load_model(path)))
    said = [msg.Evidence(reading="free"), msg.Evidence(reading="blocked")]
    bag = record(probe, tmp_path, ["a", "b"], "/a/evidence", said)

    replayed = {name: rows[-1] for name, rows in run("replay", path, bag, "--json")["beliefs"].items()}
    assert matches(replayed, oracle.factors(load_model(path), {"a": Evidence(reading="blocked")}))
    run("fit", path, bag, "--out", tmp_path / "fitted.yaml")
    assert decoded_as_the_manual_says(tmp_path, monkeypatch) >= {"Belief", "Evidence", "LCMessage", "Pulse"}


def test_a_fleet(supervisor, probe, run, write, tmp_path, monkeypatch):
    path = write("site.yaml", MODEL + "fleet: [ann, bob]\nplaces: [dock, gate]\nlinks: [[dock, gate]]")
    supervisor.start([lc_node(path, "ann"), lc_node(path, "bob")])
    probe.wait(lambda: probe.node.count_subscribers("/ann/lc/batches"))
    said = [msg.Observation(place="dock", reading="blocked")]
    bag = record(probe, tmp_path, ["ann", "bob"], "/ann/observation", said)

    replayed = {name: rows[-1] for name, rows in run("replay", path, bag, "--json")["beliefs"].items()}
    assert matches(replayed, oracle.factors(load_model(path), {"dock": Evidence(reading="blocked")}))
    assert decoded_as_the_manual_says(tmp_path, monkeypatch) >= {"Batch", "Summary", "Observation", "Places"}
