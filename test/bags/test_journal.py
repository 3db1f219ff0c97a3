import shutil
import time
from types import SimpleNamespace

import pytest

from csrc_mpc_ros.bags import journal
from csrc_mpc_ros.bags.journal import Journal
from csrc_mpc_ros.bags.reader import Bag, bags_in
from csrc_mpc_ros.errors import InputError

TYPES = {"/scan": "sensor_msgs/msg/LaserScan", "/tf_static": "tf2_msgs/msg/TFMessage"}


@pytest.fixture(autouse=True)
def _write_often(monkeypatch):
    monkeypatch.setattr(journal, "_PERIOD", 0.01)


def read(path):
    with Bag(path) as bag:
        return [(topic.name, when, data) for topic, when, data in bag.records()], bag.losses()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_written(drive, count):
    files = list(drive.path.iterdir()) if drive.path else []
    return bool(files) and files[0].stat().st_size > 0 and len(read(drive.path)[0]) == count


def test_each_drive_is_a_new_bag_that_begins_with_its_first_scan(tmp_path):
    for _ in range(2):
        drive = Journal(tmp_path, TYPES, {"/scan"})
        drive.write("/tf_static", 1, b"mount", lasting=True)
        drive.write("/tf_static", 2, b"early")
        drive.write("/scan", 3, b"scan")
        drive.close()
    whole = [("/tf_static", 1, b"mount"), ("/scan", 3, b"scan")], []
    assert [read(bag) for bag in bags_in(tmp_path)] == [whole, whole]


def test_a_drive_with_no_scan_leaves_no_bag(tmp_path):
    drive = Journal(tmp_path, TYPES, {"/scan"})
    drive.write("/tf_static", 1, b"mount", lasting=True)
    drive.close()
    assert not list(tmp_path.iterdir())


def test_a_full_disk_ends_the_recording_and_keeps_what_was_written(tmp_path, monkeypatch):
    drive = Journal(tmp_path, TYPES, {"/scan"})
    drive.write("/scan", 1, b"kept")
    wait_for(lambda: has_written(drive, 1))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    wait_for(lambda: drive.fault)
    drive.write("/scan", 2, b"lost")
    drive.close()
    assert "under 500 MB free" in drive.fault
    assert read(drive.path)[0] == [("/scan", 1, b"kept")]


def test_a_folder_that_cannot_be_made_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        Journal(tmp_path / "file" / "drives", TYPES, {"/scan"})
