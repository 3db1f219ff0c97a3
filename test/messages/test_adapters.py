import math

import numpy as np
import pytest
import yaml
from rosbags.typesys import Stores
from support.messages import (
    AUTOWARE_1,
    DERIVED,
    MARKERS,
    POSES,
    PREDICTED_OBJECTS,
    STACK_TYPES,
    VISION,
    Thing,
    autoware_object,
    build,
    duration,
    header,
    marker,
    obstacles,
    pose,
    types,
)
from support.recordings import Message, calibrated, record, traffic

from csrc_mpc_ros import Observations, load_config
from csrc_mpc_ros.config.classes import class_name
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.adapters import ADAPTERS
from csrc_mpc_ros.obstacles.types import MAX_OBSTACLES

CAR, WALKER = Thing(7, 1.0, 2.0, 0.5), Thing(9, -3.0, 4.0, -2.0, "pedestrian", (0.5, 0.75))


def adapted(name, values):
    store = types(Stores.ROS1_NOETIC if name == AUTOWARE_1 else Stores.ROS2_JAZZY)
    return ADAPTERS[name](build(store, name, values))


def with_paths(thing, *paths):
    """Each path is a time step, a velocity and a number of poses."""
    item = autoware_object(thing)
    item["kinematics"]["predicted_paths"] = [
        {
            "time_step": duration(step),
            "path": [pose(thing.x + vx * step * n, thing.y + vy * step * n) for n in range(count)],
        }
        for step, (vx, vy), count in paths
    ]
    return item


def predicted(*items):
    (sighting,) = adapted(PREDICTED_OBJECTS, {"header": header(5.0), "objects": items})
    return sighting


@pytest.mark.parametrize("name", [name for name in STACK_TYPES if name not in (native.TYPE, POSES)])
def test_classes_sizes_and_headings_are_read(name):
    (sighting,) = adapted(name, obstacles(name, 5.25, [CAR, WALKER], "/odom"))
    seen = sighting.observations()
    assert (seen.stamp, sighting.frame, seen.classes) == (5.25, "odom", ["car", "pedestrian"])
    assert seen.positions.tolist() == [[1, 2], [-3, 4]]
    assert seen.sizes.tolist() == [[4, 2], [0.5, 0.75]]
    assert seen.yaws == pytest.approx([0.5, -2.0])


@pytest.mark.parametrize("name", [name for name in STACK_TYPES if name != native.TYPE])
def test_an_empty_message_means_nothing_there(name):
    (sighting,) = adapted(name, obstacles(name, 5.0, []))
    assert sighting.observations().positions.shape == (0, 2)
    assert len(sighting.predictions(load_config()).positions) == 0


def test_a_live_message_reads_as_the_recorded_one():
    live = pytest.importorskip("visualization_msgs.msg")
    cube = live.Marker(ns="car", id=7, type=live.Marker.CUBE)
    cube.header.stamp.sec, cube.header.frame_id = 5, "map"
    cube.pose.position.x, cube.pose.position.y, cube.scale.x, cube.scale.y = 1.0, 2.0, 4.0, 2.0
    cube.scale.z = 1.5
    (found,) = ADAPTERS[MARKERS](live.MarkerArray(markers=[cube]))
    (recorded,) = adapted(MARKERS, obstacles(MARKERS, 5.0, [CAR._replace(yaw=0.0)]))
    np.testing.assert_equal(vars(found), vars(recorded))


def test_round_shapes_become_discs_and_outlines_boxes():
    cylinder, outline = autoware_object(CAR), autoware_object(WALKER)
    cylinder["shape"] = {"type": 1, "dimensions": {"x": 0.8}}
    outline["shape"] = {"type": 2, "footprint": {"points": [{"x": -1.5, "y": 0.25}, {"y": -0.5}]}}
    np.testing.assert_array_equal(predicted(cylinder, outline).sizes, [[0.8, np.nan], [3, 1]])
    values = obstacles(DERIVED, 1.0, [CAR])
    values["objects"][0]["shape"] = {"type": 3, "dimensions": [1.8, 0.4]}  # height and radius
    assert adapted(DERIVED, values)[0].predictions(load_config()).radii.tolist() == [0.4]


