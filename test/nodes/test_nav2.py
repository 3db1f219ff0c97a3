"""The controller as Nav2 meets it, on compiled messages."""

import math
import signal
from array import array
from types import SimpleNamespace

import numpy as np
import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Path
from std_msgs.msg import Header
from support.driving import config_of, controller_for, discs
from support.nav2 import Robot, path_through
from support.ros import MARGINS, probing
from support.ros_builds import NAV2_PACKAGES, optional_messages

from csrc_mpc_ros.config.nav2_trees import OF_NAVIGATOR
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.messages.vehicle import set_time
from csrc_mpc_ros.nodes.common import topics
from csrc_mpc_ros.nodes.controller.follow_path import fill_feedback

ROBOT = [shipped("config", "vehicles", "indoor_robot.yaml")]
SETTINGS = {"node.stamped_cmd_vel": False, "node.nav2": True, **MARGINS}
WALL = (1.0, -3, 1.1, 3)


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    with optional_messages(tmp_path_factory.mktemp("messages"), NAV2_PACKAGES):
        yield


class TestUnderNav2:
    @pytest.fixture(scope="class")
    def running(self, tmp_path_factory):
        with probing(tmp_path_factory.mktemp("nav2")) as probe:
            probe.start("controller_node", SETTINGS, ROBOT)
            yield Robot(probe)

    @pytest.fixture
    def robot(self, running):
        robot = running
        robot.pose, robot.correction, robot.has_window = [0.0, 0.0, 0.0], (0.0, 0.0), True
        robot.boxes, robot.people = [], []
        robot.publish_map()
        robot.says("no_route")
        settings = {"node.progress_timeout": 10.0, "controller.use_predictions": True}
        assert robot.probe.set("controller_node", settings).successful
        robot.wait(0.7)  # for a new window
        for record in (robot.twists, robot.track, robot.feedback):
            record.clear()
        return robot

    def test_follows_a_path_to_its_heading_and_is_silent_before_and_after(self, robot):
        robot.probe.publisher(Path, "plan", topics.LATCHED).publish(path_through((0, 0), (0, 2)))
        robot.wait(0.5)
        assert not robot.twists
        status, result = robot.outcome(robot.send(path_through((0, 0), (2, 0), yaw=2.0)))
        assert (status, result.error_code) == (GoalStatus.STATUS_SUCCEEDED, 0)
        assert robot.pose == pytest.approx((2, 0, 2), abs=0.25)
        left = [news.distance_to_goal for news in robot.feedback]
        assert (left[0], left[-1]) == pytest.approx((2, 0), abs=0.25)
        assert 0.7 < max(news.speed for news in robot.feedback) < 1.1
        robot.wait(0.3)
        sent = len(robot.twists)
        robot.wait(0.5)
        assert (len(robot.twists), robot.twists[-1]) == (sent, Twist())

    def test_a_new_goal_takes_over_under_way_and_a_cancel_stops_it(self, robot):
        first = robot.send(path_through((0, 0), (8, 0)))
        robot.probe.until(lambda: robot.pose[0] > 0.8)
        since = len(robot.twists)
        second = robot.send(path_through(robot.pose[:2], (8, 2)))
        assert robot.outcome(first)[0] == GoalStatus.STATUS_ABORTED
        robot.probe.until(lambda: robot.pose[1] > 0.25)
        assert min(twist.linear.x for twist in robot.twists[since:]) > 0.3
        second.cancel_goal_async()
        assert robot.outcome(second)[0] == GoalStatus.STATUS_CANCELED
        robot.probe.until(lambda: robot.twists[-1] == Twist())
        assert robot.twists[-2].linear.x < 0.3  # it braked, and did not just fall silent
        assert robot.pose[0] < 4

    def test_a_trees_goal_ends_with_its_navigation_and_another_clients_does_not(self, robot):
        news = robot.probe.publisher(
            GoalStatusArray, "navigate_to_pose/_action/status", topics.LATCHED
        )

        def navigation_is(status):
            news.publish(GoalStatusArray(status_list=[GoalStatus(status=status)]))

        navigation_is(GoalStatus.STATUS_EXECUTING)
        goal = robot.send(path_through((0, 0), (8, 0)), OF_NAVIGATOR)
        robot.probe.until(lambda: robot.pose[0] > 0.5)
        assert 0 < len(robot.feedback) < len(robot.twists) / 2
        navigation_is(GoalStatus.STATUS_CANCELED)
        status, result = robot.outcome(goal)
        assert (status, "has ended" in result.error_msg) == (GoalStatus.STATUS_ABORTED, True)
        assert robot.pose[0] < 4
        goal = robot.send(path_through(robot.pose[:2], (robot.pose[0] + 1, 0)))
        assert robot.outcome(goal)[0] == GoalStatus.STATUS_SUCCEEDED

    def test_being_blocked_fails_the_goal_for_a_recovery_despite_replanning(self, robot):
        robot.boxes = [WALL, (-1, 0.5, 1, 0.6), (-1, -0.6, 1, -0.5)]
        robot.probe.set("controller_node", {"node.progress_timeout": 2.5})
        robot.wait(0.7)
        for _ in range(20):
            asked = robot.send(path_through(robot.pose[:2], (4, 0))).get_result_async()
            robot.wait(1.0)
            if asked.done():
                break
        result = asked.result().result
        assert result.error_code == result.FAILED_TO_MAKE_PROGRESS, (asked.result(), robot.pose)
        assert max(x for x, _, _ in robot.track) < WALL[0] - 0.2

    @pytest.mark.parametrize(
        ("fault", "code", "words"),
        [
            ("empty", "INVALID_PATH", "empty"),
            ("nan", "INVALID_PATH", "NaN"),
            ("frame", "TF_ERROR", "'elsewhere'"),
            ("window", "CONTROLLER_TIMED_OUT", "local_map"),
        ],
    )
    def test_faults_that_no_recovery_would_mend_have_their_codes(self, robot, fault, code, words):
        path = path_through((0, 0), (8, 0), frame="elsewhere" if fault == "frame" else "map")
        path.poses[-1].pose.position.y = math.nan if fault == "nan" else 0.0
        robot.has_window = fault != "window"
        status, result = robot.outcome(robot.send(Path() if fault == "empty" else path))
        assert (status, result.error_code) == (GoalStatus.STATUS_ABORTED, getattr(result, code))
        assert words in result.error_msg

    def test_a_speed_limit_holds_in_percent_or_in_metres_until_it_is_lifted(self, robot):
        kind = topics.optional_message("nav2_msgs/msg/SpeedLimit")
        limits = robot.probe.publisher(kind, "speed_limit", topics.LATCHED)
        goal = robot.send(path_through((0, 0), (8.5, 0)))
        for limit, percentage, speed in ((30.0, True, 0.3), (0.6, False, 0.6), (0.0, False, 1.0)):
            limits.publish(kind(speed_limit=limit, percentage=percentage))
            robot.wait(1.0)
            robot.probe.next(robot.feedback, lambda news, s=speed: abs(news.speed - s) < 0.05)
            assert max(twist.linear.x for twist in robot.twists[-3:]) < speed + 0.1
        goal.cancel_goal_async()
        robot.outcome(goal)

    def test_with_no_tracker_it_passes_an_inflated_door_as_localisation_moves(self, robot):
        robot.people, robot.boxes = None, [(1.5, -3, 1.6, -0.45), (1.5, 0.45, 1.6, 3)]
        robot.probe.set("controller_node", {"controller.use_predictions": False})
        goal = robot.send(path_through((0, 0), (4, 0)))
        robot.probe.until(lambda: robot.pose[0] > 2)
        robot.correction = (0.0, 0.6)
        assert robot.outcome(goal)[0] == GoalStatus.STATUS_SUCCEEDED
        assert robot.pose[:2] == pytest.approx((4, -0.6), abs=0.25)

    def test_an_update_of_the_global_map_counts_beyond_the_window(self, robot):
        kind = topics.optional_message("map_msgs/msg/OccupancyGridUpdate")
        updates = robot.probe.publisher(kind, "map_updates")
        robot.probe.until(updates.get_subscription_count)
        robot.probe.set("controller_node", {"mppi.checked_time": "auto"})
        goal = robot.send(path_through((0, 0), (8, 0)))

        def clearance():
            return next(float(i.value) for i in robot.says("ok").values if i.key == "clearance")

        wall = kind(x=0, y=96, width=240, height=2, data=array("b", [100] * 480))  # at y = 1.8
        before = clearance()
        set_time(wall.header.stamp, robot.now)
        updates.publish(wall)
        robot.probe.until(lambda: clearance() < 1.7)
        assert before > 2.3
        wall.x = 1
        updates.publish(wall)
        robot.says("invalid_input", "does not fit")
        goal.cancel_goal_async()
        robot.outcome(goal)


