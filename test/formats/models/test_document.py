"""Model files as people type them, and what they are told when one is wrong."""

import codecs
import tracemalloc

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model import limits
from lc_ros.model.errors import ModelError
from lc_ros.model.variable import Evidence

HEAD = "version: 1\ndefaults: {states: [clear, jammed], link: {ising: 1}}\n"
PAIR = HEAD + "robots: [a, b]\n"
TYPED = """version: 1
defaults:
  states: [frei, überfüllt]
  prior: {frei: 0.8, überfüllt: 0.001}
  link:
    ising: 0.5
grid: {rows: 2, columns: 2}
evidence: {r0c0: überfüllt}
"""


@pytest.mark.parametrize(
    "saved",
    [
        *(TYPED.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + TYPED.encode("utf-16-be"),
        TYPED.replace("\n", "\r\n"),
        TYPED.replace("\n", "\r"),
        TYPED.replace("\n", "  \n\n"),
        TYPED.replace("0.001", "1e-3").replace("0.5", "0,5"),
        TYPED.replace("rows", "Rows").replace("version", "VERSION").replace("r0c0: über", "R0C0: ÜBER"),
        TYPED.replace("ü", "u\u0308"),
        TYPED.replace("[frei, überfüllt]", "[überfüllt, frei]"),
        "Hall 3, north side\n\n" + TYPED,
        f"---\n{TYPED}---\n",
    ],
    ids=lambda _: "",
)
def test_the_way_it_is_saved_does_not_matter(load, meaning, saved):
    assert meaning(load(saved)) == meaning(load(TYPED))


@pytest.mark.parametrize("saved", [TYPED.encode() + b"# \xe9\n", TYPED.replace("überfüllt", "затор").encode("cp1251")])
def test_an_unclear_encoding_is_not_guessed(refusal, saved):
    assert "neither UTF-8 nor Western Windows text" in refusal(saved)


def test_a_legacy_code_page_is_read_as_western_and_says_so(warned, load, meaning):
    model, [warning] = warned(TYPED.encode("cp1252"))
    assert meaning(model) == meaning(load(TYPED))
    assert warning.startswith("model.yaml:3: is not UTF-8, so it is read as Windows-1252, which gives 'überfüllt")
    assert "'Plzeò" in warned(TYPED.replace("frei", "Plzeň").encode("cp1250"))[1][0]
    assert warned((PAIR + "# by the café").encode("cp1252"))[1] == []


def test_a_comment_in_the_manner_of_c_is_named(refusal):
    assert "start a comment with #" in refusal('// exported\n{"version": 1}')


def test_states_keep_their_spelling(load):
    model = load("version: 1\nrobots: {no: {states: [yes, no, on, 0, 010, 1.50, 'null', <a b>]}}\nevidence: {no: no}")
    assert model.variables["no"].states == ("yes", "no", "on", "0", "010", "1.50", "null", "<a b>")
    assert model.evidence == {"no": Evidence(state="no")}


def test_case_tells_names_apart_where_it_must(load, refusal):
    assert list(load(HEAD + "robots: [ab, AB]\nlinks: [[AB, ab]]").links) == [("AB", "ab")]
    assert "unknown robot 'Ab'" in refusal(HEAD + "robots: [ab, AB]\nevidence: {Ab: clear}")


def test_defaults_follow_their_states_by_name(load, meaning):
    text = """version: 1
defaults:
  {states: [a, b], prior: [1, 2], sensor: {s: [0.1, 0.2]}, actions: {go: [3, 4]}, link: {table: [[1, 2], [3, 4]]}}
grid: {rows: 2, columns: 2}
"""
    assert meaning(load(text + "robots: {r0c1: {states: [b, a]}}")) == meaning(load(text))


def test_fewer_states_inherit_their_share(load):
    model = load("version: 1\ndefaults: {states: [a, b, c], prior: [1, 2, 3]}\nrobots: {r: {states: [c, a]}}")
    assert np.exp(model.variables["r"].log_prior) == pytest.approx([3, 1])


def test_defaults_without_states_apply_to_each_robot(load):
    model = load("version: 1\ndefaults: {prior: [1, 3]}\nrobots: {a: {states: [x, y]}}")
    assert model.default_variable is None
    assert np.exp(model.variables["a"].log_prior) == pytest.approx([1, 3])


def test_anchors_and_merges(load):
    model = load(HEAD + "robots:\n  a: &dock {prior: [1, 2], safe_action: wait}\n  b: {<<: *dock, safe_action: park}")
    assert np.exp(model.variables["b"].log_prior) == pytest.approx([1, 2])
    assert model.variables["b"].safe_action == "park"


def test_one_robots_file_learns_its_neighbours_states_later(load, refusal):
    text = HEAD + "robots: [a]\nlinks: [{between: [far, a], table: [[1, 2], [3, 4], [5, 6]]}]"
    table = load(text, robot="a").entry("a").log_table("far", ["x", "y", "z"])
    assert np.allclose(np.exp(table), [[1, 3, 5], [2, 4, 6]])
    assert "unknown robot 'far'" in refusal(text, robot="far")
    assert "must be 2x2" in refusal(text.replace("far, a", "a, far"), robot="a")
    assert "write 'far_1'" in refusal(text.replace("far", "far-1"), robot="a")
    assert "unknown robot 'far'" in refusal(text.replace("far, a", "far, away"), robot="a")
    assert "unknown robot 'far'" in refusal(text.replace("[a]", "[a, b]"), robot="a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "1: expected a model that starts with `version: 1`"),
        ("robots: [a]", "1: the key `version` is missing"),
        ("teleport: 1\nversion: 2", "2: version: the file has version 2 but this lc_ros reads up to 1; upgrade"),
        (HEAD, "1: the model has no robots"),
        (HEAD + "robts: [a]", "3: unknown key 'robts'; did you mean 'robots'?"),
        (PAIR + "robots: [c]", "4: the key 'robots' is given twice, first on line 3"),
        (PAIR + "Robots: [c]", "4: Robots: the key 'robots' is given twice"),
        (HEAD + "robots: [a, b", "3: not valid YAML"),
        (HEAD + "robots: [a, b]\n---\nlinks: []", "5: a second document"),
        (HEAD + "robots:\n\ta:", "4: not valid YAML"),
        (HEAD + "robots: !!python/name:os.sep", "3: the tag"),
        (HEAD + "robots: &r [*r]", "3: the alias 'r' has no anchor"),
        (HEAD + "robots:\n  a:\n    prior:", "5: robots.a.prior: expected a value, found nothing"),
        (HEAD + "robots: [a, a]", "3: robots[1]: the robot 'a' is listed twice"),
        (HEAD + "fleet: [r]\nplaces: [a-1]", "4: places[0]: 'a-1' cannot name a place"),
        (HEAD + "fleet: [r]\nplaces: [a, b]\nlinks: [a]", "5: links[0]: expected two places such as [a, b]"),
        (HEAD + "fleet: [r, R]\nplaces: [a]", "3: fleet[1]: the robot 'R' is listed twice"),
        (HEAD + "robots: {a: {states: []}}", "3: robots.a.states: lists 0 states"),
        (HEAD + "robots: {a: {actions: [go]}}", "3: robots.a.actions: expected a mapping"),
        (HEAD + "robots: {a: {actions: {go: [1, 2], 'go ': [2, 1]}}}", "3: robots.a.actions.go : the action 'go' is"),
        (HEAD + "robots: [amr-07]", "3: robots[0]: 'amr-07' cannot name a robot"),
        (HEAD + "robots: [lc]", "3: robots[0]: 'lc' cannot name a robot"),
        (HEAD + 'robots: {"\\e[2J": }', r"3: robots.\x1b[2J: '\x1b[2J' cannot name a robot"),
        (HEAD + 'robots: {a: {states: ["x\\n y"]}}', r"3: robots.a.states[0]: 'x\n y' cannot be a name"),
        (HEAD + "robots: {a: {states: [x, x]}}", "3: robots.a.states[1]: the state 'x' is listed twice"),
        (HEAD + "robots: {a: {states: [x, null]}}", "3: robots.a.states[1]: expected a name, found null; put it in"),
        (HEAD + "robots: {a: {prior: [1, -2]}}", "3: robots.a.prior[1]: -2 is negative"),
        (HEAD + "robots: {a: {prior: [1, .nan]}}", "3: robots.a.prior[1]: expected a finite number"),
        (HEAD + "robots: {a: {prior: [1, '1,000']}}", "3: robots.a.prior[1]: the comma in '1,000' may mark"),
        (HEAD + "robots: {a: {prior: [0, 0]}}", "3: robots.a.prior: every weight is 0"),
        (HEAD + "robots: {a: {prior: [0,8, 0,2]}}", "3: robots.a.prior: has 4 numbers"),
        (HEAD + "robots: {a: {prior: {clear: 0,8, jammed: 0,2}}}", "3: robots.a.prior.8: inside { }, a comma ends"),
        (HEAD + "robots: {a: {prior: {clear: 1}}}", "3: robots.a.prior: has no number for the state 'jammed'"),
        (HEAD + "robots: {a: {sensor: {s: [90, 10]}}}", "3: robots.a.sensor.s[0]: 90 is out of range; use at most 1"),
        ("version: 1\nrobots: [a]", "2: robots[0]: a has no states"),
        (
            "version: 1\ndefaults: {states: [x], prior: [1]}\nrobots: {a: {states: [y]}}",
            "3: robots.a.states: the default `prior` has no number for the state 'y'",
        ),
        ("version: 1\ndefaults: {states: [x]}\ngrid: {rows: 1, columns: 2}", "1: links: the link between r0c0 and"),
        (
            HEAD + "robots: {a: , b: {states: [x]}}\nlinks: [[a, b]]",
            "2: defaults.link.ising: between a and b, an ising",
        ),
        (HEAD + "robots: [dock, b]\nlinks: [[dok, b]]", "4: links[0][0]: unknown robot 'dok'; did you mean 'dock'?"),
        (PAIR + "links: [[a, a]]", "4: links[0]: links a to itself"),
        (PAIR + "links: [a, b]", "4: links[0]: expected two robots such as [a, b], found 'a'"),
        (PAIR + "links:\n- [a, b]\n- [b, a]", "6: links[1]: b and a are linked twice"),
        (PAIR + "links: [{between: [a, b], ising: 1, potts: 1}]", "4: links[0]: gives ising and potts"),
        (PAIR + "links: [{between: [a, b], table: [[1, 2]]}]", "4: links[0].table: between a and b, the table is 1x2"),
        (PAIR + "links: [{between: [a, b], table: [[1, 2], [3]]}]", "4: links[0].table[1]: has 1 numbers"),
        (PAIR + "evidence: {a: jamed}", "4: evidence.a: unknown reading or state 'jamed'; did you mean 'jammed'?"),
        (PAIR + "inference: {damping: 1}", "4: inference.damping: damping must be at least 0 and below 1"),
        (PAIR + "inference: {joint: maybe}", "4: inference.joint: expected true or false"),
        (PAIR + "inference: {tree: [[a, b]]}", "4: inference.tree[0]: the model has no link between a and b"),
        (PAIR + "links: [[a, b]]\ninference: {tree: [[a, b]], cuts: [[b, a]]}", "5: inference.cuts[0]: the link betw"),
        (
            HEAD + "robots: [a, b, c]\nlinks: &all [[a, b], [b, c], [c, a]]\ninference: {tree: *all}",
            "4: inference.tree[2]: the link between c and a closes a loop",
        ),
        (PAIR + "mobility: {range: 5, max_degree: 33}", "4: mobility.max_degree: 33 is out of range"),
        (PAIR + "mobility: {hysteresis: 1}", "4: mobility: the key `range` is missing"),
        (HEAD + "grid: {rows: 2.5, columns: 2}", "3: grid.rows: expected a whole number"),
        (HEAD + "grid: {rows: 2, columns: 2, missing: [[2, 0]]}", "3: grid.missing[0][0]: 2 is out of range"),
        (HEAD + "grid: {rows: 1, columns: 2}\nrobots: {r0c2: {}}", "4: robots: unknown robot 'r0c2'"),
        (HEAD + "grid: {rows: 1, columns: 2}\nlayout: {file: x}", "4: layout: the model has both"),
    ],
    ids=lambda _: "",
)
def test_a_mistake_is_named_with_its_place(refusal, text, message):
    assert refusal(text).startswith(f"model.yaml:{message}")


def test_what_is_not_a_text_file(refusal, tmp_path):
    for path in (tmp_path, tmp_path / "absent.yaml"):
        with pytest.raises(ModelError, match="cannot be read"):
            load_model(path)
    assert "not plain text" in refusal(b"PK\x03\x04\x00\x00")


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    "text",
    [
        b"#" * (limits.MAX_FILE_BYTES + 1),
        "[" * 200_000,
        ALIASES,
        HEAD + "grid: {rows: 1e9, columns: 1e9}",
        HEAD + f"robots: [{', '.join(f'r{n}' for n in range(limits.MAX_VARIABLES + 1))}]",
    ],
    ids=["size", "nesting", "aliases", "grid", "robots"],
)
def test_files_past_a_limit_are_refused_in_little_memory(refusal, text):
    tracemalloc.start()
    try:
        assert "limit of" in refusal(text)
        assert tracemalloc.get_traced_memory()[1] < 2 * limits.MAX_FILE_BYTES
    finally:
        tracemalloc.stop()
