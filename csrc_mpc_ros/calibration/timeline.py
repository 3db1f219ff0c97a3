"""A bag's obstacle messages in the order of their stamps, each with its way to the fixed frame."""

import hashlib
import heapq
import math
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

from csrc_mpc_ros.bags.frames import RecordedFrames, is_static, transform_topics
from csrc_mpc_ros.bags.odometry import decoder_of, gathered, recorded_names
from csrc_mpc_ros.bags.reader import Bag
from csrc_mpc_ros.bags.scans import ScanDecoder, ScanTopics
from csrc_mpc_ros.bags.storage import Record, Topic
from csrc_mpc_ros.calibration.scanning import RecordedScans
from csrc_mpc_ros.calibration.viewpoint import PROBE_PERIOD, UNKNOWN, Place, probe, sensor_of
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.markers import UnusedMarkers
from csrc_mpc_ros.messages.placing import Placed
from csrc_mpc_ros.messages.scans import TYPE as SCAN
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import NoTransform
from csrc_mpc_ros.obstacles.filter import TICK
from csrc_mpc_ros.obstacles.scans import Scan
from csrc_mpc_ros.obstacles.sequencing import REORDER

_RESTART = 10  # messages of a topic in a row, stamped further back: the clock has restarted
_LONGEST_HELD = 10.0  # s of recording, for a topic that falls silent
_MOST_HELD = 5000  # messages, for stamps that never advance
_MOST_STATIC = 1000  # messages of static transforms read ahead
_PROBED = 50  # messages, for the first with a stamp

Instant = dict[str, list[Placed]]  # all that shares one stamp, by topic


class _Entry(NamedTuple):
    stamp: float
    order: int
    topic: str
    recorded: float
    sighting: Sighting | Scan


