"""What every kind of storage file offers.

The readers go through a file in the order it was written, and stop at damage with what is whole.
Those of `rosbags` need an intact index and sort by time, which interleaves the runs of a simulator
whose clock restarted; so `rosbags` does the decoding and writing, and these only the framing.
"""

import bz2
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import lz4.frame
import zstandard

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_RECORD = 2**31  # bytes: a larger length is damage
CORRUPT = "a corrupt chunk was skipped"
_PIECE = 2**20  # bytes


class Damage(Exception):
    """A storage file cannot be read beyond some point."""


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    encoding: str  # "cdr" or "ros1", if it can be read
    definition: str = ""  # as embedded, if it is
    is_idl: bool = False


Record = tuple[Topic, int, bytes]  # with the time of recording, in ns


class Storage(ABC):
    """One file of a bag. Opening it fills `topics`, and `declared` where the file has counts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[int, Topic] = {}
        self.declared: dict[str, int] | None = None
        self.damage = ""

    @abstractmethod
    def _records(self, wanted: Collection[str] | None) -> Iterator[Record]: ...

    def records(self, wanted: Collection[str] | None) -> Iterator[Record]:
        """The messages of the `wanted` topics, or all. At damage it stops, and notes why."""
        try:
            yield from self._records(wanted)
        except Damage as error:
            self.damage = str(error)

    def _find_topics_by_reading(self) -> None:
        for _ in self.records(()):
            pass


def inflate(data: bytes, compression: str, size: int | None) -> bytes:
    """As much of a chunk as is whole, up to `size` bytes where that is known."""
    if compression in ("", "none"):
        return data
    size = MAX_RECORD if size is None else size
    if size > MAX_RECORD:
        raise Damage(CORRUPT)
    try:
        if compression == "bz2":
            return bz2.BZ2Decompressor().decompress(data, size)
        content = bytearray()
        if compression == "zstd":
            with zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True) as file:
                while len(content) < size and (piece := file.read(_PIECE)):
                    content += piece
            return bytes(content)
        if compression == "lz4":
            frame = lz4.frame.LZ4FrameDecompressor()
            while len(content) < size and (piece := frame.decompress(data, _PIECE)):
                content += piece
                data = b""
                if frame.eof:
                    break
            return bytes(content)
    except (zstandard.ZstdError, RuntimeError, OSError) as error:
        raise Damage(CORRUPT) from error
    raise Damage(f"it uses the unknown compression {compression!r}")
