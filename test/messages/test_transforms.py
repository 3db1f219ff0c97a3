import math
from contextlib import suppress

import numpy as np
import pytest
from support.messages import TF, build, transform, types

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.messages.geometry import pose_of, seconds
from csrc_mpc_ros.messages.transforms import NoTransform, TransformTree


def tree_of(*moving, static=()):
    tree = TransformTree()
    for row in (*moving, *static):
        tree.add(build(types(), TF, transform(*row)), row in static)
    return tree


def flat(matrix):
    return [*matrix[:2, 3], np.arctan2(matrix[1, 0], matrix[0, 0])]


def test_a_frame_turns_evenly_by_the_shorter_way():
    tree = tree_of((1, "map", "base", 0, 0, 2.5), (2, "map", "base", 4, 8, 4.1 - 2 * np.pi))
    assert flat(tree.lookup("map", "base", 1.25)) == pytest.approx([1, 2, 2.9])


@pytest.mark.parametrize("loop", [("base", "map"), ("odom", "odom")])
def test_a_transform_that_would_close_a_loop_is_left_out(loop):
    tree = tree_of((1, "map", "odom", 1, 0, 0), (1, "odom", "base", 2, 0, 0), (1, *loop, 9, 9, 0))
    assert flat(tree.lookup("map", "base", 1)) == pytest.approx([3, 0, 0])


def test_a_lookup_goes_up_one_branch_and_down_another():
    tree = tree_of(static=[(0, "base", "left", 0, 1, np.pi / 2), (0, "base", "front", 2, 0)])
    assert flat(tree.lookup("left", "front", 7.0)) == pytest.approx([-1, -2, -np.pi / 2])


@pytest.mark.parametrize("time", [0.5, 3.0, 9.0])
def test_nothing_is_guessed_far_from_any_stamp(time):
    with pytest.raises(NoTransform, match="'base' to 'map'"):
        tree_of((1, "map", "base", 0, 0), (5, "map", "base", 4, 0)).lookup("map", "base", time)


def test_a_restarted_clock_voids_the_run_before():
    tree = tree_of(*((t, "map", "base", x, 0) for t, x in [(1.5, 9), (8, 9), (1, 0), (2, 2)]))
    assert flat(tree.lookup("map", "base", 1.5)) == pytest.approx([1, 0, 0])


@pytest.mark.parametrize(("frame", "fixed"), [("lidar", "map"), ("odom", "odom")])
def test_the_frame_of_a_map_is_the_own_or_the_highest(frame, fixed):
    tree = tree_of((1, "map", "odom", 0, 0), (1, "odom", "base", 0, 0), (1, "base", "lidar", 0, 0))
    assert tree.fixed_frame_for(frame, continuous=False) == fixed
    assert tree.fixed_frame_for(frame) == tree.fixed_frame_for("map") == "odom"


def test_a_map_with_two_robots_on_it_is_tracked_in():
    tree = tree_of((1, "map", "a/odom", 0, 0), (1, "map", "b/odom", 0, 0))
    assert tree.fixed_frame_for("map") == "map"


def test_a_correction_holds_and_a_motion_does_not():
    motion = [(t, "odom", "base", 10 * t, 0, 0.5 * t) for t in (1.8, 1.9)]
    tree = tree_of((0, "map", "odom", 0, 0), (1, "map", "odom", 0, 0.2), *motion)
    assert flat(tree.lookup("map", "odom", 0.9)) == pytest.approx([0, 0, 0])
    assert flat(tree.lookup("map", "odom", 0.9, corrected_at=1.0)) == pytest.approx([0, 0.2, 0])
    assert flat(tree.lookup("map", "base", 1.9)) == pytest.approx([19, 0.2, 0.95])
    with pytest.raises(NoTransform, match="'base' to 'odom'"):
        tree.lookup("map", "base", 1.99)
    for time in (1.71, 1.99):
        assert flat(tree.lookup("odom", "base", time, 0.1)) == pytest.approx(
            [10 * time, 0, time / 2]
        )


def misses_of(tree, message):
    """Of a plain lookup, and of one with the correction that AMCL stamps a second ahead."""
    stamp, said = seconds(message.header.stamp), pose_of(message.pose.pose)[:2]
    exact = tree.lookup("map", "odom", stamp + 1) @ tree.lookup("odom", "base_link", stamp)
    return [math.dist(m[:2, 3], said) for m in (tree.lookup("map", "base_link", stamp), exact)]


def test_a_recorded_robot_is_where_amcl_says(shared_data):
    tree, poses, misses = TransformTree(), [], []
    with Bag(shared_data / "bags" / "evo" / "nav2_turtlebot.mcap") as bag:
        decoders = {name: Decoder(bag.topics[name]) for name in ("/tf", "/tf_static", "/amcl_pose")}
        for topic, _, data in bag.records(decoders):
            message = decoders[topic.name].message(data)
            if topic.name != "/amcl_pose":
                tree.add(message, topic.name == "/tf_static")
                continue
            poses.append(message)
            with suppress(NoTransform):  # the recording has a stall of over 2 s
                misses += [misses_of(tree, old) for old in poses[-3:-2]]
    assert len(misses) > 125
    assert (np.median(misses, axis=0) < (0.1, 0.002)).all()
