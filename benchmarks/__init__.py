"""Measurements. `python -m benchmarks` runs them all; docs/internals/benchmarks.md has the figures."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))  # for `support`, which they share with the tests
