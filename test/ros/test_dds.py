"""Whose DDS settings a node runs with. What they do on a network is in ros/test_dds_settings.py."""

import pytest

from lc_ros.model.errors import LcError
from lc_ros.model.examples import config_dir
from lc_ros.ros import dds

FAST = "rmw_fastrtps_cpp"
OLD, NEW = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.xml").touch()


@pytest.mark.parametrize(("version", "variable"), [(2, OLD), (3, NEW)])
@pytest.mark.parametrize(
    "given",
    [
        {},
        {RANGE: "SUBNET", "ROS_LOCALHOST_ONLY": "0"},  # as ROS's set-up scripts leave them
        {RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "192.0.2.1"},
        {"ROS_DISCOVERY_SERVER": "192.0.2.1"},
    ],
)
def test_our_profile_applies_under_the_discovery_variables(version, variable, given):
    choice = dds.choose({OLD: "", NEW: "", **given}, FAST, version)
    assert choice.variables == {variable: str(dds.shipped_profile(version))}
    assert dds.shipped_profile(version).is_file()
    assert all(f"{name}={value}" in choice.summary for name, value in given.items())
    assert not choice.warnings


@pytest.mark.parametrize(
    ("version", "name", "value"),
    [
        (2, OLD, "mine.xml"),
        (3, OLD, "mine.xml"),
        (3, NEW, "mine.xml"),
        (2, "FASTDDS_BUILTIN_TRANSPORTS", "LARGE_DATA"),
        (2, "FASTDDS_ENVIRONMENT_FILE", "servers.json"),
        (3, "ROS2_EASY_MODE", "192.0.2.1"),
    ],
)
def test_our_profile_steps_aside_for_a_setting_that_it_could_contradict(version, name, value):
    assert dds.choose({name: value}, FAST, version) == ({}, f"Fast DDS {version} with {name}={value}", [])


@pytest.mark.parametrize(("version", "name"), [(2, "FASTRTPS"), (3, "FASTDDS")])
def test_a_default_file_in_the_working_folder_wins_unless_it_is_skipped(tmp_path, version, name):
    path = tmp_path / f"DEFAULT_{name}_PROFILES.xml"
    path.touch()
    assert dds.choose({}, FAST, version) == ({}, f"Fast DDS {version} with {path}", [])
    assert dds.choose({"SKIP_DEFAULT_XML_FILE": "1"}, FAST, version).variables
    other = dds.choose({}, FAST, 5 - version)
    assert not other.variables
    assert f"ignores {path}" in other.warnings[0]


@pytest.mark.parametrize(
    ("given", "warning"), [({NEW: "mine.xml"}, f"ignores {NEW}; set {OLD}"), ({OLD: "absent.xml"}, "names absent.xml")]
)
def test_a_profile_that_fast_dds_will_not_read_gets_a_warning(given, warning):
    choice = dds.choose(given, FAST, 2)
    assert (choice.variables, choice.summary) == ({}, "Fast DDS 2 with its own defaults")
    assert warning in choice.warnings[0]


def test_a_variable_that_ros_has_dropped_gets_a_warning():
    assert not dds.choose({"ROS_LOCALHOST_ONLY": "1"}, FAST, 2).warnings
    assert f"set {RANGE}=LOCALHOST" in dds.choose({"ROS_LOCALHOST_ONLY": "1"}, FAST, 3).warnings[0]


@pytest.mark.parametrize(("rmw", "version"), [("rmw_zenoh_cpp", 3), (FAST, None)])
def test_other_middleware_is_left_alone(rmw, version):
    assert dds.choose({}, rmw, version) == ({}, f"{rmw} with its own settings", [])
    assert "no effect" in dds.choose({dds.NODE_PROFILE: "mine.xml"}, rmw, version).warnings[0]


@pytest.mark.parametrize("version", [3, None])
def test_cyclone_dds_gets_our_settings_unless_it_has_the_users(version):
    cyclone, uri = "rmw_cyclonedds_cpp", "CYCLONEDDS_URI"
    ours = config_dir() / "wifi-cyclonedds.xml"
    summary = f"Cyclone DDS with lc_ros's defaults ({ours}), {RANGE}=LOCALHOST"
    assert ours.is_file()
    assert dds.choose({uri: "", RANGE: "LOCALHOST"}, cyclone, version) == ({uri: str(ours)}, summary, [])
    assert dds.choose({uri: "mine.xml"}, cyclone, version) == ({}, f"Cyclone DDS with {uri}=mine.xml", [])
    assert "no effect" in dds.choose({dds.NODE_PROFILE: "mine.xml"}, cyclone, version).warnings[0]


def test_the_nodes_own_profile_outranks_the_machines_and_gets_no_multicast_added():
    own = {dds.NODE_PROFILE: "mine.xml"}
    variables = dds.choose({**own, OLD: "machine.xml", RANGE: "SUBNET"}, FAST, 3).variables
    assert (variables[NEW], variables[OLD], variables[RANGE]) == ("mine.xml", "", "SYSTEM_DEFAULT")
    for discovery in ({RANGE: "LOCALHOST"}, {"ROS_STATIC_PEERS": "192.0.2.1"}):
        assert RANGE not in dds.choose(own | discovery, FAST, 3).variables
    with pytest.raises(LcError, match=r"names absent\.xml"):
        dds.choose({dds.NODE_PROFILE: "absent.xml"}, FAST, 3)


def test_the_version_is_that_of_the_first_adapter_on_the_library_path(tmp_path, monkeypatch):
    for folder, needed in (("jazzy", b"libfastrtps.so.2.14"), ("kilted", b"libfastdds.so.3.2")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "librmw_fastrtps_shared_cpp.so").write_bytes(needed)
    for path, version in (("absent:jazzy:kilted", 2), ("kilted:jazzy", 3)):
        monkeypatch.setenv("LD_LIBRARY_PATH", path)
        assert dds.fast_dds_version() == version
