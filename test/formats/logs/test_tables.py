"""Logs as people save them."""

import tracemalloc

import networkx as nx
import pytest

from lc_ros import api
from lc_ros.formats.logs import load_log

pytestmark = pytest.mark.filterwarnings("error::lc_ros.model.errors.ModelWarning")

MARCH_13 = 1331596800  # 2012-03-13 00:00 UTC
PLAIN = "time,name,reading\n0,a,free\n0,b,blocked\n1.5,a,blocked\n"


@pytest.fixture
def read(triangle, write):
    return lambda text, encoding="utf-8": load_log(write("log.csv", text, encoding), api.load(triangle))


def listed(rows, start=0):
    return sorted(
        (time - start, name, told.evidence.reading or f"={told.evidence.state}")
        for name, series in rows.items()
        for time, told in zip(series.times, map(series.values.__getitem__, series.codes))
    )


def expected(start=0):
    return [(start, "a", "free"), (start, "b", "blocked"), (start + 1.5, "a", "blocked")]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").rstrip(),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ";").replace("1.5", "1,5"),
        "time series of a, hall 2\n\n" + PLAIN + ",,\n# the end\n",
        "# " + PLAIN,
        PLAIN.replace("1.5", "time,name,reading\n1.5"),
        '"Reading", "Robot" ,Time (ms),note\nBLOCKED, "A",1500,"wet, dark"\nfree,a,0,\nblocked,b,0\n',
        ",time,name,reading\n0,0,a,free\n1,0,b,blocked\n2,1.5,a,blocked\n3,1.5,b,\n",
        "| time | name | reading |\n|---|---|---|\n| 0 | a | free |\n| 0 | b | blocked |\n| 1.5 | a | blocked |\n",
        "time,a,b,c\n1.5,blocked,NaN,\n0,free,blocked,-\n",
        "timeNs;a.reading;b (reading)\n0;free;blocked\n1500000000;blocked;n/a\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(read, text):
    log = read(text)
    assert (listed(log.evidence), log.truth, log.times.tolist()) == (expected(), {}, [0, 1.5])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_marked_encoding_is_followed(read, encoding):
    assert listed(read(PLAIN, encoding).evidence) == expected()


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("time", "2012-03-13T00:00:00", "2012-03-13 00:00:01.5"),
        ("timestamp", "2012-03-13T00:00Z", "2012-03-13T01:00:01.500000000+01:00"),
        ("time", "2012-03-12T16:00:00-0800", "2012-03-13 00:00:01,5 UTC"),
        ("Date", "13.03.2012", "13.03.2012 00:00:01,5"),
        ("time", "3/13/2012 12:00 AM", "3/13/2012 0:00:01.5"),
        ("date;time", "13/03/2012;00:00", "13/03/2012;00:00:01.5"),
    ],
)
def test_dates_count_from_1970(read, heading, first, second):
    assert listed(read(f"{heading};a;b\n{first};free;blocked\n{second};blocked;\n").evidence) == expected(MARCH_13)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (PLAIN + "2,d,free", 5, "unknown robot 'd'"),
        ("Title\n\n" + PLAIN + "\n2,a,fre", 8, "did you mean 'free'"),
        (PLAIN + "2,a,jam", 5, "is a state of a"),
        (PLAIN + "2,a", 5, "has 2 cells"),
        (PLAIN + "2,5,a,free", 5, "has 4 cells"),
        (PLAIN + '2,"a,free\n3,a,free', 5, "has 2 cells"),
        (PLAIN + ",a,free", 5, "has no time"),
        (PLAIN + "noon,a,free", 5, "'noon' is not a time"),
        (PLAIN + "#VALUE!,a,free", 5, "is not a time"),
        (PLAIN + "nan,a,free", 5, "not a plausible time"),
        (PLAIN + "1700000000000,a,free", 5, "time_ms"),
        (PLAIN + '"1,500",a,free', 5, "decimals or thousands"),
        (PLAIN + "2012-03-13,a,free", 5, "write all alike"),
        ("time,a\n2012-03-13T00:00Z,free\n2012-03-13T01:00,free", 3, "without a zone"),
        ("time,a\n2012-02-30,free", 2, "is not a time"),
        ("time,a\n01/02/2012,free", 2, "the day or the month"),
        ("time,a,A\n0,free,free", 1, "the same thing"),
        ("time,name,speed\n0,a,40", 1, "not the header of a log"),
        ("0,a,free\n", 1, "time,name,reading"),
        ("time,name,reading\n", 1, "no readings or states"),
        ("", 1, "is empty"),
    ],
)
def test_a_bad_row_is_named_by_its_line(read, text, line, cause):
    with pytest.raises(api.ModelError, match=rf"log\.csv:{line}: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("time,a,b,cc\n0,free,blocked,free\n1.5,blocked,,free", "unknown robot 'cc'"),
        ("time,a,b\n0,free,blocked\n1.5,blocked", "taken to be empty"),
        ("time,a,b\n00:00,free,blocked\n00:00:01.5,blocked,", "no date"),
        (",a,b\n0,free,blocked\n1.5,blocked,", "no heading"),
    ],
)
def test_a_guess_gets_a_warning(read, text, doubt):
    with pytest.warns(api.ModelWarning, match=doubt):
        assert listed(read(text).evidence) == expected()


