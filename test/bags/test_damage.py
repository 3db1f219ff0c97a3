"""What is whole is read, and no message is lost in silence."""

import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
import zstandard
from support.recordings import Message, record, storage_file

from csrc_mpc_ros.bags.reader import Bag, payload
from csrc_mpc_ros.errors import InputError

COUNT = 1200
_RANDOM = np.random.default_rng(0)
PAYLOADS = [b"\0\1\0\0" + _RANDOM.bytes(1000) + bytes(2000) for _ in range(COUNT)]
CONTAINERS = ["mcap", "mcap+storage", "mcap+file", "sqlite3", "sqlite3+file", "ros1", "ros1+lz4"]


def written(path, container, count=COUNT):
    found = [Message(n + 1, "/a", "std_msgs/msg/String", d) for n, d in enumerate(PAYLOADS[:count])]
    return record(path / "bag", found, container)


def read(path):
    with Bag(path) as bag:
        return [payload(topic, data) for topic, _, data in bag.records()], bag.losses(bag.topics)


@pytest.mark.parametrize("container", [*CONTAINERS, "ros1+bz2"])
def test_a_file_cut_short_gives_what_is_whole_and_says_so(tmp_path, container):
    file = storage_file(written(tmp_path, container))
    data = file.read_bytes()
    for share in (0.31, 0.62, 0.93):
        file.write_bytes(data[: int(share * len(data))])
        found, losses = read(file)
        assert found == PAYLOADS[: len(found)]
        assert (share - 0.08) * COUNT < len(found) < COUNT
        assert "cut short" in losses[0]
        assert f"{len(found)} messages" in losses[-1]


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_cut_anywhere_is_reported_or_refused(tmp_path, container):
    file = storage_file(written(tmp_path, container, count=12))
    data = file.read_bytes()
    for size in [*range(0, len(data), len(data) // 25), *range(len(data) - 400, len(data), 13)]:
        file.write_bytes(data[:size])
        try:
            found, losses = read(file)
        except InputError:
            continue
        assert found == PAYLOADS[: len(found)]
        assert losses or len(found) == 12


@pytest.mark.parametrize("container", ["mcap+storage", "ros1+bz2"])
def test_a_corrupt_chunk_costs_only_its_own_messages(tmp_path, container):
    file = storage_file(written(tmp_path, container))
    data = bytearray(file.read_bytes())
    at = data.index(b"BZh" if "bz2" in container else b"\x28\xb5\x2f\xfd", len(data) // 4)
    data[at : at + 4] = b"junk"
    file.write_bytes(data)
    found, losses = read(file)
    assert (found[0], found[-1]) == (PAYLOADS[0], PAYLOADS[-1])
    assert "corrupt chunk" in losses[0]
    assert f"read {len(found)} of {COUNT}" in losses[1]


@pytest.mark.parametrize("length", [0, 2**64 - 1])
@pytest.mark.parametrize("container", ["mcap", "mcap+storage"])
def test_a_killed_recorders_open_chunk_is_read(tmp_path, container, length):
    """A streaming writer fills in a chunk's lengths only when it closes the chunk."""
    file = storage_file(written(tmp_path, container, count=200))
    data = bytearray(file.read_bytes())
    chunk = 17 + struct.unpack_from("<Q", data, 9)[0]
    end = chunk + 9 + struct.unpack_from("<Q", data, chunk + 1)[0]
    struct.pack_into("<Q", data, chunk + 1, length)
    struct.pack_into("<Q", data, chunk + 25, length)
    file.write_bytes(data[: end - 100])
    found, losses = read(file)
    assert found == PAYLOADS[: len(found)]
    assert 150 < len(found) < 200
    assert "cut short" in losses[0]


def test_a_killed_recorders_journal_is_read_and_left_alone(tmp_path):
    file, killed = storage_file(written(tmp_path, "sqlite3", count=5)), tmp_path / "killed"
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (1, 6, ?)"
        database.execute(insert, [PAYLOADS[5]])
        shutil.copytree(file.parent, killed, ignore=shutil.ignore_patterns("*.yaml"))
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert read(killed) == (PAYLOADS[:6], [])
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


@pytest.mark.parametrize("size", [8, 3000, 4070, 20_000])
def test_rows_beyond_a_corrupt_sqlite_page_are_salvaged(tmp_path, size):
    payloads = [_RANDOM.bytes(size) for _ in range(2**19 // (size + 100))]
    found = [Message(n, "/a", "std_msgs/msg/String", data) for n, data in enumerate(payloads)]
    file = storage_file(record(tmp_path / "bag", found, "sqlite3"))
    with closing(sqlite3.connect(file)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'messages'"
        ((root,),), ((page,),) = database.execute(query), database.execute("PRAGMA page_size")
    with open(file, "r+b") as storage:
        storage.seek((root - 1) * page)
        storage.write(bytes(page))
    with Bag(file) as bag:
        assert [(t, data) for _, t, data in bag.records()] == [
            (m.time * 10**9, m[3]) for m in found
        ]
        assert "corrupt" in bag.losses()[0]


def test_counts_are_compared_with_the_metadata(tmp_path):
    bag = written(tmp_path, "sqlite3", count=5)
    about = bag / "metadata.yaml"
    text = about.read_text().replace("message_count: 5", "message_count: 9")
    about.write_text(text.replace("- bag.db3\n", "- bag.db3\n  - bag_1.db3\n", 1))
    assert read(bag)[1][:2] == ["bag_1.db3 is missing.", "/a: read 5 of 9 declared messages."]
    about.write_text(text[:60])
    found, losses = read(bag)
    assert found == PAYLOADS[:5]
    assert "counts are unchecked" in losses[0]


def test_chunks_of_other_topics_are_not_decompressed(tmp_path, monkeypatch):
    frames = [Message(n + 1, "/camera", "std_msgs/msg/String", bytes(2**20)) for n in range(9)]
    wanted = Message(20, "/a", "std_msgs/msg/String", PAYLOADS[0])
    path, opened = record(tmp_path / "bag", [*frames, wanted], "mcap+storage"), []
    real = zstandard.ZstdDecompressor
    monkeypatch.setattr(zstandard, "ZstdDecompressor", lambda: opened.append(1) or real())
    with Bag(path) as bag:
        assert [data for _, _, data in bag.records(["/a"])] == [PAYLOADS[0]]
    assert len(opened) == 1


def test_what_is_no_bag_is_explained(tmp_path):
    written(tmp_path, "mcap", count=1)
    (tmp_path / "notes.txt").write_text("notes")
    for name, words in [("", "folder of bags"), ("notes.txt", "not a bag"), ("no", "No such file")]:
        with pytest.raises(InputError, match=words):
            Bag(tmp_path / name)
