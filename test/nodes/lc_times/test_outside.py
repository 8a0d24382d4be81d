"""The logic of lc_times on a published floor and on real robots' logs."""

import pytest

from support import timings


def test_jams_are_found_on_nav2s_depot_and_no_others(shared_data, tmp_path):
    model = timings.lanes_model(tmp_path, shared_data / "routes/depot_graph.geojson")
    verdicts = timings.wander(model, "amcl", edges=100)
    assert {verdict for truth, verdict in verdicts if truth == "jammed"} == {"jammed"}
    assert verdicts["clear", "clear"] > 75
    assert verdicts["clear", "jammed"] + verdicts["elsewhere", "jammed"] <= 1


def test_a_real_robots_poses_time_every_lane_and_call_few_jammed(shared_data, tmp_path):
    model = timings.lanes_model(tmp_path, shared_data / "lidar/freiburg-079.geojson")
    judged = timings.real_poses(model, shared_data / "lidar/freiburg-079-corrected.log.gz")
    assert len({frozenset((attempt.start, attempt.end)) for attempt, _ in judged}) == len(model.floor.lanes)
    assert [verdict for _, verdict in judged].count("jammed") <= 2  # its driver stops twice


@pytest.mark.long
def test_a_real_robots_attempts_predict_its_later_ones(shared_data):
    scores = timings.real_attempts(shared_data / "traversals/witham.csv", persistence=180)
    assert scores["with observations"] < scores["by each lane's rate"]
