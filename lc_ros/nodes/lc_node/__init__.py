"""lc_node, which turns the whole fleet's observations into this robot's beliefs and decisions."""

from lc_ros.model.model import Model
from lc_ros.ros import topics


def opens(model: Model, fleet: str, robot: str) -> topics.Opened:
    publish, subscribe = [topics.DECISION, topics.DIAGNOSTICS, topics.ANSWER], [topics.NEIGHBOURS, topics.QUESTION]
    if model.fleet:  # any robot that has keys may join
        publish += [topics.PLACES, topics.summaries(fleet), topics.batches(fleet, robot)]
        subscribe += [topics.OBSERVATION, topics.summaries(fleet), topics.batches(fleet, "*")]
        publish += [topics.ORDERS, topics.relays(fleet), topics.digests(fleet, robot)]
        subscribe += [topics.orders(fleet), topics.relays(fleet), topics.digests(fleet, "*")]
    else:
        neighbours = ["*"] if model.mobility else model.entry(robot).neighbours  # in a moving fleet, any may come near
        publish += [topics.BELIEF, topics.heartbeat(fleet, robot)]
        publish += [topics.link(fleet, robot, other) for other in neighbours]
        subscribe += [topics.EVIDENCE, *(topics.heartbeat(fleet, other) for other in (robot, *neighbours))]
        subscribe += [topics.link(fleet, other, robot) for other in neighbours]
    if model.mobility:
        subscribe += [topics.beacons(fleet)]
    if model.mobility or model.fleet:
        publish += [topics.beacons(fleet), topics.POSITION]
        subscribe += topics.POSES
    return topics.Opened(publish=publish, subscribe=subscribe)
