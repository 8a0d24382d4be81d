"""The evidence topics of a ROS 2 bag, read without ROS."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lc_ros.learning.log import Collector, Log, Told, distinct
from lc_ros.model.errors import LcError, ModelError, warn
from lc_ros.model.fleet import Model
from lc_ros.model.memory import SeenIds
from lc_ros.model.readers.source import error_at
from lc_ros.model.robot import Evidence, Robot

_TYPE = "lc_ros/msg/Evidence"
_FIELDS = "string reading\nstring state\nfloat64[] likelihood\nfloat64 lifetime\nuint64 id"  # Humble's bags lack them


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in (".mcap", ".db3") or path.name == "metadata.yaml"


def read_bag(path: Path, model: Model, namespace: str) -> Log:
    """Times are those of recording. A message that a node would refuse is left out, with a warning."""
    rows: Collector[str] = Collector()
    seen, refused = {name: SeenIds() for name in model.robots}, 0
    for name, nanoseconds, message in _messages(path, model, namespace):
        time = nanoseconds / 10**9
        try:
            told = _told(message, model.robots[name])
        except ModelError as error:
            if not refused:
                first = f"for {name} at {time:.15g} s: {error}"
            refused += 1
            continue
        rows.keys.append(rows.key(name, told._replace(repeat=seen[name].repeats(message.id))))
        rows.times.append(time)
    if refused:
        complaint = f"a node would refuse {refused:,} of its messages, the first {first}"
        if not rows.times:
            raise error_at(str(path), None, "", complaint)
        warn(f"{path}: {complaint}. They are left out")
    if not (evidence := rows.series()):
        raise error_at(str(path), None, "", "has no messages on its evidence topics; record it while robots observe")
    return Log(times=distinct(series.times for series in evidence.values()), evidence=evidence, truth={})


def _told(message: Any, robot: Robot) -> Told:
    if message is None:
        raise ModelError(f"it cannot be decoded as {_TYPE}")
    if not message.lifetime >= 0:
        raise ModelError(f"its lifetime is {message.lifetime}")
    likelihood = tuple(message.likelihood.tolist())
    evidence = Evidence(reading=message.reading or None, state=message.state or None, likelihood=likelihood or None)
    if not robot.likelihood(evidence)[robot.long_run > 0].any() and robot.persistence:
        raise ModelError("it rules out every state")
    return Told(evidence=evidence, lifetime=message.lifetime or math.inf)


def _messages(path: Path, model: Model, namespace: str) -> Iterator[tuple[str, int, Any]]:
    """The robot, the time and the message, or None for one that cannot be decoded."""
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.serde import SerdeError
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore
    except ImportError:
        raise LcError(f"{path}: reading a bag needs the package rosbags: pip install 'rosbags>=0.11'") from None
    types = get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg(_FIELDS, _TYPE))
    bag_path = path.parent if path.name == "metadata.yaml" else path
    if bag_path.is_dir() and not (bag_path / "metadata.yaml").exists():
        raise error_at(
            str(path), None, "", "is a folder with no metadata.yaml; name a bag, or a .mcap, .db3 or CSV file"
        )
    try:
        with Reader(bag_path) as bag:
            robots = _robots_by_topic(path, {c.topic for c in bag.connections if c.msgtype == _TYPE}, model, namespace)
            wanted = [c for c in bag.connections if c.msgtype == _TYPE and c.topic in robots]
            for connection, nanoseconds, raw in bag.messages(wanted):
                try:
                    message = types.deserialize_cdr(raw, _TYPE)
                except SerdeError:
                    message = None
                yield robots[connection.topic], nanoseconds, message
    except (LcError, MemoryError):
        raise
    except Exception as error:  # each kind of storage and compression has errors of its own
        cause = f"cannot be read as a ROS 2 bag ({error}); if its recording was cut off, repair it first"
        raise error_at(str(path), None, "", cause) from None


def _robots_by_topic(path: Path, topics: set[str], model: Model, namespace: str) -> dict[str, str]:
    """A bag of one fleet needs no `namespace`."""
    fleets: dict[str, dict[str, str]] = {}
    for topic in sorted(topics):
        *fleet, robot, last = f"/{topic}".split("/")
        if last == "evidence" and (name := model.spelling(robot)) in model.robots:
            fleets.setdefault("/".join(filter(None, fleet)), {})[topic] = name
    if not fleets:
        found = f"only {', '.join(sorted(topics)[:5])}" if topics else f"no {_TYPE} at all"
        raise error_at(str(path), None, "", f"has no topic /NAME/evidence of the model's robots, and {found}")
    chosen = namespace.strip("/") or (next(iter(fleets)) if len(fleets) == 1 else "")
    if chosen not in fleets:
        raise error_at(str(path), None, "", f"has fleets in /{', /'.join(fleets)}; choose one with --namespace")
    if others := sorted(topics - fleets[chosen].keys()):
        warn(f"{path}: left out {len(others)} topics of evidence that are not this fleet's, such as {others[0]}")
    return fleets[chosen]
