"""The commands that start or watch real nodes."""

import signal
import subprocess

import pytest

pytest.importorskip("lc_ros.msg")

from geometry_msgs.msg import PoseWithCovarianceStamped
from visualization_msgs.msg import MarkerArray

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from lc_ros.ros import qos
from support import oracle
from support.marks import few_quick
from support.ros import PAPER, PATIENCE, WAREHOUSE, lc_node, lc_ros, lc_ros_json, matches

pytestmark = pytest.mark.ros


def test_sim_once_prints_the_oracles_beliefs(tmp_path):
    (tmp_path / "seen.yaml").write_text("r0c2: {reading: blocked}")
    result = lc_ros_json("sim", WAREHOUSE, "--once", "--processes", 1, "--evidence", tmp_path / "seen.yaml")
    assert set(result["status"].values()) == {"exact"}
    assert matches(result["beliefs"], oracle.factors(load_model(WAREHOUSE), {"r0c2": Evidence(reading="blocked")}))


@pytest.mark.long
def test_tables_too_large_to_compute_between_heartbeats(tmp_path):
    path = tmp_path / "dense.yaml"
    links = [[f"k{a}", f"k{b}"] for a in range(17) for b in range(a)]
    robots = {f"k{a}": {"prior": [1, 1 + a / 9]} for a in range(17)}
    path.write_text(
        f"version: 1\ndefaults: {{states: [a, b], link: {{ising: -0.2}}}}\nrobots: {robots}\nlinks: {links}"
    )
    result = lc_ros_json("sim", path, "--once", "--processes", 2, "--max-table", 2**17)
    assert matches(result["beliefs"], oracle.factors(load_model(path)))


@pytest.mark.parametrize("method", few_quick(["loopy", "conditioning", "trw"]))
def test_nodes_agree_with_solve_under_the_other_methods(method):
    result = lc_ros_json("sim", WAREHOUSE, "--once", "--processes", 2, "--method", method)
    expected = lc_ros_json("solve", WAREHOUSE, "--method", method)
    assert (result["status"], result["converged"]) == (expected["status"], True)
    for name, belief in expected["beliefs"].items():
        assert result["beliefs"][name] == pytest.approx(belief, abs=1e-4)


def test_nodes_take_different_channels():
    path = config_dir() / "channels.yaml"
    chosen, factors = lc_ros_json("sim", path, "--once", "--processes", 2)["map"], oracle.factors(load_model(path))
    assert oracle.weight(factors, chosen) == pytest.approx(oracle.best_weight(factors))


def test_sim_refuses_impossible_evidence_and_a_model_over_budget(tmp_path):
    (tmp_path / "clash.yaml").write_text(
        "version: 1\ndefaults: {states: [a, b], link: {table: [[0, 1], [1, 0]]}}\nrobots: [p, q]\nlinks: [[p, q]]\n"
        "evidence: {p: a, q: a}"
    )
    for arguments, complaint in (([tmp_path / "clash.yaml"], "impossible"), ([WAREHOUSE, "--max-table", 4], "budget")):
        result = lc_ros("sim", *arguments, "--once", "--json")
        assert (result.returncode, result.stdout) == (1, "")
        assert complaint in result.stderr


def test_watch_says_when_it_hears_nobody():
    result = lc_ros("watch", "--once", "--timeout", 0.5)
    assert result.returncode == 1
    assert "heard no lc_node" in result.stderr


def test_the_demo_shows_decisions_changing_and_what_to_type_next(monkeypatch):
    monkeypatch.setenv("LC_ROS_CALLED_AS", "a checkout/run")
    result = lc_ros("demo")
    assert result.returncode == 0, result.stderr
    assert "r0c1: proceed -> slow_down" in result.stdout
    assert "sense and move: 'a checkout/run' sim " in result.stdout


def test_the_demo_of_deliveries_shows_jams_beliefs_and_robots():
    result = lc_ros("demo", "deliveries", "--seconds", "12", "--seed", "81")  # jams beside where robots start
    assert result.returncode == 0, result.stderr
    assert "jam on n" in result.stdout and "now believed jammed: n" in result.stdout
    assert "[4] amr4" in result.stdout and "\x1b" not in result.stdout


def test_viewers_show_beliefs_the_tree_and_the_cutset(supervisor, probe):
    supervisor.start([lc_node(PAPER, ",".join(load_model(PAPER).variables))])
    viewers = [
        subprocess.Popen(["lc_ros", *words], stdout=subprocess.PIPE, text=True)
        for words in (["markers", PAPER], ["watch"])
    ]
    try:
        arrays = []
        probe.node.create_subscription(MarkerArray, "/lc/markers", arrays.append, qos.LATCHED)

        def drawn():
            markers = arrays[-1].markers if arrays else []
            return [
                sum(len(m.points) // 2 or 1 for m in markers if m.ns == ns)
                for ns in ("beliefs", "tree", "links", "cutset")
            ]

        probe.wait(lambda: drawn() == [9, 8, 4, 3])

        def place_of_n5():
            label = next(m for m in arrays[-1].markers if m.text.startswith("n5"))
            return label.pose.position.x

        fixes, fix = probe.publisher(PoseWithCovarianceStamped, "/n5/amcl_pose"), PoseWithCovarianceStamped()
        for fix.header.stamp.sec, fix.pose.pose.position.x in ((1000, 70.0), (1, 80.0)):  # the clock jumps back
            probe.wait(lambda: place_of_n5() == fix.pose.pose.position.x, lambda: fixes.publish(fix))
        line = next(line for line in viewers[1].stdout if " n5 " in line and "[exact]" in line)
        assert line.rstrip().isprintable()
    finally:
        for viewer in viewers:
            viewer.send_signal(signal.SIGINT)
    assert [viewer.wait(PATIENCE) for viewer in viewers] == [0, 0]
