"""MCAP and SQLite bags, as files on disk."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

rosbag2 = pytest.importorskip("rosbags.rosbag2")

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from lc_ros import api
from lc_ros.formats.logs import load_log
from lc_ros.model.errors import warnings_to

TYPE = "lc_ros/msg/Evidence"
TYPES = get_typestore(Stores.LATEST)
TYPES.register(get_types_from_msg((Path(__file__).parents[3] / "msg" / "Evidence.msg").read_text(), TYPE))
MESSAGES = [
    (1, "/a/evidence", {"reading": "blocked", "id": 7}),
    (2, "/b/evidence", {"likelihood": [0.2, 0.7]}),
    (2, "/a/evidence", {"reading": "blocked", "id": 7}),
    (3, "/c/evidence", {"state": "jam"}),
    (4, "/c/evidence", {}),
    (4, "/a/evidence", {"reading": "FREE", "id": 2**64 - 1}),
]
AS_TABLE = "time,name,reading\n1,a,blocked\n2,b,blocked\n4,a,free\n"


def serialised(likelihood=(), **fields):
    fields = {"reading": "", "state": "", "lifetime": 0.0, "id": 0, "likelihood": np.array(likelihood, float)} | fields
    return TYPES.serialize_cdr(TYPES.types[TYPE](**fields), TYPE)


def record(path, messages, storage="MCAP", serialise=serialised, compression=None):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        writer.write(writer.add_connection("/chatter", "std_msgs/msg/Empty", typestore=TYPES), 0, b"\0\1\0\0\0")
        topics = {topic: writer.add_connection(topic, TYPE, typestore=TYPES) for topic in {row[1] for row in messages}}
        for time, topic, fields in messages:
            writer.write(topics[topic], time * 10**9, fields if isinstance(fields, bytes) else serialise(**fields))
    return path


def assert_as_the_table(run, triangle, write, bag, *options):
    table = run("replay", triangle, write("log.csv", AS_TABLE), "--json")
    found = run("replay", triangle, bag, "--json", *options)
    assert found["times"] == [1, 2, 3, 4]
    assert found["beliefs"]["c"][2] == pytest.approx([0, 1])
    for name, rows in table["beliefs"].items():
        np.testing.assert_allclose(np.array(found["beliefs"][name])[[0, 1, 3]], rows, atol=1e-12)


@pytest.mark.parametrize(("storage", "suffix"), [("MCAP", "mcap"), ("SQLITE3", "db3")])
def test_a_bag_or_its_one_file_gives_the_beliefs_of_the_same_table(run, triangle, write, tmp_path, storage, suffix):
    bag = record(tmp_path / "bag", MESSAGES, storage)
    for path in (bag, *bag.glob(f"*.{suffix}"), record(tmp_path / "small", MESSAGES, storage, compression="FILE")):
        assert_as_the_table(run, triangle, write, path)
        assert not run.warnings
    run("fit", triangle, bag, "--out", tmp_path / "fitted.yaml")
    assert "too thin" in run.warnings

    (file,) = bag.glob(f"*.{suffix}")
    assert "would replace the input" in run("fit", triangle, bag, "--out", file, status=1)
    file.write_bytes(file.read_bytes()[8:600])
    assert "cannot be read as a ROS 2 bag" in run("replay", triangle, bag, status=1)


@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_needs_no_sound_metadata(run, triangle, write, tmp_path, storage, compression):
    bag = record(tmp_path / "bag", MESSAGES, storage, compression=compression)
    metadata = bag / "metadata.yaml"
    for text in (re.sub("storage_identifier: .*", "storage_identifier: ''", metadata.read_text()), ""):
        metadata.write_text(text)
        assert_as_the_table(run, triangle, write, bag)
    metadata.unlink()
    for path in (bag, *bag.iterdir()):
        assert_as_the_table(run, triangle, write, path)
        assert not run.warnings
    assert run.accounts == [f"lc_ros: {path}: used /a/evidence, /b/evidence, /c/evidence; left out /chatter"]


def test_a_file_that_is_cut_off_is_read_as_far_as_it_is_whole(triangle, tmp_path):
    messages = [(time, "/a/evidence", {"reading": "free", "id": time}) for time in range(1, 9)]
    (file,) = record(tmp_path / "bag", messages).glob("*.mcap")
    data, model = file.read_bytes(), api.load(triangle)
    ends = [data.index(raw := bytes(serialised(**fields))) + len(raw) for _, _, fields in messages]
    for size in [*range(ends[0], len(data), 37), ends[3], len(data) - 1]:
        file.write_bytes(data[:size])
        with pytest.warns(api.ModelWarning, match="is cut off, and is read as far as it is whole"):
            assert load_log(file, model).times.tolist() == [time for time, end in enumerate(ends, 1) if end <= size]
    for size in range(0, ends[0], 97):
        file.write_bytes(data[:size])
        with warnings_to(lambda _: None), pytest.raises(api.ModelError, match=r"bag\.mcap: "):
            load_log(file, model)


@pytest.mark.ros
def test_what_ros_itself_serialises_is_read(run, triangle, write, tmp_path):
    msg = pytest.importorskip("lc_ros.msg")
    from rclpy.serialization import serialize_message

    bag = record(tmp_path / "bag", MESSAGES, serialise=lambda **fields: serialize_message(msg.Evidence(**fields)))
    assert_as_the_table(run, triangle, write, bag)
    assert not run.warnings


def test_a_message_that_a_node_would_refuse_is_left_out_with_a_warning(run, triangle, write, tmp_path):
    bad = [{"reading": "fog"}, {"likelihood": [1.0]}, {"likelihood": [0, 0]}, {"lifetime": -1.0}, b"\0\1\0\0\xff"]
    bag = record(tmp_path / "bag", MESSAGES + [(5, "/a/evidence", fields) for fields in bad])
    assert_as_the_table(run, triangle, write, bag)
    assert "refuse 5 of its messages, the first for a at 5 s" in run.warnings


def test_of_two_fleets_one_must_be_chosen(run, triangle, write, tmp_path):
    east = [(time, f"/site/east{topic}", fields) for time, topic, fields in MESSAGES]
    assert_as_the_table(run, triangle, write, record(tmp_path / "one", east))
    both = record(tmp_path / "two", [*east, (9, "/west/a/evidence", {"state": "jam"})])
    assert "--namespace" in run("replay", triangle, both, status=1)
    assert_as_the_table(run, triangle, write, both, "--namespace", "/site/east")
    assert "only /x/evidence" in run("replay", triangle, record(tmp_path / "x", [(1, "/x/evidence", {})]), status=1)


def test_without_persistence_a_repeat_replaces_and_a_lifetime_ends(run, triangle, write, tmp_path):
    model = write("plain.yaml", Path(triangle).read_text().replace("persistence: 20", "").replace("0.6", "0"))
    messages = [(time, "/a/evidence", {"state": "jam", "id": 1, "lifetime": 2.5}) for time in (1, 2)]
    bag = record(tmp_path / "bag", messages + [(time, "/b/evidence", {}) for time in (4, 5)])
    assert [row[1] for row in run("replay", model, bag, "--json")["beliefs"]["a"]] == pytest.approx([1, 1, 1, 0.2])


def test_without_rosbags_the_error_says_what_to_install(run, triangle, tmp_path, monkeypatch):
    bag = record(tmp_path / "bag", MESSAGES)
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    assert "pip install" in run("replay", triangle, bag, status=1)
