"""The controller node's grids: `map` and `local_map` with their updates, and the lasers' own."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.control.world.current_map import READING
from csrc_mpc_ros.control.world.grids import (
    SAME_FRAME,
    UNKNOWN,
    Grid,
    Points,
    Shift,
    shifted,
)
from csrc_mpc_ros.control.world.mapping import Source, windowed
from csrc_mpc_ros.control.world.nearest import nearest_walls
from csrc_mpc_ros.control.world.walls import Map
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.cdr import occupancy_of
from csrc_mpc_ros.messages.geometry import frame_of, seconds
from csrc_mpc_ros.messages.navigation import grid_of, patch_of
from csrc_mpc_ros.nodes.common import process
from csrc_mpc_ros.nodes.common.compiling import precompiled
from csrc_mpc_ros.nodes.common.topics import SCAN_GRID, optional_message, stream, subscribe_latched
from csrc_mpc_ros.obstacles.types import Floats

Locate = Callable[[str, str], Floats | None]  # the transform to the first frame, from the second

_UPDATES = 50  # that may wait, or overtake their grid
_NO_COSTMAP = Status.MISSING_INPUT, "There is no costmap. Check Nav2, or remap map and local_map."
_NO_SCANS = (
    Status.MISSING_INPUT,
    f"Nothing has come on {SCAN_GRID}. Start predictor_node, with the same node.scan_topics.",
)


def _shift(locate: Locate, target: str, source: str) -> Shift:
    if (matrix := locate(target or source, source or target)) is None:
        return SAME_FRAME
    return matrix.item(0, 3), matrix.item(1, 3), math.atan2(matrix.item(1, 0), matrix.item(0, 0))


def _combined(
    config: Config, grids: list[Grid | None], to_whole: Shift, to_window: Shift, route: Points
) -> Map:
    """The walls of the map, the local map and the scans together. The lasers clear none of them.

    The window is the local map, or else the scans' grid. `to_whole` leads from its frame to the
    map's, and `to_window` from that of the scans to its own. The route is in the window's frame.
    """
    (whole, local, scans), returns = grids, None
    if local and scans:
        hits = np.flatnonzero(scans.cells != 0)
        returns = shifted(scans.centres(*np.divmod(hits, scans.cells.shape[1])), to_window)
    elif whole and scans:
        # The map decides all other cells, wherever the route leads, as it does with no scans.
        scans, route = replace(scans, cells=np.where(scans.cells, scans.cells, UNKNOWN)), route[:0]
    window = local or scans
    assert window is not None
    return windowed(config, window, whole, to_whole, route, returns)


class _Feed:
    """One topic's grid, as its updates have left it."""

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self.topic = node, topic
        self._data, self._stamp = b"", 0.0  # of the latest whole grid
        self._updates = deque[Any](maxlen=_UPDATES)
        self.grid: Grid | None = None
        self.frame = self.error = ""
        self.heard, self.is_news = -math.inf, False

    def subscribe(self) -> None:
        node, topic = self._node, self.topic
        subscribe_latched(node, OccupancyGrid, topic, self.on_grid, raw=True)
        if kind := optional_message("map_msgs/msg/OccupancyGridUpdate"):
            name = f"{node.resolve_topic_name(topic)}_updates"
            node.create_subscription(kind, name, self._on_update, _UPDATES)

    def take(self) -> Grid | None:
        """The grid for another thread, if there is news. An update will then work on a copy."""
        grid, self.is_news = self.grid if self.is_news else None, False
        if grid:
            grid.cells.flags.writeable = False
        return grid

    def on_grid(self, data: bytes) -> None:
        self.heard = process.now(self._node)
        if data == self._data:
            return
        message = occupancy_of(data)
        self._data, self._stamp = data, seconds(message.header.stamp)
        try:
            self.grid = Grid.checked(*grid_of(message), copy=False)
        except InputError as error:
            self.error = str(error)
            return
        self.frame, self.error, self.is_news = frame_of(message.header), "", True
        for update in self._updates:
            if 0 < self._stamp < seconds(update.header.stamp) <= self.heard:
                self._apply(update)

    def _on_update(self, update: Any) -> None:
        self._updates.append(update)
        stamp = seconds(update.header.stamp)
        if self._data and not 0 < stamp < self._stamp:
            self.heard = process.now(self._node)
            self._apply(update)

    def _apply(self, update: Any) -> None:
        if self.grid is None or self.error:
            return
        try:
            place, cells = patch_of(update, self.grid.cells.shape)
        except InputError as error:
            self.error = str(error)
        else:
            if not self.grid.cells.flags.writeable:
                self.grid = replace(self.grid, cells=self.grid.cells.copy())
            self.grid.cells[place], self.is_news = cells, True


