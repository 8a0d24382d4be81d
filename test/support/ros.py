"""Real lc_node processes, and waiting for them."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from fnmatch import fnmatch
from importlib.util import find_spec
from xml.etree import ElementTree

import numpy as np
import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python

from lc_ros.launching.process import Process
from lc_ros.model.examples import config_dir
from lc_ros.msg import Belief, Decision
from lc_ros.ros import qos
from support import oracle

WAREHOUSE = str(config_dir() / "warehouse.yaml")
PAPER = str(config_dir() / "paper_3x3.yaml")
PATIENCE = 90.0  # seconds; waits end as soon as they can
DOUBTFUL_MODEL = """
version: 1
grid: {rows: 2, columns: 2, spacing: 4}
defaults:
  states: [clear, congested]
  sensor: {free: [0.98, 0.02], blocked: [0.1, 0.9]}  # looks transposed
  actions: {proceed: [1, -4]}
  link: {ising: 0.5}
"""


def lc_node(path, robot, name=None, **parameters):
    return Process(name or robot, "lc_ros.nodes.main", {"model": str(path), "robot": robot, **parameters}, ("lc_node",))


def lc_ros(*arguments, prefix=()):
    command = [*prefix, sys.executable, "-m", "lc_ros.cli.main", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE, check=False)


def lc_ros_json(*arguments, prefix=()):
    result = lc_ros(*arguments, "--json", prefix=prefix)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def matches(beliefs, factors):
    marginals, _ = oracle.enumerate_marginals(factors)
    return all(
        len(beliefs.get(name, ())) == len(marginal) and np.allclose(beliefs[name], marginal, rtol=0, atol=1e-9)
        for name, marginal in marginals.items()
    )


def assert_policy_is_what_the_node_opens(probe, path, robot, node="lc_node"):
    flags = ["--onboard"] if node in ("lc_scan", "lc_drive") else ["--node", node]
    policy = ElementTree.fromstring(lc_ros("policy", path, *flags).stdout)
    profile = policy.find(f".//profile[@ns='/{robot}'][@node='{node}']")
    # For simulation time, for a base_frame, and newer than Humble.
    optional = {"/clock", *(f"{ns}/{tf}" for ns in ("", f"/{robot}") for tf in ("tf", "tf_static"))}
    optional.add(f"/{robot}/{node}/get_type_description")
    optional.add("/*/lc/digests")  # heard only in a large fleet
    optional.add(f"/{robot}/route_graph/_buf_cpu")  # which Fast DDS opens from Lyrical on
    if not find_spec("nav2_msgs"):
        optional.add(f"/{robot}/speed_limit")

    def differences():
        for verb, opened in (
            ("publish", probe.node.get_publisher_names_and_types_by_node),
            ("subscribe", probe.node.get_subscriber_names_and_types_by_node),
            ("reply", probe.node.get_service_names_and_types_by_node),
            ("request", probe.node.get_client_names_and_types_by_node),
        ):
            allowed = [element.text for element in profile.findall(f"*[@{verb}]/*")]
            names = [name for name, _ in opened(node, f"/{robot}")]
            yield from (name for name in names if not any(fnmatch(name, rule) for rule in allowed))
            yield from {rule for rule in allowed if not any(fnmatch(name, rule) for name in names)} - optional

    probe.wait(lambda: (node, f"/{robot}") in probe.node.get_node_names_and_namespaces())
    probe.spin(0.5)
    with suppress(AssertionError):
        probe.wait(lambda: not list(differences()))
    assert not list(differences()), (node, list(differences()))


class Probe:
    """A plain rclpy node in the test's process."""

    def __init__(self):
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.node = rclpy.create_node("probe", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.beliefs, self.decisions = {}, {}

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()

    def follow(self, robots, fleet=""):
        for robot in robots:
            for kind, topic, held in ((Belief, "belief", self.beliefs), (Decision, "decision", self.decisions)):
                keep = lambda message, held=held: held.update({message.robot: message})  # noqa: E731
                self.node.create_subscription(kind, f"{fleet}/{robot}/{topic}", keep, qos.LATCHED)

    def wait(self, condition, repeating=lambda: None):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"timed out with {self.beliefs}"
            repeating()
            self.spin(0.1)

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.executor.spin_once(timeout_sec=0.02)

    def publisher(self, kind, topic, profile=qos.INPUT):
        publisher = self.node.create_publisher(kind, topic, profile)
        self.wait(publisher.get_subscription_count)
        return publisher

    def parameters_of(self, node):
        def call(kind, service, **request):
            client, answers = self.node.create_client(kind, f"{node}/{service}"), []
            self.wait(
                lambda: any(answer.done() for answer in answers),
                lambda: answers.append(client.call_async(kind.Request(**request))),
            )
            return next(answer for answer in answers if answer.done()).result()

        names = call(ListParameters, "list_parameters").result.names
        return dict(
            zip(names, map(parameter_value_to_python, call(GetParameters, "get_parameters", names=names).values))
        )

    def is_exact(self, model, evidence=None, robots=None):
        exact = {name: b.probabilities for name, b in self.beliefs.items() if b.status == "exact" and b.settled}
        return matches(exact, oracle.factors(model, evidence, robots))
