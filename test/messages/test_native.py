import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from csrc_mpc_ros import Predictions, load_config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.obstacles.types import Observations

STORE = get_typestore(Stores.ROS2_JAZZY)


def make(name, *fields):
    package, kind = name.split("/")
    return STORE.types[f"{package}/msg/{kind}"](*fields)


def serialized(names, leads, positions, frame="map", twists=0, little_endian=True):
    """The message as rosbags writes it, stamped at 12.5 s."""
    still = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    level = make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    motion = [make("geometry_msgs/Twist", still, still)] * twists
    points = []
    for column, lead in enumerate(leads):
        places = [make("geometry_msgs/Vector3", x, y, 0.0) for x, y in positions[:, column]]
        transforms = [make("geometry_msgs/Transform", place, level) for place in places]
        ahead = make("builtin_interfaces/Duration", int(lead), round(lead % 1 * 1e9))
        point = "trajectory_msgs/MultiDOFJointTrajectoryPoint"
        points.append(make(point, transforms, motion, motion, ahead))
    header = make("std_msgs/Header", make("builtin_interfaces/Time", 12, 500_000_000), frame)
    message = make("trajectory_msgs/MultiDOFJointTrajectory", header, names, points)
    return bytes(STORE.serialize_cdr(message, native.TYPE, little_endian=little_endian))


def paths(rows, leads):
    return np.random.default_rng(0).uniform(-1e6, 1e6, (rows, leads, 2))


@pytest.mark.parametrize("rows", [0, 1, 3])
@pytest.mark.parametrize("frame", ["", "m", "map", "odom", "tänav", "map_frame"])
def test_encoding_gives_the_bytes_of_rosbags_at_every_alignment(rows, frame):
    ids, leads, positions = ["1", "abcd", "é2"][:rows], [0.1, 1.0, 2.3], paths(rows, 3)
    predictions = Predictions(12.5, leads, positions, 0.3, ids=ids)
    assert native.encode(predictions, frame) == serialized(ids, leads, positions, frame)


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("twists", [0, 2])
@pytest.mark.parametrize("frame", ["map", "odom"])
def test_decoding_reads_what_rosbags_wrote(frame, twists, little_endian):
    positions = paths(2, 2)
    data = serialized(["Person/7", "x"], [0.1, 1.5], positions, frame, twists, little_endian)
    sighting = native.decode(data)
    assert (sighting.stamp, sighting.frame) == (12.5, frame)
    assert (sighting.ids, sighting.classes) == (("7", "x"), ("pedestrian", ""))
    np.testing.assert_allclose(sighting.lead_times, [0.1, 1.5])
    np.testing.assert_array_equal(sighting.predictions(load_config()).positions, positions)


@pytest.mark.parametrize("leads", [[], [0.0]])
def test_no_names_means_nothing_there(leads):
    sighting = native.decode(serialized([], leads, paths(0, len(leads))))
    assert sighting.observations().positions.shape == (0, 2)


def test_observations_keep_their_ids_classes_and_shapes():
    sizes, yaws = np.array([[4.5, 1.8], [0.6, np.nan], [np.nan] * 2]), np.array([2.0, 0.0, 0.0])
    ids, classes = ("1", "2", "lidar/3"), ("car", "pedestrian", "")
    seen = Observations(1.7e9 + 0.25, paths(3, 1)[:, 0], ids, classes, sizes, yaws)
    back = native.decode(native.encode(seen, "map")).observations()
    assert (back.stamp, back.ids, back.classes) == (seen.stamp, ids, classes)
    np.testing.assert_array_equal(back.positions, seen.positions)
    np.testing.assert_array_equal(back.sizes, sizes)
    np.testing.assert_allclose(back.yaws, yaws)


def test_a_message_cut_anywhere_is_refused():
    data = serialized(["a", "b"], [0.1, 0.2], paths(2, 2))
    for length in range(len(data)):
        with pytest.raises(InputError):
            native.decode(data[:length])


@pytest.mark.parametrize(
    ("names", "leads", "words"),
    [
        (["a", "b"], [0.1], "one transform for each name"),
        (["a"], [0.2, 0.2], "rising time_from_start"),
        (["a"], [], "rising time_from_start"),
    ],
)
def test_a_message_against_the_convention_is_explained(names, leads, words):
    with pytest.raises(InputError, match=words):
        native.decode(serialized(names, leads, paths(1, len(leads))))
