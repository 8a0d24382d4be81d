"""What each enclave of a policy may open. Needs no ROS."""

from fnmatch import fnmatch
from importlib import import_module
from xml.etree import ElementTree

import pytest

from lc_ros.cli.main import main
from lc_ros.formats.load import load_model
from lc_ros.launching.policy import ROLES, policy_xml
from lc_ros.model.examples import config_dir
from lc_ros.nodes import EXECUTABLES

DELIVERIES = config_dir() / "deliveries.yaml"


def who_may(policy, verb, topic):
    return {
        enclave.get("path")
        for enclave in ElementTree.fromstring(policy).iter("enclave")
        if any(fnmatch(topic, rule.text) for rule in enclave.findall(f".//topics[@{verb}]/topic"))
    }


@pytest.mark.parametrize("site", ["", "/site"])
def test_who_may_speak_on_each_topic(site):
    model = load_model(DELIVERIES)
    policy, robot = policy_xml(model, site or "/", EXECUTABLES, ROLES), f"{site}/{model.fleet[0]}"
    node, client, operator = f"{robot}/lc_node", f"{robot}/client", f"{site}/lc/operator"
    for topic, enclaves in {
        f"{site}/lc/orders": {operator},
        f"{site}/lc/relays": {f"{site}/{name}/lc_node" for name in model.fleet},
        f"{robot}/observation": {node, client, operator},
        **{f"{robot}/{own}": {node} for own in ("orders", "places", "decision", "lc/batches", "cmd_vel")},
    }.items():
        assert who_may(policy, "publish", topic) == enclaves, topic


def test_a_relay_alone_may_pass_orders_on(capsys):
    robot = load_model(DELIVERIES).fleet[1]
    assert main(["policy", str(DELIVERIES), "--relay", robot]) == 0
    policy = capsys.readouterr().out
    assert who_may(policy, "publish", "/lc/relays") == {f"/{robot}/lc_node"}
    assert not who_may(policy, "publish", "/lc/orders")
    assert main(["policy", str(DELIVERIES), "--relay", "nobody"]) == 1


@pytest.mark.parametrize("name", ["deliveries", "warehouse", "moving"])
def test_a_viewer_may_hear_every_topic_of_a_robot_but_not_its_links(name):
    model = load_model(config_dir() / f"{name}.yaml")
    policy, robot = policy_xml(model, "/", roles=["viewer"]), model.members[-1]
    published = import_module("lc_ros.nodes.lc_node").opens(model, "/", robot).publish
    for topic in published:
        may_hear = "/lc/viewer" in who_may(policy, "subscribe", topic if topic[0] == "/" else f"/{robot}/{topic}")
        assert may_hear != topic.startswith(f"/{robot}/"), topic


def test_a_viewer_may_look_for_routes_also_where_lc_drive_cannot_run():
    policy = policy_xml(load_model(config_dir() / "roaming.yaml"), "/", roles=["viewer"])
    for topic in ("/amr1/route", "/amr1/deliveries"):
        assert "/lc/viewer" in who_may(policy, "subscribe", topic)
