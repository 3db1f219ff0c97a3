"""A bag's laser scans, tracked and read as if they were one topic of obstacles."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.frames import is_static, transform_topics
from csrc_mpc_ros.bags.odometry import absolute
from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.bags.storage import Topic
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import odometry
from csrc_mpc_ros.messages.geometry import frame_of
from csrc_mpc_ros.messages.scans import MOST_TILT, TYPE, scan_of, tilt_of
from csrc_mpc_ros.messages.transforms import NoTransform, TransformTree
from csrc_mpc_ros.obstacles.scans import Scan

_POSE = "geometry_msgs/msg/PoseStamped"
_EGO = re.compile(r"/ego(_|/|$)")


@dataclass(frozen=True)
class ScanTopics(Topic):
    members: tuple[Topic, ...] = ()  # one for each laser
    vehicle: Topic | None = None  # its odometry or pose, where /tf does not place the lasers
    standing: str = ""  # the frame that is taken to stand still, where nothing tells of motion
    tilted: tuple[str, ...] = ()  # the topics that are left out, since their lasers are not level

    @property
    def placing(self) -> str:
        if self.standing:
            return "taken to stand still"
        return f"placed by {self.vehicle.name if self.vehicle else '/tf'}"


class ScanDecoder:
    """Stands in for a `Decoder`."""

    def __init__(self, topic: Topic) -> None:
        self._decoder = Decoder(topic)

    def sightings(self, data: bytes) -> list[Scan]:
        return [scan_of(self._decoder.message(data))]


def _messages(bag: Bag, topics: Sequence[Topic]) -> Iterator[tuple[Topic, Any]]:
    decoders: dict[Topic, Decoder] = {}
    for topic, _, data in bag.records([topic.name for topic in topics]) if topics else ():
        with suppress(InputError):  # Reading the topic in full reports it.
            decoders[topic] = decoders.get(topic) or Decoder(topic)
            yield topic, decoders[topic].message(data)


def _with_messages(bag: Bag, *types: str) -> list[Topic]:
    fitting = (topic for _, topic in sorted(bag.topics.items()) if topic.type in types)
    return [topic for topic in fitting if next(bag.records([topic.name]), None)]


def _frame(bag: Bag, topic: Topic) -> str:
    for _, message in _messages(bag, [topic]):
        return frame_of(message.header)
    raise InputError(f"No scan on {topic.name} in {bag.path} can be read. Record it again.")


def scan_names(bag: Bag) -> list[str]:
    return [topic.name for topic in _with_messages(bag, TYPE)]


def _one_for_each_laser(frames: dict[Topic, str]) -> list[Topic]:
    """Topics that share a frame are versions of one scan. A filtered one is what the robot uses."""
    chosen: dict[str, Topic] = {}
    for topic in sorted(frames, key=lambda t: ("filtered" not in t.name, len(t.name))):
        chosen.setdefault(frames[topic], topic)
    return [topic for topic in frames if topic in chosen.values()]


def _has_fixed_frame(tree: TransformTree, frame: str) -> bool:
    try:
        return bool(tree.fixed_frame_for(frame))
    except NoTransform:
        return False


def _is_tilted(tree: TransformTree, frame: str) -> bool:
    pose = tree.lookup(tree.ancestors(frame)[-1], frame, None)
    return pose is not None and tilt_of(pose) > MOST_TILT


def _transforms(
    bag: Bag, lasers: Sequence[Topic], frames: Sequence[str]
) -> tuple[TransformTree, set[str]]:
    """The tree and its parents, read until it leads from each of `frames` to a fixed frame."""
    tree, parents = TransformTree(), set[str]()
    for topic, message in _messages(bag, transform_topics(bag.topics.values(), lasers)):
        tree.add(message, is_static(topic))
        parents.update(frame_of(item.header) for item in message.transforms)
        if all(_has_fixed_frame(tree, frame) for frame in frames):
            break
    return tree, parents


def _vehicle(bag: Bag, laser: Topic, config: Config) -> Topic | None:
    """The one named; or else the odometry beside the laser, the only one, or the ego's pose."""
    found = {absolute(t.name): t for t in _with_messages(bag, odometry.TYPE, _POSE)}
    listing, name = ", ".join(list(found)[:20]) or "none", config.calibration.vehicle_topic
    if name == "none":
        return None
    if name:
        if absolute(name) in found:
            return found[absolute(name)]
        raise InputError(
            f"{bag.path} has no odometry or pose on {name}. Choose --vehicle-topic among: "
            f"{listing}."
        )
    odometries = [name for name, topic in found.items() if topic.type == odometry.TYPE]
    beside = {absolute(laser.name).rpartition("/")[0] + "/odom"} & set(odometries)
    for names in (beside, {"/odom"} & set(odometries), odometries, set(filter(_EGO.match, found))):
        if len(names) == 1:
            return found[min(names)]
    if odometries:
        raise InputError(
            f"{bag.path} has no /tf that places its laser, and several odometry topics. Name the "
            f"vehicle's with --vehicle-topic: {listing}."
        )
    return None


def scan_topics(bag: Bag, wanted: str, config: Config) -> ScanTopics | None:
    """Those that `wanted` lists, with commas between names or patterns; if it is empty, all."""
    found = {absolute(topic.name): topic for topic in _with_messages(bag, TYPE)}
    patterns = [absolute(part) for part in wanted.split(",") if part.strip()]
    matched = [t for name, t in found.items() if not patterns or odometry.matches(name, patterns)]
    if not matched:
        return None
    for pattern in patterns:
        if not any(odometry.matches(name, [pattern]) for name in found):
            raise InputError(
                f"{bag.path} has no scans on {pattern}. Choose among: {', '.join(found)}."
            )
    frames = {topic: _frame(bag, topic) for topic in matched}
    lasers = matched if patterns else _one_for_each_laser(frames)
    tree, parents = _transforms(bag, lasers, [frames[topic] for topic in lasers])
    tilted = [topic for topic in lasers if not patterns and _is_tilted(tree, frames[topic])]
    tilted = tilted if len(tilted) < len(lasers) else []  # Placing them says what is wrong.
    lasers = [topic for topic in lasers if topic not in tilted]
    own = [frames[topic] for topic in lasers]
    vehicle, standing = None, ""
    if not all(_has_fixed_frame(tree, frame) for frame in own):
        vehicle = _vehicle(bag, lasers[0], config)
        may_move = vehicle or any(_has_fixed_frame(tree, frame) for frame in parents)
        if not (may_move or config.perception.fixed_frame):
            standing = tree.ancestors(own[0])[-1]
    if len({tree.ancestors(frame)[-1] for frame in own}) > 1:
        raise InputError(
            f"No transform in {bag.path} joins its lasers ({', '.join(own)}). Record /tf and "
            f"/tf_static, or choose one with --observed-topic: {', '.join(found)}."
        )
    name = ",".join(topic.name for topic in lasers)
    details = tuple(lasers), vehicle, standing, tuple(topic.name for topic in tilted)
    return ScanTopics(name, TYPE, lasers[0].encoding, "", False, *details)
