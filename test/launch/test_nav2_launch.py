"""nav2.launch.py, round a stand-in for nav2_bringup that shows what it was given."""

import os
import unittest
from contextlib import ExitStack

import pytest
import yaml
from action_msgs.msg import GoalStatus
from support.nav2 import Robot, path_through
from support.ros_builds import NAV2_PACKAGES, optional_messages, prefixed
from support.ros_launch import Probing, include, launch_testing, launching, scratch

from csrc_mpc_ros.config.nav2_trees import SERVER
from csrc_mpc_ros.files import shipped

BRINGUP = """
import shutil
from launch import LaunchDescription
from launch.actions import OpaqueFunction

def keep(context):
    given = context.launch_configurations
    shutil.copy(given["params_file"], given["map"])

def generate_launch_description():
    return LaunchDescription([OpaqueFunction(function=keep)])
"""
FOOTPRINT = "[[0.2, 0.2], [0.2, -0.2], [-0.2, -0.2], [-0.2, 0.2]]"
MESSAGES = ExitStack()


@pytest.mark.launch_test
def generate_test_description():
    prefix = scratch()
    MESSAGES.enter_context(optional_messages(scratch(), NAV2_PACKAGES))
    tree = str(shipped("config", "nav2", "navigate_to_pose.xml"))
    trees = {f"default_nav_{kind}_bt_xml": tree for kind in ("to_pose", "through_poses")}
    theirs = {
        "bt_navigator": {"ros__parameters": trees},
        "local_costmap": {"local_costmap": {"ros__parameters": {"footprint": FOOTPRINT}}},
        "velocity_smoother": {
            "ros__parameters": {"max_velocity": [0.5, 0.0, 2.0], "enable_stamped_cmd_vel": False}
        },
    }
    files = {
        "share/ament_index/resource_index/packages/nav2_bringup": "",
        "share/nav2_bringup/launch/bringup_launch.py": BRINGUP,
        "share/nav2_bringup/params/nav2_params.yaml": yaml.safe_dump(theirs),
    }
    for name, text in files.items():
        (prefix / name).parent.mkdir(parents=True)
        (prefix / name).write_text(text)
    os.environ.update(prefixed(AMENT_PREFIX_PATH=prefix))
    arguments = {
        "margins_file": shipped("config", "demo_margins.yaml"),
        "map": prefix / "given.yaml",
    }
    return launching(
        include("nav2", namespace="robot", predictor="false", monitor="false", **arguments),
        given=arguments["map"],
    )


class TestBesideNav2(Probing):
    def test_nav2s_trees_lead_to_a_server_that_drives_on_its_topics(self, given):
        navigator = yaml.safe_load(given.read_text())["bt_navigator"]["ros__parameters"]
        with open(navigator["default_nav_to_pose_bt_xml"]) as tree:
            assert SERVER in tree.read()
        self.probe.namespace = "/robot"
        names = "cmd_vel_nav", "global_costmap/costmap", "local_costmap/costmap", "tf"
        robot = Robot(self.probe, names)
        robot.people = []
        robot.says("no_route")
        assert (
            robot.outcome(robot.send(path_through((0, 0), (1.5, 0))))[0]
            == GoalStatus.STATUS_SUCCEEDED
        )
        assert 0.45 < max(twist.linear.x for twist in robot.twists) <= 0.5


@launch_testing.post_shutdown_test()
class TestEnding(unittest.TestCase):
    def test_every_process_ends_cleanly(self, proc_info):
        MESSAGES.close()
        launch_testing.asserts.assertExitCodes(proc_info)
