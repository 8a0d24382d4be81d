"""What every test gets: loopback-only ROS and the shared data. Loading this file also puts ``support`` on the path."""

import importlib
import itertools
import os
import sys
from pathlib import Path

import pytest

from lc_ros.launching.supervisor import Supervisor
from lc_ros.sim.loopback import environment

sys.path.append(str(Path(__file__).resolve().parent))

DOMAINS = itertools.cycle(range(60, 100))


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


@pytest.fixture(autouse=True)
def own_domain(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(next(DOMAINS)))


@pytest.fixture
def supervisor():
    with Supervisor() as running:
        yield running


@pytest.fixture
def probe(own_domain):
    from support.ros import Probe

    running = Probe()
    yield running
    running.close()
