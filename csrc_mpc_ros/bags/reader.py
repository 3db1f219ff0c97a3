"""A bag in any container: a folder with or without metadata, or a single file."""

import heapq
import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
import zstandard

from csrc_mpc_ros.bags import mcap, ros1, sqlite
from csrc_mpc_ros.bags.storage import ZSTD_MAGIC, Record, Storage, Topic
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath, read_text

ENCODINGS = ("cdr", "ros1")
WHOLE = "What is whole was read"
_STORAGE_FILE = re.compile(r".*\.(db3|mcap|bag)(\.zstd|\.active)?")


def storage_files(path: Path) -> list[Path]:
    """In the order of their numbers. Of a file and its compressed twin, the plain one."""
    if not path.is_dir():
        return [path]
    names = {file.name for file in path.iterdir() if _STORAGE_FILE.fullmatch(file.name)}
    kept = [n for n in names if not (n.endswith(".zstd") and n.removesuffix(".zstd") in names)]
    kept.sort(key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(20), name))
    return [path / name for name in kept]


def bag_files(path: Path) -> list[Path]:
    """Every file of the bag at `path`. One that cannot be listed has none; opening it says why."""
    folder = path.parent if path.name == "metadata.yaml" else path
    try:
        return [
            file for file in (*storage_files(folder), folder / "metadata.yaml") if file.is_file()
        ]
    except OSError:
        return []


def bags_in(path: Path) -> list[Path]:
    """The bags in a folder of bags, as the recorder makes; for any other path, the path itself."""
    with suppress(OSError):  # Opening the path says what is wrong with it.
        if path.is_dir() and not bag_files(path):
            return sorted(p for p in path.iterdir() if p.is_dir() and bag_files(p)) or [path]
    return [path]


def input_files(paths: Iterable[StrPath]) -> list[Path]:
    """Every file of these bags, or folders of bags."""
    return [file for path in paths for bag in bags_in(Path(path)) for file in bag_files(bag)]


