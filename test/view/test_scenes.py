"""The demo's view of deliveries, from scenes made by hand."""

import io
from dataclasses import replace

import pytest
from rich.console import Console

from lc_ros.cli.main import main
from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.view import scene_text
from lc_ros.view.scene import Carrier, Scene, events

FLOOR = load_model(config_dir() / "deliveries.yaml").floor


def along(*nodes):
    return tuple(FLOOR.nodes[f"n{node}"].position for node in nodes)


def scene(route=(0, 1, 2, 3, 10), deliveries=0, chance=0.1, jammed=()):
    robots = {
        "amr1": Carrier(position=(2.0, -0.4), route=along(*route), deliveries=deliveries),
        "amr2": Carrier(position=(37.0, 25.0)),
    }
    return Scene(seconds=75, robots=robots, chances={"n1_n2": chance}, jammed=frozenset(jammed))


def console(width=80, height=24, **options):
    return Console(file=io.StringIO(), width=width, height=height, color_system=None, **options)


def drawn(scene, width=80, height=24):
    out = console(width, height)
    out.print(scene_text.view(FLOOR, scene, ["long news " * 30] * 4, width, height))
    return out.file.getvalue().splitlines()


def test_events_tell_of_a_jam_the_belief_a_detour_and_the_clearing():
    jam = {"chance": 0.9, "jammed": ["n1_n2"]}
    story = [
        (scene(jammed=["n1_n2"]), ["jam on n1_n2"]),
        (scene(**jam), ["now believed jammed: n1_n2"]),
        (scene((0, 1, 8, 9, 10), **jam), ["amr1 takes a detour round n1_n2"]),
        (scene((8, 9, 10), **jam), []),
        (scene((10, 9, 2, 1), 1, **jam), ["amr1 delivers load 1"]),
        (scene((2, 1), 1, **jam), []),
        (scene((), 1), ["jam gone from n1_n2", "now believed clear: n1_n2"]),
    ]
    before = scene()
    for after, told in story:
        assert list(events(FLOOR, before, after)) == told
        before = after


def test_a_lane_that_a_robot_has_left_behind_is_not_one_that_it_avoids():
    assert not list(events(FLOOR, scene((1, 2, 3, 10), chance=0.9), scene((2, 9, 10), chance=0.9)))


def test_the_map_shows_robots_routes_beliefs_and_jams_without_colour():
    lines = drawn(scene(chance=0.9, jammed=["n1_n2"]))
    assert lines[0] == "1:15  0 delivered, 1 of 54 lanes jammed"
    assert lines[1].split()[0].endswith("--[2]")
    assert lines[17].split() == ["+-[1]>>>>###90%##>>>>>>>>>>^-------+--------+-------+"]
    assert "(1)" in lines[13]


@pytest.mark.parametrize("size", [(80, 24), (100, 24), (80, 60), (200, 50), (50, 14), (20, 9)])
def test_the_view_fits_the_terminal(size):
    lines = drawn(scene(chance=1.0, jammed=FLOOR.lanes), *size)
    assert len(lines) < size[1] and max(map(len, lines)) <= size[0]
    assert all(mark in "".join(lines) for mark in ("[1]", "[2]"))


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_pipe_gets_each_event_once_and_then_the_floor(is_terminal):
    out = console(force_terminal=is_terminal, _environ={"TERM": "xterm"})
    with scene_text.following(FLOOR, out) as show:
        for seconds in (1, 2):
            show(replace(scene(jammed=["n1_n2"]), seconds=seconds))
    text = out.file.getvalue()
    assert "0:01  jam on n1_n2" in text and "0:02  0 delivered" in text
    assert ("\x1b" in text, text.count("jam on") > 1) == (is_terminal, is_terminal)


def test_an_unknown_demo_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["demo", "delivery"])
    assert "deliveries" in capsys.readouterr().err
