"""Fixtures for the tests that read logs."""

import json
import re

import numpy as np
import pytest

from lc_ros.cli.main import main

TRIANGLE = """
version: 1
defaults:
  states: [clear, jam]
  base_rate: [0.8, 0.2]
  persistence: 20
  sensor: {free: [0.8, 0.3], blocked: [0.2, 0.7]}
  link: {ising: 0.6}
robots: [a, b, c]
links: [[a, b], [b, c], [c, a]]
"""
CORRIDOR = """
version: 1
fleet: [amr1, amr2]
layout: {file: nodes.csv, range: 10, variables: lanes}
defaults:
  states: [clear, jam]
  base_rate: [0.85, 0.15]
  persistence: 60
  sensor: {free: [0.9, 0.1], blocked: [0.1, 0.9]}
  slowdown: [1, 5]
  link: {ising: 0}
"""


def shuttle(way=((0, 0), (20, 20), (70, 10), (80, 0))):
    """Time and x, twice a second, of a robot in the corridor. By default it is five times slower in one lane."""
    times = np.arange(0, way[-1][0] + 0.1, 0.5)
    return list(zip(times.tolist(), np.interp(times, *zip(*way)).round(6).tolist()))


@pytest.fixture
def corridor(write):
    """The lanes n0_n1 and n1_n2, each 10 m long, along the x axis."""
    write("nodes.csv", "name,x,y\n0,0,0\n1,10,0\n2,20,0")
    return write("corridor.yaml", CORRIDOR)


@pytest.fixture
def write(tmp_path):
    def file(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes("".join(text).encode(encoding))
        return str(tmp_path / name)

    return file


@pytest.fixture
def triangle(write):
    return write("triangle.yaml", TRIANGLE)


@pytest.fixture
def run(capsys):
    """Returns stdout, as data with --json, or the one line of a failure. `run.warnings` has the warnings."""

    def command(*words, status=0):
        assert main(list(map(str, words))) == status
        out, err = capsys.readouterr()
        command.warnings = "\n".join(line for line in err.splitlines() if "warning: " in line)
        command.accounts = [line for line in err.splitlines() if ": used " in line]
        if status:
            (line,) = [line for line in err.splitlines() if not re.search("warning: |: used |%$", line)]
            assert not out
            return line
        return json.loads(out) if "--json" in words else out

    return command
