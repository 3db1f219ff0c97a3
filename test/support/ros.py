"""A test's own node, which starts the real ones and talks to them over DDS."""

import itertools
import time
from contextlib import ExitStack, contextmanager

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from csrc_mpc_ros import Predictions
from csrc_mpc_ros.demo.processes import NodeProcess, isolate
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.nodes import process, topics
from csrc_mpc_ros.nodes.watcher import listening

DEADLINE = 180.0  # s: a cold compile on a loaded machine
MARGINS = {
    "margins.lead_times": [0.1, 3.0],
    "margins.lambda_hat": [0.5, 1.0],
    "margins.threshold": 0,
}
_NUMBERS = itertools.count()


class Probe:
    def __init__(self, stack, folder):
        self._stack, self._folder, self.namespace = stack, folder, f"/test_{next(_NUMBERS)}"
        self.node, self._executor = stack.enter_context(listening("probe"))

    def start(self, executable, parameters=None, files=()):
        child = NodeProcess(executable, self.namespace, self._folder, parameters or {}, files)
        return self._stack.enter_context(child)

    def publisher(self, kind, topic, qos=10):
        return self.node.create_publisher(kind, f"{self.namespace}/{topic}", qos)

    def collect(self, kind, topic, qos=100, raw=False):
        """A list that fills with the topic's messages."""
        messages = []
        name = topic if topic.startswith("/") else f"{self.namespace}/{topic}"
        self.node.create_subscription(kind, name, lambda m: messages.append(m), qos, raw=raw)
        return messages

    def until(self, condition):
        end = time.monotonic() + DEADLINE
        while not (result := condition()):
            if time.monotonic() > end:
                logs = [path.read_text() for path in self._folder.glob("*.log")]
                raise TimeoutError("\n".join(logs))
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def call(self, kind, service, request):
        client = self.node.create_client(kind, f"{self.namespace}/{service}")
        self.until(client.service_is_ready)
        future = client.call_async(request)
        self.until(future.done)
        return future.result()

    def set(self, executable, values):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        service = f"{executable}/set_parameters_atomically"
        return self.call(SetParametersAtomically, service, request).result

    def transition(self, label):
        request = ChangeState.Request()
        request.transition.label = label
        return self.call(ChangeState, "controller_node/change_state", request).success


@contextmanager
def probing(folder):
    isolate()
    with ExitStack() as stack:
        yield Probe(stack, folder)


class Rig:
    """Feeds a controller node a vehicle at the origin, on an empty road. Change it as it runs."""

    def __init__(self, probe):
        self.probe = probe
        self.commands = probe.collect(JointTrajectory, "command")
        self._reports = probe.collect(DiagnosticArray, "/diagnostics")
        self._odometry = probe.publisher(Odometry, "odom", topics.stream())
        self._predicted = probe.publisher(MultiDOFJointTrajectory, "obstacles/predicted")
        self._goal = probe.publisher(PoseStamped, "goal_pose", topics.LATCHED)
        self.reset()
        probe.node.create_timer(0.05, self._feed)

    def reset(self):
        self.speed, self.obstacle, self.silent = 2.0, [0.0, 90.0], None
        self.frames = {"odometry": "map", "predictions": "map"}
        goal = PoseStamped()
        goal.header.frame_id = "map"
        set_pose(goal.pose, 60.0, 0.0)
        self._goal.publish(goal)

    def _feed(self):
        now, odometry = process.now(self.probe.node), Odometry()
        set_time(odometry.header.stamp, now)
        odometry.header.frame_id = self.frames["odometry"]
        odometry.twist.twist.linear.x = self.speed
        if self.silent != "odometry":
            self._odometry.publish(odometry)
        if self.silent != "predictions":
            paths = Predictions(now, [0.1, 3.0], np.array([[self.obstacle] * 2]), [0.5])
            self._predicted.publish(native.encode(paths, self.frames["predictions"]))

    def says(self, status, *words):
        """Wait for a fresh report with this status, and these words in its reason."""
        self._reports.clear()
        name = f"{self.probe.namespace}/controller_node"
        self.probe.until(
            lambda: any(
                s.name == name
                and s.values[0].value == status
                and all(w in s.message for w in words)
                for report in self._reports
                for s in report.status
            )
        )

    def accelerates(self, condition):
        """Wait for a fresh command whose target acceleration meets `condition`."""
        self.commands.clear()
        self.probe.until(lambda: any(condition(c.points[0].positions[1]) for c in self.commands))

    def drives(self):
        self.says("ok")
        self.accelerates(lambda target: target > 0.5)

    def brakes(self, status, *words):
        self.says(status, *words)
        self.accelerates(lambda target: target <= 0)
