"""What every test gets: loopback-only ROS and the shared data. Loading this file also puts ``support`` on the path."""

import importlib
import os
import sys
from pathlib import Path

import pytest

from lc_ros.sim.loopback import environment

sys.path.append(str(Path(__file__).resolve().parents[1]))  # for `benchmarks`; colcon runs the tests from elsewhere


def pytest_configure() -> None:
    # Set before collection, so that fixtures of any scope and every child process have it.
    os.environ.update(environment())
    if os.environ.get("LC_ROS_REQUIRE_ROS") == "1":
        try:
            importlib.import_module("rclpy")
            importlib.import_module("lc_ros.msg").LCMessage.__import_type_support__()
        except ImportError as error:
            raise pytest.UsageError(f"the ROS tests must run here, but ROS or the build is missing: {error}") from error


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """Published models and layouts, kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the published data sets are not in {folder}")
    return folder