def test_paths_with_their_own_steps_and_lengths_share_one_grid():
    sighting = predicted(with_paths(CAR, (0.5, (2, 0), 5), (0.25, (0, 1), 3)))
    leads = 0.25 * np.arange(9)
    np.testing.assert_allclose(sighting.lead_times, leads)
    expected = (1, 2) + np.array([[2, 0], [0, 1]])[:, None] * leads[:, None]
    np.testing.assert_allclose(sighting.predictions(load_config()).positions, expected)
    assert len(sighting.observations().positions) == 1


def test_an_object_with_no_path_keeps_the_twist_in_its_own_frame():
    item = autoware_object(CAR._replace(yaw=math.pi / 2))
    item["kinematics"]["initial_twist_with_covariance"] = {"twist": {"linear": {"x": 3.0}}}
    assert predicted(item).poses[0, -1, :2] == pytest.approx([1, 5])


def test_predicted_objects_that_share_an_id_stay_apart():
    sighting = predicted(autoware_object(CAR), autoware_object(WALKER._replace(id=CAR.id)))
    assert len(sighting.observations().positions) == 2


def test_of_an_objects_recorded_paths_the_nearest_sets_the_error(tmp_path):
    still = traffic()[0][1]
    items = [with_paths(thing, (0.5, (9, 0), 3), (0.5, (0, 0.4), 3)) for thing in still]
    found = [
        Message(t, "/objects", PREDICTED_OBJECTS, {"header": header(t), "objects": items})
        for t in 100 + 0.1 * np.arange(15)
    ]
    fits = calibrated(record(tmp_path / "bag", found)).fits
    assert {fit.lead_time: round(fit.risk, 5) for fit in fits} == {0.5: 0.2, 1.0: 0.4}


def test_a_real_autoware_message(shared_data):
    text = (shared_data / "messages" / "autoware_predicted_objects.yaml").read_text()
    values = yaml.load(text, yaml.CSafeLoader)["dynamic_object"]
    (sighting,) = adapted(PREDICTED_OBJECTS, values)
    paths = iter(sighting.predictions(load_config()).positions)
    assert len(sighting.observations().positions) == len(values["objects"]) > 0
    for item in values["objects"]:
        for path in item["kinematics"]["predicted_paths"]:
            step = path["time_step"]["sec"] + 1e-9 * path["time_step"]["nanosec"]
            given = [[p["position"]["x"], p["position"]["y"]] for p in path["path"]]
            assert sighting.lead_times[1] == pytest.approx(step)
            np.testing.assert_allclose(next(paths)[: len(given)], given, atol=1e-6)
    assert next(paths, None) is None


def test_only_solid_markers_that_are_added_are_obstacles():
    solid = marker(header(5.0), CAR)
    others = [solid | change for change in ({"action": 2}, {"action": 3}, {"type": 9}, {"type": 0})]
    (sighting,) = adapted(MARKERS, {"markers": [*others, solid, solid | {"ns": "other"}]})
    assert sighting.ids == ["car:7", "other:7"]


def test_markers_stamped_one_by_one_or_long_ago_are_one_instant():
    stamps = [50.0, 50.001, 50.002, 0.0, 3.0, 49.9]
    markers = [marker(header(t), CAR._replace(id=n)) for n, t in enumerate(stamps)]
    markers.append(marker(header(50.0, "lidar"), WALKER))
    found = [
        (round(s.stamp, 3), s.frame, len(s.poses)) for s in adapted(MARKERS, {"markers": markers})
    ]
    assert found == [(49.9, "map", 1), (50.002, "lidar", 1), (50.002, "map", 5)]


@pytest.mark.parametrize(
    ("label", "name"),
    [
        (" Person ", "pedestrian"),
        ("ＣＡＲ", "car"),
        ("Vélo", "velo"),
        ("Ve\u0301lo", "velo"),
        ("車", "u8eca"),
    ],
)
def test_a_class_has_one_name_however_it_is_typed(label, name):
    assert class_name(label) == name


