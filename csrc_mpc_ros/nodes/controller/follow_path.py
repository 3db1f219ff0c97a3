"""Nav2's FollowPath action and its speed limit, where nav2_msgs is installed."""

import math
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.nav2_trees import OF_NAVIGATOR
from csrc_mpc_ros.control.command import Command, Status
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.nodes.common import process
from csrc_mpc_ros.nodes.common.topics import optional_message, subscribe_latched
from csrc_mpc_ros.nodes.controller.guidance import Guidance
from csrc_mpc_ros.nodes.controller.navigations import Navigations
from csrc_mpc_ros.nodes.controller.outcomes import INVALID_PATH, TIMED_OUT, Failure, Watchdog

_RESULTS_KEPT = 10  # s; Nav2 sends a new goal every second, each with a whole path
_STATUS_LAG = 0.25  # s by which news of a navigation may come after its first goal
_TREE_FEEDBACK = 0.25  # s between feedbacks to a behaviour tree, which has little use for them
_NO_FAILURE = Failure(0, "")
_EMPTY = Failure(INVALID_PATH, "The path is empty. Give at least one pose.")
_REPLACED = Failure(0, "A newer goal replaced this one.")
_ORPHANED = Failure(0, "The navigation that sent this goal has ended.")


def _fill(message: Any, **values: Any) -> Any:
    """Distributions differ in their fields."""
    for name, value in values.items():
        if hasattr(message, name):
            setattr(message, name, value)
    return message


def fill_feedback(
    feedback: Any, now: float, frame: str, command: Command, controller: Controller
) -> Any:
    """Since Lyrical the fields are in `tracking_feedback`, which has more of them."""
    x, y, yaw, speed = command.states[0, :4].tolist()
    fields, distance = getattr(feedback, "tracking_feedback", feedback), controller.distance_to_goal
    fields.distance_to_goal, fields.speed = float(distance), abs(speed)
    if fields is not feedback and controller.progress:
        fields.remaining_path_length, place = float(distance), controller.progress.place
        fields.position_tracking_error = float(place.offset)
        fields.heading_tracking_error = -float(place.heading_error)
        set_pose(fields.robot_pose.pose, x, y, yaw)
        for header in (fields.header, fields.robot_pose.header):
            header.frame_id = frame
            set_time(header.stamp, now)
    return feedback


class FollowPathServer:
    """One goal at a time. A goal ends once the vehicle stands, and the node then falls silent."""

    def __init__(self, node: Node, guidance: Guidance) -> None:
        self._node, self._guidance, self.is_active = node, guidance, False
        self._goal: Any = None
        self._began, self._fed = 0.0, -math.inf
        self._ending, self.results_owed = Future(), 0
        self._watchdog, self._limit = Watchdog(0.0), (0.0, False)
        self._stopping: tuple[float, Failure] | None = None  # since when, and why
        if (limit := optional_message("nav2_msgs/msg/SpeedLimit")) is None:
            self._action: Any = None
            return
        self._action = import_module("nav2_msgs.action").FollowPath
        if guidance.serves_nav2:  # Nav2's publishers would warn of a latched subscription.
            node.create_subscription(limit, "speed_limit", self._on_limit, 1)
        else:
            subscribe_latched(node, limit, "speed_limit", self._on_limit)
        self._navigations = Navigations(node)
        self._server = ActionServer(
            node,
            self._action,
            "~/follow_path",
            lambda _: None,  # each goal is given its own
            goal_callback=lambda _: GoalResponse.ACCEPT if self.is_active else GoalResponse.REJECT,
            handle_accepted_callback=self._begin,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=_RESULTS_KEPT,
        )

    @property
    def is_installed(self) -> bool:
        return self._action is not None

    @property
    def is_silent(self) -> bool:
        return self._guidance.serves_nav2 and self._goal is None

    def speed_limit(self, config: Config) -> float:
        limit, is_percentage = self._limit
        if not (self._guidance.serves_nav2 and limit > 0):
            return math.inf
        return limit / 100 * config.vehicle.max_speed if is_percentage else limit

    def note(
        self,
        now: float,
        config: Config,
        command: Command,
        controller: Controller,
        lacks_transform: bool,
    ) -> bool:
        """Take in a cycle's command. Gives whether that ended the goal."""
        if (goal := self._goal) is None:
            return False
        speed, steering = command.states[0, 3:5].tolist()
        if self._stopping is None:
            failure = self._watchdog.failure(
                now, command, controller.progress, lacks_transform, config.node
            )
            if self._guidance.route_error:
                self._stop(now, Failure(INVALID_PATH, self._guidance.route_error))
            elif goal.is_cancel_requested or command.status == Status.ARRIVED or failure:
                self._stop(now, _NO_FAILURE if command.status == Status.ARRIVED else failure)
            elif self._is_orphaned(now):
                self._node.get_logger().info(f"Stopping. {_ORPHANED.reason}")
                self._stop(now, _ORPHANED)
            elif math.isfinite(controller.distance_to_goal) and self._owes_feedback(now):
                self._fed, frame = now, self._guidance.working_frame
                feedback = self._action.Feedback()
                goal.publish_feedback(fill_feedback(feedback, now, frame, command, controller))
        if self._stopping is None:
            return False
        vehicle, (since, failure) = config.vehicle, self._stopping
        moves = model_of(vehicle).pace(speed, steering) > AT_REST
        if moves and abs(now - since) < vehicle.longest_stop:
            return False
        self._end(failure)
        return True

    def abandon(self, reason: str) -> None:
        if self._goal is not None:
            self._guidance.take(None)
            self._end(Failure(TIMED_OUT, reason))

    @property
    def _is_of_tree(self) -> bool:
        return bool(self._goal.request.controller_id == OF_NAVIGATOR)

    def _owes_feedback(self, now: float) -> bool:
        return not (self._is_of_tree and 0 <= now - self._fed < _TREE_FEEDBACK)

    def _is_orphaned(self, now: float) -> bool:
        has_ended = self._is_of_tree and self._navigations.have_ended
        return has_ended and abs(now - self._began) > _STATUS_LAG

    def _begin(self, goal: Any) -> None:
        self._began = now = process.now(self._node)
        if self._goal is None or self._stopping:
            self._watchdog = Watchdog(now)
        if self._goal is not None:
            self._end(_REPLACED)
        self._goal, self._ending = goal, Future()
        self.results_owed += 1
        self._guidance.serves_nav2 = True
        self._guidance.take(path := goal.request.path)
        if not path.poses:
            self._stop(now, _EMPTY)
        path.poses = []  # rclpy keeps the request until its result expires
        goal.execute(partial(self._execute, self._ending))

    def _stop(self, now: float, failure: Failure | None) -> None:
        self._stopping = now, failure or _NO_FAILURE
        self._guidance.take(None)

    def _end(self, failure: Failure) -> None:
        if failure.code:
            self._node.get_logger().warning(f"Goal failed with {failure.code}: {failure.reason}")
        self._ending.set_result(failure)
        self._goal = self._stopping = None

    async def _execute(self, ending: Future, goal: Any) -> Any:
        failure = await ending
        self.results_owed -= 1
        if goal.is_cancel_requested:
            goal.canceled()
            return self._action.Result()
        (goal.abort if failure.reason else goal.succeed)()
        return _fill(self._action.Result(), error_code=failure.code, error_msg=failure.reason)

    def _on_limit(self, message: Any) -> None:
        self._limit = message.speed_limit, message.percentage
