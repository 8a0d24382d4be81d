import numpy as np
import pytest
from numpy.testing import assert_allclose

from lc_ros.formats.load import load_evidence, load_model

UAI = "MARKOV\n2\n2 3\n2\n1 0\n2 0 1\n\n2\n0.25 1.5\n6\n1 2 3\n4 0.001 0\n"


def test_the_last_variable_changes_fastest_and_priors_stay_as_given(load):
    model = load(UAI, "m.uai")
    assert model.variables["x1"].states == ("0", "1", "2")
    assert_allclose(np.exp(model.variables["x0"].log_prior), [0.25, 1.5])
    assert_allclose(np.exp(model.log_table(("x0", "x1"))), [[1, 2, 3], [4, 0.001, 0]])


def test_repeated_and_constant_factors_multiply(load):
    model = load("MARKOV 2 2 3 5  2 0 1  2 1 0  0  1 0  1 0  6 1 2 3 4 5 6  6 1 2 3 4 5 6  1 10  2 1 2  2 3 4", "m")
    assert_allclose(np.exp(model.log_table(("x0", "x1"))), [[1, 6, 15], [8, 20, 36]])
    assert_allclose(np.exp(model.variables["x0"].log_prior), [30, 80])


@pytest.mark.parametrize(
    "saved",
    [
        UAI.encode("utf-16"),
        UAI.replace("\n", "\r\n\r\n"),
        UAI.lower(),
        UAI.replace("MARKOV", "BAYES"),
        "Markov model of hall 3\n" + UAI,
        UAI.replace("\n", " # note\n"),
        UAI.replace(".", ",").replace(" ", ";"),
        UAI.replace("0.001", "1E-3"),
    ],
    ids=lambda _: "",
)
def test_the_way_it_is_saved_does_not_matter(load, meaning, saved):
    assert meaning(load(saved, "M.UAI")) == meaning(load(UAI, "m.uai"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n2 3", "1: has no line that says MARKOV"),
        ("MARKOV\n3\n2 2 2\n1\n3 0 1 2", "5: scope of factor 0: spans 3 variables"),
        ("MARKOV\n99999999999", "2: number of variables: expected a whole number from 1 to 20000"),
        (UAI.replace("2 0 1", "2 0 2"), "6: scope of factor 1: expected a whole number from 0 to 1"),
        (UAI.replace("2 0 1", "2 0 0"), "6: scope of factor 1: names variable 0 twice"),
        (UAI.replace("6\n", "5\n"), "10: table of factor 1: announces 5 numbers where its scope needs 6"),
        (UAI.replace("1.5", "-1.5"), "9: table of factor 0: expected a finite number that is not negative"),
        (UAI.replace("1.5", "1,500"), "9: table of factor 0: the comma in '1,500'"),
        (UAI[:-3], "12: table of factor 1: the file ends too early"),
        (UAI + "7", "13: '7' follows the last table"),
    ],
    ids=lambda _: "",
)
def test_a_mistake_is_named_with_its_place(refusal, text, message):
    assert refusal(text, "m.uai").startswith(f"m.uai:{message}")


@pytest.mark.parametrize(
    ("name", "robots", "states", "links"),
    [("Grids_12", 100, 2, 180), ("ObjectDetection_11", 60, 11, 165), ("CSP_11", 82, 4, 380), ("DBN_11", 40, 2, 400)],
)
def test_published_instances(shared_data, name, robots, states, links):
    model = load_model(shared_data / "uai" / f"{name}.uai")
    assert (len(model.variables), len(model.links)) == (robots, links)
    assert max(len(robot.states) for robot in model.variables.values()) == states
    assert load_evidence(shared_data / "uai" / f"{name}.uai.evid", model) == {}
