"""Which column gets which role: by its heading and its cells, or as the user says."""

import re
import shlex
from pathlib import Path

import pytest

from lc_ros import api
from lc_ros.formats.logs import load_log
from lc_ros.model.errors import warnings_to

INPUTS = Path(__file__).parents[4] / "shared/inputs/logs"
JUNE_2 = 1748851200  # 2025-06-02 08:00 UTC
MIDNIGHT = JUNE_2 + 16 * 3600
AUTUMN = 1761440390  # 2025-10-26 00:59:50 UTC, ten seconds before Europe's clocks go back


@pytest.fixture
def read(triangle, write):
    def read(text, model=triangle, **columns):
        warnings = []
        with warnings_to(warnings.append):
            return load_log(write("log.csv", text), api.load(model), columns=columns), warnings

    return read


def timed(header, first, second):
    return f"{header},name,reading\n{first},a,blocked\n{second},a,free"


def rows_of(rows):
    return [
        (time, name, told.evidence.reading or f"={told.evidence.state}", *filter(None, [told.observer]))
        for name, series in rows.items()
        for time, told in zip(series.times, map(series.values.__getitem__, series.codes))
    ]


def assert_timed(log, start, gap):
    assert rows_of(log.evidence) == [(start, "a", "blocked"), (start + gap, "a", "free")]


@pytest.mark.parametrize(
    ("header", "first", "second", "start", "gap"),
    [
        ("Wait Time (s),Timestamp", "45,2025-06-02 08:00:00", "3,2025-06-02 08:10:00", JUNE_2, 600),
        ("Cycles,Logged", "45,2025-06-02 08:00:00", "3,2025-06-02 08:10:00", JUNE_2, 600),
        ("Time,Timestamp", "45,2025-06-02 08:00:00", "3,2025-06-02 08:10:00", JUNE_2, 600),
        ("Dwell Time,Scan Time", "00:00:45,2025-06-02 08:00", "00:00:03,2025-06-02 08:10", JUNE_2, 600),
        ("time,timestamp", "5,2025-06-02 08:00:00", "25,2025-06-02 08:00:20", 5, 20),
        ("time,uploaded", "5,2025-06-02 08:00:00", "25,2025-06-02 09:00:00", 5, 20),
        ("seconds,Event Time", "3,2025-06-02 08:00", "3,2025-06-02 08:10", JUNE_2, 600),
        ("T,sim_time", "21.5,5", "20.5,25", 5, 20),
        ("sim_time", "5", "25", 5, 20),
        ("time_ms,latency_ms", "5000,7", "25000,8", 5, 20),
        (",ts", "0,1748851200", "1,1748851800", JUNE_2, 600),
        ("Time", "1748851200000", "1748851220000", JUNE_2, 20),
        ("%time", "1748851200000000000", "1748851220000000000", JUNE_2, 20),
        ("stamp_sec,stamp_nanosec", "100,250000000", "100,750000000", 100.25, 0.5),
        ("header.stamp.nsecs,header.stamp.secs", "750000000,100", "250000000,101", 100.75, 0.5),
        ("Event Date,Event Time", "2025-06-02,23:59:50", "2025-06-03,00:00:10", MIDNIGHT - 10, 20),
        (
            "Due Date,Event Date,Event Time",
            "2025-07-01,2025-06-02,23:59:50",
            "2025-07-01,2025-06-03,0:00:10",
            MIDNIGHT - 10,
            20,
        ),
        ("Date,Time", "20250602,235950", "20250603,000010", MIDNIGHT - 10, 20),
        ("date,time", "2025-06-02 00:00:00,23:59:50", "2025-06-03 00:00:00,00:00:10", MIDNIGHT - 10, 20),
        ("date,time", "2025-06-02,1748851200", "2025-06-02,1748851220", JUNE_2, 20),
        ("date", "20250602", "20250603", MIDNIGHT - 86400, 86400),
        ("timestamp", "20250602235950", "20250603T000010", MIDNIGHT - 10, 20),
        ("time", "02-JUN-2025 08:00:00", "2 June 2025 8:00:20", JUNE_2, 20),
        ("time", '"Jun 2, 2025 8:00 AM"', '"Mon, 02 Jun 2025 20:00:00 PM"', JUNE_2, 12 * 3600),
        ("time", "2025-06-02 10:00:00 UTC+2", "2025-06-02 03:00:20 GMT-0500", JUNE_2, 20),
        ("time", "2025-10-26 02:59:50 CEST", "2025-10-26 02:00:10 CET", AUTUMN, 20),
        ("time,utc_offset", "2025-10-26 02:59:50,+02:00", "2025-10-26 02:00:10,+01:00", AUTUMN, 20),
        ("time,tz", "2025-10-26 02:59:50,CEST", "2025-10-26 02:00:10,CET", AUTUMN, 20),
        ("time,Time Zone", "2025-06-02 10:00:00,Europe/Berlin", "2025-06-02 17:00:20,Asia/Tokyo", JUNE_2, 20),
        ("time,zone,offset", "2025-06-02 08:00:00,EAST,+2", "2025-06-02 08:00:20,WEST,-1", JUNE_2, 20),
    ],
    ids=lambda value: value if "ime" in str(value) else "",
)
def test_the_clock_is_found_quietly(read, header, first, second, start, gap):
    log, warnings = read(timed(header, first, second))
    assert_timed(log, start, gap)
    assert (warnings, log.dated) == ([], start > 1e9)


