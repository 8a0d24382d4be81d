"""Scans that cannot be used."""

import math

import pytest

from support.patrols import scan_of


@pytest.mark.parametrize(
    ("ranges", "changes"),
    [
        ([], {}),
        ([math.nan] * 9, {}),
        ([0.0] * 9, {"range_min": 0.0}),
        ([-1.0] * 9, {}),
        ([1.0] * 9, {"angle_increment": 0.0}),
        ([1.0] * 9, {"angle_increment": 1e-45}),
        ([1.0] * 9, {"angle_increment": math.nan}),
        ([1.0] * 9, {"angle_min": math.inf}),
        ([1.0] * 9, {"angle_min": 1e38}),
        ([1.0] * 9, {"range_max": math.nan}),
        ([1.0] * 100_000, {}),
    ],
)
def test_a_bad_scan_is_no_scan(ranges, changes):
    assert scan_of(ranges, **changes) is None
