"""Live transforms, which need `optional_messages`."""

import math

from geometry_msgs.msg import TransformStamped

from csrc_mpc_ros.messages.vehicle import set_time
from csrc_mpc_ros.nodes.common import topics


def transforms(parent, child, x, yaw=0.0, stamp=0.0):
    item = TransformStamped(child_frame_id=child)
    item.header.frame_id, item.transform.translation.x = parent, float(x)
    item.transform.rotation.z, item.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    set_time(item.header.stamp, stamp)
    return topics.optional_message(topics.TRANSFORMS)(transforms=[item])


def publisher(probe, topic, qos=100):
    return probe.publisher(topics.optional_message(topics.TRANSFORMS), topic, qos)
