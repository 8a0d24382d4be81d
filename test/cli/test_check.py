"""`lc_ros check`."""

import json

import pytest

from lc_ros.cli.main import main
from lc_ros.model.examples import config_dir
from support.models import EXAMPLES

WAREHOUSE, ONE_ROBOT = (config_dir() / f"{name}.yaml" for name in ("warehouse", "one_robot"))
HEAD = "version: 1\ndefaults: {states: [x, y], link: {ising: 0.5}}\n"


@pytest.fixture
def check(capsys, tmp_path, monkeypatch):
    """The JSON object and the text, which must agree on the status and on stderr. Keywords are files to write."""
    monkeypatch.chdir(tmp_path)

    def check(*words, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.yaml").write_text(text)
        command = ["check", *(f"{name}.yaml" for name in files), *map(str, words)]
        status, (text, errors) = main(command), capsys.readouterr()
        assert main([*command, "--json"]) == status
        result = json.loads(capsys.readouterr().out)
        assert status == (0 if result["ok"] else 1)
        said = [f"warning: {warning}" for warning in result["warnings"]] + result["problems"]
        assert errors.splitlines() == [f"lc_ros: {line}" for line in said]
        return result, text

    return check


def own(robot, link, states="[x, y]", more=""):
    return f"version: 1\nrobots: {{{robot}: {{states: {states}}}}}\nlinks: [{link}]\n{more}"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_pass(check, path):
    result, text = check(path)
    assert (result["ok"], text.splitlines()[-1]) == (True, "0 warnings, 0 problems")


def test_what_was_read(check, tmp_path):
    (tmp_path / "floor.csv").write_text("Zone,Robot ID,x (mm),y (mm)\nn,amr-1,0,0\nn,b,3000,0\ns,B,90000,0\n")
    result, text = check(fleet=HEAD + "layout: {file: floor.csv, range: 5}")
    assert result["files"]["fleet.yaml"] == {
        "robots": ["amr_1", "b", "B"],
        "links": [["amr_1", "b"]],
        "layout": {
            "file": "floor.csv",
            "format": "positions",
            "columns": ["Robot ID", "x (mm)", "y (mm)"],
            "unit": "mm",
        },
        "spellings": {"amr-1": "amr_1"},
    }
    assert (result["parts"], result["fits"], len(result["warnings"])) == ([["amr_1", "b"], ["B"]], True, 1)
    for words in ("3 robots, 1 link, 2 connected parts", "unit: mm", "'amr-1' as amr_1", "without a link: B"):
        assert words in text


def test_the_budget(check):
    result, text = check(WAREHOUSE, "--max-table", 4)
    assert (result["ok"], result["fits"]) == (False, False)
    assert "over a robot's budget of 4" in text
    result, text = check(WAREHOUSE, "--max-table", 4, "--method", "bounded")
    assert (result["ok"], result["fits"]) == (True, True)
    assert "beliefs are approximate" in text


def test_the_smallest_budget_holds_for_a_loop_that_no_single_file_shows(check):
    files = {
        name: HEAD + f"robots: [{name}]\nlinks: {[[name, other] for other in 'abc' if other != name]}\n"
        for name in "abc"
    }
    assert check(**files)[0]["fits"]
    assert check(**files | {"c": files["c"] + "inference: {max_table: 2}"})[0]["fits"] is False


def test_one_robots_file_alone_and_in_its_fleet(check):
    result, _ = check(ONE_ROBOT)
    assert (result["undescribed"], result["fits"]) == (["r0c1", "r1c0", "r1c2", "r2c1"], None)
    assert check(WAREHOUSE, ONE_ROBOT)[0]["ok"]
    result, _ = check(WAREHOUSE, changed=ONE_ROBOT.read_text().replace("0.8", "0.7"))
    assert [found["robots"] for found in result["disagreements"]] == [["r1c1", "r1c2"]]


TABLE = "{between: [a, b], table: [[1, 2], [3, 4]]}"
ISING = "{between: [a, b], ising: 0.5}"
MOVING = "mobility: {range: 3}\ndefaults: {link: {ising: %s}}"


@pytest.mark.parametrize(
    ("a", "b", "kind", "words"),
    [
        (own("a", ISING), own("b", ISING, "[y, x]"), None, ""),
        (own("a", TABLE), own("b", "{between: [b, a], table: [[1, 3], [2, 4]]}"), None, ""),
        (own("a", ISING), own("b", ISING, more="inference: {method: bounded}"), None, ""),
        (own("a", "", more=MOVING % 1), own("b", "", more=MOVING % 1), None, ""),
        (own("a", ISING), own("b", ISING.replace("0.5", "0.6")), "potential_mismatch", "ising 0.6, against ising 0.5"),
        (own("a", TABLE), own("b", TABLE.replace("a, b", "b, a")), "potential_mismatch", "a row per state of b"),
        (own("a", "", more=MOVING % 1), own("b", "", more=MOVING % 2), "potential_mismatch", "ising 2"),
        (own("a", ISING), own("b", ISING, "[X, Y]"), "states_mismatch", "['X', 'Y']"),
        (own("a", ISING.replace("ising", "potts"), "[x, y, z]"), own("b", ISING), "states_mismatch", "it says of a"),
        (own("a", ISING), own("b", ISING, more="inference: {joint: true}"), "method_mismatch", "local+joint"),
        (own("a", ISING), own("b", ISING.replace("[a", "[A")), "not_a_neighbour", "does not link it to a"),
    ],
    ids=lambda _: "",
)
def test_two_ends_of_a_link(check, a, b, kind, words):
    result, _ = check(first=a, second=b)
    assert [found["kind"] for found in result["disagreements"]] == ([kind] if kind else [])
    assert len(result["problems"]) == bool(kind)
    assert words in "".join(result["problems"])


def test_files_that_also_describe_their_neighbours(check):
    left, right = (HEAD + f"robots: [{a}, {b}]\nlinks: [[{a}, {b}]]" for a, b in ("ab", "bc"))
    middle = HEAD + "robots: [a, b, c]\nlinks: [[a, b], [b, c]]"
    assert check(a=left, b=middle, c=right)[0]["ok"]
    assert check(left=left, middle=middle, right=right)[0]["ok"]
    assert not check(left=left.replace("0.5", "1"), middle=middle, right=right)[0]["ok"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("robots: [a]\ninference: {method: clustering}", "robots cannot run clustering"),
        (f"robots: {[f'r{n}' for n in range(66)]}\nlinks: {[['r0', f'r{n}'] for n in range(1, 66)]}", "65 neighbours"),
        ("robots: {a: {prior: [1, 0]}}\nevidence: {a: y}", "impossible evidence"),
        ("grid: {rows: 2, columns: 2}\ninference: {method: loopy, insist_on_exact: true}", "insist_on_exact needs"),
    ],
    ids=lambda _: "",
)
def test_a_model_that_loads_and_cannot_run(check, text, problem):
    [found] = check(fleet=HEAD + text)[0]["problems"]
    assert problem in found


