"""Writing a bag that can be read at any moment, so that a kill loses about a second of it."""

import os
import shutil
import struct
import threading
import time
import zlib
from collections import deque
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import IO

import zstandard

from csrc_mpc_ros.bags import mcap
from csrc_mpc_ros.bags.decoding import known_types
from csrc_mpc_ros.files import StrPath, cannot_write

_PERIOD = 1.0  # s between two writes
_RESERVE = 500 * 10**6  # bytes that are left free on the disk, for the robot's other programs
_MOST_WAITING = 50_000  # messages; beyond that the oldest are lost

_Message = tuple[str, int, bytes]  # with its topic, and the time of recording in ns


def _record(kind: int, content: bytes) -> bytes:
    return struct.pack("<BQ", kind, len(content)) + content


def _texts(*texts: str) -> bytes:
    return b"".join(struct.pack("<I", len(data)) + data for data in map(str.encode, texts))


def _opening(types: Mapping[str, str]) -> bytes:
    """The start of an MCAP file, with a schema and a channel of one number for each topic."""
    store, parts = known_types(), [mcap.MAGIC, _record(mcap.HEADER, _texts("ros2", "csrc_mpc_ros"))]
    for key, (topic, name) in enumerate(types.items(), 1):
        text = store.generate_msgdef(name, ros_version=2)[0] if name in store.fielddefs else ""
        schema = struct.pack("<H", key) + _texts(name, "ros2msg", text)
        channel = struct.pack("<HH", key, key) + _texts(topic, "cdr") + bytes(4)
        parts += [_record(mcap.SCHEMA, schema), _record(mcap.CHANNEL, channel)]
    return b"".join(parts)


def _chunk(messages: list[_Message], keys: Mapping[str, int]) -> bytes:
    content = b"".join(
        _record(mcap.MESSAGE, struct.pack("<HIQQ", keys[topic], 0, when, when) + data)
        for topic, when, data in messages
    )
    times, packed = [when for _, when, _ in messages], zstandard.compress(content)
    head = struct.pack("<QQQI", min(times), max(times), len(content), zlib.crc32(content))
    return _record(mcap.CHUNK, head + _texts("zstd") + struct.pack("<Q", len(packed)) + packed)


_ENDING = _record(mcap.DATA_END, bytes(4)) + _record(mcap.FOOTER, bytes(20)) + mcap.MAGIC


class Journal:
    """A new bag in `folder`, named for the time. A thread writes it, so a slow disk delays nobody.

    `types` gives each topic's type. The bag begins with the first message on one of `essential`,
    so a drive that has none leaves no bag. If writing fails, it ends, and `fault` says why.
    """

    def __init__(
        self, folder: StrPath, types: Mapping[str, str], essential: Collection[str]
    ) -> None:
        self._folder, self._essential = Path(folder).expanduser(), essential
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not os.access(self._folder, os.W_OK | os.X_OK):
                raise PermissionError(0, "Permission denied")
        except OSError as error:
            raise cannot_write(folder, error) from error
        self.path: Path | None = None
        self.fault = ""
        self._opening, self._keys = _opening(types), {name: n for n, name in enumerate(types, 1)}
        self._waiting = deque[_Message](maxlen=_MOST_WAITING)
        self._begun, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def write(self, topic: str, when: int, data: bytes, lasting: bool = False) -> None:
        """`when` is in ns. A `lasting` message is kept even if it comes before the bag begins."""
        if topic in self._essential and not self._begun.is_set():
            self._begun.set()
            self._thread.start()
        if (lasting or self._begun.is_set()) and not self.fault:
            self._waiting.append((topic, when, data))

    def close(self) -> None:
        self._closed.set()
        if self._begun.is_set():
            self._thread.join()

    def _run(self) -> None:
        try:
            is_last = self._closed.wait(_PERIOD)
            self._check_room()
            with self._create() as file:
                self._append(file, self._opening)
                while not is_last:
                    is_last = self._closed.wait(_PERIOD)
                    self._check_room()
                    self._append(file)
                file.write(_ENDING)
        except OSError as error:
            self.fault = (
                f"Recording into {self._folder} has stopped: {error.strerror}. What was recorded "
                "can be used. Make room, or choose another folder."
            )

    def _check_room(self) -> None:
        if shutil.disk_usage(self._folder).free < _RESERVE:
            raise OSError(0, f"the disk has under {_RESERVE // 10**6} MB free")

    def _create(self) -> IO[bytes]:
        """A robot with no battery for its clock may start at the same time twice."""
        now = time.strftime("%Y-%m-%d_%H-%M-%S")
        for number in count(1):
            path = self._folder / (now if number == 1 else f"{now}_{number}")
            with suppress(FileExistsError):
                path.mkdir()
                break
        self.path = path
        return open(path / f"{path.name}.mcap", "xb")

    def _append(self, file: IO[bytes], before: bytes = b"") -> None:
        messages = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if messages:
            file.write(before + _chunk(messages, self._keys))
            file.flush()
            os.fsync(file.fileno())
