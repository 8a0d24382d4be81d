"""The messages of a ROS 2 bag, read without ROS, and as far as its files are whole."""

import io
import re
import shutil
import struct
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from lc_ros.formats.output import note_input
from lc_ros.formats.source import Location, Source
from lc_ros.formats.yaml_tree import parse_yaml
from lc_ros.model.errors import LcError, ModelError, some

_STORAGE = re.compile(r".*\.(mcap|db3)(\.zstd)?")
_METADATA = "metadata.yaml"
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

# Of the MCAP format: https://mcap.dev/spec
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # its kind and length
_FOOTER, _CHUNK, _DATA_END = 0x02, 0x06, 0x0F
_BEFORE_COMPRESSION = 28  # bytes of a chunk
_UNCOMPRESSED = bytes(4)  # the empty name of a compression
_BEFORE_RECORDS = _BEFORE_COMPRESSION + len(_UNCOMPRESSED) + 8


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.name == _METADATA or _STORAGE.fullmatch(path.name) is not None


class Bag:
    def __init__(self, where: Location, readers: list[Any], unindexed: list[Any]) -> None:
        self.where, self._readers, self._unindexed = where, readers, unindexed
        self.types: dict[str, str] = {c.topic: c.msgtype for reader in readers for c in reader.connections}
        self.heard: set[str] = {c.topic for reader in readers for c in reader.connections if c.msgcount}

    def account(self, used: Collection[str]) -> str:
        """One line on which topics were used, and which left out."""
        left = some(sorted(self.heard.difference(used))) or "no topic"
        return self.where.message(f"used {some(sorted(used))}; left out {left}")

    def messages(self, topics: Collection[str], types: Any) -> Iterator[tuple[str, float, Any]]:
        """The topic, the time of recording, and the message, or None for one that cannot be decoded."""
        from rosbags.serde import SerdeError

        with _blamed(self.where.file):
            for reader in self._readers:
                wanted = [c for c in reader.connections if c.topic in topics and c.msgtype == self.types[c.topic]]
                read = reader.storage.messages_scan if reader in self._unindexed else reader.messages
                for connection, nanoseconds, raw in read(wanted) if wanted else ():
                    try:
                        unpacked = _zstd().decompress(raw) if raw[:4] == _ZSTD_MAGIC else raw
                        message = types.deserialize_cdr(unpacked, connection.msgtype)
                    except SerdeError:
                        message = None
                    yield connection.topic, nanoseconds / 10**9, message


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """What is compressed or cut off is read from a temporary copy."""
    with ExitStack() as stack:
        with _blamed(str(path)):
            from rosbags.rosbag2 import Reader

            scratch, readers, unindexed = Path(stack.enter_context(TemporaryDirectory(prefix="lc_ros_"))), [], []
            for file in _storage_files(path.parent if path.name == _METADATA else path):
                note_input(file)
                plain = _unpacked(file, scratch / file.stem) if file.suffix == ".zstd" else file
                whole = _mended(plain, scratch / f"whole_{plain.name}") if _is_cut_mcap(plain) else plain
                readers.append(stack.enter_context(Reader(whole)))
                if whole != plain:
                    unindexed.append(readers[-1])
                    Location(str(file)).warn("is cut off, and is read as far as it is whole")
                if (journal := Path(f"{file}-wal")).exists() and journal.stat().st_size:
                    doubt = f"its last messages are still in {journal.name}, and left out; run `ros2 bag reindex`"
                    Location(str(file)).warn(doubt)
        yield Bag(Location(str(path)), readers, unindexed)


@contextmanager
def _blamed(file: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise LcError(f"{file}: reading a bag needs the package rosbags: pip install -U rosbags") from None
    except (LcError, MemoryError):
        raise
    except Exception as error:  # each kind of storage and compression has errors of its own
        raise Location(file).error(f"cannot be read as a ROS 2 bag ({error}); check the file") from None


def _storage_files(path: Path) -> list[Path]:
    """Those that a folder's metadata lists. A recorder that was killed leaves none, so else all, in counting order."""
    if not path.is_dir():
        return [path]
    with suppress(ModelError):
        about = parse_yaml(Source.read(path / _METADATA))["rosbag2_bagfile_information"]
        if listed := [path / Path(name.text()).name for name in about["relative_file_paths"].elements()]:
            return listed
    found = [file for file in path.iterdir() if _STORAGE.fullmatch(file.name)]
    found = [file for file in found if file.with_suffix("") not in found]  # or it was being compressed
    if not found:
        raise Location(str(path)).error("is a folder with no bag in it; name a bag, or a .mcap, .db3 or CSV file")
    return sorted(found, key=lambda file: (len(file.name), file.name))


def _zstd() -> Any:
    """As rosbags has it."""
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd


def _unpacked(file: Path, copy: Path) -> Path:
    with _zstd().open(file) as packed, copy.open("wb") as plain, suppress(EOFError):  # the copy is then cut off too
        shutil.copyfileobj(packed, plain)
    return copy


def _is_cut_mcap(file: Path) -> bool:
    with file.open("rb") as stream:
        if stream.read(len(_MCAP_MAGIC)) != _MCAP_MAGIC:
            return False
        stream.seek(-len(_MCAP_MAGIC), io.SEEK_END)
        return stream.read() != _MCAP_MAGIC


def _mended(file: Path, copy: Path) -> Path:
    """The whole records of data, and a footer that says that there is no index."""
    with file.open("rb") as cut, copy.open("wb") as whole:
        whole.write(cut.read(len(_MCAP_MAGIC)))
        _copy_records(cut, file.stat().st_size, whole)
        whole.write(_RECORD.pack(_FOOTER, 20) + bytes(20) + _MCAP_MAGIC)
    return copy


def _copy_records(cut: BinaryIO, size: int, whole: BinaryIO) -> None:
    while len(head := cut.read(_RECORD.size)) == _RECORD.size:
        kind, length = _RECORD.unpack(head)
        if kind in (0, _FOOTER, _DATA_END):  # a power cut can leave zeros
            return
        body = cut.read(min(length, size))
        if len(body) == length:
            whole.write(head + body)
        elif kind == _CHUNK and body.startswith(_UNCOMPRESSED, _BEFORE_COMPRESSION):
            _copy_records(io.BytesIO(body[_BEFORE_RECORDS:]), len(body), whole)
