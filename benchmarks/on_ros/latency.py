"""From one robot's new evidence to the last robot's new belief, on a 5x5 grid with one process per robot."""

from __future__ import annotations

import pickle
import signal
import statistics
import tempfile
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import networkx as nx
from rclpy.node import Node
from rclpy.serialization import serialize_message
from std_msgs.msg import Int64

from lc_ros import msg
from lc_ros.cli.sim import await_final, running
from lc_ros.formats.load import load_model
from lc_ros.inference.plan import ENTRY_SECONDS, HOP_SECONDS
from lc_ros.inference.solver import Engine
from lc_ros.launching.process import Process
from lc_ros.launching.supervisor import Supervisor
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed
from lc_ros.ros import qos, topics
from lc_ros.ros.session import Session, session
from lc_ros.sim.fleet import fleet_processes
from support.cases import differences, grid_file
from support.simulated_network import Radio, SimulatedNetwork

SIDE, UPDATES, PAUSE = 5, 120, 0.13
_TURN, _BARE = 15, "/bare"  # updates in a row; the namespace of the bare nodes

Recording = dict[str, tuple[bytes, dict[str, bytes]]]  # each robot's belief, and its packet to each tree neighbour


def _pause(ros: Session, seconds: float) -> None:
    end = time.monotonic() + seconds
    ros.spin(lambda: time.monotonic() >= end, period=seconds)


def _bare_hop() -> float:
    """The median over laps of a ring of as many processes, with the same executor and the same pauses."""
    relays, laps = SIDE**2 - 1, []
    with Supervisor() as supervisor:
        supervisor.start(Process(f"ring{k}", "benchmarks.on_ros.ring", {"place": k}) for k in range(relays))
        with session([]) as ros:
            node = Node("start")
            first = node.create_publisher(Int64, "ring0", 10)
            node.create_subscription(Int64, f"ring{relays}", lambda sent: laps.append(time.time_ns() - sent.data), 10)
            ros.add([node])
            while len(laps) < UPDATES + 20 and not ros.interrupted:
                supervisor.check()
                first.publish(Int64(data=time.time_ns()))
                _pause(ros, PAUSE)
    return statistics.median(laps[20:]) / 1e9 / (relays + 1)


class _Fleet:
    """Running processes, real or bare, with an observer. It shares their cores, so it acknowledges nothing."""

    def __init__(self, supervisor: Supervisor, node: Node, fleet: str, robots: Collection[str], source: str) -> None:
        self._supervisor, self._robots = supervisor, robots
        self._evidence = node.create_publisher(msg.Evidence, f"{fleet}/{source}/evidence", qos.INPUT)
        self.seconds: list[float] = []  # of each update
        self.beliefs: dict[str, Any] = {}
        for name in robots:
            keep = partial(self.beliefs.__setitem__, name)
            node.create_subscription(msg.Belief, f"{fleet}/{name}/belief", keep, qos.LOSSY)

    def await_beliefs(self, ros: Session) -> None:
        deadline = time.monotonic() + 60
        while len(self.beliefs) < len(self._robots):
            if time.monotonic() > deadline or ros.interrupted:
                raise TimeoutError("the nodes did not start")
            self._evidence.publish(msg.Evidence(likelihood=[1.0, 1.0]))
            _pause(ros, 0.5)
        _pause(ros, 4)

    def update(self, ros: Session) -> None:
        """The observer sleeps meanwhile. A belief's time is its stamp, less its age if it has been repeated since."""
        start = time.time()
        self._evidence.publish(msg.Evidence(likelihood=[1.0, 2.0 + len(self.seconds)]))
        time.sleep(PAUSE)
        _pause(ros, 0.02)
        computed = [b.stamp.sec + b.stamp.nanosec / 1e9 - b.age - start for b in self.beliefs.values()]
        self.seconds.append(max(computed) if min(computed) > 0 else PAUSE)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        try:
            self._signal(signal.SIGSTOP)
            yield
        finally:
            self._signal(signal.SIGCONT)

    def _signal(self, number: int) -> None:
        for child in self._supervisor.children.values():
            child.send_signal(number)


def _record(ros: Session, node: Node, beliefs: Mapping[str, Any]) -> Recording:
    """Links are latched, so a late subscriber gets the last matrix."""
    packets: dict[str, dict[str, bytes]] = {name: {} for name in beliefs}
    taps = []
    for name, belief in beliefs.items():
        for other in belief.tree:
            topic, keep = topics.link("/", name, other), partial(packets[name].__setitem__, other)
            taps.append(node.create_subscription(msg.LCMessage, topic, keep, qos.LINK, raw=True))
    _pause(ros, 4)
    for tap in taps:  # or the robots would send every later matrix twice
        node.destroy_subscription(tap)
    if any(len(packets[name]) < len(belief.tree) for name, belief in beliefs.items()):
        raise TimeoutError("not every link was recorded")
    return {name: (serialize_message(belief), packets[name]) for name, belief in beliefs.items()}


@contextmanager
def _played_back(recording: Recording) -> Iterator[Supervisor]:
    """Bare nodes, with the same executor and quality of service, and no heartbeats."""
    with tempfile.NamedTemporaryFile() as file, Supervisor() as supervisor:
        pickle.dump(recording, file)
        file.flush()
        supervisor.start(
            [
                Process(name, "benchmarks.on_ros.playback", {"robot": name, "recording": file.name})
                for name in recording
            ],
            fleet=_BARE,
        )
        yield supervisor


def _take_turns(ros: Session, real: _Fleet, bare: _Fleet) -> None:
    """The machine's speed drifts by more than the difference sought, so the two alternate. Each has it alone."""
    for fleet, other in [(real, bare), (bare, real)] * (UPDATES // _TURN):
        with other.frozen():
            _pause(ros, 1)
            for _ in range(_TURN):
                fleet.update(ros)


def _updates(path: str) -> dict[str, Any]:
    """The evidence enters at one end of the tree's longest path."""
    model = load_model(path)
    with running(model, fleet_processes(path, model, len(model.variables))) as (supervisor, ros, listener):
        await_final(model, supervisor, ros, listener, 45)
        tree = nx.Graph((name, other) for name, belief in listener.beliefs.items() for other in belief.tree)
        source = min(nx.periphery(tree))
        for subscription in list(listener.subscriptions):
            listener.destroy_subscription(subscription)
        real = _Fleet(supervisor, listener, "", model.variables, source)
        real.await_beliefs(ros)
        with _played_back(_record(ros, listener, real.beliefs)) as stand_ins:
            bare = _Fleet(stand_ins, listener, _BARE, model.variables, source)
            bare.await_beliefs(ros)
            _take_turns(ros, real, bare)

    seconds, evidence = real.seconds, Evidence(likelihood=[1.0, 1.0 + UPDATES])
    beliefs = [real.beliefs[name].probabilities for name in model.variables]
    solver, network = Engine(model), SimulatedNetwork(model)
    solver.observe(source, evidence)
    network.radio = Radio(HOP_SECONDS, bytes_per_second=8 / ENTRY_SECONDS)
    network.start_all()
    network.run(3)
    network.bytes.clear()
    sent, before = network.now, network.beliefs()
    network.tell(source, Observed(evidence))
    network.run(1, until=lambda: all(belief != before[name] for name, belief in network.beliefs().items()))
    return {
        "tree_hops": nx.diameter(tree),
        "median_ms": 1000 * statistics.median(seconds),
        "p90_ms": 1000 * statistics.quantiles(seconds, n=10)[-1],
        "bare_nodes_median_ms": 1000 * statistics.median(bare.seconds),
        "times_bare_nodes": statistics.median(seconds) / statistics.median(bare.seconds),
        "simulated_radio_ms": 1000 * (network.now - sent),
        "bytes_per_update": network.bytes["packet"],
        "difference": max(differences(beliefs, solver.solve().beliefs.values())),
    }


def run() -> dict[str, Any]:
    figures: dict[str, Any] = {"bare_hop_ms": 1000 * _bare_hop()}
    with tempfile.TemporaryDirectory() as folder:
        for objective in ("latency", "table"):
            row = figures[objective] = _updates(grid_file(folder, SIDE, SIDE, minimize=objective))
            row["times_bare_hops"] = row["median_ms"] / (row["tree_hops"] * figures["bare_hop_ms"])
    return figures
