"""The messages in a damaged sqlite3 file, taken straight from its pages.

SQLite finds rows through a tree whose inner pages are written after the rows that they lead to, so
in a file cut short it can miss hundreds of whole pages, or all. See sqlite.org/fileformat.html.
"""

import struct
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

_TABLE_LEAF = b"\x0d"
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type
_BAD_CELL = (IndexError, KeyError, ValueError, struct.error)

Row = tuple[int, int, bytes]  # topic id, timestamp, data


def page_size(header: bytes) -> int:
    size = int.from_bytes(header[16:18], "big")
    return size if size >= 512 else 65536


def _varints(data: bytes, at: int, count: int) -> tuple[list[int], int]:
    values = []
    for _ in range(count):
        value = 0
        while data[at] & 0x80:
            value, at = value << 7 | data[at] & 0x7F, at + 1
        values.append(value << 7 | data[at])
        at += 1
    return values, at


class _Pages:
    def __init__(self, file: IO[bytes]) -> None:
        header = file.read(32).ljust(32, b"\0")
        self._file, self._size = file, page_size(header)
        self._usable = self._size - header[20]
        self._count = file.seek(0, 2) // self._size

    def read(self, number: int) -> bytes:
        if not 1 <= number <= self._count:
            raise IndexError
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._size)

    def leaves(self) -> list[int]:
        """The pages that hold rows, in the order of their first rows."""
        found = []
        for number in range(2, self._count + 1):
            if (page := self.read(number)).startswith(_TABLE_LEAF):
                with suppress(*_BAD_CELL):
                    (_, row), _ = _varints(page, self.cells(page)[0], 2)
                    found.append((row, number))
        return [number for _, number in sorted(found)]

    @staticmethod
    def cells(page: bytes) -> tuple[int, ...]:
        return struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8)

    def message(self, page: bytes, at: int, topics: Collection[int], after: int) -> Row | None:
        """The cell at `at`, if it is a wanted row of the shape (id, topic, timestamp, blob)."""
        (size, row), start = _varints(page, at, 2)
        (head, key, *integers, blob), at = _varints(page, start, 5)
        if row <= after or at - start != head or key != 0 or blob < 12 or blob % 2:
            return None
        numbers = []
        for serial in integers:
            end = at + _INTEGER_BYTES[serial]
            numbers.append(int.from_bytes(page[at:end], "big", signed=True) + (serial == 9))
            at = end
        if numbers[0] not in topics or at - start + (blob - 12) // 2 != size:
            return None
        return numbers[0], numbers[1], self._payload(page, start, size)[at - start :]

    def _payload(self, page: bytes, start: int, size: int) -> bytes:
        """What does not fit in the page goes on in a chain of others."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        spilling = least + (size - least) % (self._usable - 4)
        local = size if size <= most else spilling if spilling <= most else least
        if start + local > self._usable or size > self._count * self._size:
            raise IndexError
        data, link = bytearray(page[start : start + local]), page[start + local :][:4]
        while len(data) < size:
            page = self.read(int.from_bytes(link, "big"))
            data += page[4 : self._usable]
            link = page[:4]
        return bytes(data[:size])


def salvaged(path: Path, topics: Collection[int], after: int) -> Iterator[Row]:
    """The whole messages of `topics` whose row ids are above `after`, in order."""
    with open(path, "rb") as file:
        pages = _Pages(file)
        for page in map(pages.read, pages.leaves()):
            for cell in pages.cells(page):
                try:
                    row = pages.message(page, cell, topics, after)
                except _BAD_CELL:
                    continue
                if row is not None:
                    yield row