class Maps:
    """Reads the grids off the control thread, and keeps the result in place as frames shift."""

    def __init__(self, node: Node, has_scans: bool) -> None:
        self._node, self._has_scans = node, has_scans
        self._feeds = [_Feed(node, topic) for topic in ("map", "local_map", SCAN_GRID)]
        self._whole, self._local, self._scans = self._feeds
        self._whole.subscribe()
        self._local.subscribe()
        if has_scans:
            node.create_subscription(OccupancyGrid, SCAN_GRID, self._on_scans, stream(), raw=True)
        self._begin: Callable[[], None] | None = None  # a reading, as the last cycle would begin it
        precompiled(nearest_walls, np.ones((1, 1), bool))
        self._reader = ThreadPoolExecutor(1)  # a large map takes many control cycles to read
        self._reading: tuple[str, Future[Map]] | None = None
        self._read: tuple[str, Map] | None = None  # with its frame
        self._sources = Source(), Source(), Source()  # These and the next change in the reader.
        self._cleaned: list[Grid | None] = [None, None, None]
        self._had_window = False

    @property
    def frame(self) -> str:
        return self._whole.frame or self._local.frame or self._scans.frame

    def update(
        self, controller: Controller, config: Config, frame: str, route: Points, locate: Locate
    ) -> Verdict | None:
        """Bring a controller that works in `frame` up to date. Gives a reason not to drive."""
        feeds = self._feeds
        if self._reading and self._reading[1].done():
            its_frame, reading = self._reading
            if (failure := reading.exception()) is None:
                self._read = its_frame, reading.result()
            elif any(feed.is_news for feed in feeds):
                for feed in feeds:  # The failed reading used up its grids.
                    feed.is_news = feed.grid is not None
            else:
                raise RuntimeError(f"The map cannot be read: {failure!r}") from failure
            self._reading = None
        self._begin = partial(self._begin_reading, controller, config, frame, route, locate)
        self._begin()
        if self._read:
            self._read = its_frame, walls = self._read[0], self._read[1].under(config)
            shift, in_use = _shift(locate, its_frame, frame), controller.current_map
            if walls is not in_use.map or shift != in_use.shift:
                controller.use_map(walls, shift)
        return self._fault(config)

    def _fault(self, config: Config) -> Verdict | None:
        if error := next(filter(None, (feed.error for feed in self._feeds)), ""):
            return Status.INVALID_INPUT, error
        if config.node.nav2 and not (self._whole.grid or self._local.grid):
            return _NO_COSTMAP
        if self._has_scans and not self._scans.grid:
            return _NO_SCANS
        if not self._read:
            return READING if self._reading else None
        now = process.now(self._node)
        for feed in (self._local, self._scans):
            feed.heard = min(feed.heard, now)  # the clock may go back
            if feed.grid and (age := now - feed.heard) > config.map.timeout:
                advice = "Check its source, or raise map.timeout"
                return Status.STALE_INPUT, f"The latest {feed.topic} is {age:.1f} s old. {advice}."
        return None

    def _on_scans(self, data: bytes) -> None:
        """It is read at once, between two cycles, so that the next has what the lasers now see."""
        self._scans.on_grid(data)
        if self._begin:
            with suppress(InputError):  # The next cycle tries again, and gives the reason.
                self._begin()

    def _begin_reading(
        self, controller: Controller, config: Config, frame: str, route: Points, locate: Locate
    ) -> None:
        feeds, position = self._feeds, controller.current_map.position
        if self._reading:
            return
        for feed, source in zip(feeds, self._sources, strict=True):
            if source.is_excerpt:
                there = shifted(position, _shift(locate, feed.frame, frame))
                feed.is_news |= source.wants_renewal(config, there)
        if not any(feed.is_news for feed in feeds):
            return
        scene = controller.scene
        window = next((feed for feed in feeds[1:] if feed.grid), None)
        main = window or self._whole
        shifts = [_shift(locate, feed.frame, frame) for feed in feeds]
        to_whole = _shift(locate, self._whole.frame, main.frame)
        to_window = _shift(locate, main.frame, self._scans.frame)
        self._whole.is_news |= bool(window) and not self._had_window
        self._had_window, news = bool(window), [feed.take() for feed in feeds]

        def read() -> Map:
            if not window and news[0]:
                return self._sources[0].read(config, news[0], scene, shifts[0])
            for number, grid in enumerate(news):
                if grid:
                    source = self._sources[number]
                    self._cleaned[number] = source.cleaned(config, grid, scene, shifts[number])
            way = shifted(route, shifts[feeds.index(main)])
            return _combined(config, self._cleaned, to_whole, to_window, way)

        self._reading = main.frame, self._reader.submit(read)