def test_a_spreadsheets_day_numbers_are_not_silently_taken_for_seconds(read):
    with pytest.warns(api.ModelWarning, match="spreadsheet's days"):
        read("time,a\n45365.3333333333,free\n45365.3368055556,free")


def test_states_are_evidence_alone_and_the_truth_beside_readings(read, write, triangle):
    alone = read("time,name,state\n0,a,jam\n")
    assert (listed(alone.evidence), alone.truth) == ([(0, "a", "=jam")], {})
    model, truth = api.load(triangle), write("truth.csv", "time,a\n0,jam")
    for log in (
        read("time,name,state,reading\n0,a,jam,\n1,b,,free"),
        read("time,a_state,b\n0,jam,\n1,,free"),
        load_log(write("log.csv", "time,b\n-1,\n1,free"), model, truth),
    ):
        assert (listed(log.evidence), listed(log.truth)) == ([(1, "b", "free")], [(0, "a", "=jam")])
    with pytest.raises(api.ModelError, match="by the same clock"):
        load_log(write("log.csv", "time,b\n2012-03-13,free"), model, truth)
    with pytest.raises(api.ModelError, match="holds no states"):
        load_log(truth, model, write("log.csv", PLAIN))


def test_a_word_that_is_a_reading_and_a_state_goes_with_the_rest_of_its_file(write):
    model = api.from_networkx(nx.empty_graph([7]), states=[0, 1], sensor={0: [0.9, 0.2], 2: [0.1, 0.8]})
    for other, labels in (("1.0", ["=0", "=1"]), ("2", ["0", "2"])):
        log = load_log(write("log.csv", f"time,7\n0,0\n1,{other}"), model)
        assert [label for _, _, label in listed(log.evidence)] == labels
    with pytest.warns(api.ModelWarning, match="taken as readings"):
        load_log(write("log.csv", "time,7\n0,0"), model)


def test_truth_that_is_logged_only_when_it_changes_lasts_until_the_next_change(write, triangle):
    changes = "".join(f"{100 * turn},clear\n{100 * turn + 90},jam\n" for turn in range(20))
    with pytest.warns(api.ModelWarning, match="log of changes"):
        log = load_log(
            write("log.csv", "time,a\n0,free\n2000,free"), api.load(triangle), write("t.csv", "time,a\n" + changes)
        )
    labels = [label for _, _, label in listed(log.truth)]
    assert labels.count("=jam") / len(labels) == pytest.approx(0.1, abs=0.01)


def test_memory_is_a_few_numbers_a_row(triangle, write):
    count, model = 50_000, api.load(triangle)
    path = write("log.csv", ["time,name,reading\n", *(f"{row},{'abc'[row % 3]},free\n" for row in range(count))])
    tracemalloc.start()
    try:
        assert sum(map(len, load_log(path, model).evidence.values())) == count
        assert tracemalloc.get_traced_memory()[1] < 120 * count
    finally:
        tracemalloc.stop()
