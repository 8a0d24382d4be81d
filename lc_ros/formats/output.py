"""The one way to write files: whole or not at all, with the mode that they had, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from lc_ros.model.errors import LcError

_inputs: ContextVar[dict[tuple[int, int], str] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this, no file that has been read can be written, under whatever name or link."""
    outer = _inputs.get()
    token = _inputs.set({} if outer is None else outer)
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    if (inputs := _inputs.get()) is not None and os.path.isfile(path):
        inputs.setdefault(_identity(path), os.fspath(path))


def check_output(path: Path, successor_of: str | os.PathLike[str] | None = None) -> None:
    """Raise now what `write` would raise after the work. From now on, the input `successor_of` may be replaced."""
    if successor_of and (inputs := _inputs.get()) is not None:
        inputs[_identity(successor_of)] = ""
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise LcError(f"cannot write {path}: name a file in a folder that exists")
    if os.path.isfile(path) and (name := (_inputs.get() or {}).get(_identity(path))):
        raise LcError(f"cannot write {path}: that would replace the input {name}; choose another name")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise LcError(f"cannot write {path}: Permission denied")


def write(contents: Mapping[Path, str | bytes], folder: Path | None = None) -> None:
    """No file is replaced until all are drafted. `folder` is made first, if it is not there."""
    drafts: dict[Path, Path] = {}
    path = folder
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        for path in contents:
            check_output(path)
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            if _can_be_replaced(path):
                drafts[path] = path.resolve().with_name(f".lc_ros-{uuid.uuid4().hex}")
                _write_draft(drafts[path], data, like=path)
            else:
                path.write_bytes(data)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except (OSError, RuntimeError) as error:  # the second of a link that leads to itself
        raise LcError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None
    finally:
        for draft in filter(os.path.exists, drafts.values()):
            draft.unlink()


def _can_be_replaced(path: Path) -> bool:
    """Unlike a pipe, a device, or a file in a folder that is not the user's."""
    return not path.exists() or (path.is_file() and os.access(path.resolve().parent, os.W_OK))


def _write_draft(draft: Path, data: bytes, like: Path) -> None:
    with draft.open("xb") as stream:
        if like.exists():
            with suppress(OSError):  # the user may not be of its group
                os.chown(draft, like.stat().st_uid if os.geteuid() == 0 else -1, like.stat().st_gid)
            shutil.copymode(like, draft)
        stream.write(data)
        stream.flush()
        if like.exists():
            os.fsync(stream.fileno())  # so that a power cut cannot lose both versions


def _identity(path: str | os.PathLike[str]) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino
