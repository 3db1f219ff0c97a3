import math

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from csrc_mpc_ros import load_config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.vehicle import (
    actuators_of,
    controls_of,
    fill_odometry,
    set_pose,
    state_of,
)


def test_the_centre_of_mass_is_ahead_of_the_rear_axle_and_faster_in_a_turn():
    config, odometry = load_config(None, {"node.odometry_point": "rear_axle"}), Odometry()
    set_pose(odometry.pose.pose, 1.0, 2.0, math.pi / 2)
    odometry.twist.twist.linear.x = -3.0
    sideways = 1.4 * 3.0 * math.tan(0.5) / 2.7
    expected = 1.0, 3.4, math.pi / 2, -math.hypot(3.0, sideways), 0.5, 0.1
    assert state_of(odometry, config, (0.5, 0.1)) == pytest.approx(expected)


@pytest.mark.parametrize("point", ["centre_of_mass", "rear_axle"])
@pytest.mark.parametrize("speed", [-2.0, 2.0])
def test_odometry_round_trips(point, speed):
    config, odometry = load_config(None, {"node.odometry_point": point}), Odometry()
    state = 3.0, -4.0, 2.5, speed, -0.4, 1.0
    fill_odometry(odometry, config, state)
    assert state_of(odometry, config, state[4:]) == pytest.approx(state)


def test_the_steering_angle_is_the_mean_of_its_joints():
    config = load_config(None, {"node.steering_joints": ["left", "right"]})
    joints = JointState(name=["right", "wheel", "left"], position=[0.2, 9.0, 0.4])
    assert actuators_of(joints, config) == [pytest.approx(0.3), None]
    assert actuators_of(JointState(name=["left"], position=[0.4]), config) == [None, None]


def test_a_command_is_read_by_joint_name():
    point = JointTrajectoryPoint(velocities=[2.0, 0.1])
    command = JointTrajectory(joint_names=["acceleration", "steering_angle"], points=[point])
    assert controls_of(command)[:2] == (0.1, 2.0)
    with pytest.raises(InputError, match="finite velocities"):
        controls_of(JointTrajectory())
