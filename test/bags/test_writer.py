import pytest
from rosbags.highlevel import AnyReader
from support.bags import OBSERVED, walkers, write_bag

from csrc_mpc_ros.bags.writer import BagWriter
from csrc_mpc_ros.errors import InputError

FRAMES, _ = walkers(tracks=2, frames=3)


def test_rosbags_reads_a_written_bag(tmp_path):
    with AnyReader([write_bag(tmp_path / "bag", {OBSERVED: FRAMES})]) as reader:
        messages = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]
    assert [message.joint_names for message in messages] == [["0", "1"]] * 3
    assert messages[2].points[0].transforms[1].translation.y == FRAMES[2].positions[1, 1]
    assert [path.name for path in tmp_path.iterdir()] == ["bag"]


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / "bag") as bag:
        bag.write_obstacles(OBSERVED, FRAMES[0], "map")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_a_bag_whose_name_was_taken_meanwhile_loses_neither(tmp_path):
    slower = BagWriter(tmp_path / "bag")
    slower.write_obstacles(OBSERVED, FRAMES[0], "map")
    write_bag(tmp_path / "bag", {OBSERVED: FRAMES})
    with pytest.raises(InputError, match="What was written is in"):
        slower.close()
    assert len(list(tmp_path.rglob("*.mcap"))) == 2
