"""Tables of attempts at edges and of poses."""

import csv
import gzip
import math
from pathlib import Path

import numpy as np
import pytest

from lc_ros import api
from lc_ros.formats.logs import load_log
from support.log_fixtures import shuttle

USUAL = "".join(f"{100 * k},amr1,{k % 2},{1 - k % 2},10,arrived\n" for k in range(12))
ATTEMPTS = f"time,robot,from,to,seconds,outcome\n{USUAL}"


def test_a_slow_or_failed_attempt_blames_its_lane_from_its_end_on(run, corridor, write):
    log = write("log.csv", ATTEMPTS + "2000,amr1,1,0,50,arrived\n3000,AMR2,2,1,4,Failed\n")
    result = run("replay", corridor, log, "--json")
    assert (result["times"][-3:], run.warnings) == ([1110, 2050, 3004], "")
    jammed = {lane: [belief[1] for belief in beliefs[-3:]] for lane, beliefs in result["beliefs"].items()}
    assert jammed["n0_n1"][0] < 0.02
    assert [jammed["n0_n1"][1], jammed["n1_n2"][2]] == pytest.approx([0.78, 0.78], abs=0.01)  # odds of 0.15 / 0.85 * 20
    kept = load_log(log, api.load(corridor))
    assert (kept.attempts[-1], kept.dated) == ((3000, "amr2", "n2", "n1", 4, "failed"), False)


@pytest.mark.parametrize(
    "text",
    [
        "time,from,to,seconds\n1748851200,0,1,12.5",
        "To;From;Duration (ms);Start Time;End Time\nN1;n0;12500;2025-06-02T08:00:00Z;2025-06-02T08:00:12,5Z",
        "when,lane,a,b,took\n1748851200,n0_n1,0,1,12500",
        "seconds,source node,target node,timestamp,result\n12.5,0.0,1.0,1748851200000,arrived",
    ],
)
def test_attempts_as_other_programs_head_them(corridor, write, text):
    named = {"time": "when", "from": "a", "to": "b", "seconds_ms": "took"} if "took" in text else {}
    log = load_log(write("log.csv", text), api.load(corridor), columns=named)
    assert (log.attempts, log.dated, log.zoneless) == ([(1748851200, "", "n0", "n1", 12.5, "arrived")], True, False)


def test_attempts_at_edges_that_the_model_lacks_are_left_out(run, corridor, write):
    result = run(
        "replay", corridor, write("log.csv", ATTEMPTS + "2000,amr1,0,2,9,arrived\n2100,a,7,0,1,failed"), "--json"
    )
    assert result["times"][-1] == 1110
    assert "left out 2 attempts at edges that the model lacks, the first from '0' to '2'" in run.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ATTEMPTS + "5,amr1,0,1,-2,arrived", "log.csv:14: expected a number of 0 or more in 'seconds', found '-2'"),
        (ATTEMPTS + "5,amr1,0,1,nan,arrived", "log.csv:14: expected a number"),
        (ATTEMPTS + "5,amr1,0,1,2,faild", "log.csv:14: unknown outcome 'faild'; did you mean 'failed'?"),
        (ATTEMPTS + "5,amr1,0,,2,failed", "log.csv:14: needs the two nodes"),
        (ATTEMPTS + "5,amr1,0,1", "log.csv:14: has 4 cells"),
        ("time,from,to\n0,0,1", "not how long they took"),
        ("time,from,to,seconds\n0,x,y,1", "which has none from 'x' to 'y'"),
        ("time,from,to,seconds\n0,0,1,0", "say nothing"),
        ("time,x,y\n0,0,50\n1,1,50", "no robot drives along a whole lane"),
        ("time,x,y\n0,0,west", "is not the header of a log"),
        ("time,x,y\n", "has no poses below its header"),
        ("time,x_px,y_px\n0,0,0", "the unit of 'x_px' or 'y_px' is unknown"),
        ("time,x1,y1,x2,y2\n0,0,0,1,1", "'x2' could also be x; name the robots' positions"),
    ],
    ids=lambda _: "",
)
def test_refusals(run, corridor, write, text, cause):
    assert cause in run("replay", corridor, write("log.csv", text), status=1)


