"""rosbag2's sqlite3 files."""

import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path

from csrc_mpc_ros.bags.salvage import page_size, salvaged
from csrc_mpc_ros.bags.storage import Record, Storage, Topic

MAGIC = b"SQLite format 3\0"
_DEFINITIONS = "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"


class Sqlite(Storage):
    """Never writes beside the file. One with a journal is copied to `scratch` first."""

    def __init__(self, path: Path, scratch: Path) -> None:
        super().__init__(path)
        with open(path, "rb") as file:
            header = file.read(32)
        page, size = page_size(header), path.stat().st_size
        journal = path.with_name(path.name + "-wal")
        self._has_journal = journal.is_file() and journal.stat().st_size > 0
        declared_size = page * int.from_bytes(header[28:32], "big")
        self._is_cut = not self._has_journal and bool(size % page or size < declared_size)
        self.damage = "it is cut short" if self._is_cut else ""
        self._file = path
        if self._has_journal:  # a killed recorder's last messages are in it
            self._file = Path(shutil.copyfile(path, Path(tempfile.mkdtemp(dir=scratch), path.name)))
            shutil.copyfile(journal, self._file.with_name(journal.name))
        try:
            self._read_topics()
        except sqlite3.Error as error:
            self.damage = f"its table of topics cannot be read ({error})"

    def _connect(self) -> closing[sqlite3.Connection]:
        options = "" if self._has_journal else "?mode=ro&immutable=1"
        database = sqlite3.connect(self._file.resolve().as_uri() + options, uri=True)
        database.execute("PRAGMA writable_schema = ON")  # or a short file is refused outright
        return closing(database)

    def _read_topics(self) -> None:
        with self._connect() as database:
            try:
                rows = database.execute(_DEFINITIONS)
                known = {name: (text, "idl" in kind) for name, text, kind in rows}
            except (sqlite3.Error, TypeError):  # up to Humble there is no such table
                known = {}
            query = "SELECT id, name, type, serialization_format FROM topics"
            for key, name, type_name, encoding in database.execute(query):
                if name and type_name:  # SQLite reads the rest of half a page as zeros
                    self.topics[key] = Topic(name, type_name, encoding, *known.get(type_name, ()))

    def _records(self, wanted: Collection[str] | None) -> Iterator[Record]:
        keys = [
            int(k) for k, topic in self.topics.items() if wanted is None or topic.name in wanted
        ]
        query = (
            "SELECT id, topic_id, timestamp, data FROM messages NOT INDEXED "
            f"WHERE topic_id IN ({', '.join(map(str, keys))}) ORDER BY id"
        )
        last = 0
        if keys and not self._is_cut:
            try:
                with self._connect() as database:
                    for row, key, time, data in database.execute(query):
                        last = row
                        yield self.topics[key], time, data
                return
            except sqlite3.Error as error:
                self.damage = f"it is corrupt ({error})"
        for key, time, data in salvaged(self._file, set(keys), last) if keys else ():
            yield self.topics[key], time, data
