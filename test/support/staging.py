"""Robots of a shift, put where a test wants them."""

from dataclasses import replace

from lc_ros.onboard.geometry import Pose
from support.shift import Shift


def staged(model, *poses, jams=(), **options):
    """Robots a, b and so on, which stand at these poses until they are sent somewhere."""
    shift = Shift(replace(model, fleet=tuple("abcdef"[: len(poses)])), 0, stations=[], **options)
    shift.clutter.choose(jams)
    for name, pose in zip(shift.couriers, poses):
        shift.world.move(name, Pose(*pose))
    return shift


def trip(shift, **goals):
    """Send robots, and return the seconds that it takes until all have arrived."""
    start, wanted = shift.time, shift.deliveries + len(goals)
    for name, goal in goals.items():
        shift.couriers[name].send_to(goal)
    shift.run(120, until=lambda: shift.deliveries == wanted)
    assert (shift.deliveries, shift.bumps) == (wanted, 0)
    return shift.time - start
