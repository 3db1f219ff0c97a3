"""A bag's transforms, decoded only when needed: most obstacles are in a fixed frame already."""

from collections import Counter, deque
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from csrc_mpc_ros.bags.decoding import Decoder
from csrc_mpc_ros.bags.storage import Topic
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.placing import Placed, Placer
from csrc_mpc_ros.messages.scans import ScanPlacer
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import REACH, TYPES, NoTransform, TransformTree
from csrc_mpc_ros.obstacles.scans import Scan

_Result = TypeVar("_Result")
_MOST_UNREAD = 50_000  # messages: the latest are enough, should a sighting come to need them


def is_static(topic: Topic) -> bool:
    return topic.name.endswith("static")


def transform_topics(topics: Collection[Topic], users: Collection[Topic]) -> list[Topic]:
    """Those in a namespace of the `users`, if any are: another robot's have the same frames."""

    def serves(topic: Topic) -> bool:
        space, _, name = f"/{topic.name.lstrip('/')}".rpartition("/")
        return name in ("tf", "tf_static") and any(
            f"/{user.name.lstrip('/')}".startswith(f"{space}/") for user in users
        )

    chosen = []
    for static in (False, True):
        kind = [t for t in topics if t.type in TYPES and is_static(t) == static]
        chosen += list(filter(serves, kind)) or kind
    return chosen


class RecordedFrames:
    """Give it the transform messages in the order of recording, a little ahead of the sightings."""

    def __init__(self, config: Config, counts: Counter[str], continuous: bool) -> None:
        self._counts, self.tree = counts, TransformTree()
        self.placer = Placer(config, self.tree, continuous)
        self._decoders: dict[Topic, Decoder] = {}
        self._unread = deque[tuple[Topic, bytes]](maxlen=_MOST_UNREAD)
        self._static: dict[tuple[Topic, bytes], None] = {}  # in order, each once

    def foresee(self, static: list[tuple[Topic, bytes]]) -> None:
        """Let each static transform hold from the start, however late it was first recorded."""
        self._static = dict.fromkeys(reversed(list(dict.fromkeys(static))))

    def take(self, topic: Topic, data: bytes) -> None:
        if is_static(topic):
            self._static.pop((topic, data), None)
            self._static[topic, data] = None
        else:
            self._unread.append((topic, data))

    def restart(self) -> None:
        """The sightings from now on are of the clock's next run."""
        self._read()
        self.tree.restart()

    def place(self, sighting: Sighting) -> Placed:
        placer = self.placer
        if len(sighting.poses) and (sighting.frame != placer.frame or placer.screen.has_band):
            self._read()
        return self._patiently(lambda: placer.place(sighting, REACH))

    def place_scan(self, placer: ScanPlacer, scan: Scan) -> Scan:
        self._read()
        return self._patiently(lambda: placer.place(scan, REACH))

    def _patiently(self, place: Callable[[], _Result]) -> _Result:
        while True:
            try:
                return place()
            except NoTransform:
                if not self._unread:
                    raise
                self._read(past_rewind=True)

    def _read(self, past_rewind: bool = False) -> None:
        """Up to where the transforms' clock restarts: sightings of the run before may follow."""
        for record in self._static:
            if (message := self._decoded(*record)) is not None:
                self.tree.add(message, static=True)
        self._static.clear()
        while self._unread:
            if (message := self._decoded(*self._unread[0])) is not None:
                if self.tree.rewinds(message) and not past_rewind:
                    return
                self.tree.add(message, static=False)
            self._unread.popleft()
            past_rewind = False

    def _decoded(self, topic: Topic, data: bytes) -> Any:
        try:
            if topic not in self._decoders:
                self._decoders[topic] = Decoder(topic)
            return self._decoders[topic].message(data)
        except InputError:
            self._counts["unreadable_transforms"] += 1
            return None
