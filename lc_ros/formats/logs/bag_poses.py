"""Robots' poses from a bag's tf, amcl_pose and odom. Points are complex numbers, x + iy."""

from __future__ import annotations

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from lc_ros.formats.logs.bag import Bag
from lc_ros.formats.logs.drives import log_of_poses
from lc_ros.history.log import Log
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array

_TF = "tf2_msgs/msg/TFMessage"
_TYPES = {
    "tf": _TF,
    "tf_static": _TF,
    "amcl_pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "odom": "nav_msgs/msg/Odometry",
}
_BASE = re.compile(r"(.*?)[/_]?base_(link|footprint)")  # after any name of its robot
_MAPS = ("map", "world")


class _Motion(NamedTuple):
    """Where one frame is in its `parent` over time."""

    parent: str
    times: Array
    points: Any
    turns: Any  # as complex numbers of length 1
    topics: frozenset[str]

    @property
    def is_on_map(self) -> bool:
        return self.parent.rpartition("/")[2] in _MAPS

    def carrying(self, child: _Motion) -> _Motion:
        """The child's motion in this one's parent, at the times of whichever is told more often."""
        times = max(child.times, self.times, key=len)
        times = times[times >= max(self.times[0], child.times[0])]
        own, its = (motion.times.searchsorted(times, "right") - 1 for motion in (self, child))
        points = self.points[own] + self.turns[own] * child.points[its]
        return _Motion(self.parent, times, points, self.turns[own] * child.turns[its], self.topics | child.topics)

    def corrections(self, odometry: _Motion) -> _Motion:
        """Where the odometry's frame must be, if this is the robot's true motion."""
        point, turn = (np.interp(self.times, odometry.times, part) for part in (odometry.points, odometry.turns))
        turns = self.turns * np.exp(-1j * np.angle(turn))
        return self._replace(points=self.points - turns * point, turns=turns)


def pose_topics(bag: Bag, namespace: str) -> list[str]:
    inside = [topic for topic in bag.heard if PurePosixPath("/", topic).is_relative_to(PurePosixPath("/", namespace))]
    return [topic for topic in inside if _TYPES.get(topic.rpartition("/")[2]) == bag.types[topic]]


def read_poses(bag: Bag, model: Model, topics: list[str]) -> Log:
    """Of each robot, the best there is: tf from the map, else amcl_pose carried on by odometry, else odometry."""
    trees, fixes = _read_motions(bag, topics)
    found: dict[str, list[_Motion]] = defaultdict(list)
    for namespace, tree in trees.items():
        for frame in tree:
            if (base := _BASE.fullmatch(frame)) and len((motion := _from_root(frame, tree)).times) > 1:
                found[_robot(base[1] or namespace)].append(motion)
    motions = {
        robot: max(own, key=lambda motion: (motion.is_on_map, len(motion.times))) for robot, own in found.items()
    }
    for namespace, fix in fixes.items():
        odometry = motions.get(robot := _robot(namespace))
        if not (odometry and odometry.is_on_map):
            motions[robot] = fix.corrections(odometry).carrying(odometry) if odometry else fix
    if not motions:
        raise bag.where.error(f"has no poses of a frame base_link or base_footprint in {', '.join(sorted(topics))}")

    located = {robot: motion for robot, motion in motions.items() if motion.is_on_map}
    if not located:
        frame = next(iter(motions.values())).parent
        bag.where.warn(f"has poses only in the frame {frame!r}, taken for the layout's; record tf or amcl_pose too")
    elif lost := sorted(motions.keys() - located.keys()):
        bag.where.warn(f"left out the odometry of {', '.join(map(repr, lost))}, which nothing places on the map")
    used = located or motions
    poses = {robot: np.column_stack([m.times, m.points.real, m.points.imag]) for robot, m in used.items()}
    account = bag.account({topic for motion in used.values() for topic in motion.topics})
    return replace(log_of_poses(bag.where, poses, model), accounts=(account,))


def _robot(namespace: str) -> str:
    return namespace.rpartition("/")[2].casefold()


def _from_root(frame: str, tree: dict[str, _Motion]) -> _Motion:
    motion, passed = tree[frame], {frame}
    while not motion.is_on_map and motion.parent in tree.keys() - passed and len(motion.times):
        passed.add(motion.parent)
        motion = tree[motion.parent].carrying(motion)
    return motion


def _read_motions(bag: Bag, topics: list[str]) -> tuple[dict[str, dict[str, _Motion]], dict[str, _Motion]]:
    """By namespace: the tree of frames, in which odom stands in where tf is silent, and the localiser's fixes."""
    from rosbags.typesys import Stores, get_typestore

    numbers: dict[tuple[str, str, str], array[float]] = defaultdict(lambda: array("d"))
    refused = 0
    for topic, recorded, message in bag.messages(topics, get_typestore(Stores.ROS2_HUMBLE)):
        refused += message is None
        for header, child, at, q in _placements(message) if message else ():
            stamp = header.stamp.sec + header.stamp.nanosec / 1e9 or recorded
            yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
            if math.isfinite(at.x + at.y + yaw):
                row = -math.inf if topic.endswith("tf_static") else stamp, at.x, at.y, yaw
                numbers[topic, header.frame_id.lstrip("/"), child.lstrip("/")].extend(row)
            else:
                refused += 1
    if refused:
        bag.where.warn(f"left out {refused:,} poses that cannot be decoded or are not finite")

    trees: dict[str, dict[str, _Motion]] = defaultdict(dict)
    fixes = {}
    for (topic, parent, child), own in sorted(numbers.items()):  # so that tf comes after odom
        rows = np.reshape(own[-4:] if topic.endswith("tf_static") else own, (-1, 4))
        times, x, y, yaw = rows[rows[:, 0].argsort(kind="stable")].T
        motion = _Motion(parent, times, x + 1j * y, np.exp(1j * yaw), frozenset([topic]))
        namespace, _, name = topic.rpartition("/")
        if name == "amcl_pose":
            fixes[namespace] = motion._replace(parent=_MAPS[0])
        else:
            trees[namespace][child if name != "odom" or _BASE.fullmatch(child) else "base_link"] = motion
    return trees, fixes


def _placements(message: Any) -> Iterator[tuple[Any, str, Any, Any]]:
    """A header, the frame that is placed, its position and its orientation."""
    if hasattr(message, "transforms"):
        for stamped in message.transforms:
            yield stamped.header, stamped.child_frame_id, stamped.transform.translation, stamped.transform.rotation
    else:
        pose = message.pose.pose
        yield message.header, getattr(message, "child_frame_id", ""), pose.position, pose.orientation
