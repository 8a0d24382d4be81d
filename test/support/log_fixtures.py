"""Fixtures for the tests that read logs."""

import json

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
        if status:
            (line,) = [line for line in err.splitlines() if "warning: " not in line and "%" not in line[-1:]]
            assert not out
            return line
        return json.loads(out) if "--json" in words else out

    return command