def test_times_of_day_whose_zeros_a_spreadsheet_has_dropped(read):
    times = [60 * 37 * row for row in range(30)]
    rows = [f"20250603,{time // 3600 * 10000 + time // 60 % 60 * 100},free\n" for time in times]
    log, warnings = read(["Date,Time,a\n", *rows])
    assert ((log.times - MIDNIGHT).tolist(), warnings) == (times, [])


def test_a_log_knows_whether_its_dates_have_a_zone(read):
    for zone, zoneless in (("", True), ("Z", False)):
        assert read(f"time,a\n2025-06-02 08:00{zone},free")[0].zoneless == zoneless


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (timed("Wait Time (s)", "45", "3"), "such as durations"),
        (timed("sim_time,wall_time", "1,50", "2,90"), "'wall_time' could be it too"),
        (timed("Cycle Time,Logged", "45,2025-06-02 08:00", "3,2025-06-02 08:10"), "'Logged' is taken for the time"),
        (timed("Datum,Time", "02.06.2025,23:59:50", "03.06.2025,00:00:10"), "'Datum' is taken for the date"),
        (timed("Date,Time", "20250602,80000", "20250602,80100"), "'Time' is taken for seconds, and 'Date' is left out"),
        (timed("Due Date,Time", "2025-07-01,08:00", "2025-07-01,09:00"), "'Due Date' is taken for the date"),
        (timed(",when", "0,5", "1,7"), "may only count the rows"),
        (timed("Sent Time,Seen Time", "2025-06-02 08:00,2025-06-02 07:00", "2025-06-02 09:00,2025-06-02 07:01"), "too"),
    ],
    ids=lambda _: "",
)
def test_a_clock_in_doubt_is_named_and_can_be_confirmed(run, triangle, write, text, doubt):
    guessed = run("replay", triangle, write("log.csv", text), "--json")
    assert doubt in run.warnings
    confirmed = run(
        "replay", triangle, write("log.csv", text), "--json", *shlex.split(re.findall("`(.*?)`", run.warnings)[-1])
    )
    assert (confirmed, run.warnings) == (guessed, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (timed("when", "5", "7"), "no column is headed as the time"),
        (timed("In,Out", "2025-06-02 08:00,2025-06-02 09:00", "2025-06-02 08:05,2025-06-02 11:00"), "'In' or in 'Out'"),
        (timed("Date,Time", "20250602,235950", "20250603,10"), "does not run on"),
        (timed("time", "2025-06-02 08:00 IST", "2025-06-02 09:00 IST"), "'IST' stands for several time zones"),
        (timed("time", "2025-06-02 08:00 XYZ", "2025-06-02 09:00 XYZ"), "'XYZ' is no known time zone"),
        (timed("time", "Jun 2 08:00", "Jun 2 09:00"), "is not a time"),
        (timed("time", "02/06/25 08:00", "13/06/25 09:00"), "which number is the year"),
        (timed("time", "13/06/2025 08:00", "06/14/2025 09:00"), "'06/14/2025 09:00' is not a time"),
        (timed("time", "2025-06-02 08:61", "2025-06-02 09:00"), "is not a time"),
        ("time,first,second,reading\n0,a,b,free", "the name could be in 'first' or in 'second'"),
        ("time,name,left reading,right reading\n0,a,free,blocked", "the reading could be in"),
    ],
    ids=lambda _: "",
)
def test_doubt_is_refused(read, text, cause):
    with pytest.raises(api.ModelError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "truth", "doubt"),
    [
        ("time,name,sensor_reading,state\n0,a,free,jam", True, ""),
        ("time,name,reading,ground_truth\n0,a,free,jam", True, ""),
        ("time,name,reading,True State,state\n0,a,free,jam,clear", True, ""),
        ("time,name,last reading,reading\n0,a,blocked,free", False, ""),
        ("time,neighbour,robot,reading\n0,b,a,free", False, ""),
        ("id,Time,Metric,Value\n7,0,a,free", False, ""),
        ("time\tname\treading\ttrue state\n0\ta\tfree\tjam", True, ""),
        ("time,name,reading,ground truth\n0,a,free,", False, ""),
        ("time,name,reading,from,to,seconds\n0,a,free,b,c,9", False, ""),
        ("t,Gang,Meldung\n0,a,free", False, ""),
        ("__time,/site/a/evidence/reading,/site/a/evidence/lifetime\n0,free,0", False, ""),
        ("time,name,reading,predicted_state\n0,a,free,jam", False, "`--columns state=predicted_state`"),
        ("time,name,reading,state\n0,a,free,charging", False, "holds no state of the model"),
    ],
    ids=lambda _: "",
)
def test_names_readings_and_the_truth(read, text, truth, doubt):
    log, warnings = read(text)
    assert (rows_of(log.evidence), rows_of(log.truth)) == ([(0, "a", "free")], [(0, "a", "=jam")] * truth)
    assert [doubt in warning for warning in warnings] == [True] * bool(doubt)


