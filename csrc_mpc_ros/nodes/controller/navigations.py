"""Whether Nav2's navigator is still at work, so that a goal which it has lost is not driven on.

A behaviour tree cancels only a goal whose acknowledgement it has read. If it is halted or gives up
while a goal is on its way, nobody will ever cancel that one.
"""

from functools import partial

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.node import Node

from csrc_mpc_ros.nodes.common.topics import LATCHED

_ACTIONS = "navigate_to_pose", "navigate_through_poses"
_ACTIVE = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING


class Navigations:
    def __init__(self, node: Node) -> None:
        self._is_active: dict[str, bool] = {}
        for name in _ACTIONS:
            topic = f"{name}/_action/status"
            node.create_subscription(GoalStatusArray, topic, partial(self._take, name), LATCHED)

    @property
    def have_ended(self) -> bool:
        """It is false while no navigator has been heard, as when its actions have other names."""
        return bool(self._is_active) and not any(self._is_active.values())

    def _take(self, name: str, message: GoalStatusArray) -> None:
        self._is_active[name] = any(goal.status in _ACTIVE for goal in message.status_list)
