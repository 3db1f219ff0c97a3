import unittest

import pytest
from geometry_msgs.msg import TwistStamped
from support.ros import Rig
from support.ros_launch import Probing, include, launch_testing, launching
from trajectory_msgs.msg import MultiDOFJointTrajectory

from csrc_mpc_ros.files import shipped


@pytest.mark.launch_test
def generate_test_description():
    margins = shipped("config", "demo_margins.yaml")
    return launching(
        include("controller", params_file="racer", margins_file=margins, namespace="car")
    )


class TestDriving(Probing):
    def test_observations_lead_to_commands_within_the_files_limits(self):
        self.probe.namespace = "/car"
        rig, twists = Rig(self.probe), self.probe.collect(TwistStamped, "cmd_vel")
        rig.predicted = self.probe.publisher(MultiDOFJointTrajectory, "obstacles/observed")
        rig.drives()
        rig.speed = 2.8  # a setpoint leads the measured speed by 0.5 m/s at most
        self.probe.until(lambda: any(message.twist.linear.x > 2.9 for message in twists))
        assert max(message.twist.linear.x for message in twists) <= 3.0


@launch_testing.post_shutdown_test()
class TestEnding(unittest.TestCase):
    def test_every_process_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
