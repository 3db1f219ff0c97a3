"""A differential drive whose `base_link` is not on its axle."""

import math

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from support.ros import reports
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from csrc_mpc_ros import Predictions, load_config
from csrc_mpc_ros.files import shipped
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.vehicle import controls_of, fill_odometry, set_pose, set_time, state_of
from csrc_mpc_ros.nodes.common import process, topics
from csrc_mpc_ros.sim.plant import Plant

ROBOT = shipped("config", "vehicles", "indoor_robot.yaml")


@pytest.mark.parametrize("point", ["centre_of_mass", "rear_axle"])
@pytest.mark.parametrize("offset", [0.2, -0.2])
def test_odometry_has_the_pose_of_base_link_and_the_speed_of_the_axle(point, offset):
    config = load_config(ROBOT, {"vehicle.axle_offset": offset, "node.odometry_point": point})
    state, odometry = (1.0, 2.0, 0.5, 0.1, 1.5, 0.0), Odometry()
    fill_odometry(odometry, config, state)
    position, velocity = odometry.pose.pose.position, odometry.twist.twist.linear
    assert (position.x, position.y) == (1.0, 2.0)
    assert (velocity.x, velocity.y) == pytest.approx((0.1, 1.5 * offset))
    assert state_of(odometry, config, (0.0, 0.0)) == pytest.approx(state)


def test_the_simulated_robot_turns_about_its_axle():
    vehicle = load_config(ROBOT, {"vehicle.axle_offset": 0.2}).vehicle
    plant = Plant(vehicle, (0.2, 0.0, 0.0, 0.0, 1.0, 0.0))
    plant.advance_to(math.pi / 2)
    assert plant.state[:3] == pytest.approx((0.0, 0.2, math.pi / 2), abs=1e-6)


def test_base_link_arrives_at_a_tight_goal_with_a_heading(probe):
    parameters = {
        "vehicle.axle_offset": 0.15,
        "route.goal_tolerance": 0.05,
        "route.yaw_tolerance": 0.1,
        "controller.use_margins": False,
    }
    config, zero = load_config(ROBOT, parameters), process.now(probe.node)
    plant, odometry = Plant(config.vehicle, (0.0,) * 6), probe.publisher(Odometry, "odom")
    commands = probe.collect(JointTrajectory, "command")
    predicted = probe.publisher(MultiDOFJointTrajectory, "obstacles/predicted")

    def move():
        now, message = process.now(probe.node), Odometry()
        plant.advance_to(now - zero)
        while commands:
            plant.command(*controls_of(commands.pop(0)))
        message.header.frame_id = "odom"
        set_time(message.header.stamp, now)
        fill_odometry(message, config, plant.state)
        odometry.publish(message)
        predicted.publish(native.encode(Predictions(now, [0.1], [], []), "odom"))

    probe.node.create_timer(0.02, move)
    goal = PoseStamped()
    set_pose(goal.pose, 0.8, 0.2, 2.0)
    probe.publisher(PoseStamped, "goal_pose", topics.LATCHED).publish(goal)
    probe.start("controller_node", parameters, [ROBOT])
    reports(probe, f"{probe.namespace}/controller_node", "arrived")
    assert math.dist(plant.state[:2], (0.8, 0.2)) < 0.06
    assert plant.state[2] == pytest.approx(2.0, abs=0.12)