def test_a_state_on_a_topic_of_evidence_is_not_the_truth(read):
    log, _ = read("__time,/a/evidence/reading,/a/evidence/state\n0,free,\n1,,jam")
    assert (rows_of(log.evidence), log.truth) == ([(0, "a", "free"), (1, "a", "=jam")], {})


@pytest.mark.parametrize(
    ("text", "row", "doubt"),
    [
        ("time,vehicle,place,reading\n0,amr2,n0_n1,free", (0, "n0_n1", "free", "amr2"), ""),
        ("time,AGV No,aisle,reading\n0,17,n1_n0,free", (0, "n0_n1", "free", "17"), ""),
        ("time,robot_mode,robot_id,lane,reading\n0,auto,guest,n0_n1,free", (0, "n0_n1", "free", "guest"), ""),
        ("time,reporting robot,place,reading\n0,guest,n0_n1,free", (0, "n0_n1", "free", "guest"), ""),
        ("time,place,reading,robot_x\n0,n0_n1,free,0.5", (0, "n0_n1", "free"), ""),
        ("time,place,reading,age (ms)\n600,n0_n1,free,590000", (10, "n0_n1", "free"), ""),
        ("time,place,reading,blocked_by\n0,n0_n1,free,amr2", (0, "n0_n1", "free"), "`--columns observer=blocked_by`"),
    ],
    ids=lambda _: "",
)
def test_a_fleets_observers_and_lanes(read, corridor, text, row, doubt):
    log, warnings = read(text, corridor)
    assert rows_of(log.evidence) == [row]
    assert [doubt in warning for warning in warnings] == [True] * bool(doubt)


@pytest.mark.parametrize("command", ["replay", "fit"])
def test_a_command_says_what_it_used_and_obeys_the_user(run, triangle, write, tmp_path, command):
    log = write("log.csv", 'Zeit,"Wer, wo",time,Befund,state\n5000,a,9,blocked,jam\n25000,a,8,free,jam')
    out = ["--out", tmp_path / "fitted.yaml"] * (command == "fit")
    run(command, triangle, log, *out, "--columns", "time_ms=zeit,name=Wer, wo,reading=4,state=")
    said = "used 'Zeit' as time, 'Wer, wo' as name, 'Befund' as reading; left out 'time', 'state'"
    assert run.accounts == [f"lc_ros: {log}: {said}"]


def test_named_columns(read):
    assert_timed(read("when,Dock\n5000,blocked\n25000,free", time_ms="when", a="Dock")[0], 5, 20)
    assert_timed(read(timed("Date,Time", "20250602,235950", "20250603,10"), date="Date")[0], MIDNIGHT - 10, 20)
    for columns, cause in (
        ({"time": "tme"}, "did you mean 'time'"),
        ({"time": "4"}, "only 3"),
        ({"tme": "1"}, "'tme'"),
    ):
        with pytest.raises(api.ModelError, match=cause):
            read(timed("time", "5", "25"), **columns)


def test_the_cells_that_decide_come_from_all_through_the_file(read):
    rows = [f"{row},a,free,{'jam' * (row > 5000)}\n" for row in range(9000)]
    assert len(read(["time,name,reading,ground truth\n", *rows])[0].truth["a"]) == 3999


@pytest.mark.skipif(not INPUTS.exists(), reason="needs ../shared/inputs")
@pytest.mark.parametrize("name", ["bag_empty_storage_id", "bag_no_metadata", "run_0.mcap.zstd", "cut.mcap"])
def test_bags_that_others_wrote(run, name):
    pytest.importorskip("rosbags")
    assert run("replay", INPUTS / "six.yaml", INPUTS / name).startswith("36 rows of evidence for 6 of 6 robots")
    assert bool(run.warnings) == (name == "cut.mcap")
