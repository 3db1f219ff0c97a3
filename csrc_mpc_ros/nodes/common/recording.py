"""Records what calibration needs while the robot works."""

from collections.abc import Mapping

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from csrc_mpc_ros.bags.journal import Journal
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.messages import odometry
from csrc_mpc_ros.nodes.common import process, topics

_DEPTH = 100  # messages
_STATIC = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_REMINDER = 60.0  # s between two warnings that the recording has stopped


class Recorder:
    """Writes the topics in `types`, with /tf and /tf_static, to a new bag in `folder`.

    Only the constructor raises InputError. A full disk ends the recording, and never the drive.
    """

    def __init__(self, node: Node, folder: StrPath, types: Mapping[str, str]) -> None:
        self._node = node
        types = {node.resolve_topic_name(topic): name for topic, name in types.items()}
        obstacles = {topic for topic, name in types.items() if name != odometry.TYPE}
        essential, static = obstacles or set(types), node.resolve_topic_name("/tf_static")
        if topics.optional_message(topics.TRANSFORMS):
            types |= dict.fromkeys((node.resolve_topic_name("/tf"), static), topics.TRANSFORMS)
        self._journal = Journal(folder, types, essential)
        for topic, name in types.items():
            self._subscribe(topic, name, topic == static)
        process.every(node, 1.0, self._warn)
        node.get_logger().info(
            f"Recording {', '.join(types)}. Make margins from all the drives with "
            f"`csrc-mpc calibrate {folder} -o margins.yaml`."
        )

    def _subscribe(self, topic: str, type_name: str, is_static: bool) -> None:
        def receive(data: bytes) -> None:
            self._journal.write(topic, self._node.get_clock().now().nanoseconds, data, is_static)

        if (kind := topics.optional_message(type_name)) is None:
            raise InputError(f"{topic} cannot be recorded without {type_name}. Install it.")
        qos = _STATIC if is_static else topics.stream(_DEPTH)
        self._node.create_subscription(kind, topic, receive, qos, raw=True)

    def _warn(self) -> None:
        if self._journal.fault:
            self._node.get_logger().warning(self._journal.fault, throttle_duration_sec=_REMINDER)

    def close(self) -> None:
        self._journal.close()
