"""Real nodes with no DDS settings, each in its own network namespace, on a network that misbehaves."""

import subprocess
import sys
from pathlib import Path
from time import monotonic

import pytest
import yaml

pytest.importorskip("lc_ros.msg")

from support.cases import LIMIT, grid_file, many_states_file
from support.lab.checks import await_exact, lab, observe, skipping
from support.lab.network import longer_than, loss
from support.lab.release import FIRST, SECOND, unpack_release
from support.ros import PATIENCE, WAREHOUSE

pytestmark = pytest.mark.ros

TOP, BOTTOM = ["r0c0", "r0c1", "r0c2"], ["r1c0", "r1c1", "r1c2"]
ROBOTS = TOP + BOTTOM


@pytest.mark.long
def test_the_fleet_returns_to_the_oracle_after_kill_restart_partition_and_loss():
    with lab(WAREHOUSE, ROBOTS) as fleet:
        fleet.start()
        evidence = observe(fleet, "r1c1", reading="blocked")
        await_exact(fleet, evidence)

        fleet.kill("r0c0")  # the first by name, so the proposer
        await_exact(fleet, evidence, ROBOTS[1:])
        fleet.start("r0c0")
        await_exact(fleet, evidence)

        fleet.network.drop(fleet.network.sent_by(BOTTOM), at=TOP)  # in one direction only
        await_exact(fleet, evidence, TOP, BOTTOM)
        fleet.network.drop(loss(0.2))
        await_exact(fleet, evidence)

        evidence |= observe(fleet, "r0c2", reading="free")
        fleet.kill("r1c0")
        await_exact(fleet, evidence, [robot for robot in ROBOTS if robot != "r1c0"])
        fleet.start("r1c0")
        await_exact(fleet, evidence)
        assert fleet.network.dropped("r0c1") > 0


@pytest.mark.long
def test_behind_a_size_limit_the_fleet_stops_saying_complete_until_the_limit_goes(tmp_path):
    with lab(many_states_file(tmp_path)) as fleet:
        fleet.start()
        await_exact(fleet, {})
        fleet.network.drop(longer_than(LIMIT))
        evidence = observe(fleet, "r0c0", state="s0")
        assert fleet.run(PATIENCE, until=lambda: not any(fleet.belief(robot).complete for robot in fleet.robots))

        since = monotonic()
        fleet.run(4)
        sent = fleet.bytes_per_robot()
        fleet.run(8)
        assert fleet.bytes_per_robot() - sent < 1e6  # DDS, left to resend, would make it 8 MB
        assert fleet.mean(lambda belief: belief.complete, since) == 0
        for history in fleet.history.values():
            covered = [belief.robots for heard, belief in history if heard > since and belief.settled]
            assert covered == sorted(covered, reverse=True)  # no link comes back

        fleet.network.drop()
        await_exact(fleet, evidence)
        assert fleet.run(PATIENCE, until=fleet.is_complete)


def test_with_half_of_all_packets_lost_the_fleet_is_exact_and_complete(tmp_path):
    with lab(grid_file(str(tmp_path), 2, 2)) as fleet:
        fleet.start()
        await_exact(fleet, {})
        fleet.network.drop(loss(0.5))
        for step in range(5):
            await_exact(fleet, observe(fleet, "r0c0", likelihood=[1.0, 2.0 + step]))
            assert fleet.run(PATIENCE, until=fleet.is_complete)


@pytest.mark.long
def test_robots_that_part_and_meet_again_under_loss_are_exact_each_time(tmp_path):
    path = Path(grid_file(str(tmp_path), 1, 2))
    model = yaml.safe_load(path.read_text()) | {"mobility": {"range": 5.0}}
    path.write_text(yaml.safe_dump(model))
    with lab(path) as fleet:
        fleet.start()
        fleet.network.drop(loss(0.1))
        fleet.observe("r0c1", likelihood=[1.0, 1.0])
        for step, distance in enumerate([1, 50, 1]):
            evidence = observe(fleet, "r0c0", likelihood=[1.0, 2.0 + step])
            for _ in range(8):  # poses are best-effort, and a parting link is served for a timeout
                fleet.move("r0c0", 0, 0)
                fleet.move("r0c1", distance, 0)
                fleet.run(0.5)
            await_exact(fleet, evidence, *[["r0c0"], ["r0c1"]] * (distance > 5))


@pytest.mark.long
def test_moving_robots_of_both_releases_and_of_today_meet_part_and_are_upgraded_under_loss(tmp_path):
    path = Path(grid_file(str(tmp_path), 2, 2))
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"mobility": {"range": 1.2, "hysteresis": 0.1}}))
    with lab(path) as fleet:

        def drive_apart(metres):
            """The rows of the grid. Poses are best-effort, and a parting link is served for a timeout."""
            assert fleet.run(PATIENCE, until=lambda: all(fleet.history.values()))
            for _ in range(8):
                for robot in fleet.robots:
                    fleet.move(robot, int(robot[3]), metres * int(robot[1]))
                fleet.run(0.5)

        for robot, commit in (("r0c0", FIRST), ("r1c0", SECOND)):
            (tmp_path / commit).mkdir()
            with skipping():
                fleet.start(robot, folder=unpack_release(tmp_path / commit, commit))
        fleet.start("r0c1", "r1c1")
        fleet.network.drop(loss(0.1))
        for step, metres in enumerate([1, 50, 1]):
            drive_apart(metres)
            evidence = {}
            for robot in fleet.robots:
                evidence |= observe(fleet, robot, likelihood=[1.0, 2.0 + step])
            await_exact(fleet, evidence, *[["r0c0", "r0c1"], ["r1c0", "r1c1"]] * (metres > 1))

        fleet.stop("r0c0")
        fleet.start("r0c0")
        evidence |= observe(fleet, "r0c0", likelihood=[3.0, 1.0])
        drive_apart(1)
        await_exact(fleet, evidence)
        assert fleet.run(PATIENCE, until=fleet.is_complete)


def test_a_rolling_upgrade_from_the_release_stays_exact_under_loss(tmp_path):
    with skipping():
        release = unpack_release(tmp_path)
    where = [sys.executable, "-c", "import lc_ros.protocol.agent as module; print(module.__file__)"]
    assert subprocess.check_output(where, cwd=release, text=True).startswith(str(release))

    with lab(grid_file(str(tmp_path), 2, 2)) as fleet:
        fleet.start(folder=release)
        await_exact(fleet, {})
        fleet.network.drop(loss(0.1))
        evidence = {}
        # The first by name proposes: a released node for two steps, and then one of today's.
        for step, robot in enumerate(["r1c1", "r0c1", "r0c0", "r1c0"]):
            fleet.stop(robot)
            fleet.start(robot)
            for observer in (robot, "r1c0"):  # the newest node, and the last released one
                evidence |= observe(fleet, observer, likelihood=[1.0, 2.0 + step])
            await_exact(fleet, evidence)
            assert fleet.run(PATIENCE, until=fleet.is_complete)
        assert fleet.network.dropped("r0c0") > 0
