"""One lc_node on each host of a Network, with no DDS settings unless it is given some, and a probe beside each."""

from __future__ import annotations

import multiprocessing
import os
import secrets
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection, wait
from pathlib import Path
from time import monotonic
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.utilities import get_rmw_implementation_identifier

from lc_ros import msg
from lc_ros.formats.load import load_model
from lc_ros.launching.process import robot_process
from lc_ros.launching.supervisor import Supervisor
from lc_ros.ros import dds
from lc_ros.ros.topics import SILENT_SECONDS
from support.lab import probe
from support.lab.network import Network, network

DESK = "desk"  # one more host, without a robot
ON_HUMBLE = os.environ.get("ROS_DISTRO") == "humble"
OWN_HOST_PROFILE = str(Path(__file__).with_name("own_host_humble.xml" if ON_HUMBLE else "own_host.xml"))
PROFILE_VARIABLE = dds.PROFILE_VARIABLES[dds.fast_dds_version() or 2]
ON_FAST_DDS = get_rmw_implementation_identifier().startswith("rmw_fastrtps")

# The same for Cyclone DDS, where a node does not listen on loopback: no multicast, and a call to the host's address.
_OWN_HOST_CYCLONE = (
    "<General><AllowMulticast>false</AllowMulticast></General>"
    '<Discovery><SPDPInterval>1 s</SPDPInterval><Peers><Peer address="{}"/></Peers></Discovery>'
)

_DDS_SETTINGS = ("FASTDDS_", "FASTRTPS_", "CYCLONEDDS_", "RMW_FASTRTPS_", "ROS_", "ROS2_", "LC_NODE_")
_FORKS = multiprocessing.get_context("forkserver")  # so that ROS is imported once for all probes
_FORKS.set_forkserver_preload(["rclpy.node", "lc_ros.msg", "nav_msgs.msg"])


