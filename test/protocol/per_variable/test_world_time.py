"""Evidence ages by the time of the robot's world, which may be a simulation's."""

import math

import networkx as nx
import pytest

from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed
from lc_ros.protocol.per_variable.core import Core
from lc_ros.protocol.timing import Timing
from support.cases import spin_glass


@pytest.mark.parametrize(
    ("lifetime", "world_times", "kept"),
    [
        (5, [100, 104.9], True),
        (5, [100, 105.1], False),
        (5, [100] * 20, True),  # paused
        (5, [0, 0, 100, 104], True),  # observed before the first /clock
        (5, [100, 104, 103.5, 104.5], True),  # a little backwards is jitter
        (5, [100, 2], False),  # reset
        (math.inf, [100, 2, 1000], True),
    ],
)
def test_evidence_follows_the_worlds_clock(lifetime, world_times, kept):
    core = Core(spin_glass(nx.empty_graph(1), 0).entry("n0"), incarnation=1, timing=Timing(), now=0.0)
    core.step(Observed(Evidence(state="up"), lifetime=lifetime, id=7), 0.0, world_times[0])
    for second, world_time in enumerate([*world_times, *world_times[-1:] * 3], start=1):
        for job in core.step(None, second, world_time).jobs:
            job.run()
    belief = core.agent.belief
    assert (belief.status, belief.evidence_id, belief.probabilities[0] == 0) == ("exact", 7 * kept, kept)
