"""The simulated robot, the same in both simulators: a round differential drive with a lidar turret at its centre."""

BODY_RADIUS = 0.18
TURRET_RADIUS = 0.1  # all that other robots' lidars see of it

BEAMS = 180  # over a full turn, the first pointing backwards
RANGE_MIN, RANGE_MAX = 0.2, 8.0
RANGE_NOISE = 0.01  # standard deviation in metres
RATE = 10.0  # scans and poses per second
