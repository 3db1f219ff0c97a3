import errno
import os

import pytest

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import read_yaml, write_atomically


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "margins.yaml"
    path.write_text("earlier")
    return path


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_leaves_the_earlier_file_and_no_draft(earlier, monkeypatch, step):
    def disk_full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, step, disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(earlier, "later")
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_reader_of_the_earlier_file_sees_it_whole(earlier):
    with open(earlier) as reader:
        write_atomically(earlier, "later")
        assert (reader.read(), earlier.read_text()) == ("earlier", "later")


def test_a_link_and_the_permissions_survive_a_write(earlier):
    link = earlier.with_name("link.yaml")
    link.symlink_to(earlier)
    earlier.chmod(0o640)
    write_atomically(link, "later")
    assert link.is_symlink()
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("later", 0o640)


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_only_a_plain_file_is_replaced(tmp_path, make):
    make(tmp_path / "output")
    with pytest.raises(InputError, match="folder or a device"):
        write_atomically(tmp_path / "output", "later")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("name: Tänav\r\nstep: 1e-3\r\n".encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == {"name": "Tänav", "step": 0.001}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"a:\n\tb: 1\n", "line 2.*not tabs"),
        (b"a: 1\nb: caf\xe9\n", "line 2: not UTF-8"),
        (b"a: &loop [*loop]\n", "over the limit"),
        (b"[" * 100, "over the limit"),
        (b"a: \x01\n", "not YAML text"),
    ],
)
def test_bad_yaml_is_explained(tmp_path, content, words):
    (tmp_path / "a.yaml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_yaml(tmp_path / "a.yaml")
