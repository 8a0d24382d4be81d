"""When a node warns of its enclave. Needs no ROS."""

import pytest

from lc_ros.ros.security import enclave_warning


@pytest.mark.parametrize(
    ("arguments", "changes", "warning"),
    [
        (["--enclave", "/a/lc_node"], {}, None),
        ([], {"ROS_SECURITY_ENCLAVE_OVERRIDE": "/a/lc_node"}, None),
        ([], {"ROS_SECURITY_ENABLE": ""}, None),
        (["-e", "/a/lc_node"], {"ROS_SECURITY_ENABLE": "True"}, "ROS_SECURITY_ENABLE is not true"),
        ([], {"ROS_SECURITY_ENABLE": "", "ROS_SECURITY_ENCLAVE_OVERRIDE": "/a/lc_node"}, "is OFF"),
        (["-e", "/a/lc_node"], {"ROS_SECURITY_KEYSTORE": ""}, "ROS_SECURITY_KEYSTORE is not set"),
        (["-e", "/b/lc_node"], {"ROS_SECURITY_STRATEGY": ""}, "no keys in"),
        ([], {"ROS_SECURITY_STRATEGY": ""}, "OFF for the enclave /: there are no keys"),
        (["-e", "/a/lc_node"], {"ROS_SECURITY_STRATEGY": "enforce"}, "not enforced"),
        (["-e", "/a/lc_node"], {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, "Zenoh takes no keys"),
    ],
)
def test_every_way_to_leave_security_off_is_named(tmp_path, arguments, changes, warning):
    (tmp_path / "enclaves/a/lc_node").mkdir(parents=True)
    (tmp_path / "enclaves/a/lc_node/key.pem").touch()
    secure = {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce", "ROS_SECURITY_KEYSTORE": str(tmp_path)}
    found = enclave_warning(["lc_node", "--ros-args", *arguments], secure | changes)
    assert warning in found if warning else found is None
