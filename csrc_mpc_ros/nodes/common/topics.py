"""Subscriptions that hear a publisher whatever its quality of service or message type."""

from array import array
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from csrc_mpc_ros.errors import InputError, did_you_mean
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.messages.adapters import ADAPTERS
from csrc_mpc_ros.messages.cdr import links_of
from csrc_mpc_ros.messages.markers import UnusedMarkers
from csrc_mpc_ros.messages.navigation import Grid
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import TransformTree
from csrc_mpc_ros.messages.vehicle import set_pose, set_time
from csrc_mpc_ros.nodes.common.executor import defer
from csrc_mpc_ros.nodes.common.process import now

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

DELIVERY = Duration(seconds=1)  # the longest wait for a last command to be acknowledged
TRANSFORMS = "tf2_msgs/msg/TFMessage"
SCAN_GRID = "scan_grid"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BATCH = 400  # messages


def stream(depth: int = 1) -> QoSProfile:
    """For a subscription that matches reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def subscribe_latched(
    node: Node, kind: Any, topic: str, callback: Callable[[Any], None], raw: bool = False
) -> None:
    """Hear both latched and volatile publishers. A latched one's messages may come twice."""
    for qos in (LATCHED, QoSProfile(depth=1)):
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        node.create_subscription(kind, topic, callback, qos, event_callbacks=quiet, raw=raw)


def grid_message(stamp: float, frame: str, grid: Grid) -> OccupancyGrid:
    cells, resolution, origin = grid
    message = OccupancyGrid(data=array("b", cells.tobytes()))
    message.header.frame_id = frame
    set_time(message.header.stamp, stamp)
    (message.info.height, message.info.width), message.info.resolution = cells.shape, resolution
    set_pose(message.info.origin, *origin)
    return message


def optional_message(type_name: str) -> Any:
    """The class of `package/msg/Name`, or None where that package is not installed."""
    package, _, name = type_name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        return None


def _message_class(type_name: str) -> Any:
    if type_name not in ADAPTERS:
        raise InputError(
            f"Obstacles cannot be read from {type_name}. {did_you_mean(type_name, ADAPTERS)}"
        )
    if (kind := optional_message(type_name)) is None:
        raise InputError(f"{type_name.split('/')[0]} is not installed. Install it, or source it.")
    return kind


def subscribe_obstacles(
    node: Node,
    type_name: str,
    topic: str,
    on_sightings: Callable[[list[Sighting]], None],
    on_error: Callable[[InputError], None],
    depth: int = 1,
    can_wait: bool = False,
) -> None:
    """A message with no stamp is given the time of its arrival.

    Those that `can_wait` do not wake the node, for as long as all have had a stamp.
    """
    lacks_stamps, unused = False, UnusedMarkers(topic)

    def receive(message: Any) -> None:
        nonlocal lacks_stamps
        try:
            sightings = ADAPTERS[type_name](message)
            for sighting in sightings:
                unused.take(sighting)
            for warning in unused.warnings():
                node.get_logger().warning(warning, throttle_duration_sec=30.0)
            lacks_stamps |= not all(s.stamp for s in sightings)
            on_sightings([s if s.stamp else replace(s, stamp=now(node)) for s in sightings])
        except InputError as error:
            on_error(error)

    def receive_all(messages: list[Any]) -> None:
        for message in messages:
            receive(message)

    kind, raw = _message_class(type_name), type_name == native.TYPE
    if can_wait:
        subscribe_batches(node, kind, topic, receive_all, lambda: lacks_stamps, raw)
    else:
        node.create_subscription(kind, topic, receive, stream(depth), raw=raw)


def subscribe_batches(
    node: Node,
    kind: Any,
    topic: str,
    callback: Callable[[list[Any]], None],
    is_awaited: Callable[[], bool] = lambda: False,
    raw: bool = False,
) -> Any:
    """For a fast topic. `callback` gets all the messages that have queued up, oldest first.

    They wake the node only while one `is_awaited`. Otherwise they come before its next callback.
    """

    def receive(first: Any) -> None:
        messages = [first]
        with subscription.handle:
            while len(messages) < _BATCH and (more := subscription.handle.take_message(kind, raw)):
                messages.append(more[0])
        callback(messages)

    subscription: Any = node.create_subscription(kind, topic, receive, stream(_BATCH), raw=raw)
    defer(subscription, unless=is_awaited)
    return subscription


def listen_to_transforms(
    node: Node,
    on_news: Callable[[], None] = lambda: None,
    is_awaited: Callable[[], bool] = lambda: False,
) -> TransformTree:
    """The live tree. Without tf2_msgs it stays empty, so any two frames are unrelated."""
    tree, heard = TransformTree(), 0.0
    if (kind := optional_message(TRANSFORMS)) is None:
        return tree

    def on_moving(messages: list[bytes]) -> None:
        nonlocal heard
        if (time := now(node)) < heard:
            tree.restart()
        heard = time
        for message in messages:
            for link in links_of(message):
                tree.link(*link)
        on_news()

    static = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    subscribe_batches(node, kind, "/tf", on_moving, is_awaited, raw=True)
    node.create_subscription(kind, "/tf_static", lambda m: tree.add(m, True), static)
    return tree
