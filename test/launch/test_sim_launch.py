import unittest

import pytest
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from support.ros import Vehicle, reports
from support.ros_launch import Probing, include, launch_testing, launching, scratch

from csrc_mpc_ros.cli import main


@pytest.mark.launch_test
def generate_test_description():
    racer = include("sim", scenario="corridor", namespace="racer")
    drives = scratch() / "drives"
    robot = include("sim", scenario="building", namespace="robot", scan="a,b", record=drives)
    return launching(include("sim"), racer, robot, drives=drives)


class TestDriving(Probing):
    def test_with_no_arguments_the_car_reaches_its_goal(self):
        reports(self.probe, "/controller_node", "arrived")
        odometry = self.probe.next(self.probe.collect(Odometry, "/odom"))
        assert odometry.pose.pose.position.x == pytest.approx(45, abs=0.5)
        assert odometry.header.stamp.sec < 1000
        reports(self.probe, "/monitor_node", "ok")

    def test_another_scenario_is_calibrated_for_and_configures_the_controller(self):
        reports(self.probe, "/racer/controller_node", "arrived")
        assert Vehicle(self.probe, "/racer").stops().pose.pose.position.x > 15
        request = GetParameters.Request(names=["vehicle.length"])
        answer = self.probe.call(GetParameters, "/racer/controller_node/get_parameters", request)
        assert answer.values[0].double_value == 0.55

    def test_a_robot_with_two_lasers_drives_on_watched_starter_margins(self):
        reports(self.probe, "/robot/controller_node", "arrived", "starter margins")
        reports(self.probe, "/robot/monitor_node", "ok")


@launch_testing.post_shutdown_test()
class TestEnding(unittest.TestCase):
    def test_every_process_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)

    def test_the_robots_drive_was_recorded(self, drives):
        assert main(["inspect", str(next(drives.iterdir()))]) == 0
