"""The evidence topics of a ROS 2 bag, or a fleet's observation topics."""

import math
from collections import defaultdict
from typing import Any

from lc_ros.formats.logs.bag import Bag
from lc_ros.formats.value import Value
from lc_ros.history.log import Collector, Log, Told, distinct
from lc_ros.model.errors import ModelError, some
from lc_ros.model.memory import SeenIds
from lc_ros.model.model import Model
from lc_ros.model.variable import Evidence, Variable

_SAID = "string reading\nstring state\nfloat64[] likelihood"
_FIELDS = {  # by topic; Humble's bags lack them
    "evidence": f"{_SAID}\nfloat64 lifetime\nuint64 id",
    "observation": f"string place\n{_SAID}\nfloat64 age\nuint64 id",
}


def has_evidence(bag: Bag, model: Model) -> bool:
    return any(bag.types[topic] == _type(_topic(model)) for topic in bag.heard)


def read_evidence(bag: Bag, model: Model, namespace: str) -> Log:
    """Times are those of recording. A message that a node would refuse is left out, with a warning."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    topic, types = _topic(model), get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg(_FIELDS[topic], _type(topic)))
    robots = _robots_by_topic(bag, model, namespace, topic)
    rows: Collector[str] = Collector()
    seen: dict[tuple[str, str], SeenIds] = defaultdict(SeenIds)
    refused, first = 0, ""
    for source, time, message in bag.messages(robots, types):
        robot = robots[source]
        try:
            if message is None:
                raise ModelError(f"it cannot be decoded as {_type(topic)}")
            name = Value(data=message.place).one_of(model.names) if model.fleet else robot
            told = _told(message, model.variables[name], robot if model.fleet else "")
        except ModelError as error:
            refused, first = refused + 1, first or f"for {robot} at {time:.15g} s: {error}"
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
            raise bag.where.error(complaint)
        bag.where.warn(f"{complaint}. They are left out")
    if not (evidence := rows.series()):
        raise bag.where.error(f"has no messages on its {topic} topics; record it while robots observe")
    times = distinct(series.times for series in evidence.values())
    return Log(times=times, evidence=evidence, truth={}, accounts=(bag.account(robots),))


def _topic(model: Model) -> str:
    return "observation" if model.fleet else "evidence"


def _type(topic: str) -> str:
    return f"lc_ros/msg/{topic.title()}"


def _told(message: Any, variable: Variable, observer: str) -> Told:
    """An Observation has an `observer`, and Evidence has none."""
    if observer and not 0 <= message.age < math.inf:
        raise ModelError(f"its age is {message.age}")
    if not observer and not message.lifetime >= 0:
        raise ModelError(f"its lifetime is {message.lifetime}")
    likelihood = tuple(message.likelihood.tolist())
    evidence = Evidence(reading=message.reading or None, state=message.state or None, likelihood=likelihood or None)
    if not variable.likelihood(evidence)[variable.long_run > 0].any() and (variable.persistence or observer):
        raise ModelError("it rules out every state")
    return Told(evidence=evidence, lifetime=getattr(message, "lifetime", 0) or math.inf, observer=observer)


def _robots_by_topic(bag: Bag, model: Model, namespace: str, wanted: str) -> dict[str, str]:
    """A bag of one fleet needs no `namespace`. Any robot may have joined a `fleet`."""
    topics = {topic for topic, kind in bag.types.items() if kind == _type(wanted)}
    fleets: dict[str, dict[str, str]] = {}
    for topic in sorted(topics):
        *fleet, robot, last = f"/{topic}".split("/")
        name = robot if model.fleet else model.spelling(robot)
        if last == wanted and name and (model.fleet or name in model.variables):
            fleets.setdefault("/".join(filter(None, fleet)), {})[topic] = name
    if not fleets:
        found = f"only {some(sorted(topics), 5)}" if topics else f"no {_type(wanted)} at all"
        raise bag.where.error(f"has no /NAME/{wanted} of the model's robots, and {found}, nor odom, amcl_pose or tf")
    chosen = namespace.strip("/") or (next(iter(fleets)) if len(fleets) == 1 else "")
    if chosen not in fleets:
        raise bag.where.error(f"has fleets in /{', /'.join(fleets)}; choose one with --namespace")
    if others := sorted(topics - fleets[chosen].keys()):
        bag.where.warn(f"left out {len(others)} topics of {wanted} that are not this fleet's, such as {others[0]}")
    return fleets[chosen]
