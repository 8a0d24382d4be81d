"""Seeded property tests of the readers."""

import itertools
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lc_ros.formats.load import load_evidence, load_model, load_plan
from lc_ros.formats.spelling import respell
from lc_ros.model.errors import ModelError
from lc_ros.model.limits import is_legal_name

pytestmark = pytest.mark.filterwarnings("ignore::lc_ros.model.errors.ModelWarning")
seeded = settings(
    max_examples=100, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

MODEL = Path(__file__).parent / "version_1.yaml"
HEAD = "version: 1\ndefaults: {states: [a, b], link: {ising: 1}}\n"
SAMPLES = {
    "model.yaml": MODEL.read_text(),
    "model.uai": "MARKOV\n2\n2 3\n3\n1 0\n2 1 0\n0\n2\n0.25 1.5\n6\n1 2 3\n4 1e-3 0\n1 2\n",
    "evidence.evid": "1\n2 0 1 2 2\n",
    "evidence.yaml": "version: 1\nevidence:\n  r0c0: free\n  r0c1: {likelihood: [1, 2]}\n",
    "plan.json": '{"version": 1, "tree": [["r0c0", "r0c1"]], "cuts": [["r1c1", "r0c0"]]}',
    "layout.csv": "Hall\nname;x;y\na;0;0,5\nb-1;1;2\n",
    "layout.edges": "source,target\na,b\nb,1\n",
    "layout.gml": 'graph [ node [ id 0 label "a" x 1 y 2 ]\nnode [ id 1 ]\nedge [ source 0 target 1 ] ]',
    "layout.graphml": '<graphml><key id="k" attr.name="label"/><graph><node id="0"><data key="k">a</data></node>\n'
    '<node id="1"/><edge source="0" target="1"/></graph></graphml>',
    "layout.map": "type octile\nheight 3\nwidth 4\nmap\n.T..\n.T.T\n....\n",
}
DEBRIS = ["", "0", "-1", "1e999", "1e300", "1,5", "null", "x", "[]", "{}", "²", "é", *"[]{}:,;#\"'<>&*!-\n\t \x1b"]


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(random=st.randoms(use_true_random=True))
def test_a_damaged_file_loads_or_is_refused_in_one_plain_line(write, tmp_path, name, random):
    words = re.findall(r"[\w.]+|\W", SAMPLES[name])
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(words))
        words[at : at + random.choice([0, 1, 1, 5])] = [random.choice(random.choice([DEBRIS, words]))]
    path = write("".join(words[: random.choice([None, None, random.randrange(len(words))])]), name)
    option = {"layout.csv": "range: 2", "layout.map": "spacing: 2"}.get(name, "")
    try:
        if name.startswith(("evidence", "plan")):
            (load_plan if name == "plan.json" else load_evidence)(path, load_model(MODEL))
            return
        model = load_model(write(f"{HEAD}layout: {{file: {name}, {option}}}") if "layout" in name else path)
    except ModelError as error:
        assert str(error).startswith(str(tmp_path)) and str(error).isprintable()
    else:
        assert all(map(is_legal_name, model.variables))
        assert all((model.log_table(link) < math.inf).all() for link in model.links)


@seeded
@given(
    st.lists(st.text("lc_- 1é", max_size=4) | st.text(st.characters(max_codepoint=0x3000), max_size=80), unique=True)
)
def test_respelling_is_legal_distinct_and_independent_of_order(names):
    spellings = respell(names)
    spelt = {spellings.get(name, name) for name in names}
    assert len(spelt) == len(names) and all(map(is_legal_name, spelt))
    assert not any(map(is_legal_name, spellings))
    assert respell(reversed(names)) == spellings


@seeded
@given(
    st.randoms(use_true_random=True),
    st.sampled_from([yaml.safe_dump, json.dumps]),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_order_and_format_do_not_change_the_meaning(load, meaning, random, dump, encoding):
    def shuffled(items):
        return random.sample(list(items), len(items))

    states = {
        name: random.sample(["yes", "no", "on", "0", "1e3", "a: b", "é"], random.randint(1, 4)) for name in "abcd"
    }
    priors = {name: {state: 10 ** random.uniform(-9, 9) for state in states[name]} for name in states}
    tables = {
        (a, b): {x: {y: random.random() for y in states[b]} for x in states[a]}
        for a, b in itertools.combinations(states, 2)
    }
    plain = {
        "version": 1,
        "robots": {name: {"states": states[name], "prior": list(priors[name].values())} for name in states},
        "links": [{"between": link, "table": [list(r.values()) for r in t.values()]} for link, t in tables.items()],
    }
    turned = {
        "links": [
            {"table": {y: {x: table[x][y] for x in shuffled(table)} for y in shuffled(states[b])}, "between": [b, a]}
            for (a, b), table in shuffled(tables.items())
        ],
        "robots": {name: {"states": shuffled(states[name]), "prior": priors[name]} for name in shuffled(states)},
        "version": 1,
    }
    assert meaning(load(dump(turned).encode(encoding))) == meaning(load(json.dumps(plain)))


@seeded
@given(st.integers(0, 2**32 - 1))
def test_a_uai_model_weighs_an_assignment_as_its_factors_do(load, seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 4, 3)
    scopes = [random.permutation(3)[: random.integers(3)] for _ in range(6)]
    tables = [np.array(random.uniform(0.1, 9, tuple(sizes[scope]))) for scope in scopes]
    lists = [sizes, [len(scopes)], *([len(s), *s] for s in scopes), *([t.size, *t.flat] for t in tables)]
    model = load("MARKOV 3\n" + "\n".join(" ".join(map(str, numbers)) for numbers in lists))
    chosen = random.integers(sizes)
    state = dict(zip(model.variables, chosen, strict=True))
    weight = sum(robot.log_prior[state[name]] for name, robot in model.variables.items())
    weight += sum(model.log_table((a, b))[state[a], state[b]] for a, b in model.links)
    assert weight == pytest.approx(sum(np.log(t[tuple(chosen[s])]) for s, t in zip(scopes, tables, strict=True)))


@seeded
@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9)), min_size=1, max_size=15), st.integers(1, 13))
def test_robots_in_range_are_linked(load, write, points, reach):
    write("".join(f"p{index} {x / 10} {y / 10}\n" for index, (x, y) in enumerate(points)), "points.txt")
    model = load(f"{HEAD}layout: {{file: points.txt, range: {reach / 10}}}")
    pairs = itertools.combinations(enumerate(points), 2)
    near = {frozenset((f"p{i}", f"p{j}")) for (i, p), (j, q) in pairs if math.dist(p, q) <= reach + 1e-6}
    assert set(map(frozenset, model.links)) == near