def test_later_distributions_get_their_feedback_in_tracking_feedback():
    controller = controller_for([[0, 0], [9, 0]], config_of("indoor_robot"))
    command = controller.step(0.0, (2.0, 0.1, 0.2, 0.5, 0.0, 0.0), discs(0))
    fields = SimpleNamespace(header=Header(), robot_pose=PoseStamped())
    fill_feedback(SimpleNamespace(tracking_feedback=fields), 3.0, "map", command, controller)
    assert (fields.remaining_path_length, fields.speed) == pytest.approx((7, 0.5), abs=0.05)
    errors = fields.position_tracking_error, fields.heading_tracking_error
    assert errors == pytest.approx((0.1, -0.2), abs=0.01)
    assert (fields.robot_pose.pose.position.x, fields.header.frame_id) == (2.0, "map")


def test_a_managed_node_keeps_a_bond_and_ends_its_goal_when_it_stops(probe):
    beats = probe.collect(topics.optional_message("bond/msg/Status"), "bond")
    robot, settings = Robot(probe), {**SETTINGS, "node.autostart": False}
    robot.people = []
    child = probe.start("controller_node", settings, ROBOT)
    assert probe.transition("configure")
    assert not robot.send(path_through((0, 0), (8, 0))).accepted
    assert not beats
    assert probe.transition("activate")
    probe.until(lambda: len(beats) > 5)
    assert {(beat.id, beat.active) for beat in beats} == {("controller_node", True)}
    asked = robot.send(path_through((0, 0), (8, 0))).get_result_async()
    probe.until(lambda: robot.pose[0] > 0.3)
    child.process.send_signal(signal.SIGINT)
    probe.until(lambda: asked.done() and not beats[-1].active and robot.twists[-1] == Twist())
    assert asked.result().status == GoalStatus.STATUS_ABORTED


def test_without_node_nav2_it_takes_topics_until_a_first_goal(probe):
    robot = Robot(probe)
    robot.people = []
    probe.start("controller_node", {**SETTINGS, "node.nav2": False}, ROBOT)
    robot.says("no_route")
    probe.until(lambda: len(robot.twists) > 5)
    probe.publisher(Path, "plan", topics.LATCHED).publish(path_through((0, 0), (1, 0), yaw=2.0))
    robot.says("arrived")
    assert robot.pose == pytest.approx((1, 0, 0), abs=0.25)
    goal = robot.send(path_through(robot.pose[:2], robot.pose[:2], yaw=-1.0))
    assert robot.outcome(goal)[0] == GoalStatus.STATUS_SUCCEEDED
    assert np.allclose(robot.pose, (1, 0, -1), atol=0.25)
