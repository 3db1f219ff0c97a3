"""The subscription to observations: one topic of obstacles, or an odometry topic for each."""

from collections.abc import Callable
from functools import partial

from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import odometry
from csrc_mpc_ros.messages.adapters import WITH_WALLS
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import TransformTree
from csrc_mpc_ros.nodes.common import process, topics

TOPIC = "obstacles/observed"
FIXED = ("node.observed_type", "node.observed_topics")  # the parameters that are read at the start
_DISCOVERY = 0.2  # s between looks for new topics
_REMEDY = (
    "Remap odom to the vehicle's odometry, and join their frames on /tf; or list the obstacles' "
    "topics in node.observed_topics without a *."
)

OnSightings = Callable[[list[Sighting]], None]
OnError = Callable[[InputError], None]


def _patterns(node: Node, config: Config) -> list[str]:
    """As absolute names or patterns. A name is remapped as any other."""
    found = []
    for name in config.node.observed_topics or (TOPIC,):
        try:
            validate_topic_name(name.replace("*", "x"))
        except InvalidTopicNameException:
            raise InputError(
                f"node.observed_topics has '{name}', which is no topic's name. Give names such as "
                "/opponent/odom, or patterns such as /mocap/*/odom."
            ) from None
        if "*" not in name:
            name = node.resolve_topic_name(name)
        elif not name.startswith("/"):
            name = f"{node.get_namespace().rstrip('/')}/{name}"
        found.append(name)
    return found


def subscribe(
    node: Node,
    config: Config,
    tree: TransformTree,
    on_sightings: OnSightings,
    on_error: OnError,
    depth: int,
    can_wait: bool = False,
) -> None:
    kind = config.node.observed_type
    if kind == odometry.TYPE:
        _OdometryListener(node, config, tree, on_sightings, on_error, depth)
        return
    if config.node.observed_topics:
        raise InputError(
            f"node.observed_topics is for odometry, but node.observed_type is {kind}. Set that to "
            f"{odometry.TYPE}, or remap {TOPIC} instead."
        )
    topics.subscribe_obstacles(node, kind, TOPIC, on_sightings, on_error, depth, can_wait)
    if kind in WITH_WALLS:
        node.get_logger().info(f"The walls in {kind} are left out. Give the controller a map.")


class _OdometryListener:
    """The node's callbacks keep it alive."""

    def __init__(
        self,
        node: Node,
        config: Config,
        tree: TransformTree,
        on_sightings: OnSightings,
        on_error: OnError,
        depth: int,
    ) -> None:
        self._node, self._on_sightings, self._on_error = node, on_sightings, on_error
        self._patterns, own = _patterns(node, config), node.resolve_topic_name("odom")
        if own in self._patterns:
            raise InputError(
                f"{own} is the vehicle's own odometry, and no obstacle. Name the obstacles' topics "
                "in node.observed_topics, or remap odom."
            )
        named = [name for name in self._patterns if "*" not in name]
        self._gatherer = odometry.Gatherer(config, tree, named, _REMEDY)
        self._queue, self._known, self._told = topics.stream(depth), {own}, set[str]()
        node.create_subscription(Odometry, "odom", self._on_own, topics.stream())
        for name in named:
            self._listen(name)
        if len(named) < len(self._patterns):
            process.every(node, _DISCOVERY, self._discover)
        process.every(node, odometry.SLOT, self._deliver)

    def _discover(self) -> None:
        for name, kinds in self._node.get_topic_names_and_types():
            if odometry.TYPE in kinds and odometry.matches(name, self._patterns):
                self._listen(name)

    def _listen(self, name: str) -> None:
        if name not in self._known:
            self._known.add(name)
            self._node.create_subscription(Odometry, name, partial(self._take, name), self._queue)
            self._node.get_logger().info(f"Listening to {name}.")

    def _on_own(self, message: Odometry) -> None:
        self._gatherer.locate(message, process.now(self._node))

    def _take(self, name: str, message: Odometry) -> None:
        self._gatherer.add(name, message, process.now(self._node))
        self._deliver()

    def _deliver(self) -> None:
        try:
            if sightings := self._gatherer.due(process.now(self._node)):
                self._on_sightings(sightings)
        except InputError as error:
            self._on_error(error)
        for name in self._gatherer.own_topics - self._told:
            self._told.add(name)
            self._node.get_logger().info(f"{name} follows the vehicle itself, so is left out.")
