"""A bag's obstacle messages in the order of their stamps, each with its way to the fixed frame."""

import hashlib
import heapq
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, count

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.reader import Bag, payload
from csrc_mpc_ros.bags.storage import Topic
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages import transforms
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.types import Floats

REORDER = 2.0  # s: a stamp this far back is merely late; one further back is a restarted clock
_MOST_HELD = 5000  # messages, for stamps that never advance

Placed = tuple[Sighting, Floats | None]
Instant = dict[str, list[Placed]]  # all that shares one stamp, by topic


class Timeline:
    """Iterating gives each instant, and None where the clock restarts."""

    def __init__(
        self, bag: Bag, topics: set[Topic], config: Config, progress: Callable[[], object]
    ) -> None:
        self._bag, self._progress = bag, progress
        self._frames = [t for t in bag.topics.values() if t.type in transforms.TYPES]
        self._decoders = {t.name: Decoder(t, config.calibration.msg_paths) for t in topics}
        self._frame_decoders: dict[str, Decoder] = {}
        self._tree = transforms.TransformTree()
        # Moving, then static. The latest are enough, should a message come to need them.
        self._unread = [deque[tuple[Topic, bytes]](maxlen=10 * _MOST_HELD) for _ in range(2)]
        self._held: list[tuple[float, int, str, Sighting]] = []
        self._digest = hashlib.sha256()
        self._latency: dict[str, float] = {}
        self.fixed_frame: str | None = config.perception.fixed_frame.lstrip("/") or None
        self.names = [*self._decoders, *(topic.name for topic in self._frames)]
        self.counts: Counter[str] = Counter()
        self.first_fault: InputError | None = None

    @property
    def digest(self) -> str:
        """Of the obstacle messages, so that it is the same in every container."""
        return f"sha256:{self._digest.hexdigest()}"

    def __iter__(self) -> Iterator[Instant | None]:
        latest: dict[str, float] = {}
        order = count()
        for topic, time, data in self._bag.records(set(self.names)):
            if topic.name not in self._decoders:
                self._unread[topic.name.endswith("static")].append((topic, data))
                continue
            self._progress()
            for sighting in self._decode(topic, time * 1e-9, data):
                behind = latest.get(topic.name, sighting.stamp) - sighting.stamp
                if behind > REORDER:
                    yield from self._release(float("inf"))
                    yield None
                    self._tree.restart()
                    self.counts["clock_restarts"] += 1
                    latest.clear()
                else:
                    self.counts["out_of_order"] += behind > TICK
                latest[topic.name] = max(latest.get(topic.name, sighting.stamp), sighting.stamp)
                heapq.heappush(self._held, (sighting.stamp, next(order), topic.name, sighting))
            if latest:
                yield from self._release(min(latest.values()) - REORDER)
        yield from self._release(float("inf"))

    def _decode(self, topic: Topic, recorded: float, data: bytes) -> list[Sighting]:
        self.counts["messages"] += 1
        try:
            self._digest.update(payload(topic, data))
            sightings = self._decoders[topic.name].sightings(data)
        except InputError as error:
            self._drop("unreadable", error)
            return []
        for index, sighting in enumerate(sightings):
            if sighting.stamp:
                self._latency[topic.name] = recorded - sighting.stamp
            else:
                self.counts["zero_stamps"] += len(sighting.poses) > 0
                stamp = recorded - self._latency.get(topic.name, 0.0)
                sightings[index] = replace(sighting, stamp=stamp)
        return sightings

    def _release(self, until: float) -> Iterator[Instant]:
        held = self._held
        while held and (held[0][0] < until or len(held) > _MOST_HELD):
            stamp, instant = held[0][0], Instant()
            while held and held[0][0] < stamp + TICK:
                _, _, name, sighting = heapq.heappop(held)
                try:
                    placed = sighting, self._transform(sighting)
                except transforms.NoTransform as error:
                    self._drop("no_transform", error)
                else:
                    instant.setdefault(name, []).append(placed)
            yield instant

    def _transform(self, sighting: Sighting) -> Floats | None:
        if not len(sighting.poses) or sighting.frame == self.fixed_frame:
            return None
        self._read_transforms()
        if self.fixed_frame is None:
            self.fixed_frame = self._tree.fixed_frame_for(sighting.frame)
        return self._tree.lookup(self.fixed_frame, sighting.frame, sighting.stamp)

    def _read_transforms(self) -> None:
        """Only when they are needed: most bags are in a fixed frame already, and /tf is large."""
        for topic, data in chain(*self._unread):
            try:
                if topic.name not in self._frame_decoders:
                    self._frame_decoders[topic.name] = Decoder(topic)
                message = self._frame_decoders[topic.name].message(data)
                self._tree.add(message, static=topic.name.endswith("static"))
            except InputError:
                self.counts["unreadable_transforms"] += 1
        for unread in self._unread:
            unread.clear()

    def _drop(self, why: str, error: InputError) -> None:
        self.counts[why] += 1
        self.first_fault = self.first_fault or error
