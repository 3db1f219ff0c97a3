"""ROS 1 bags, format 2.0."""

import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

from csrc_mpc_ros.bags.storage import MAX_RECORD, Damage, Record, Storage, Topic, inflate

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = 2, 5, 6, 7


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(data):
        (size,) = struct.unpack_from("<I", data, at)
        name, _, value = data[at + 4 : at + 4 + size].partition(b"=")
        fields[name], at = value, at + 4 + size
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


class Ros1(Storage):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._counts, self._chunks = Counter[int](), 0
        with open(path, "rb") as file:
            file.seek(len(MAGIC))
            try:
                about = _fields(file.read(min(_number(file.read(4)), 4096)))
                if 0 < (index := _number(about[b"index_pos"])) <= path.stat().st_size:
                    file.seek(index)
                    list(self._walk(file, ()))
                    expected = _number(about[b"conn_count"]), _number(about[b"chunk_count"])
                    if (len(self.topics), self._chunks) == expected:
                        self.declared = Counter()
                        for key, topic in self.topics.items():
                            self.declared[topic.name] += self._counts[key]
            except (Damage, struct.error, KeyError):
                self.declared = None
        if not self.declared:
            self._find_topics_by_reading()
            self.damage = self.damage or ("it is cut short" if self.declared is None else "")

    def _records(self, wanted: Collection[str] | None) -> Iterator[Record]:
        with open(self.path, "rb") as file:
            file.seek(len(MAGIC))
            yield from self._walk(file, wanted)

    def _walk(self, file: IO[bytes], wanted: Collection[str] | None) -> Iterator[Record]:
        try:
            while head := file.read(4):
                header = _fields(file.read(min(struct.unpack("<I", head)[0], 2**20)))
                kind, (size,) = _number(header[b"op"]), struct.unpack("<I", file.read(4))
                data = file.read(min(size, MAX_RECORD))
                if kind == _CHUNK:
                    yield from self._chunk(header, data, wanted)
                if len(data) < size:
                    raise Damage("it is cut short")
                if kind == _MESSAGE:
                    topic = self.topics[_number(header[b"conn"])]
                    if wanted is None or topic.name in wanted:
                        sec, nanosec = struct.unpack("<II", header[b"time"])
                        yield topic, sec * 10**9 + nanosec, data
                elif kind == _CONNECTION:
                    about = {k: v.decode(errors="replace") for k, v in _fields(data).items()}
                    self.topics[_number(header[b"conn"])] = Topic(
                        header[b"topic"].decode(errors="replace"),
                        about[b"type"].replace("/", "/msg/"),
                        "ros1",
                        about.get(b"message_definition", ""),
                    )
                elif kind == _CHUNK_INFO:
                    self._counts.update(dict(struct.iter_unpack("<II", data)))
                    self._chunks += 1
        except (struct.error, KeyError, UnicodeDecodeError) as error:
            raise Damage("a record is corrupt or cut short") from error

    def _chunk(
        self, header: dict[bytes, bytes], data: bytes, wanted: Collection[str] | None
    ) -> Iterator[Record]:
        """Damage within a chunk does not reach the next."""
        compression, size = header[b"compression"].decode(), _number(header[b"size"])
        try:
            yield from self._walk(io.BytesIO(inflate(data, compression, size)), wanted)
        except Damage as error:
            self.damage = str(error)
