"""A command in a terminal of its own, as the manual has them."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress


@contextmanager
def running(command, **streams):
    """It must last until the block ends, when it gets Ctrl-C. Nothing that it started is left behind."""
    process = subprocess.Popen(["bash", "-c", f"exec {command}"], start_new_session=True, **streams)
    try:
        yield
        assert process.poll() is None, f"{command} has ended"
        os.killpg(process.pid, signal.SIGINT)
        process.wait(60)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
