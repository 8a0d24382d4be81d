"""Starting processes without ros2 launch, and leaving none behind."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from time import monotonic

from lc_ros.launching.process import Process
from lc_ros.model.errors import LcError

_PR_SET_PDEATHSIG = 1
_GRACE_SECONDS = 4.0  # hundreds of nodes in a process would take much longer to destroy one by one


class Supervisor:
    """A context manager. Children get SIGTERM when it exits, or if this process is killed."""

    def __init__(self) -> None:
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self._prctl = ctypes.CDLL(None).prctl

    def start(self, processes: Iterable[Process], prefix: Sequence[str] = (), fleet: str = "/") -> None:
        """Start each process in the ROS namespace `fleet`, through the command `prefix` if there is one."""
        for process in processes:
            self.children[process.name] = subprocess.Popen(
                [*prefix, *process.command(), "-r", f"__ns:=/{fleet.strip('/')}"],
                stdin=subprocess.DEVNULL,
                stdout=sys.__stderr__,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C reaches this process alone
                preexec_fn=lambda: self._prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),  # noqa: PLW1509 - one system call
            )

    def check(self) -> None:
        for name, child in self.children.items():
            if child.poll() is not None:
                raise LcError(f"{name} ended with status {child.returncode}")

    def kill(self, name: str) -> None:
        child = self.children.pop(name)
        child.kill()
        child.wait()

    def __enter__(self) -> Supervisor:
        return self

    def __exit__(self, *exception: object) -> None:
        for child in self.children.values():
            child.terminate()
        deadline = monotonic() + _GRACE_SECONDS
        for name, child in list(self.children.items()):
            try:
                child.wait(max(deadline - monotonic(), 0))
            except subprocess.TimeoutExpired:
                self.kill(name)