LEFT = np.array([[0, -1, 0, 5], [1, 0, 0, 5], [0, 0, 1, 0], [0, 0, 0, 1.0]])


@pytest.mark.parametrize("name", [n for n in STACK_TYPES if n.endswith(("Objects", "ObjectArray"))])
def test_a_stated_velocity_arrives_in_the_fixed_frame(name):
    message = obstacles(name, 5.0, [CAR._replace(yaw=math.pi / 2)], "lidar")
    item, ahead = message["objects"][0], {"linear": {"x": 3.0}}
    if name == AUTOWARE_1:
        item |= {"velocity": ahead, "velocity_reliable": True}
    elif name == DERIVED:
        item["twist"] = {"linear": {"y": 3.0}}
    else:
        field = "initial_twist" if "Predicted" in name else "twist"
        item["kinematics"][f"{field}_with_covariance"] = {"twist": ahead}
        item["kinematics"] |= {"has_twist": True} if "Detected" in name else {}
    (sighting,) = adapted(name, message)
    assert sighting.observations(LEFT).velocities[0] == pytest.approx([-3, 0])


@pytest.mark.parametrize(
    ("x", "y", "reliable", "wanted"),
    [(-3.0, 0.5, True, [-3, 0.5]), (3.0, 0.0, False, [0, 0]), (-3.0, 0.0, True, [0, 0])],
)
def test_a_ros_1_velocity_is_used_only_where_its_meaning_is_clear(x, y, reliable, wanted):
    message = obstacles(AUTOWARE_1, 5.0, [CAR._replace(yaw=math.pi)], "map")
    message["objects"][0] |= {
        "velocity": {"linear": {"x": x, "y": y}},
        "velocity_reliable": reliable,
    }
    assert adapted(AUTOWARE_1, message)[0].observations().velocities[0] == pytest.approx(wanted)


@pytest.mark.parametrize("frame", ["oak_rgb_camera_optical_frame", "camera"])
@pytest.mark.parametrize(
    ("stated", "wanted"), [((0.5, 0.4, 3.0), [0.5, -0.4, 3]), ((0.0, 0.0, 0.0), [math.nan] * 3)]
)
def test_an_oak_cameras_box_is_in_pixels_its_y_points_up_and_zero_is_no_depth(
    frame, stated, wanted
):
    message = obstacles(VISION, 5.0, [WALKER], frame)
    item = message["detections"][0]
    item["bbox"] = {"center": pose(208.0, 190.0), "size": {"x": 80.0, "y": 300.0, "z": 0.01}}
    item["results"][0]["pose"] = {"pose": {"position": dict(zip("xyz", stated, strict=True))}}
    (sighting,) = adapted(VISION, message)
    np.testing.assert_array_equal(sighting.poses[0, 0, :3], wanted)
    assert np.isnan(sighting.sizes).all()


def test_a_flat_box_on_the_ground_is_not_taken_for_an_oak_cameras():
    message = obstacles(VISION, 5.0, [CAR])
    item = message["detections"][0]
    item["bbox"] = {"center": pose(7.0, 2.0), "size": {"x": 4.0, "y": 2.0, "z": 0.01}}
    item["results"][0]["pose"] = {"pose": pose(7.0, 2.0)}
    seen = adapted(VISION, message)[0].observations()
    assert (seen.positions.tolist(), seen.sizes.tolist()) == ([[7, 2]], [[4, 2]])


def test_a_message_over_the_limit_of_obstacles_is_refused():
    places = [pose(float(n), 0.0) for n in range(MAX_OBSTACLES + 1)]
    assert len(adapted(POSES, {"poses": places[1:]})[0].poses) == MAX_OBSTACLES
    with pytest.raises(InputError, match="2001 obstacles, and the limit is 2000"):
        adapted(POSES, {"poses": places})
    with pytest.raises(InputError, match="20000 obstacles, and the limit is 2000"):
        Observations(0.0, np.zeros((20_000, 2)))
