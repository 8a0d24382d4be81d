"""The commands that need no ROS, for a model with a `fleet`."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from lc_ros.cli.main import main
from lc_ros.formats.load import load_model
from lc_ros.protocol.belief import Places, Report
from lc_ros.view import terminal
from support import oracle

HALL = """version: 1
fleet: [ann, bob, cy]
defaults: {states: [clear, jam], base_rate: [0.8, 0.2], link: {ising: 0.5}}
places: [dock, aisle, gate]
links: [[dock, aisle], [aisle, gate]]
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("hall.yaml").write_text(HALL)

    def run(words, status=0):
        assert main(words.split()) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in words else out + err

    return run


def test_solve_and_plan_speak_of_places(run):
    Path("seen.yaml").write_text(HALL.replace("base_rate", "prior") + "evidence: {dock: jam}")
    marginals, _ = oracle.enumerate_marginals(oracle.factors(load_model("seen.yaml")))
    assert run("solve seen.yaml --json")["beliefs"] == {name: pytest.approx(p) for name, p in marginals.items()}
    assert run("solve hall.yaml").startswith("place ")
    assert run("plan hall.yaml").startswith("3 places, 2 links")
    assert "Wi-Fi" not in run("plan hall.yaml")


def test_a_fleets_plan_may_leave_the_links_and_that_of_robots_may_not(run):
    grid = "version: 1\ngrid: {rows: 6, columns: 6}\ndefaults: {states: [clear, jam], link: {ising: 0.5}}\n"
    Path("robots.yaml").write_text(grid)
    Path("fleet.yaml").write_text(grid + "fleet: [ann]")
    plan = run("plan fleet.yaml --json")
    Path("plan.json").write_text(json.dumps(plan))
    assert plan["bridges"] and len(plan["tree"]) + len(plan["cuts"]) == 60
    again = run("plan fleet.yaml --plan plan.json --json")
    assert [sorted(again[key]) for key in ("bridges", "cuts")] == [sorted(plan[key]) for key in ("bridges", "cuts")]
    solved = run("solve robots.yaml --plan plan.json --json")
    assert (solved["largest_table"], solved["log_z"]) == (128, pytest.approx(run("solve robots.yaml --json")["log_z"]))
    for robots in (run("plan robots.yaml --json"), run("plan robots.yaml --plan plan.json --json")):
        assert (len(robots["tree"]), robots["bridges"]) == (35, [])
    assert "in one process, as in `solve`, 128 entries" in run("plan robots.yaml --plan plan.json")
    Path("plan.json").write_text(json.dumps(plan | {"bridges": [["r0c0", "nobody"]]}))
    assert "nobody" in run("solve fleet.yaml --plan plan.json", status=1)


def test_files_that_differ_only_in_order_or_sensors_hold_one_map(run):
    other = HALL.replace("dock, aisle, gate", "gate, dock, aisle").replace("link: {", "sensor: {seen: [1, 1]}, link: {")
    Path("other.yaml").write_text(other.replace("cy]", "dee]"))
    result = run("check hall.yaml other.yaml --json")
    assert (result["robots"], result["places"], len(set(result["maps"].values())), result["fits"]) == (4, 3, 1, True)
    assert "fleet: 3 robots, 3 places, 2 links, 1 connected part" in run("check hall.yaml")


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("gate", "door", "different maps, so their robots would share no observations: only one has the place door"),
        ("0.8, 0.2", "0.7, 0.3", "dock differs in"),
        ("0.5", "0.6", "the link dock-aisle differs"),
        ("[aisle, gate]]", "[aisle, gate], [gate, dock]]", "the link gate-dock differs, or only one has it"),
        ("places:", "inference: {max_table: 1}\nplaces:", "other.yaml: "),
        ("fleet: [ann, bob, cy]\ndefaults", "defaults", "other.yaml has no `fleet`"),
    ],
)
def test_check_names_what_keeps_robots_apart(run, old, new, problem):
    text = HALL.replace(old, new)
    Path("other.yaml").write_text(text if "fleet" in text else text.replace("places", "robots"))
    assert problem in run("check hall.yaml other.yaml", status=1)


def test_every_member_is_a_peer_of_every_other(run):
    Path("at.yaml").write_text("ann: 192.0.2.1\nBob: 192.0.2.2\ncy: 192.0.2.3")
    run("peers hall.yaml at.yaml --out out --fast-dds 2")
    peers = ElementTree.parse("out/bob.xml").findall(".//{*}initialPeersList//{*}address")
    assert [peer.text for peer in peers] == ["127.0.0.1", "192.0.2.1", "192.0.2.3"]


@pytest.mark.parametrize(
    "words", ["split hall.yaml --out out", "world hall.yaml --out out", "policy hall.yaml --onboard"]
)
def test_what_makes_no_sense_for_a_fleet_is_refused(run, words):
    assert "`fleet`" in run(words, status=1)
    assert not Path("out").exists()


def test_the_terminal_shows_members_and_where_they_differ(capsys):
    def member(name, jam, **more):
        flat = {"places": ["dock", "gate"], "state_counts": [2, 2], "states": ["clear", "jam"] * 2}
        chances = [] if jam is None else [0.9, 0.1, 1 - jam, jam]
        places = Places(robot=name, probabilities=chances, observers=["ann", "cy"], silences=[0, 41], **flat, **more)
        return Report(name=name, states=[], probabilities=[], status="exact", action="stop", places=places)

    reports = [member("al", None), member("ann", 0.7, place="[red]\x1b"), member("bob", 0.2, other_maps=["dee"])]
    terminal.console().print(terminal.view(reports, 200))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[2] == "ann [red]? stop exact cy 41 s ago"
    assert "the map of dee differs" in lines[3]
    assert lines[6:8] == ["gate clear=0.300 jam=0.700 0.500", "dock clear=0.900 jam=0.100 0.000"]
    assert terminal.line(reports[2]).endswith("heard ann, cy  gate jam=0.200, dock jam=0.100")