@pytest.mark.parametrize("text", [ATTEMPTS, "time,x,y\n0,0,0"])
def test_driving_needs_a_model_of_lanes(run, triangle, write, text):
    assert "`variables: lanes`" in run("replay", triangle, write("log.csv", text), status=1)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,robot,x,y,yaw", "{t},amr1,{x},0,0"),
        ("stamp,vehicle,twist.linear.x,twist.linear.y,pose.position.x,pose.position.y", "{t},amr1,1,0,{x},0"),
        ("time,name,x,y,state", "{t},amr1,{x},0,moving"),
        ("Y (mm),X (mm),Robot ID,t", "0,{mm},amr1,{t}"),
    ],
)
def test_poses_become_attempts(corridor, write, header, row):
    rows = [row.format(t=t, x=x, mm=1000 * x) for t, x in shuttle()]
    attempts = load_log(write("log.csv", "\n".join([header, *rows[::-1]])), api.load(corridor)).attempts
    assert [attempt[1:4] for attempt in attempts[:2]] == [("amr1", "n0", "n1"), ("amr1", "n1", "n2")]
    assert [attempt.seconds for attempt in attempts] == pytest.approx([10, 10, 50, 10], abs=0.3)


@pytest.mark.parametrize("every", [0.5, None], ids=["steadily", "only while it moves"])
@pytest.mark.parametrize(
    ("way", "outcomes"),
    [
        ([(0, 0), (5, 5), (45, 5), (50, 10)], ["arrived"]),
        ([(0, 0), (5, 5), (45, 5), (50, 0)], ["failed"]),
        ([(0, 0), (5, 5), (10, 0), (20, 10)], ["arrived"]),  # a change of mind
        ([(0, 0), (5, 5), (905, 5), (910, 10), (920, 20)], ["arrived"]),  # parked in the first lane
    ],
)
def test_a_robot_that_stands_in_a_lane(corridor, write, way, outcomes, every):
    rows = shuttle(way)
    rows = rows if every else [row for row, before in zip(rows, [(0, -1), *rows]) if row[1] != before[1]]
    log = load_log(write("log.csv", ["time,x,y\n", *(f"{t},{x},0\n" for t, x in rows)]), api.load(corridor))
    assert [attempt.outcome for attempt in log.attempts] == outcomes
    assert (log.attempts[0].seconds > 40) == (way[2][0] == 45)


def test_poses_that_are_mostly_off_the_floor_get_a_warning(run, corridor, write):
    rows = [f"{t},{x},{0 if t < 20 else 30}\n" for t, x in shuttle()]
    run("replay", corridor, write("log.csv", ["time,x,y\n", *rows]))
    assert "75% of the poses are on no lane" in run.warnings


def test_a_real_robots_attempts(corridor, write, shared_data):
    with (path := shared_data / "traversals/witham.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    write("edges.csv", ["from,to\n", *sorted({f"{row['from']},{row['to']}\n" for row in rows})])
    model = api.load(write("office.yaml", Path(corridor).read_text().replace("nodes.csv, range: 10", "edges.csv")))
    log = load_log(path, model)
    assert log.dated
    assert sorted(attempt[2:] for attempt in log.attempts) == sorted(
        (row["from"], row["to"], float(row["seconds"]), row["outcome"]) for row in rows
    )
    assert set(log.evidence) <= set(model.variables)
    assert np.isin(np.concatenate([series.times for series in log.evidence.values()]), log.times).all()


def test_a_real_robots_poses(corridor, write, shared_data):
    with gzip.open(shared_data / "lidar/freiburg-079-corrected.log.gz", "rt") as stream:
        scans = [line.split() for line in stream if line.startswith("FLASER")]
    poses = np.array([[float(words[at]) for at in (-1, int(words[1]) + 2, int(words[1]) + 3)] for words in scans])
    graph = shared_data / "lidar/freiburg-079.geojson"
    model = api.load(write("office.yaml", Path(corridor).read_text().replace("nodes.csv, range: 10", f"'{graph}'")))
    log = load_log(write("log.csv", ["time,x,y\n", *(f"{t},{x},{y}\n" for t, x, y in poses.tolist())]), model)
    assert set(log.evidence) == set(model.variables)  # its lanes were drawn along this path
    for attempt in (attempt for attempt in log.attempts if attempt.outcome == "arrived"):
        at = [np.interp(attempt.time + attempt.seconds, poses[:, 0], poses[:, axis]) for axis in (1, 2)]
        assert math.dist(at, model.floor.nodes[attempt.end].position) < 1.7  # the last gate is 1 m before it
