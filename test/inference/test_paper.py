"""The paper's worked example, and published answers."""

import itertools
import math

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.inference.equations import Equations
from lc_ros.inference.solver import Engine
from lc_ros.inference.table import Table
from lc_ros.model.examples import config_dir
from lc_ros.protocol.per_variable.matrices import read_matrix
from lc_ros.protocol.wire import Inference
from support import oracle

PAPER = load_model(config_dir() / "paper_3x3.yaml")


def test_the_example_has_the_papers_relevant_sets():
    plan = Engine(PAPER).plan
    assert plan.cutset == ["n4", "n6", "n8"]
    assert plan.relevant("n1", "n2") == {"n4", "n8"}
    assert plan.relevant("n2", "n5") == {"n4", "n6", "n8"}
    assert plan.relevant("n2", "n3") == {"n6", "n8"}
    assert plan.relevant_at("n5") == {"n4", "n6", "n8"}


def test_columns_in_any_ordering_give_the_same_belief():
    plan = Engine(PAPER).plan
    phi, stations = {}, {}
    for name, robot in PAPER.variables.items():
        entry = PAPER.entry(name)
        stations[name] = Equations(
            plan, name, {other: entry.log_table(other, robot.states) for other in entry.neighbours}
        )
        phi[name] = Table.from_logs([name], robot.log_potential(entry.evidence))

    def inbox(name, without=None):
        others = [other for other in plan.neighbours[name] if other != without]
        return {other: stations[other].message(name, phi[other], inbox(other, name)) for other in others}

    received, (marginals, _) = inbox("n2"), oracle.enumerate_marginals(oracle.factors(PAPER))
    sent = received["n5"]
    assert set(sent.names) == {"n2", "n4", "n6", "n8"}
    for order in itertools.permutations(range(4)):
        names, data = [sent.names[axis] for axis in order], sent.values.transpose(order).ravel()
        received["n5"] = read_matrix(Inference("", names, [2] * 4, data, sent.log_scale), plan, "n5", "n2")
        belief, _ = stations["n2"].belief(phi["n2"], received, {}).normalised()
        np.testing.assert_allclose(belief, marginals["n2"], rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["Grids_12", "ObjectDetection_11", "Segmentation_11"])
def test_published_marginals_and_z(name, shared_data):
    path = shared_data / "uai" / f"{name}.uai"
    solution = Engine(load_model(path)).solve()
    ours = [number for belief in solution.beliefs.values() for number in (len(belief), *belief)]
    published = path.with_suffix(".uai.MAR").read_text().split()[2:]
    np.testing.assert_allclose(ours, list(map(float, published)), rtol=0, atol=1e-6)
    log10_z = float(path.with_suffix(".uai.PR").read_text().split()[1])
    assert solution.log_z / math.log(10) == pytest.approx(log10_z, rel=5e-6)
