"""What all views share: the state that they show as bad, and the map under the floor."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros import api
from lc_ros.inference.solver import Engine
from lc_ros.model.examples import config_dir
from lc_ros.protocol.belief import Belief, Report
from lc_ros.view import plot, scene_text, terminal
from lc_ros.view.scene import Scene
from lc_ros.view.walls import wall_points

STATES = ["clear", "slow", "jam"]
REPORT = Report(name="r0c0", states=STATES, probabilities=[0.9, 0.06, 0.04], status="exact", action="go")


@pytest.fixture(scope="module")
def mapped():
    return api.load(config_dir() / "deliveries.yaml")


def test_the_terminal_and_a_picture_show_the_last_state(capsys):
    terminal.console().print(terminal.view([REPORT], 200))
    assert "jam   4%" in capsys.readouterr().out
    graph = nx.empty_graph(["a", "b"])
    graph.nodes["b"]["states"] = STATES[::-1]
    beliefs = dict.fromkeys("ab", np.array(REPORT.probabilities))
    chances, _, label = plot.belief_colours(api.from_networkx(graph, states=STATES), beliefs)
    assert (chances, label) == ([0.04, 0.9], "P(jam)")
    graph.nodes["b"]["states"] = ["red", "green", "blue"]
    chances, _, label = plot.belief_colours(api.from_networkx(graph, states=STATES), beliefs)
    assert (chances, label) == ([0.9, 0.9], "P(likeliest state)")


@pytest.mark.parametrize(("robots", "note"), [(1, "exact, for 1 robot "), (5, "exact, for 5 robots ")])
def test_an_incomplete_belief_says_how_many_robots_it_is_for(robots, note, capsys):
    belief = Belief(robot="r0c0", probabilities=REPORT.probabilities, robots=robots, converged=True, settled=True)
    terminal.console().print(terminal.view([REPORT._replace(belief=belief)], 200))
    assert note in capsys.readouterr().out


def test_markers_show_the_last_state_and_the_walls(mapped):
    pytest.importorskip("lc_ros.msg")
    from lc_ros.view import markers

    assert "jam=0.04" in "".join(marker.text for marker in markers.robot_markers([REPORT], {"r0c0": (0.0, 0.0)}))
    drawn = {marker.ns: marker.points for marker in markers.Backdrop(mapped).draw({})}
    assert [(point.x, point.y) for point in drawn["walls"]] == wall_points(mapped)


def test_walls_are_few_and_stand_clear_of_the_lanes(mapped):
    walls = wall_points(mapped)
    assert 400 < len(walls) <= 2000
    assert min(mapped.nearest(point)[1] for point in walls) > 0.5


@pytest.mark.parametrize("has_map", [False, True])
def test_a_picture_and_the_demo_draw_the_map_if_there_is_one(mapped, has_map, tmp_path, capsys):
    model = mapped if has_map else replace(mapped, floor_map=None)
    plot.draw(str(tmp_path / "floor.svg"), model, Engine(model).plan)
    assert (tmp_path / "floor.svg").read_text().count("<image") == 1 + has_map  # the other is the colour bar
    scene = Scene(seconds=0, robots={}, chances={}, jammed=frozenset())
    terminal.console().print(scene_text.view(model.floor, scene, [], 80, 24, wall_points(model)))
    assert ("..." in capsys.readouterr().out) == has_map
