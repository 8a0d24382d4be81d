"""The commands that need no ROS."""

import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from lc_ros.cli.main import COMMANDS, main
from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.model.model import METHODS
from lc_ros.model.variable import Evidence
from lc_ros.model.version import PACKAGE_VERSION
from lc_ros.nodes import EXECUTABLES
from lc_ros.protocol.belief import Report
from lc_ros.view import terminal
from support import oracle

WAREHOUSE, PAPER, CHANNELS = (str(config_dir() / f"{name}.yaml") for name in ("warehouse", "paper_3x3", "channels"))
CHAIN = "MARKOV\n3\n2 2 3\n2\n2 0 1\n2 1 2\n4\n0 1 2 0\n6\n1 2 3 4 5 6\n"


@pytest.fixture
def run(capsys):
    def command(*words, status=0):
        assert main(list(map(str, words))) == status
        out, err = capsys.readouterr()
        if status:
            assert (out, len(err.splitlines())) == ("", 1)
            return err
        return json.loads(out) if "--json" in words else out

    return command


def test_solve_prints_the_contracts_object(run, tmp_path):
    (tmp_path / "seen.yaml").write_text("r1c1: blocked")
    result = run("solve", WAREHOUSE, "--evidence", tmp_path / "seen.yaml", "--json")
    factors = oracle.factors(load_model(WAREHOUSE), {"r1c1": Evidence(reading="blocked")})
    oracle.assert_exact(result["beliefs"], factors)
    assert result["log_z"] == pytest.approx(oracle.enumerate_marginals(factors)[1])
    assert set(result["status"].values()) == {"exact"}
    assert result["seconds"] > 0
    assert result["decisions"]["r1c1"] == "reroute"
    assert "r0c0   clear=0.780  congested=0.220  proceed" in run("solve", WAREHOUSE)


def test_uai_evidence_and_impossible_evidence(run, tmp_path):
    model, evidence = tmp_path / "chain.uai", tmp_path / "chain.evid"
    model.write_text(CHAIN)
    evidence.write_text("1 2 0")
    assert run("solve", model, "--evidence", evidence, "--json")["beliefs"]["x0"] == pytest.approx([2 / 3, 1 / 3])
    evidence.write_text("2 0 0 1 0")
    assert "impossible evidence" in run("solve", model, "--evidence", evidence, "--json", status=1)


def test_refusals_are_one_line(run, tmp_path):
    assert "nowhere.yaml" in run("solve", tmp_path / "nowhere.yaml", status=1)
    assert "over the budget of 4" in run("solve", WAREHOUSE, "--max-table", 4, status=1)
    assert ".png" in run("plan", WAREHOUSE, "--plot", tmp_path / "picture.doc", status=1)
    assert "not a namespace" in run("policy", WAREHOUSE, "--namespace", "a-b", status=1)


def test_the_joint_assignment_avoids_the_clash_of_likeliest_states(run):
    result, model = run("solve", CHANNELS, "--map", "--json"), load_model(CHANNELS)
    likeliest = {name: belief.index(max(belief)) for name, belief in result["beliefs"].items()}
    assert any(likeliest[a] == likeliest[b] for a, b in model.links)
    assert all(result["map"][a] != result["map"][b] for a, b in model.links)


def test_a_stored_plan_is_used_again(run, tmp_path):
    stored = run("plan", WAREHOUSE, "--minimize", "table", "--json")
    assert (stored["version"], len(stored["tree"]), len(stored["cuts"])) == (1, 11, 6)
    assert stored["largest_table"] <= 16
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    again = run("plan", WAREHOUSE, "--plan", tmp_path / "plan.json", "--json")
    assert again["relevant"] == stored["relevant"]
    assert run("plan", WAREHOUSE, "--json")["hops"] < stored["hops"]