class Bag:
    """Use it in a `with`. After reading, `losses` says what could not be read."""

    def __init__(self, path: StrPath) -> None:
        path = Path(path)
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.counts: Counter[str] = Counter()  # of the last full pass over the messages
        self._notes: list[str] = []
        self._encodings: dict[str, str] = {}
        self._scratch = tempfile.TemporaryDirectory(prefix="csrc_mpc_")
        try:
            self._open_all()
        except BaseException as error:
            self._scratch.cleanup()
            if isinstance(error, OSError):
                raise InputError(
                    f"Cannot read {path}: {error.strerror}. Check the path."
                ) from error
            raise

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    def _open_all(self) -> None:
        if self.path.exists() and not (self.path.is_dir() or self.path.is_file()):
            raise InputError(f"{self.path} is a pipe or a device. Save the bag as a file.")
        self.declared = self._read_metadata()
        opened = [(file, self._open(file)) for file in storage_files(self.path)]
        self._files = [(file.name, storage) for file, storage in opened if storage]
        self._notes += [
            f"{file.name} is not a storage file." for file, storage in opened if not storage
        ]
        if not self._files:
            if (inside := bags_in(self.path)) != [self.path]:
                raise InputError(f"{self.path} is a folder of bags. Give one, as {inside[0]}.")
            raise InputError(
                f"{self.path} is not a bag. Give a bag's folder, or a .db3, .mcap or "
                "ROS 1 .bag file."
            )
        if self.declared is None and all(s.declared is not None for _, s in self._files):
            self.declared = dict(sum((Counter(s.declared) for _, s in self._files), Counter()))
        self.topics = {t.name: t for _, storage in self._files for t in storage.topics.values()}
        if not self.topics and (losses := self.losses()):
            raise InputError(f"Nothing can be read from {self.path}. {losses[0]} Copy it again.")
        formats = {self._encodings.get(name) or t.encoding for name, t in self.topics.items()}
        if formats and formats.isdisjoint(ENCODINGS):
            raise InputError(
                f"{self.path} is serialized as {min(formats)!r}, not as CDR. Convert it with "
                "`ros2 bag convert`, or record it again."
            )

    def _read_metadata(self) -> dict[str, int] | None:
        """The counts that the recorder declared. The storage files are trusted for all else."""
        file = self.path / "metadata.yaml"
        if not file.is_file():
            return None
        try:
            about: Any = yaml.safe_load(read_text(file, 2**26))["rosbag2_bagfile_information"]
            counts: Counter[str] = Counter()
            for entry in about["topics_with_message_count"]:
                topic = entry["topic_metadata"]
                counts[topic["name"]] += int(entry["message_count"])
                self._encodings[topic["name"]] = topic["serialization_format"]
            present = {file.name.removesuffix(".zstd") for file in storage_files(self.path)}
            names = {Path(name).name.removesuffix(".zstd") for name in about["relative_file_paths"]}
        except (InputError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
            self._notes.append("metadata.yaml cannot be read, so the counts are unchecked.")
            return None
        self._notes += [f"{name} is missing." for name in sorted(names - present)]
        self._notes += [f"{name} is not in metadata.yaml." for name in sorted(present - names)]
        return dict(counts)

    def _open(self, file: Path) -> Storage | None:
        scratch = Path(self._scratch.name)
        with open(file, "rb") as source:
            magic = source.read(16)
            if magic.startswith(ZSTD_MAGIC) and file.parent != scratch:
                source.seek(0)
                try:
                    with open(scratch / file.name, "wb") as plain:
                        zstandard.ZstdDecompressor().copy_stream(source, plain)
                except zstandard.ZstdError:
                    self._notes.append(f"{file.name} cannot be decompressed to its end.")
                except OSError as error:
                    raise InputError(
                        f"Cannot decompress {file} into {scratch.parent}: {error.strerror}. "
                        "Set TMPDIR to a folder with room for it."
                    ) from error
                return self._open(scratch / file.name)
        if magic.startswith(mcap.MAGIC):
            return mcap.Mcap(file)
        if magic.startswith(ros1.MAGIC):
            return ros1.Ros1(file)
        return sqlite.Sqlite(file, scratch) if magic == sqlite.MAGIC else None

    def records(self, wanted: Collection[str] | None = None) -> Iterator[Record]:
        """The messages of the `wanted` topics, or of all, in the order they were recorded."""
        counts = Counter[str]()
        for _, storage in self._files:
            for record in storage.records(wanted):
                counts[record[0].name] += 1
                yield record
        self.counts = counts

    def records_by_time(self, wanted: Collection[str]) -> Iterator[Record]:
        """As `records`, with a pass for each topic: for a bag written one topic after another."""
        counts, passes = Counter[str](), [self.records([name]) for name in wanted]
        for record in heapq.merge(*passes, key=lambda record: record[1]):
            counts[record[0].name] += 1
            yield record
        self.counts = counts

    def losses(self, topics: Collection[str] = ()) -> list[str]:
        """Damage found so far, and where a full pass over `topics` missed the declared count."""
        found = self._notes + [f"{name}: {s.damage}." for name, s in self._files if s.damage]
        for name in topics if self.declared is not None else ():
            if (declared := (self.declared or {}).get(name, 0)) != self.counts[name]:
                found.append(f"{name}: read {self.counts[name]} of {declared} declared messages.")
        if found and topics:
            found.append(f"{WHOLE}: {sum(self.counts.values())} messages.")
        return found


def payload(topic: Topic, data: bytes) -> bytes:
    """A message's bytes, decompressed if they were compressed one by one."""
    if topic.encoding != "cdr" or not data.startswith(ZSTD_MAGIC):  # CDR starts with a zero
        return data
    try:
        return zstandard.ZstdDecompressor().decompressobj().decompress(data)
    except zstandard.ZstdError as error:
        raise InputError(f"A message on {topic.name} is corrupt. Copy the bag again.") from error
