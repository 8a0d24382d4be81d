"""What an executable says when it cannot start."""

import subprocess
from importlib.util import find_spec

import pytest

pytest.importorskip("lc_ros.msg")


from support.onboard_nodes import node

pytestmark = pytest.mark.ros


@pytest.mark.parametrize(
    ("index", "parameters", "complaint"),
    [
        (0, {"blocked_reading": "jammed"}, "lc_scan: r0c0 has no reading 'jammed'"),
        (1, {"speed": -1}, "lc_drive: the parameter speed must be above 0"),
        (1, {"slow_action": "proceed"}, "must differ"),
        pytest.param(
            0,
            {"base_frame": "base_link"},
            "-tf2-ros-py",
            marks=pytest.mark.skipif(bool(find_spec("tf2_ros")), reason="tf is installed"),
        ),
    ],
)
def test_a_wrong_parameter_is_one_clear_message(index, parameters, complaint):
    command = node(index, **parameters).command()
    result = subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)
    assert result.returncode == 1
    assert complaint in result.stderr
    assert "Traceback" not in result.stderr
