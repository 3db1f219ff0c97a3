import unittest

import pytest
from nav_msgs.msg import Odometry
from support.ros import reports
from support.ros_launch import Probing, include, launch_testing, launching, scratch

from csrc_mpc_ros.cli import main


@pytest.mark.launch_test
def generate_test_description():
    drives = scratch() / "drives"
    robot = include("sim", scenario="building", namespace="robot", scan="a,b", record=drives)
    return launching(robot, drives=drives)


class TestDriving(Probing):
    def test_a_robot_with_two_lasers_leaves_the_office_on_watched_starter_margins(self):
        reports(self.probe, "/robot/controller_node", "ok", "starter margins")
        reports(self.probe, "/robot/monitor_node", "ok")
        odometry = self.probe.collect(Odometry, "/robot/odom")
        self.probe.next(odometry, lambda message: message.pose.pose.position.x > 3)


@launch_testing.post_shutdown_test()
class TestEnding(unittest.TestCase):
    def test_every_process_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)

    def test_the_drive_was_recorded(self, drives):
        assert main(["inspect", str(next(drives.iterdir()))]) == 0
