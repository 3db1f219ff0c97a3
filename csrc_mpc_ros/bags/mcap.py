"""MCAP files."""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

from csrc_mpc_ros.bags.storage import MAX_RECORD, Damage, Record, Storage, Topic, inflate

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS = 2, 3, 4, 5, 6, 11
_CUT = "it is cut short"


def _texts(data: bytes, at: int, count: int) -> list[str]:
    found = []
    for _ in range(count):
        (size,) = struct.unpack_from("<I", data, at)
        found.append(data[at + 4 : at + 4 + size].decode(errors="replace"))
        at += 4 + size
    return found


class Mcap(Storage):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, list[str]] = {}
        with open(path, "rb") as file:
            size = file.seek(0, io.SEEK_END)
            file.seek(max(size - 28, 0))
            tail = file.read()
            summary = struct.unpack_from("<Q", tail)[0] if size > 45 and tail.endswith(MAGIC) else 0
            if 0 < summary < size:
                file.seek(summary)
                try:
                    list(self._walk(file, (), top=True))
                except Damage:
                    self.topics, self.declared = {}, None
        if not self.topics or any(not topic.type for topic in self.topics.values()):
            self._find_topics_by_reading()

    def _records(self, wanted: Collection[str] | None) -> Iterator[Record]:
        with open(self.path, "rb") as file:
            file.seek(len(MAGIC))
            yield from self._walk(file, wanted, top=True)

    def _walk(self, file: IO[bytes], wanted: Collection[str] | None, top: bool) -> Iterator[Record]:
        start, end = file.tell(), file.seek(0, io.SEEK_END)
        file.seek(start)
        try:
            while len(head := file.read(9)) == 9 and head[0] != _FOOTER:
                kind, size = struct.unpack("<BQ", head)
                left = end - file.tell()
                if kind == _CHUNK and top:
                    yield from self._chunk(
                        file.read(min(size, left, MAX_RECORD)), wanted, size <= left
                    )
                elif size > left or kind == 0:
                    raise Damage(_CUT)
                elif kind == _MESSAGE:
                    channel, _, time, _ = struct.unpack("<HIQQ", file.read(22))
                    topic = self.topics[channel]
                    if wanted is None or topic.name in wanted:
                        yield topic, time, file.read(size - 22)
                    else:
                        file.seek(max(size - 22, 0), io.SEEK_CUR)
                elif kind in (_SCHEMA, _CHANNEL, _STATISTICS):
                    self._note(kind, file.read(size))
                else:
                    file.seek(size, io.SEEK_CUR)
        except (struct.error, KeyError, ValueError) as error:
            raise Damage("a record is corrupt or cut short") from error
        if len(head) < 9 and (top or head):
            raise Damage(_CUT)

    def _chunk(self, data: bytes, wanted: Collection[str] | None, whole: bool) -> Iterator[Record]:
        size, checksum = struct.unpack_from("<QI", data, 16)
        (compression,) = _texts(data, 28, 1)
        content = inflate(data[40 + len(compression) :], compression, size)
        if whole and (len(content) < size or (checksum and zlib.crc32(content) != checksum)):
            self.damage = "a corrupt chunk was skipped"
            return
        yield from self._walk(io.BytesIO(content), wanted, top=False)

    def _note(self, kind: int, data: bytes) -> None:
        key, schema = struct.unpack_from("<HH", data)
        if kind == _SCHEMA:
            self._schemas[key] = _texts(data, 2, 3)
        elif kind == _CHANNEL:
            name, encoding = _texts(data, 4, 2)
            type_name, language, text = self._schemas.get(schema, ["", "", ""])
            if type_name.count("/") == 1:
                type_name = type_name.replace("/", "/msg/")
            self.topics[key] = Topic(name, type_name, encoding, text, "idl" in language)
        else:
            counts: Counter[str] = Counter()
            (size,) = struct.unpack_from("<I", data, 42)
            for channel, count in struct.iter_unpack("<HQ", data[46 : 46 + size]):
                if channel in self.topics:
                    counts[self.topics[channel].name] += count
            self.declared = dict(counts) or None
