"""Which tests run and on how many workers, and what each gets. Loading this file also puts ``support`` on the path."""

import importlib
import itertools
import os
import signal
import sys
from pathlib import Path

import pytest

from lc_ros.launching.supervisor import Supervisor
from lc_ros.sim.loopback import environment

sys.path.append(str(Path(__file__).resolve().parent))

DOMAINS = range(60, 100)
MOST_WORKERS = 8


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the tests marked `long`")


def pytest_configure() -> None:
    # Set before collection, so that fixtures of any scope and every child process have it.
    os.environ.update(environment())
    if os.environ.get("LC_ROS_REQUIRE_ROS") == "1":
        try:
            importlib.import_module("rclpy")
            importlib.import_module("lc_ros.msg").LCMessage.__import_type_support__()
        except ImportError as error:
            raise pytest.UsageError(f"the ROS tests must run here, but ROS or the build is missing: {error}") from error


def named_paths(config):
    return {Path(argument.partition("::")[0]).resolve() for argument in config.args}


def pytest_collection_modifyitems(config, items):
    """A long test runs with --long, or if the command names its file."""
    if not config.getoption("long"):
        named = named_paths(config)
        left_out = {item for item in items if item.get_closest_marker("long") and file_of(item) not in named}
        config.hook.pytest_deselected(items=list(left_out))
        items[:] = [item for item in items if item not in left_out]


def file_of(item):
    return Path(item.module.__file__).resolve()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """None for one file. Else one more than there are cores, because tests of real nodes spend time waiting."""
    paths = named_paths(config)
    if config.getoption("capture") == "no" or (len(paths) == 1 and paths.pop().is_file()):
        return 0
    return min(len(os.sched_getaffinity(0)) + 1, MOST_WORKERS)


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """Published models and layouts, kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the published data sets are not in {folder}")
    return folder


@pytest.fixture(scope="session")
def domains(pytestconfig):
    """This worker's share of the DDS domains, in turn. The domain also decides a node's ports."""
    worker = getattr(pytestconfig, "workerinput", {"workerid": "gw0", "workercount": 1})
    return itertools.cycle(DOMAINS[int(worker["workerid"].removeprefix("gw")) :: worker["workercount"]])


@pytest.fixture(autouse=True)
def own_domain(monkeypatch, domains):
    domain = str(next(domains))
    for name in ("ROS_DOMAIN_ID", "GZ_PARTITION", "IGN_PARTITION"):
        monkeypatch.setenv(name, domain)


@pytest.fixture
def supervisor():
    """Each process that is still running when the test ends must then stop cleanly."""
    with Supervisor() as running:
        yield running
        alive = {name for name, child in running.children.items() if child.poll() is None}
    statuses = {name: child.returncode for name, child in running.children.items() if name in alive}
    assert set(statuses.values()) <= {0, -signal.SIGTERM}, statuses  # the second, if Python had hardly started


@pytest.fixture
def probe(own_domain):
    from support.ros import Probe

    running = Probe()
    yield running
    running.close()
