"""What the controller node hears each cycle: the vehicle's state and the predictions."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import JointState

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.command import Command
from csrc_mpc_ros.control.disturbance import Disturbance
from csrc_mpc_ros.control.history import History, Sent
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import State
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import frame_of, matrix_of, pose_of, seconds
from csrc_mpc_ros.messages.placing import Screen
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import REACH, TransformPending, TransformTree
from csrc_mpc_ros.messages.vehicle import actuators_of, state_of
from csrc_mpc_ros.nodes.common import topics
from csrc_mpc_ros.nodes.common.doubt import doubt_in
from csrc_mpc_ros.nodes.common.parameters import Parameters
from csrc_mpc_ros.nodes.common.placing import warn_of_heights
from csrc_mpc_ros.nodes.common.process import now
from csrc_mpc_ros.obstacles.types import Floats, Predictions

_REST: State = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_CORRECTION_HELD = 5.0  # s without `map` to `odom`, after which localisation counts as lost
_MOST_WAITING = 100  # predictions


class Inputs:
    """The latest of each input. One that cannot reach the working `frame` raises InputError."""

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        tree: TransformTree,
        on_prediction: Callable[[float], None],
    ) -> None:
        self._node, self._parameters, self._tree = node, parameters, tree
        self._on_prediction = on_prediction
        self.odometry_stamp: float | None = None
        self.odometry_frame, self.body_frame = "", "base_link"
        self._odometry: Any = None
        self._frame = ""
        self._to_frame: Floats | None = None  # the last known transform from the odometry's frame
        self._sightings = deque[Sighting](maxlen=_MOST_WAITING)  # the one in use, and newer ones
        self._screen = Screen(self._config, tree)
        self._unreadable = ""
        self._joints: dict[int, tuple[float, float]] = {}  # stamp and value, by actuator
        self._sent = History()
        node.create_subscription(Odometry, "odom", self._on_odometry, topics.stream())
        node.create_subscription(JointState, "joint_states", self._on_joints, topics.stream(5))
        kind = self._config.node.predicted_type
        topics.subscribe_obstacles(node, kind, "obstacles/predicted", self._on_paths, self._on_bad)

    @property
    def _config(self) -> Config:
        return self._parameters.config

    @property
    def prediction_stamp(self) -> float | None:
        return self._sightings[-1].stamp if self._sightings else None

    @property
    def doubt(self) -> str:
        """Why the predictor does not trust its latest predictions, if it has said so."""
        return doubt_in(self._sightings[-1]) if self._sightings else ""

    @property
    def frame(self) -> str:
        """The working frame, which is the odometry's until another has been reached."""
        return self._frame or self.odometry_frame

    def work_in(self, frame: str) -> None:
        """Renew the way from the odometry to `frame`. Where that fails, the last one serves."""
        self._to_frame = self.locate(frame, self.odometry_frame)
        self._frame = frame

    def state(self, commanded: tuple[float, float]) -> State:
        """At `odometry_stamp`. `commanded` gives steering and acceleration, unless measured."""
        stamp, actuators = self.odometry_stamp or 0.0, list(commanded)
        for index, (measured_at, value) in self._joints.items():
            if abs(stamp - measured_at) <= self._config.controller.odometry_timeout:
                start, end = sorted((measured_at, stamp))
                vehicle = model_of(self._config.vehicle)
                change = self._sent.carry(vehicle, Disturbance(), _REST, start, end)[4 + index]
                actuators[index] = value + (change if measured_at < stamp else -change)
        return state_of(self._odometry, self._config, actuators, self._to_frame)

    def carried(self, frame: str) -> Floats | None:
        """Where a frame that moves with the vehicle is now, in the odometry's. None for others."""
        tree, body, world = self._tree, self.body_frame.lstrip("/"), self.odometry_frame
        if self._odometry is None or frame in tree.ancestors(world):
            return None
        above = tree.ancestors(frame)
        if body in above or (tree.ancestors(body)[-1] in above and not tree.moves(frame, body)):
            pose, mount = pose_of(self._odometry.pose.pose), tree.lookup(body, frame, None)
            if not np.isfinite(pose).all():
                raise InputError("The odometry's pose is not finite. Check its source.")
            return matrix_of(pose) if mount is None else matrix_of(pose) @ mount
        is_moving = world in above and tree.moves(frame, world)
        return tree.lookup(world, frame, None) if is_moving else None

    def locate(self, target: str, source: str) -> Floats | None:
        """The transform at the odometry's instant, which cannot be waited for."""
        return self._transform(target, source, self.odometry_stamp or now(self._node), REACH)

    def predictions(self) -> Predictions | None:
        """The newest whose transform has come. None is placed by that of another instant."""
        if self._unreadable:
            raise InputError(self._unreadable)
        frame, held, wait = self.frame, self._sightings, self._config.perception.transform_wait
        for number in reversed(range(len(held))):
            seen = held[number]
            try:
                way = self._transform(frame, seen.frame, seen.stamp) if len(seen.poses) else None
            except TransformPending:
                if number == 0 or held[-1].stamp - seen.stamp > wait:
                    raise
                continue
            for _ in range(number):
                held.popleft()
            seen = self._screen.obstacles(seen)
            warn_of_heights(self._node, self._screen)
            return seen.predictions(self._config, way)
        return None

    def note(self, time: float, command: Command) -> None:
        """Remember a command, to carry joint states to the odometry's instant."""
        acts_at, sent = time + self._config.vehicle.actuator_delay, self._sent.commands
        if sent and acts_at < sent[-1].acts_at:
            sent.clear()
        sent.append(Sent(acts_at, command.duration, command.steering_rate, command.jerk, _REST))

    def _transform(
        self, target: str, source: str, stamp: float, reach: float = 0.0
    ) -> Floats | None:
        """One correction serves vehicle and obstacles, so that a new one moves them together."""
        return self._tree.lookup(
            target,
            source or target,
            stamp,
            reach,
            corrected_at=self.odometry_stamp,
            held=_CORRECTION_HELD,
        )

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry, self.odometry_frame = message, frame_of(message.header)
        self._tree.stands_still(self.odometry_frame)
        self.body_frame = message.child_frame_id or self.body_frame
        self.odometry_stamp = seconds(message.header.stamp) or now(self._node)

    def _on_joints(self, message: JointState) -> None:
        stamp = seconds(message.header.stamp) or now(self._node)
        for index, value in enumerate(actuators_of(message, self._config)):
            if value is not None:
                self._joints[index] = stamp, value

    def _on_paths(self, sightings: list[Sighting]) -> None:
        if len(sightings) > 1:
            raise InputError("A prediction has several stamps or frames. Give it one header.")
        self._sightings.append(sightings[0])
        self._unreadable = ""
        self._on_prediction(sightings[0].stamp)

    def _on_bad(self, error: InputError) -> None:
        self._unreadable = str(error)
