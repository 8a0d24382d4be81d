"""Bags of odom, amcl_pose and tf, of a robot whose odometry has its origin elsewhere and drifts."""

import cmath
import math

import numpy as np
import pytest

rosbag2 = pytest.importorskip("rosbags.rosbag2")

from rosbags.typesys import Stores, get_typestore

from lc_ros import api
from lc_ros.formats.logs import load_log
from lc_ros.model.errors import warnings_to
from support.log_fixtures import shuttle

TYPES = get_typestore(Stores.LATEST)
START = 1_750_000_000


def make(kind, *fields):
    return TYPES.types[kind if "/" in kind else f"geometry_msgs/msg/{kind}"](*fields)


def header(time, frame):
    return make(
        "std_msgs/msg/Header", make("builtin_interfaces/msg/Time", START + int(time), int(time % 1 * 1e9)), frame
    )


def placed(kind, vector, point, yaw):
    rotation = make("Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return make(kind, make(vector, point.real, point.imag, 0.0), rotation)


def pose(point, yaw):
    return make("PoseWithCovariance", placed("Pose", "Point", point, yaw), np.zeros(36))


def odometry(time, frame, point, yaw):
    still = make("TwistWithCovariance", make("Twist", *[make("Vector3", 0.0, 0.0, 0.0)] * 2), np.zeros(36))
    return make("nav_msgs/msg/Odometry", header(time, frame), "base_link", pose(point, yaw), still)


def tf(time, parent, child, point, yaw):
    stamped = make("TransformStamped", header(time, parent), child, placed("Transform", "Vector3", point, yaw))
    return make("tf2_msgs/msg/TFMessage", [stamped])


def messages(sources, namespace="", prefix=""):
    """The robot faces along the x axis of the map, and the localiser speaks every 8 s."""
    odom, base = f"{prefix}odom", f"{prefix}base_link"
    for time, x in shuttle():
        origin, yaw = 40 + 7j + 0.002 * time, 2.0
        seen = (x - origin) * cmath.rect(1, -yaw)
        each = {
            "odom": ("odom", odometry(time, odom, seen, -yaw)),
            "true odom": ("odom", odometry(time, odom, x + 0j, 0)),
            "steady amcl": ("amcl_pose", make("PoseWithCovarianceStamped", header(time, "map"), pose(x + 0j, 0))),
            "tf odom": ("tf", tf(time, odom, base, seen, -yaw)),
            "tf footprint": ("tf", tf(time, odom, f"{prefix}base_footprint", seen, -yaw)),
        }
        if time % 8 == 0:
            each |= {"amcl": each["steady amcl"], "tf map": ("tf", tf(time, "map", odom, origin, yaw))}
        if time == 80:
            each["static"] = "tf_static", tf(time, "map", odom, 40 + 7j, yaw)
        yield from ((time, f"{namespace}/{each[name][0]}", each[name][1]) for name in sources if name in each)


@pytest.fixture
def read(corridor, tmp_path):
    def read(rows, **options):
        rows, heard = sorted(rows, key=lambda row: row[0]), []
        with rosbag2.Writer(tmp_path / "bag", version=9, storage_plugin=rosbag2.StoragePlugin.MCAP) as bag:
            kinds = {topic: message.__msgtype__ for _, topic, message in rows}
            topics = {topic: bag.add_connection(topic, kind, typestore=TYPES) for topic, kind in kinds.items()}
            for time, topic, message in rows:
                bag.write(topics[topic], int((START + time + 3) * 1e9), TYPES.serialize_cdr(message, kinds[topic]))
        with warnings_to(heard.append):
            return load_log(tmp_path / "bag", api.load(corridor), **options), "\n".join(heard)

    return read


def assert_right(log, robot=""):
    own = [attempt for attempt in log.attempts if attempt.robot == robot]
    assert [attempt.start + attempt.end for attempt in own] == ["n0n1", "n1n2", "n2n1", "n1n0"]
    assert [attempt.seconds for attempt in own] == pytest.approx([10, 10, 50, 10], rel=0.03)
    assert (own[0].time, log.dated) == (pytest.approx(START, abs=2), True)


@pytest.mark.parametrize(
    ("sources", "used"),
    [
        (["steady amcl"], "/amcl_pose; left out no topic"),
        (["amcl", "odom"], "/amcl_pose, /odom;"),
        (["amcl", "tf odom"], "/amcl_pose, /tf;"),
        (["tf map", "tf footprint"], "/tf;"),
        (["tf map", "odom"], "/odom, /tf;"),
        (["static", "tf odom"], "/tf, /tf_static;"),
        (["tf map", "tf odom", "odom", "amcl"], "/tf; left out /amcl_pose, /odom"),
    ],
    ids=str,
)
def test_the_best_source_is_taken_and_named(read, sources, used):
    log, warnings = read(messages(sources))
    assert_right(log)
    assert (f"used {used}" in log.accounts[0], warnings) == (True, "")


def test_odometry_alone_is_taken_with_a_warning(read):
    log, warnings = read(messages(["true odom"]))
    assert_right(log)
    assert "only in the frame 'odom'" in warnings


def test_odometry_in_a_frame_of_its_own_is_refused(read):
    with pytest.raises(api.ModelError, match="in the frame of the layout"):
        read(messages(["odom"]))


def test_robots_are_told_apart_by_namespace_or_by_frame(read):
    by_tf = ["tf map", "tf odom"]
    rows = [*messages(by_tf, "/amr1"), *messages(by_tf, prefix="amr2/"), *messages(["odom"], "/amr3")]
    log, warnings = read([*rows, (9, "/amr1/tf", tf(9, "odom", "base_link", complex(math.nan), 0))])
    assert_right(log, "amr1")
    assert_right(log, "amr2")
    assert "left out the odometry of 'amr3'" in warnings
    assert "left out 1 poses" in warnings


def test_a_namespace_chooses_the_fleet(read):
    rows = [*messages(["steady amcl"], "/east/amr1"), *messages(["steady amcl"], "/eastern/amr2")]
    assert {attempt.robot for attempt in read(rows, namespace="/east")[0].attempts} == {"amr1"}
