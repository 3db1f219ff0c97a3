"""What the controller node tells the vehicle."""

from array import array
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from csrc_mpc_ros.control.command import Command
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.messages.setpoints import Integrator, Setpoint, fill_drive, fill_twist
from csrc_mpc_ros.messages.vehicle import JOINTS, set_time
from csrc_mpc_ros.nodes.common.parameters import Parameters
from csrc_mpc_ros.nodes.common.topics import DELIVERY, optional_message


class Outputs:
    """One command in each of its forms: `command`, `cmd_vel`, and `drive` where its type exists."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._parameters, self._integrator = parameters, Integrator()
        self._command = node.create_publisher(JointTrajectory, "command", 1)
        twist = TwistStamped if parameters.config.node.stamped_cmd_vel else Twist
        self.cmd_vel = node.create_publisher(twist, "cmd_vel", 1)
        drive = optional_message("ackermann_msgs/msg/AckermannDriveStamped")
        self._drive = drive and node.create_publisher(drive, "drive", 1)
        # Each message is filled again and again, since making one takes longer than sending it.
        publishers: list[Any] = [self.cmd_vel, self._drive]
        self._messages = {one: one.msg_type() for one in publishers if one}
        self._messages[self._command] = JointTrajectory(
            joint_names=JOINTS, points=[JointTrajectoryPoint()]
        )

    def send(self, time: float, command: Command, body_frame: str, silent: bool) -> None:
        """While `silent`, others have `cmd_vel` and `drive`."""
        if not silent:
            setpoint = self._integrator.step(self._parameters.config, time, command)
            self._send_setpoint(time, setpoint, body_frame)
        if self._command.get_subscription_count():
            self._send_command(time, command)

    def _send_command(self, time: float, command: Command) -> None:
        message = self._messages[self._command]
        (point,) = message.points
        point.positions = array("d", command.states[1, 4:].tolist())
        point.velocities = array("d", (command.steering_rate, command.jerk))
        set_time(point.time_from_start, command.duration)
        set_time(message.header.stamp, time)
        self._command.publish(message)

    def halt(self, time: float, body_frame: str) -> None:
        """Ask for zero speed."""
        vehicle = model_of(self._parameters.config.vehicle)
        self._send_setpoint(time, self._integrator.halt(vehicle), body_frame)

    def flush(self) -> None:
        """Wait until reliable subscribers have all, but not for a dead one."""
        for publisher in filter(None, (self.cmd_vel, self._drive, self._command)):
            publisher.wait_for_all_acked(DELIVERY)

    def _send_setpoint(self, time: float, setpoint: Setpoint, frame: str) -> None:
        def blank(publisher: Any) -> Any:
            message = self._messages[publisher]
            if hasattr(message, "header"):
                message.header.frame_id = frame
                set_time(message.header.stamp, time)
            return message

        vehicle, message = model_of(self._parameters.config.vehicle), blank(self.cmd_vel)
        fill_twist(getattr(message, "twist", message), vehicle, setpoint)
        self.cmd_vel.publish(message)
        if self._drive and not vehicle.turns_on_the_spot:
            message = blank(self._drive)
            fill_drive(message.drive, vehicle, setpoint)
            self._drive.publish(message)