def test_plan_reports_a_size_that_could_never_be_allocated(run, tmp_path):
    (tmp_path / "big.yaml").write_text(
        "version: 1\ngrid: {rows: 40, columns: 40}\ndefaults: {states: [a, b], link: {ising: 1}}"
    )
    assert run("plan", tmp_path / "big.yaml", "--minimize", "table", "--json")["largest_table"] <= 2**41
    assert "TiB" in run("solve", tmp_path / "big.yaml", status=1)


def test_compare_covers_every_method_and_marks_those_over_budget(run):
    rows = run("compare", WAREHOUSE, "--max-table", 8, "--json")["methods"]
    assert list(rows) == list(METHODS)
    assert (rows["conditioning"]["status"], rows["conditioning"]["mean_error"]) == ("over budget", None)
    assert rows["conditioning"]["largest_table"] > 8
    assert rows["bounded"]["mean_error"] < rows["loopy"]["mean_error"]
    assert "over budget" in run("compare", WAREHOUSE, "--max-table", 8)


@pytest.mark.parametrize("command", ["solve", "plan"])
def test_plots(run, tmp_path, command):
    (tmp_path / "chain.uai").write_text(CHAIN)
    run(command, PAPER, "--plot", tmp_path / "a.svg")
    run(command, tmp_path / "chain.uai", "--plot", tmp_path / "b.png")
    assert "loop cutset" in (tmp_path / "a.svg").read_text()
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


def test_imported_names_are_shown_in_their_new_spelling(capsys, tmp_path):
    (tmp_path / "links.txt").write_text("amr-07 amr-08\namr-08 amr-09\n")
    (tmp_path / "m.yaml").write_text(
        "version: 1\nlayout: {file: links.txt}\ndefaults: {states: [a, b], link: {potts: 1}}"
    )
    assert main(["solve", str(tmp_path / "m.yaml")]) == 0
    assert "'amr-07' as amr_07" in capsys.readouterr().err


@pytest.mark.parametrize("robot", ["r0c0", "other"])
def test_names_stay_plain_text_in_the_terminal(capsys, robot):
    report = Report(robot, ["[/]", "[red]:fire:"], [0.25, 0.75], "exact", "\x1b[2Jgo")
    terminal.console().print(terminal.view([report], 200))
    out = capsys.readouterr().out
    assert "[red]:fire:" in out
    assert "?[2Jgo" in out


def test_plan_leads_with_its_summary(run):
    lines = run("plan", WAREHOUSE).splitlines()
    assert lines[0].startswith("12 robots, 17 links")
    assert [line.partition(":")[0] for line in lines[1:]] == ["largest table", "longest path", "tree", "cuts"]


@pytest.mark.parametrize(("command", "variables"), [("plan", "nodes"), ("solve", "lanes")])
def test_a_plot_shows_the_floor(tmp_path, command, variables):
    level = "{lanes: [[0, 1, {}]], vertices: [[0, 0, {lift: up}], [3, 0, {}]]}"
    (tmp_path / "nav.yaml").write_text(f"levels: {{cellar: {level}, attic: {level}}}")
    layout = f"layout: {{file: nav.yaml, variables: {variables}}}"
    (tmp_path / "m.yaml").write_text(f"version: 1\ndefaults: {{states: [a, b], link: {{ising: 1}}}}\n{layout}")
    assert main([command, str(tmp_path / "m.yaml"), "--plot", str(tmp_path / "floor.svg")]) == 0
    assert all(f"<!-- {text} -->" in (tmp_path / "floor.svg").read_text() for text in ("one way", "attic", "x (m)"))


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS), ["demo", "deliveries"]])
def test_every_command_prints_the_version_of_the_package(words, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*words, "--version"])
    package = ElementTree.parse(Path(__file__).parents[2] / "package.xml")
    assert capsys.readouterr().out == f"lc_ros {package.findtext('version')}\n"


@pytest.mark.parametrize("name", EXECUTABLES)
def test_every_node_prints_the_version(name):
    said = subprocess.check_output([sys.executable, "-m", "lc_ros.nodes.main", name, "--version"], text=True)
    assert said == f"lc_ros {PACKAGE_VERSION}\n"
