"""A test's own node, which starts the real ones and talks to them over DDS."""

import itertools
import os
import threading
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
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
from csrc_mpc_ros.nodes.common import process, topics
from csrc_mpc_ros.nodes.common.executor import TolerantExecutor
from csrc_mpc_ros.nodes.common.watcher import listening

DEADLINE = 180.0  # s: a cold compile on a loaded machine
MARGINS = {
    "margins.lead_times": [0.1, 3.0],
    "margins.lambda_hat": [0.5, 1.0],
    "margins.threshold": 0,
}
_NUMBERS = itertools.count()


class Probe:
    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        self.namespace = f"/test_{os.getpid()}_{next(_NUMBERS)}"
        self.node, self._executor = stack.enter_context(listening("probe"))
        self.diagnostics = self.collect(DiagnosticArray, "/diagnostics")

    def start(self, executable, parameters=None, files=(), arguments=()):
        values = parameters or {}
        child = NodeProcess(executable, self.namespace, self._folder, values, files, arguments)
        return self._stack.enter_context(child)

    def host(self, kind, parameters):
        """A node on a thread of this process, where a test can look into it or break it."""
        context, ended = self.node.context, threading.Event()
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("sys.argv", ["node"])  # A node would take pytest's options for its own.
            node = kind(context=context, namespace=self.namespace, parameter_overrides=overrides)
        executor = TolerantExecutor(node.faults, context=context)
        executor.add_node(node)

        def spin():
            while not ended.is_set():
                executor.spin_once(timeout_sec=0.02)

        thread = threading.Thread(target=spin)
        thread.start()
        for last_first in (executor.shutdown, node.destroy_node, thread.join, ended.set):
            self._stack.callback(last_first)
        return node

    def _resolved(self, topic):
        return topic if topic.startswith("/") else f"{self.namespace}/{topic}"

    def publisher(self, kind, topic, qos=10):
        return self.node.create_publisher(kind, self._resolved(topic), qos)

    def collect(self, kind, topic, qos=100, raw=False):
        """A list that fills with the topic's messages."""
        messages, name = [], self._resolved(topic)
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

    def next(self, messages, condition=lambda message: True):
        """The first message from now on that meets `condition`."""
        messages.clear()
        return self.until(lambda: [message for message in messages if condition(message)])[0]

    def call(self, kind, service, request):
        client = self.node.create_client(kind, self._resolved(service))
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
def probing(folder, own_domain=True):
    if own_domain:
        isolate()
    with ExitStack() as stack:
        yield Probe(stack, folder)


def reports(probe, name, status, *words):
    """Wait for a fresh report from this node, with this status and these words in its reason."""

    def fits(array):
        (s,) = array.status
        return s.name == name and s.values[0].value == status and all(w in s.message for w in words)

    return probe.next(probe.diagnostics, fits).status[0]


class Vehicle:
    """Follows a simulated vehicle."""

    def __init__(self, probe, namespace=None):
        self._probe, self.namespace = probe, namespace or probe.namespace
        self.odometry = probe.collect(Odometry, f"{self.namespace}/odom")

    def speed_becomes(self, condition):
        """The odometry of that moment."""
        return self._probe.next(self.odometry, lambda m: condition(m.twist.twist.linear.x))

    def moves(self):
        return self.speed_becomes(lambda speed: speed > 1.0)

    def stops(self):
        return self.speed_becomes(lambda speed: abs(speed) < 0.01)


class Rig:
    """Feeds a controller node a vehicle at the origin, on an empty road. Change it as it runs."""

    def __init__(self, probe, now=None):
        self.probe, self._now = probe, now or (lambda: process.now(probe.node))
        self.commands = probe.collect(JointTrajectory, "command")
        self._odometry = probe.publisher(Odometry, "odom", topics.stream())
        self.predicted = probe.publisher(MultiDOFJointTrajectory, "obstacles/predicted")
        self._goal = probe.publisher(PoseStamped, "goal_pose", topics.LATCHED)
        self.reset()
        probe.node.create_timer(0.05, self._feed)

    def reset(self):
        self.speed, self.obstacle, self.silent = 2.0, [0.0, 90.0], None
        self.pose = lambda now: (0.0, 0.0, 0.0)
        self.frames = {"odometry": "map", "predictions": "map"}
        goal = PoseStamped()
        goal.header.frame_id = "map"
        set_pose(goal.pose, 60.0, 0.0)
        self._goal.publish(goal)

    def _feed(self):
        now, odometry = self._now(), Odometry()
        set_time(odometry.header.stamp, now)
        odometry.header.frame_id = self.frames["odometry"]
        odometry.twist.twist.linear.x = self.speed
        set_pose(odometry.pose.pose, *self.pose(now))
        if self.silent != "odometry":
            self._odometry.publish(odometry)
        if self.silent != "predictions":
            positions = np.reshape(self.obstacle, (-1, 1, 2)).repeat(2, axis=1)
            paths = Predictions(now, [0.1, 3.0], positions, 0.5)
            self.predicted.publish(native.encode(paths, self.frames["predictions"]))

    def says(self, status, *words):
        return reports(self.probe, f"{self.probe.namespace}/controller_node", status, *words)

    def figure(self, name):
        return next(float(item.value) for item in self.says("ok").values if item.key == name)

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