def test_every_bad_file_is_named_and_the_rest_are_checked(check):
    result, _ = check("nowhere.yaml", WAREHOUSE, broken="version: 9")
    assert [problem.partition(":")[0] for problem in result["problems"]] == ["broken.yaml", "nowhere.yaml"]
    assert result["robots"] == 12
    assert check("nowhere.yaml")[1] == ""


def test_two_files_for_one_robot(check):
    [warning] = check(first=own("a", ISING), second=own("a", ISING))[0]["warnings"]
    assert "each taken for the own file of a" in warning


def test_the_files_that_split_writes_agree(check, capsys, tmp_path):
    assert main(["split", str(WAREHOUSE), "--out", str(tmp_path / "own")]) == 0
    capsys.readouterr()
    result, _ = check(*tmp_path.glob("own/*.yaml"))
    assert (result["ok"], result["robots"], result["links"], result["fits"]) == (True, 12, 17, True)


@pytest.mark.parametrize("robots", ["", "robots: [a, b, c]"])
def test_two_files_for_one_moving_fleet(check, robots):
    text = HEAD + "mobility: {range: 3}\n" + robots
    assert check(old=text, new=text)[0]["ok"]
    [found] = check(old=text, new=text.replace("0.5", "1"))[0]["disagreements"]
    assert found["kind"] == "potential_mismatch"


def test_a_flood_of_problems_is_cut_short(capsys, tmp_path):
    (tmp_path / "other.yaml").write_text(WAREHOUSE.read_text().replace("ising: 0.", "ising: 1."))
    assert main(["check", str(WAREHOUSE), str(tmp_path / "other.yaml")]) == 1
    assert capsys.readouterr().err.splitlines()[30:] == ["lc_ros: and 4 more; --json lists them all"]
