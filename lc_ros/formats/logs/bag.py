"""The evidence topics of a ROS 2 bag, or a fleet's observation topics, read without ROS."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lc_ros.formats.output import note_input
from lc_ros.formats.source import error_at
from lc_ros.formats.value import Value
from lc_ros.model.errors import LcError, ModelError, warn
from lc_ros.model.log import Collector, Log, Told, distinct
from lc_ros.model.memory import SeenIds
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.variable import Evidence, Variable

_SAID = "string reading\nstring state\nfloat64[] likelihood"
_FIELDS = {  # by topic; Humble's bags lack them
    "evidence": f"{_SAID}\nfloat64 lifetime\nuint64 id",
    "observation": f"string place\n{_SAID}\nfloat64 age\nuint64 id",
}


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in (".mcap", ".db3") or path.name == "metadata.yaml"


def read_bag(path: Path, model: Model, namespace: str) -> Log:
    """Times are those of recording. A message that a node would refuse is left out, with a warning."""
    rows: Collector[str] = Collector()
    topic, places = "observation" if model.fleet else "evidence", Names("place", model.variables, model.spellings)
    seen: dict[tuple[str, str], SeenIds] = defaultdict(SeenIds)
    refused = 0
    for robot, nanoseconds, message in _messages(path, model, namespace, topic):
        time = nanoseconds / 10**9
        try:
            if message is None:
                raise ModelError(f"it cannot be decoded as {_type(topic)}")
            name = Value(data=message.place).one_of(places) if model.fleet else robot
            told = _told(message, model.variables[name], robot if model.fleet else "")
        except ModelError as error:
            if not refused:
                first = f"for {robot} at {time:.15g} s: {error}"
            refused += 1
            continue
        repeat = seen[robot, name].repeats(message.id)
        if model.fleet:
            if repeat:
                continue
            time -= message.age
        rows.keys.append(rows.key(name, told._replace(repeat=repeat)))
        rows.times.append(time)
    if refused:
        complaint = f"a node would refuse {refused:,} of its messages, the first {first}"
        if not rows.times:
            raise error_at(str(path), None, "", complaint)
        warn(f"{path}: {complaint}. They are left out")
    if not (evidence := rows.series()):
        raise error_at(str(path), None, "", f"has no messages on its {topic} topics; record it while robots observe")
    return Log(times=distinct(series.times for series in evidence.values()), evidence=evidence, truth={})


def _type(topic: str) -> str:
    return f"lc_ros/msg/{topic.title()}"


def _told(message: Any, robot: Variable, observer: str) -> Told:
    """An Observation has an `observer`, and Evidence has none."""
    if observer and not 0 <= message.age < math.inf:
        raise ModelError(f"its age is {message.age}")
    if not observer and not message.lifetime >= 0:
        raise ModelError(f"its lifetime is {message.lifetime}")
    likelihood = tuple(message.likelihood.tolist())
    evidence = Evidence(reading=message.reading or None, state=message.state or None, likelihood=likelihood or None)
    if not robot.likelihood(evidence)[robot.long_run > 0].any() and (robot.persistence or observer):
        raise ModelError("it rules out every state")
    return Told(evidence=evidence, lifetime=getattr(message, "lifetime", 0) or math.inf, observer=observer)


def _messages(path: Path, model: Model, namespace: str, topic: str) -> Iterator[tuple[str, int, Any]]:
    """The robot, the time and the message, or None for one that cannot be decoded."""
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.serde import SerdeError
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore
    except ImportError:
        raise LcError(f"{path}: reading a bag needs the package rosbags: pip install 'rosbags>=0.11'") from None
    types, kind = get_typestore(Stores.EMPTY), _type(topic)
    types.register(get_types_from_msg(_FIELDS[topic], kind))
    bag_path = path.parent if path.name == "metadata.yaml" else path
    if bag_path.is_dir() and not (bag_path / "metadata.yaml").exists():
        raise error_at(
            str(path), None, "", "is a folder with no metadata.yaml; name a bag, or a .mcap, .db3 or CSV file"
        )
    for file in bag_path.iterdir() if bag_path.is_dir() else [bag_path]:
        if is_bag(file):
            note_input(file)
    try:
        with Reader(bag_path) as bag:
            recorded = {c.topic for c in bag.connections if c.msgtype == kind}
            robots = _robots_by_topic(path, recorded, model, namespace, topic)
            wanted = [c for c in bag.connections if c.msgtype == kind and c.topic in robots]
            for connection, nanoseconds, raw in bag.messages(wanted):
                try:
                    message = types.deserialize_cdr(raw, kind)
                except SerdeError:
                    message = None
                yield robots[connection.topic], nanoseconds, message
    except (LcError, MemoryError):
        raise
    except Exception as error:  # each kind of storage and compression has errors of its own
        cause = f"cannot be read as a ROS 2 bag ({error}); if its recording was cut off, repair it first"
        raise error_at(str(path), None, "", cause) from None


def _robots_by_topic(path: Path, topics: set[str], model: Model, namespace: str, wanted: str) -> dict[str, str]:
    """A bag of one fleet needs no `namespace`. Any robot may have joined a `fleet`."""
    fleets: dict[str, dict[str, str]] = {}
    for topic in sorted(topics):
        *fleet, robot, last = f"/{topic}".split("/")
        name = robot if model.fleet else model.spelling(robot)
        if last == wanted and name and (model.fleet or name in model.variables):
            fleets.setdefault("/".join(filter(None, fleet)), {})[topic] = name
    if not fleets:
        found = f"only {', '.join(sorted(topics)[:5])}" if topics else f"no {_type(wanted)} at all"
        raise error_at(str(path), None, "", f"has no topic /NAME/{wanted} of the model's robots, and {found}")
    chosen = namespace.strip("/") or (next(iter(fleets)) if len(fleets) == 1 else "")
    if chosen not in fleets:
        raise error_at(str(path), None, "", f"has fleets in /{', /'.join(fleets)}; choose one with --namespace")
    if others := sorted(topics - fleets[chosen].keys()):
        warn(f"{path}: left out {len(others)} topics of {wanted} that are not this fleet's, such as {others[0]}")
    return fleets[chosen]
