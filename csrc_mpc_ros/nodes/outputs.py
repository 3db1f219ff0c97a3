"""What the controller node tells the vehicle."""

from rclpy.duration import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from csrc_mpc_ros.control.command import Command
from csrc_mpc_ros.messages.vehicle import JOINTS, set_time

_DELIVERY = Duration(seconds=1)


class Outputs:
    def __init__(self, node: Node) -> None:
        self._command = node.create_publisher(JointTrajectory, "command", 1)

    def send(self, time: float, command: Command) -> None:
        point = JointTrajectoryPoint(
            positions=command.states[1, 4:].tolist(),
            velocities=[float(command.steering_rate), float(command.jerk)],
        )
        set_time(point.time_from_start, command.duration)
        message = JointTrajectory(joint_names=JOINTS, points=[point])
        set_time(message.header.stamp, time)
        self._command.publish(message)

    def flush(self) -> None:
        """Wait until reliable subscribers have the last command, but not for a dead one."""
        self._command.wait_for_all_acked(_DELIVERY)