class Timeline:
    """Iterating gives each instant, and None where the clock restarts."""

    def __init__(
        self,
        bag: Bag,
        topics: set[Topic],
        config: Config,
        progress: Callable[[], object],
        continuous: bool = True,
    ) -> None:
        self._bag, self._progress = bag, progress
        lasers = next((topic for topic in topics if isinstance(topic, ScanTopics)), None)
        topics = topics - {lasers} | set(lasers.members if lasers else ())
        self._topics = {topic.name: topic for topic in topics}
        self._decoders = {
            t.name: ScanDecoder(t) if t.type == SCAN else decoder_of(t, config) for t in topics
        }
        self._odometry = lasers.vehicle.name if lasers and lasers.vehicle else None
        self.names = recorded_names(topics)
        self.names += [topic.name for topic in transform_topics(bag.topics.values(), topics)]
        self.names += [self._odometry] if self._odometry else []
        self.counts: Counter[str] = Counter()
        self.unused_markers = {name: UnusedMarkers(name) for name in sorted(self._topics)}
        self.first_fault: InputError | None = None
        self._frames = RecordedFrames(config, self.counts, continuous)
        self.scans = RecordedScans(lasers, config, self._frames) if lasers else None
        # Apart, since a failed look for the vehicle must not use up the obstacles' transforms.
        self._config, self._vehicle = config, RecordedFrames(config, Counter(), continuous)
        self._probed: tuple[float, Place] = -math.inf, UNKNOWN
        self.duration, self._released = 0.0, math.inf  # s of instants so far; the last one's stamp
        self._held: list[_Entry] = []
        self._behind: dict[str, list[_Entry]] = {}  # strays, or the start of the clock's next run
        self._latest: dict[str, float] = {}
        self._latency: dict[str, float] = {}
        self._digests = {name: hashlib.sha256() for name in sorted(self._topics)}

    @property
    def fixed_frame(self) -> str | None:
        return self._frames.placer.frame

    @property
    def digest(self) -> str:
        """Of the obstacles' stamps and positions, so that it is the same in every container."""
        parts = sorted(digest.digest() for digest in self._digests.values())
        return f"sha256:{hashlib.sha256(b''.join(parts)).hexdigest()}"

    def sensor(self, instant: Instant) -> Place:
        """Where the obstacles of the latest instant were seen from; NaN if the bag does not say."""
        if self.scans:
            return self.scans.sensor
        if len(self.names) == len(self._topics) or not self.fixed_frame or not instant:
            return UNKNOWN
        placed = [part for parts in instant.values() for part in parts]
        stamp = placed[0][0].stamp
        if own := next(filter(None, map(sensor_of, placed)), None):
            self._probed = stamp, own
        elif abs(stamp - self._probed[0]) >= PROBE_PERIOD:
            self._vehicle.placer.frame = self.fixed_frame
            try:
                place = sensor_of(self._vehicle.place(probe(self._config, stamp)))
            except NoTransform:
                place = None
            self._probed = stamp, place or UNKNOWN
        return self._probed[1]

    def __iter__(self) -> Iterator[Instant | None]:
        order = count()
        for topic, time, data in gathered(self._records(), self._decoders):
            recorded = time * 1e-9
            if topic.name in self._topics:
                self._progress()
                for sighting in self._decode(topic, recorded, data):
                    self._sort(_Entry(sighting.stamp, next(order), topic.name, recorded, sighting))
                if len(self._behind.get(topic.name, ())) >= _RESTART:
                    yield from self._restart()
            elif self.scans and topic.name == self._odometry:
                try:
                    self.scans.locate(data)
                except InputError:
                    self.counts["unreadable_transforms"] += 1
            else:
                self._frames.take(topic, data)
                self._vehicle.take(topic, data)
            if self._held:
                until = min(self._latest.values()) - REORDER
                yield from self._release(until, recorded - _LONGEST_HELD)
        self.counts["stray_stamps"] += sum(map(len, self._behind.values()))
        yield from self._release()
        self.counts["no_height"] += self._frames.placer.screen.unmeasured

    def _records(self) -> Iterator[Record]:
        """In the order of writing, which keeps the runs of a simulator apart.

        A first pass, which decodes nothing, finds the static transforms, and tells a bag that a
        script wrote one topic after another.
        """
        if len(self.names) == 1:
            return self._bag.records(self.names)
        static: list[tuple[Topic, bytes]] = []
        last, newest, slack = dict[str, int](), 0, REORDER * 1e9
        restarts = apart = False
        for topic, time, data in self._bag.records(self.names):
            if topic.name not in (*self._topics, self._odometry) and is_static(topic):
                static += [(topic, data)] if len(static) < _MOST_STATIC else []
                continue
            restarts |= time < last.get(topic.name, time) - slack
            apart |= time < newest - slack
            last[topic.name], newest = time, max(newest, time)
        self._frames.foresee(static)
        self._vehicle.foresee(static)
        read = self._bag.records_by_time if apart and not restarts else self._bag.records
        return read(self.names)

    def _decode(self, topic: Topic, recorded: float, data: bytes) -> list[Sighting | Scan]:
        self.counts["messages"] += 1
        try:
            if topic.type != self._topics[topic.name].type:
                raise InputError(f"{topic.name} also carries {topic.type}. Give each its topic.")
            sightings: list[Sighting | Scan] = [*self._decoders[topic.name].sightings(data)]
        except InputError as error:
            self._drop("unreadable", error)
            return []
        for index, sighting in enumerate(sightings):
            content = sighting.ranges if isinstance(sighting, Scan) else sighting.poses[..., :2]
            if sighting.stamp:
                self._latency[topic.name] = recorded - sighting.stamp
            else:
                self.counts["zero_stamps"] += len(content) > 0
                if topic.name not in self._latency:
                    self._latency[topic.name] = self._first_latency(topic.name)
                sightings[index] = replace(sighting, stamp=recorded - self._latency[topic.name])
            self._digests[topic.name].update(struct.pack("<d", sighting.stamp) + content.tobytes())
        return sightings

    def _first_latency(self, name: str) -> float:
        """How long after its stamp the first message that has one was recorded."""
        for _, time, data in islice(self._bag.records([name]), _PROBED):
            try:
                stamps = [s.stamp for s in self._decoders[name].sightings(data) if s.stamp]
            except InputError:
                continue
            if stamps:
                return time * 1e-9 - stamps[-1]
        return 0.0

    def _sort(self, entry: _Entry) -> None:
        """Hold it for its turn, or aside until it is known whether the clock restarted."""
        late = self._latest.get(entry.topic, entry.stamp) - entry.stamp
        behind = self._behind.get(entry.topic)
        if late > REORDER or (behind and late > abs(entry.stamp - behind[-1].stamp)):
            self._behind.setdefault(entry.topic, []).append(entry)
            return
        if behind:
            self.counts["stray_stamps"] += len(self._behind.pop(entry.topic))
        self.counts["out_of_order"] += late > TICK
        self._latest[entry.topic] = entry.stamp + max(late, 0.0)
        heapq.heappush(self._held, entry)

    def _restart(self) -> Iterator[Instant | None]:
        yield from self._release()
        yield None
        self.counts["clock_restarts"] += 1
        self._frames.restart()
        self._vehicle.restart()
        if self.scans:
            self.scans.restart()
        behind, self._behind, self._latest = self._behind, {}, {}
        for entries in behind.values():
            for entry in entries:
                self._sort(entry)

    def _release(self, until: float = math.inf, recorded: float = 0.0) -> Iterator[Instant]:
        """What is stamped before `until`, or was recorded before `recorded`."""
        held = self._held
        while held and (
            held[0].stamp < until or held[0].recorded < recorded or len(held) > _MOST_HELD
        ):
            stamp, instant = held[0].stamp, Instant()
            self.duration += min(max(stamp - self._released, 0.0), _LONGEST_HELD)
            self._released = stamp
            while held and held[0].stamp < stamp + TICK:
                try:
                    self._place(heapq.heappop(held), instant)
                except NoTransform as error:
                    self._drop("no_transform", error)
            yield instant

    def _place(self, entry: _Entry, instant: Instant) -> None:
        if isinstance(entry.sighting, Sighting):
            self.unused_markers[entry.topic].take(entry.sighting)
            placed = self._frames.place(entry.sighting)
            self.counts["ignored"] += len(entry.sighting.poses) - len(placed[0].poses)
            instant.setdefault(entry.topic, []).append(placed)
        elif self.scans:  # The tracks after an instant's last scan include those of the others.
            try:
                tracks = self.scans.track(entry.topic, entry.sighting)
            except NoTransform:
                if self.duration > REORDER:
                    raise
                self.counts["before_transforms"] += 1  # A recorder hears its topics one by one.
            else:
                instant[self.scans.topic.name] = [(tracks, None)]

    def _drop(self, why: str, error: InputError) -> None:
        self.counts[why] += 1
        self.first_fault = self.first_fault or error
