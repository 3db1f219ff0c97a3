import math

import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, PoseArray
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from csrc_mpc_ros import Margins, load_config
from csrc_mpc_ros.config.loading import read_parameters
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.obstacles.predictor import Predictor
from csrc_mpc_ros.obstacles.types import Observations


def connect(probe, kind, parameters=None):
    """A function from a message to the node's answer."""
    probe.start("predictor_node", parameters)
    publisher = probe.publisher(kind, "obstacles/observed")
    answers = probe.collect(MultiDOFJointTrajectory, "obstacles/predicted", raw=True)
    greeting = probe.node.create_timer(0.1, lambda: publisher.publish(kind()))
    probe.until(lambda: answers)
    greeting.cancel()

    def ask(message, wanted):
        answers.clear()
        publisher.publish(message)
        return probe.until(lambda: [s for s in map(native.decode, answers) if wanted(s)])[0]

    return ask


def test_predicts_as_the_offline_code_does_and_passes_on_doubt(probe):
    ask, offline = connect(probe, MultiDOFJointTrajectory), Predictor(load_config())
    random = np.random.default_rng(0)
    for stamp in 10 + np.arange(8) / 8:
        positions = np.array([[stamp, 0], [0, -stamp]]) + random.normal(0, 0.05, (2, 2))
        seen = Observations(stamp, positions, ["a", "b"], ["car", ""])
        answer = ask(native.encode(seen, "map"), lambda s, stamp=stamp: s.stamp == stamp)
        assert answer.poses[..., :2] == pytest.approx(offline.predict(seen).positions)
    assert (answer.frame, answer.ids, answer.classes) == ("map", ("a", "b"), ("car", ""))

    lost = Observations(11.0, np.array([[11.0, 0.0], [math.nan, 0.0]]), ["a", "b"])
    answer = ask(native.encode(lost, "map"), lambda s: s.stamp == 11)
    assert np.isnan(answer.poses[..., 0]).all(axis=1).tolist() == [False, False, True]

    moving_frame = native.encode(Observations(11.125, np.zeros((1, 2)), ["a"]), "base_link")
    answer = ask(moving_frame, lambda s: s.stamp > 11)
    assert answer.ids == ("a", "b", "unknown_position")
    assert answer.poses[0, 0, :2] == pytest.approx([11.225, 0], abs=0.15)
    assert np.isnan(answer.poses[2, :, :2]).all()


def test_unused_markers_are_named_and_too_many_are_doubted(probe, tmp_path):
    ask = connect(probe, MarkerArray, {"node.observed_type": "visualization_msgs/msg/MarkerArray"})
    marker = Marker(type=Marker.POINTS, points=[Point()] * 2001)
    set_time(marker.header.stamp, stamp := 2e9)
    ask(MarkerArray(markers=[marker]), lambda s: s.stamp == stamp)
    (log,) = tmp_path.rglob("predictor_node.log")
    assert "were left out: 1 POINTS" in log.read_text()
    marker.type = Marker.CUBE_LIST
    ask(MarkerArray(markers=[marker]), lambda s: np.isnan(s.poses).any())
    probe.until(lambda: "the limit is 2000" in log.read_text())


def test_tracks_detections_of_another_type_that_have_no_ids(probe):
    ask = connect(probe, PoseArray, {"node.observed_type": "geometry_msgs/msg/PoseArray"})
    for stamp in 10 + np.arange(8) / 8:
        message = PoseArray(poses=[Pose()])
        message.header.frame_id = "odom"
        set_time(message.header.stamp, stamp)
        set_pose(message.poses[0], 2 * stamp, 1.0)
        answer = ask(message, lambda s, stamp=stamp: s.stamp == stamp)
    assert answer.poses[0, -1, :2] == pytest.approx([2 * (stamp + 3), 1.0], abs=0.1)


@pytest.mark.parametrize("inline", [False, True])
def test_it_is_the_predictor_of_its_margins_except_where_told(probe, tmp_path, inline):
    about = {"predictor.model": "constant_velocity", "predictor.position_noise": 0.3}
    old = Margins([1.0], [0.5], 0.0, provenance=about | {"predictor.velocity_noise": 0.9})
    old.save(tmp_path / "old.yaml")
    Margins([1.0], [0.5], 0.0).save(tmp_path / "plain.yaml")
    given, told = {"node.margins_file": str(tmp_path / "old.yaml")}, {"predictor.velocity_noise": 2}
    given = read_parameters(tmp_path / "old.yaml") if inline else given
    ask = connect(probe, MultiDOFJointTrajectory, given | told)
    offline = Predictor(load_config(None, told), old)
    for stamp in 10 + np.arange(3) / 8:
        seen = Observations(stamp, [[stamp, 0]], ["a"], velocities=[[0, 4]])
        answer = ask(native.encode(seen, "map"), lambda s, stamp=stamp: s.stamp == stamp)
        assert np.array_equal(answer.poses[..., :2], offline.predict(seen).positions)

    assert probe.set(
        "predictor_node", {"node.margins_file": str(tmp_path / "plain.yaml")}
    ).successful
    for stamp in (11.0, 11.125):  # the settings follow the margins within a turn of the executor
        seen = Observations(stamp, [[0, 0]], [str(stamp)], velocities=[[0, 4]])
        answer = ask(native.encode(seen, "map"), lambda s, stamp=stamp: s.stamp == stamp)
    assert answer.poses[-1, 9, :2] == pytest.approx([0, 4], abs=0.05)
