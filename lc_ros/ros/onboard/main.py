"""The lc_scan and lc_drive executables."""

from __future__ import annotations

import sys
from importlib import import_module

from lc_ros.model.errors import LcError
from lc_ros.ros.main import require_ros


def _run(job: str) -> int:
    try:
        require_ros()
    except LcError as error:
        print(f"lc_{job}: {error}", file=sys.stderr)
        return 1
    return import_module(f"lc_ros.ros.onboard.{job}_node").main()


def scan() -> int:
    return _run("scan")


def drive() -> int:
    return _run("drive")
