"""A release's sources, from this checkout's history, so that its nodes can run beside today's."""

from __future__ import annotations

import shutil
import subprocess
from pathlib import Path

from lc_ros import msg
from support.cases import Skipped

FIRST, SECOND = "5eb1ae2", "cbbfc68"

# A release can crash while Python shuts down, after it has said goodbye, so that step is left out.
_MAIN = "import os, sys; from lc_ros.ros.main import main; del sys.argv[1]; os._exit(main())"


def unpack_release(folder: Path, commit: str = FIRST) -> Path:
    """A node started in the folder returned is a released one. It uses today's build of the unchanged messages."""
    command = ["git", "-C", str(Path(__file__).resolve().parents[3]), "archive", commit, "lc_ros", "config"]
    archive = subprocess.run(command, capture_output=True, check=False).stdout if shutil.which("git") else b""
    if not archive:
        raise Skipped(f"needs git, and the commit {commit} in this checkout's history")
    subprocess.run(["tar", "-x", "-C", str(folder)], input=archive, check=True)
    built = Path(msg.__file__).parents[1]
    for part in (built / "msg", *built.glob("*.so")):
        (folder / "lc_ros" / part.name).symlink_to(part)
    (folder / "lc_ros" / "__init__.py").touch()
    (folder / "lc_ros" / "nodes").mkdir()  # so that today's command line starts it
    (folder / "lc_ros" / "nodes" / "main.py").write_text(_MAIN)
    return folder