class Fleet:
    def __init__(self, path: str, robots: list[str], lan: Network, stack: ExitStack, has_places: bool) -> None:
        self.path, self.robots, self.network = path, robots, lan
        self.history: dict[str, list[tuple[float, Any]]] = {robot: [] for robot in robots}  # time heard, and Belief
        self._has_places, self._kind = has_places, msg.Places if has_places else msg.Belief
        self._stack, self._pipes = stack, {}
        self._supervisor = stack.enter_context(Supervisor())

    def inside(self, host: str, environment: Mapping[str, str] = {}, folder: str | Path = ".") -> list[str]:
        """What to put before a command to run it on a host, with `environment` as its only DDS settings."""
        unset = [f"--unset={name}" for name in os.environ if name.startswith(_DDS_SETTINGS)]
        return [*self.network.inside(host, folder), *unset, *(f"{name}={value}" for name, value in environment.items())]

    def start(
        self,
        *robots: str,
        environment: Mapping[str, str] = {},
        folder: str | Path = ".",
        parameters: Mapping[str, Any] = {},
        module: str = "lc_ros.nodes.main",
    ) -> None:
        """Start the nodes of these robots, or of all."""
        for robot in robots or self.robots:
            if robot not in self._pipes:
                self._pipes[robot] = self._start_probe(robot, environment)
            process = robot_process(self.path, robot, parameters)._replace(name=robot, module=module)
            self._supervisor.start([process], self.inside(robot, environment, folder))

    def _start_probe(self, robot: str, of_node: Mapping[str, str]) -> Connection:
        """It keeps off the wire, except where a Discovery Server is its only way to find the node."""
        environment = {name: value for name, value in os.environ.items() if not name.startswith(_DDS_SETTINGS)}
        environment |= {name: value for name, value in of_node.items() if name.startswith("ROS_SECURITY_")}
        if server := of_node.get("ROS_DISCOVERY_SERVER"):
            environment |= {"ROS_DISCOVERY_SERVER": server, "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        else:
            environment[PROFILE_VARIABLE] = OWN_HOST_PROFILE
            environment["CYCLONEDDS_URI"] = _OWN_HOST_CYCLONE.format(self.network.addresses[robot])
        ours, theirs = _FORKS.Pipe()
        arguments = (robot, self.network.namespace(robot), environment, theirs, self._has_places)
        process = _FORKS.Process(target=probe.serve, args=arguments)
        process.start()
        theirs.close()
        self._stack.callback(process.kill)
        return ours

    def spawn(self, host: str, *command: str, environment: Mapping[str, str] = {}) -> None:
        """Run some other program on a host, until the lab closes."""
        program = subprocess.Popen([*self.inside(host, environment), *command], stdout=sys.__stderr__)
        self._stack.enter_context(program)
        self._stack.callback(program.kill)

    def kill(self, robot: str) -> None:
        self._supervisor.kill(robot)

    def stop(self, robot: str) -> None:
        """End a node as systemd does, so that it says goodbye."""
        self._supervisor.children[robot].terminate()
        self._supervisor.children.pop(robot).wait(60)

    def send_evidence(self, robot: str, **fields: Any) -> None:
        topic, kind = ("observation", msg.Observation) if self._has_places else ("evidence", msg.Evidence)
        self._pipes[robot].send((topic, serialize_message(kind(**fields))))

    def observe(self, robot: str, **fields: Any) -> None:
        """Send evidence until the robot's own belief includes it."""
        number, receipt = secrets.randbits(63) + 1, "observation_id" if self._has_places else "evidence_id"
        for _ in range(90):
            self.send_evidence(robot, id=number, **fields)
            if self.run(1, until=lambda: getattr(self.belief(robot), receipt) == number):
                return
        raise TimeoutError(f"{robot} did not take its evidence")

    def move(self, robot: str, x: float, y: float) -> None:
        odometry = Odometry()
        odometry.pose.pose.position.x, odometry.pose.pose.position.y = float(x), float(y)
        self._pipes[robot].send(("odom", serialize_message(odometry)))

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Record beliefs for so long, or until the condition holds. Returns whether it does."""
        end, robots = monotonic() + seconds, {pipe: robot for robot, pipe in self._pipes.items()}
        while not until():
            if monotonic() >= end:
                return False
            self._supervisor.check()
            for pipe in wait(robots, min(end - monotonic(), 0.5)):
                while pipe.poll():
                    heard, raw = pipe.recv()
                    self.history[robots[pipe]].append((heard, deserialize_message(raw, self._kind)))
        return True

    def belief(self, robot: str) -> Any:
        """The latest, which is pending if the node is silent."""
        for heard, belief in self.history[robot][-1:]:
            if monotonic() - heard < SILENT_SECONDS:
                return belief
        return self._kind(status=msg.Belief.PENDING)

    def is_complete(self) -> bool:
        return all(belief.complete and belief.robots == len(self.robots) for belief in map(self.belief, self.robots))

    def processor_seconds(self) -> float:
        """That a running node has used so far, on average."""
        children = self._supervisor.children.values()
        ticks = [Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()[11:13] for child in children]
        return statistics.mean(int(user) + int(system) for user, system in ticks) / os.sysconf("SC_CLK_TCK")

    def bytes_per_robot(self) -> float:
        return statistics.mean(map(self.network.bytes_sent, self.robots))

    def mean(self, measure: Callable[[Any], float], since: float) -> float:
        """The mean of a function of the belief, over robots and the time from `since` to now. Silence counts as 0."""
        now, means = monotonic(), []
        for history in self.history.values():
            ends = [heard for heard, _ in history[1:]] + [now]
            spans = (
                measure(belief) * max(0, min(end, heard + SILENT_SECONDS) - max(heard, since))
                for (heard, belief), end in zip(history, ends)
            )
            means.append(sum(spans) / (now - since))
        return statistics.mean(means)


@contextmanager
def lab(path: str | Path, robots: Iterable[str] | None = None) -> Iterator[Fleet]:
    """A host for each robot of a model, or for those given, and a desk. No node runs yet."""
    model = load_model(path)
    names = list(model.members if robots is None else robots)
    with network([*names, DESK]) as lan, ExitStack() as stack:
        yield Fleet(str(path), names, lan, stack, has_places=bool(model.fleet))
