"""For tests in the lab: skipping where it cannot run, and waiting for the oracle's beliefs."""

from contextlib import contextmanager

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.variable import Evidence
from support import oracle
from support.cases import Skipped
from support.lab import fleet as fleets
from support.ros import PATIENCE


@contextmanager
def skipping():
    try:
        yield
    except Skipped as reason:
        pytest.skip(str(reason))


@contextmanager
def lab(path, robots=None):
    with skipping(), fleets.lab(path, robots) as fleet:
        yield fleet


def observe(fleet, robot, **fields):
    fleet.observe(robot, **fields)
    return {robot: Evidence(**fields)}


def await_exact(fleet, evidence, *parts):
    """Until each part, or the whole fleet, is exact for itself."""
    model, wanted = load_model(fleet.path), {}
    for part in parts or [fleet.robots]:
        marginals, _ = oracle.enumerate_marginals(oracle.factors(model, evidence, part))
        wanted |= {robot: (len(part), marginal) for robot, marginal in marginals.items()}

    def is_right(robot):
        belief, (count, marginal) = fleet.belief(robot), wanted[robot]
        exact = belief.status == "exact" and belief.settled and belief.robots == count
        return exact and np.allclose(belief.probabilities, marginal, rtol=0, atol=1e-9)

    assert fleet.run(PATIENCE, until=lambda: all(map(is_right, wanted))), {
        robot: fleet.belief(robot) for robot in wanted if not is_right(robot)
    }
