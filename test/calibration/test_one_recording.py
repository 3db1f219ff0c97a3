"""One recording gives the same margins however it was written."""

import pytest
from rosbags.typesys import Stores
from support.messages import AUTOWARE_1, DERIVED, MARKERS, POSES, STACK_TYPES, VISION
from support.recordings import (
    Message,
    by_time,
    calibrated,
    from_a_vehicle,
    margins_of,
    messages,
    record,
    run_sql,
    storage_file,
    traffic,
    without_definitions,
)

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native

SCENE = traffic()
ROS2_TYPES = [name for name in STACK_TYPES if name != AUTOWARE_1]
CONTAINERS = [
    *("mcap", "mcap+file", "mcap+message", "mcap+storage"),
    *("sqlite3", "sqlite3+file", "sqlite3+message"),
    *("ros1", "ros1+bz2", "ros1+lz4"),
]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return record(tmp_path_factory.mktemp("bags") / "plain", messages(SCENE))


@pytest.fixture(scope="module")
def same(plain):
    margins = margins_of(plain)
    assert 0.05 < margins[0] < margins[-1]
    return pytest.approx(margins, abs=2e-4)


@pytest.fixture(scope="module")
def classless(tmp_path_factory):
    """A PoseArray has no classes and no ids, and the predictor's priors depend on both."""
    scene = [(stamp, [thing._replace(kind="") for thing in things]) for stamp, things in SCENE]
    folder = tmp_path_factory.mktemp("bags")
    margins = margins_of(record(folder / "poses", messages(SCENE, POSES)))
    with_ids = margins_of(record(folder / "classless", messages(scene)))
    assert margins == pytest.approx(with_ids, rel=0.02)
    return pytest.approx(margins, abs=2e-4)


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container(tmp_path, plain, same, container):
    bag = record(tmp_path / "bag", messages(SCENE), container)
    calibration = calibrated(bag)
    assert calibration.margins.lambda_hat == same
    assert calibration.fleet.warnings == []
    assert margins_of(storage_file(bag)) == same
    assert "counts once" in calibrated(plain, bag).fleet.warnings[0]


@pytest.mark.parametrize("container", ["mcap", "sqlite3+file", "sqlite3+message", "ros1"])
def test_a_read_only_split_bag_with_no_metadata(tmp_path, same, container):
    folder, found = tmp_path / "split", messages(SCENE)
    folder.mkdir()
    for n, number in enumerate((2, 9, 10)):
        part = storage_file(record(tmp_path / f"part_{number}", found[10 * n :][:10], container))
        part.rename(folder / part.name)
    for file in (*folder.iterdir(), folder):
        file.chmod(0o555)
    assert margins_of(folder) == same
    assert len(list(folder.iterdir())) == 3
    folder.chmod(0o755)


@pytest.mark.parametrize("type_name", ROS2_TYPES)
def test_every_type_with_no_embedded_definition(tmp_path, same, classless, type_name):
    same = classless if type_name == POSES else same
    bag = without_definitions(record(tmp_path / "bag", messages(SCENE, type_name), "sqlite3"))
    calibration = calibrated(bag, calibration__predicted_topic="none")
    assert calibration.margins.lambda_hat == same
    has_no_ids = type_name == POSES or type_name.endswith("DetectedObjects")
    assert bool(calibration.fleet.recordings[0].association) == has_no_ids


@pytest.mark.parametrize("type_name", ROS2_TYPES)
def test_every_type_from_a_moving_sensor(tmp_path, same, classless, type_name):
    same = classless if type_name == POSES else same
    bag = record(tmp_path / "bag", from_a_vehicle(SCENE, type_name))
    assert margins_of(bag, calibration__predicted_topic="none") == same


@pytest.mark.parametrize("type_name", [AUTOWARE_1, DERIVED, MARKERS, POSES, VISION, native.TYPE])
def test_ros1_types_from_a_moving_sensor(tmp_path, same, classless, type_name):
    same = classless if type_name == POSES else same
    assert margins_of(record(tmp_path / "bag", from_a_vehicle(SCENE, type_name), "ros1")) == same


@pytest.mark.parametrize(
    "distribution", [Stores.ROS2_FOXY, Stores.ROS2_GALACTIC, Stores.ROS2_HUMBLE]
)
@pytest.mark.parametrize("type_name", [DERIVED, MARKERS, VISION])
def test_the_layouts_of_older_distributions(tmp_path, same, distribution, type_name):
    bag = record(tmp_path / "bag", messages(SCENE, type_name), "sqlite3", distribution)
    assert margins_of(without_definitions(bag)) == same


def test_unrelated_topics_never_block_reading(tmp_path, same):
    junk = [Message(100.0 + n, f"/junk{n}", "std_msgs/msg/String", b"junk") for n in range(2)]
    junk.append(Message(101.0, "/tf", "tf2_msgs/msg/TFMessage", b"junk"))
    bag = record(tmp_path / "bag", by_time(messages(SCENE) + junk), "sqlite3")
    run_sql(bag, "UPDATE message_definitions SET encoded_message_definition = '?! no definition'")
    run_sql(bag, "UPDATE topics SET serialization_format = 'protobuf' WHERE name = '/junk0'")
    run_sql(bag, "UPDATE topics SET type = 'who/srv/Knows_Event' WHERE name = '/junk1'")
    assert margins_of(bag) == same


def test_a_changed_definition_is_read_from_the_message_path(tmp_path, classless):
    found = messages(SCENE, "geometry_msgs/msg/PoseArray")
    bag = without_definitions(record(tmp_path / "bag", found, "sqlite3"))
    run_sql(bag, "UPDATE messages SET data = CAST(data || zeroblob(8) AS BLOB)")
    with pytest.raises(InputError, match="--msg-path"):
        margins_of(bag)
    folder = tmp_path / "src" / "geometry_msgs" / "msg"
    folder.mkdir(parents=True)
    (folder / "PoseArray.msg").write_text("std_msgs/Header header\nPose[] poses\nfloat64 extra\n")
    assert margins_of(bag, calibration__msg_paths=[str(tmp_path / "src")]) == classless


def test_of_several_topics_the_user_chooses(tmp_path, same):
    other = messages(traffic(seed=1), VISION, "/camera/objects")
    bag = record(tmp_path / "bag", by_time(messages(SCENE, DERIVED) + other))
    with pytest.raises(InputError, match=r"/camera/objects .*--observed-topic"):
        margins_of(bag)
    assert margins_of(bag, calibration__observed_topic="objects") == same


def test_a_drawing_or_an_empty_topic_is_no_rival(tmp_path, same):
    others = messages(traffic(seed=1), MARKERS, "/drawing") + messages(SCENE[:1], VISION, "/empty")
    bag = record(tmp_path / "bag", by_time(messages(SCENE, DERIVED) + others), "sqlite3")
    run_sql(
        bag, "DELETE FROM messages WHERE topic_id = (SELECT id FROM topics WHERE name='/empty')"
    )
    assert margins_of(storage_file(bag)) == same
