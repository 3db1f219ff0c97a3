"""A bag's odometry topics, one for each obstacle, read as if they were one topic of obstacles."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.frames import is_static, transform_topics
from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.bags.storage import Record, Topic
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.odometry import TYPE, Gatherer, matches
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import TYPES, TransformTree

_NO_VEHICLE = "none"
_EGO = re.compile(r"/ego(_\w+)?/odom")  # as F1TENTH's simulator names the car that is driven
_REMEDY = (
    "Name the vehicle's topic with --vehicle-topic (`none` if it is not in the bag), or list the "
    "obstacles' topics without a *."
)
_PROBED = 20  # scenes, in which the vehicle is looked for before the bag is read in full


@dataclass(frozen=True)
class OdometryTopics(Topic):
    members: tuple[str, ...] = ()  # the obstacles' topics, as the bag spells them
    named: tuple[str, ...] = ()  # those that the user has vouched for
    vehicle: str = ""

    @property
    def recorded(self) -> list[str]:
        return [*self.members, *filter(None, [self.vehicle])]


def recorded_names(topics: Collection[Topic]) -> list[str]:
    """The bag's topics that must be read for these."""
    groups = (t.recorded if isinstance(t, OdometryTopics) else [t.name] for t in topics)
    return sorted({name for group in groups for name in group})


class OdometryDecoder:
    """Stands in for a `Decoder`. After each `take`, `sightings` gives the scenes that it ended."""

    def __init__(self, topic: OdometryTopics, config: Config) -> None:
        self.topic, self._folders = topic, config.calibration.msg_paths
        self._tree = TransformTree()
        self.gatherer = Gatherer(config, self._tree, topic.named, _REMEDY)
        self._decoders: dict[Topic, Decoder] = {}
        self._now = 0.0
        self._fault: InputError | None = None

    def take(self, topic: Topic, time: int, data: bytes) -> bool:
        """Whether the record is an obstacle's."""
        is_member, now = topic.name in self.topic.members, time * 1e-9
        if not (is_member or topic.name == self.topic.vehicle or topic.type in TYPES):
            return False
        try:
            if topic not in self._decoders:
                self._decoders[topic] = Decoder(topic, self._folders)
            message = self._decoders[topic].message(data)
            if topic.type in TYPES:
                self._tree.add(message, is_static(topic))
            elif topic.type != TYPE:
                raise InputError(f"{topic.name} also carries {topic.type}. Give each its topic.")
            elif is_member:
                self._now = now
                self.gatherer.add(topic.name, message, now)
            else:
                self.gatherer.locate(message, now)
        except InputError as error:
            self._fault = error if is_member else None
        return is_member

    def close(self) -> None:
        self._now = math.inf

    def sightings(self, _: bytes = b"") -> list[Sighting]:
        fault, self._fault = self._fault, None
        if fault:
            raise fault
        return self.gatherer.due(self._now)


def decoder_of(topic: Topic, config: Config) -> Decoder | OdometryDecoder:
    if isinstance(topic, OdometryTopics):
        return OdometryDecoder(topic, config)
    return Decoder(topic, config.calibration.msg_paths)


def gathered(records: Iterable[Record], decoders: Mapping[str, object]) -> Iterator[Record]:
    """`records`, with those of the obstacles' odometry under the one topic that they make."""
    groups = [decoder for decoder in decoders.values() if isinstance(decoder, OdometryDecoder)]
    replaced, time = recorded_names([group.topic for group in groups]), 0
    for topic, time, data in records:
        if topic.name not in replaced:
            yield topic, time, data
        for group in groups:
            if group.take(topic, time, data):
                yield group.topic, time, b""
    for group in groups:
        group.close()
        yield group.topic, time, b""


def absolute(name: str) -> str:
    return "/" + name.strip().lstrip("/")


def odometry_listing(bag: Bag) -> str:
    names = sorted(topic.name for topic in bag.topics.values() if topic.type == TYPE)
    return ", ".join(names[:20]) or "none"


def _vehicle_topic(bag: Bag, found: Mapping[str, str], config: Config) -> str:
    name = config.calibration.vehicle_topic
    if name and name != _NO_VEHICLE and absolute(name) not in found:
        raise InputError(
            f"{bag.path} has no odometry on {name}. Choose --vehicle-topic among: "
            f"{odometry_listing(bag)}."
        )
    if name:
        return "" if name == _NO_VEHICLE else found[absolute(name)]
    ego = [found[topic] for topic in found if _EGO.fullmatch(topic)]
    return found.get("/odom", ego[0] if len(ego) == 1 else "")


def odometry_topics(bag: Bag, wanted: str, config: Config) -> OdometryTopics | None:
    """Those that `wanted` lists, with commas between names or patterns. None if it names none."""
    found = {absolute(t.name): t.name for t in bag.topics.values() if t.type == TYPE}
    patterns = [absolute(part) for part in wanted.split(",") if part.strip()]
    matched = [found[name] for name in sorted(found) if matches(name, patterns)]
    if not matched:
        return None
    for pattern in patterns:
        if not any(matches(name, [pattern]) for name in found):
            raise InputError(
                f"{bag.path} has no odometry on {pattern}. Choose among: {odometry_listing(bag)}."
            )
    vehicle = _vehicle_topic(bag, found, config)
    members = tuple(name for name in matched if name != vehicle)
    named = tuple(name for name in members if absolute(name) in patterns)
    named = members if config.calibration.vehicle_topic == _NO_VEHICLE else named
    topic = OdometryTopics(",".join(patterns), TYPE, "cdr", "", False, members, named, vehicle)
    own = _own_topics(bag, topic, config) if members else []
    if vehicle in matched:
        own = [vehicle, *own]
    if not members or (len(own) == len(matched) and not _has_obstacles(bag, topic, config)):
        raise InputError(
            f"{', '.join(own)} in {bag.path} is the vehicle's own odometry, and no obstacle. "
            f"Choose among: {odometry_listing(bag)}; or name another --vehicle-topic."
        )
    return (
        replace(topic, name=f"{topic.name} (less the vehicle: {', '.join(own)})") if own else topic
    )


def _scenes(bag: Bag, decoder: OdometryDecoder) -> Iterator[Sighting]:
    """Raises the first fault, if there is no scene at all."""
    topic, fault, count = decoder.topic, None, 0
    transforms: Sequence[Topic] = transform_topics(bag.topics.values(), [topic])
    records = bag.records([*topic.recorded, *(t.name for t in transforms)])
    for source, _, _ in gathered(records, {topic.name: decoder}):
        try:
            for scene in decoder.sightings() if source is topic else ():
                count += 1
                yield scene
        except InputError as error:
            fault = fault or error
    if fault and not count:
        raise InputError(f"{bag.path}: {fault}")


def _own_topics(bag: Bag, topic: OdometryTopics, config: Config) -> list[str]:
    decoder = OdometryDecoder(topic, config)
    for _ in zip(range(_PROBED), _scenes(bag, decoder), strict=False):
        pass
    return sorted(decoder.gatherer.own_topics)


def _has_obstacles(bag: Bag, topic: OdometryTopics, config: Config) -> bool:
    return any(len(scene.poses) for scene in _scenes(bag, OdometryDecoder(topic, config)))
