"""Running one measurement in a fresh process, within limits of time and memory."""

from __future__ import annotations

import multiprocessing
import resource
from collections.abc import Callable
from typing import Any

_GIGABYTES = 12


def _limited(measure: Callable[..., dict[str, Any]], arguments: tuple[Any, ...], pipe: Any) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_GIGABYTES * 10**9, _GIGABYTES * 10**9))
    try:
        figures = measure(*arguments)
    except (MemoryError, ModuleNotFoundError) as error:
        figures = {"failed": f"{type(error).__name__}: {error}"}
    with open("/proc/self/status") as status:  # unlike getrusage, this does not count the parent's peak
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    pipe.send(figures | {"peak_mb": round(peak / 1000)})


def isolated(measure: Callable[..., dict[str, Any]], *arguments: Any, seconds: float = 120) -> dict[str, Any]:
    """The figures of measure(*arguments) and the process's `peak_mb`, or why it `failed`."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_limited, args=(measure, arguments, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(seconds) else {"failed": f"not finished after {seconds:g} s"}
    except EOFError:
        return {"failed": "crashed"}
    finally:
        process.kill()
        process.join()
