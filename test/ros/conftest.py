import itertools

import pytest

from lc_ros.launching.supervisor import Supervisor

DOMAINS = itertools.cycle(range(60, 100))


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
