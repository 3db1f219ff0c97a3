"""MCAP files."""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

from csrc_mpc_ros.bags.storage import CORRUPT, MAX_RECORD, Damage, Record, Storage, Topic, inflate

MAGIC = b"\x89MCAP0\r\n"
HEADER, FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, MESSAGE_INDEX = range(1, 8)
STATISTICS, DATA_END = 11, 15
_UNFINISHED = (0, 2**64 - 1)  # the length of a chunk that a streaming writer never closed
CUT = "it is cut short"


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
        self._knows_topics = False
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
        self._knows_topics = True

    def _records(self, wanted: Collection[str] | None) -> Iterator[Record]:
        with open(self.path, "rb") as file:
            file.seek(len(MAGIC))
            yield from self._walk(file, wanted, top=True)

    def _walk(self, file: IO[bytes], wanted: Collection[str] | None, top: bool) -> Iterator[Record]:
        start, end = file.tell(), file.seek(0, io.SEEK_END)
        file.seek(start)
        try:
            while len(head := file.read(9)) == 9 and head[0] != FOOTER:
                kind, size = struct.unpack("<BQ", head)
                left = end - file.tell()
                if kind == CHUNK and top:
                    yield from self._chunk(file, size, left, wanted)
                elif size > left or kind == 0 or (kind == MESSAGE and size < 22):
                    raise Damage(CUT)
                elif kind == MESSAGE:
                    channel, _, time, _ = struct.unpack("<HIQQ", file.read(22))
                    topic = self.topics.get(channel)
                    if topic and (wanted is None or topic.name in wanted):
                        yield topic, time, file.read(size - 22)
                    else:
                        file.seek(size - 22, io.SEEK_CUR)
                    if topic is None:
                        self.damage = self.damage or "messages of no known topic were skipped"
                elif kind in (SCHEMA, CHANNEL, STATISTICS):
                    self._note(kind, file.read(size))
                else:
                    file.seek(size, io.SEEK_CUR)
        except (struct.error, KeyError, ValueError) as error:
            raise Damage("a record is corrupt or cut short") from error
        if len(head) < 9 and (top or head):
            raise Damage(CUT)

    def _chunk(
        self, file: IO[bytes], length: int, left: int, wanted: Collection[str] | None
    ) -> Iterator[Record]:
        """A corrupt chunk is skipped. The last of a killed recorder is read as far as it goes."""
        start, whole = file.tell(), length not in _UNFINISHED and length <= left
        if whole and wanted is not None and self._knows_topics:
            file.seek(start + length)
            if self._indexes_only_others(file, wanted):
                file.seek(start + length)
                return
            file.seek(start)
        data = file.read(min(length if whole else left, MAX_RECORD))
        size, checksum = struct.unpack_from("<QI", data, 16)
        (compression,) = _texts(data, 28, 1)
        try:
            content = inflate(data[40 + len(compression) :], compression, size if whole else None)
            if whole and (len(content) < size or (checksum and zlib.crc32(content) != checksum)):
                raise Damage(CORRUPT)
            yield from self._walk(io.BytesIO(content), wanted, top=False)
        except Damage as error:
            self.damage = str(error)
        if not whole:
            raise Damage(CUT)

    def _indexes_only_others(self, file: IO[bytes], wanted: Collection[str]) -> bool:
        """Whether the indexes that follow a chunk show that it need not be read."""
        indexes = 0
        while len(head := file.read(11)) == 11 and head[0] == MESSAGE_INDEX:
            _, size, channel = struct.unpack("<BQH", head)
            topic, indexes = self.topics.get(channel), indexes + 1
            if topic is None or topic.name in wanted or not 2 <= size < MAX_RECORD:
                return False
            file.seek(size - 2, io.SEEK_CUR)
        return indexes > 0 and len(head) == 11 and head[0] != 0

    def _note(self, kind: int, data: bytes) -> None:
        key, schema = struct.unpack_from("<HH", data)
        if kind == SCHEMA:
            self._schemas[key] = _texts(data, 2, 3)
        elif kind == CHANNEL:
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
