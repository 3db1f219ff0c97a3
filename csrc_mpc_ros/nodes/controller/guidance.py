"""Where the controller node is to go, and the frame that it works in."""

from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.config.nodes import NodeConfig
from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.control.route.route import Route
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import flattened, headings
from csrc_mpc_ros.messages.navigation import route_of
from csrc_mpc_ros.messages.transforms import TransformTree
from csrc_mpc_ros.nodes.common.topics import subscribe_latched
from csrc_mpc_ros.nodes.controller.inputs import Inputs
from csrc_mpc_ros.nodes.controller.maps import Maps
from csrc_mpc_ros.obstacles.types import Floats

_NOWHERE = np.empty((0, 7))


class Guidance:
    """Hands the latest route and map to the controller.

    Once it `serves_nav2`, it ignores the topics: Nav2's planner and RViz publish on them too.
    """

    def __init__(
        self, node: Node, tree: TransformTree, inputs: Inputs, settings: NodeConfig
    ) -> None:
        self._tree, self.serves_nav2 = tree, settings.nav2
        self._maps = Maps(node, has_scans=bool(settings.scan_topics))
        self._source, self._poses, self.route_error = "", _NOWHERE, ""
        self._inputs, self._placed = inputs, np.empty(0, complex)
        self._to_source: Floats | None = None  # from the frame that the poses were given in
        self.resend_route()
        subscribe_latched(node, PoseStamped, "goal_pose", self._on_topic)
        subscribe_latched(node, Path, "plan", self._on_topic)

    def resend_route(self) -> None:
        self._route_given_in: str | None = None

    def take(self, message: Any) -> None:
        """A PoseStamped or a Path; None ends the route."""
        try:
            route = (self._source, _NOWHERE) if message is None else route_of(message)
        except InputError as error:
            self.route_error = str(error)
        else:
            (self._source, self._poses), self.route_error = route, ""
            self._to_source = None
            self.resend_route()
            with suppress(InputError):  # The next cycle tries again, and gives the reason.
                self._fix_in_world()

    def frame(self) -> str:
        """The map's, or else the route's. A route in `map` stays there beside a map in `odom`."""
        if self._route_given_in is None:
            self._fix_in_world()
        of_map, of_route = self._maps.frame, self._source
        is_above = of_route in self._tree.ancestors(of_map)
        if is_above and of_route:
            return of_route
        return of_map or of_route or self._inputs.odometry_frame

    def update(self, controller: Controller, config: Config) -> Verdict | None:
        """Bring `controller` up to date, in the inputs' frame. Gives a reason not to drive.

        A missing transform raises NoTransform, and is tried again at the next call.
        """
        frame = self._inputs.frame
        if self._route_given_in != frame:
            self._hand_over(controller, config, frame)
        fault = self._maps.update(controller, config, frame, self._placed, self._inputs.locate)
        return (Status.INVALID_INPUT, self.route_error) if self.route_error else fault

    def _fix_in_world(self) -> None:
        """A route in a frame that moves with the vehicle is left where that frame is now."""
        if self._source and (place := self._inputs.carried(self._source)) is not None:
            self._source, self._to_source = self._inputs.odometry_frame, place

    def _hand_over(self, controller: Controller, config: Config, frame: str) -> None:
        """A route that has been given before, in another frame, is no new order."""
        known = len(self._poses) and self._source
        way = self._tree.lookup(frame, self._source if known else frame, None)
        if self._to_source is not None:
            way = self._to_source if way is None else way @ self._to_source
        try:
            controller.follow(route := self._route(config, way), self._route_given_in is None)
            self._placed = route.waypoints @ (1, 1j) if route else self._placed[:0]
        except InputError as error:
            self.route_error = str(error)
        self._route_given_in = frame

    def _route(self, config: Config, transform: Floats | None) -> Route | None:
        """Nav2's poses are those of the robot's base, which is what the odometry describes."""
        if not len(self._poses):
            return None
        with np.errstate(all="ignore"):  # the route judges what is not finite
            points, yaw = flattened(self._poses, transform), headings(self._poses[-1], transform)
        counts = self.serves_nav2 or config.route.yaw_tolerance is not None
        is_car = not model_of(config.vehicle).turns_on_the_spot
        of_axle = self.serves_nav2 and is_car and config.node.odometry_point == "rear_axle"
        return Route(config, points, float(yaw) if counts else None, of_axle)

    def _on_topic(self, message: Any) -> None:
        if not self.serves_nav2:
            self.take(message)
