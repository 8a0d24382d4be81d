"""The benchmarks are those that the manual reports, and they keep up with the source."""

import re
from importlib import import_module
from pathlib import Path

import pytest

from benchmarks.__main__ import MODULES

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs/internals/benchmarks.md").read_text(encoding="utf-8")
OURS = {"benchmarks", "lc_ros", "support"}


def test_the_manual_reports_every_benchmark():
    assert [name for name in MODULES if f"`{name}`" not in PAGE] == []


def test_every_benchmark_in_the_manual_exists():
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md"))
    commanded = " ".join(re.findall(r"python -m benchmarks((?: \w+)*)", manual)).split()
    reported = re.findall(r"^`(\w+)`:", PAGE, re.MULTILINE)
    assert {*commanded, *reported} - set(MODULES) == set()


@pytest.mark.ros
@pytest.mark.parametrize("name", MODULES)
def test_a_benchmark_imports(name):
    pytest.importorskip("lc_ros.msg")
    try:
        assert callable(import_module(MODULES[name]).run)
    except ModuleNotFoundError as error:
        if error.name.partition(".")[0] in OURS:
            raise
        pytest.skip(f"needs {error.name}")
