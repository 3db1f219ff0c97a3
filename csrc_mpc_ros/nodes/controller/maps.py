"""The controller node's grids: `map`, the rolling `local_map`, and the updates of each."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.command import Status, Verdict
from csrc_mpc_ros.control.controller import Controller
from csrc_mpc_ros.control.world.grids import SAME_FRAME, Grid, Points, Shift, shifted
from csrc_mpc_ros.control.world.mapping import Source, windowed
from csrc_mpc_ros.control.world.walls import Map
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.messages.geometry import frame_of, seconds
from csrc_mpc_ros.messages.navigation import grid_of, patch_of
from csrc_mpc_ros.nodes.common import process
from csrc_mpc_ros.nodes.common.topics import optional_message, subscribe_latched
from csrc_mpc_ros.obstacles.types import Floats

Locate = Callable[[str, str], Floats | None]  # the transform to the first frame, from the second

_UPDATES = 50  # that may wait, or overtake their grid
_READING = Status.MISSING_INPUT, "The map is being read."
_NO_COSTMAP = Status.MISSING_INPUT, "There is no costmap. Check Nav2, or remap map and local_map."


def _shift(locate: Locate, target: str, source: str) -> Shift:
    if (matrix := locate(target or source, source or target)) is None:
        return SAME_FRAME
    return matrix.item(0, 3), matrix.item(1, 3), math.atan2(matrix.item(1, 0), matrix.item(0, 0))


class _Feed:
    """One topic's grid, as its updates have left it."""

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._message = node, None
        self._updates = deque[Any](maxlen=_UPDATES)
        self.grid: Grid | None = None
        self.frame = self.error = ""
        self.heard, self.is_news = -math.inf, False
        subscribe_latched(node, OccupancyGrid, topic, self._on_grid)
        if kind := optional_message("map_msgs/msg/OccupancyGridUpdate"):
            name = f"{node.resolve_topic_name(topic)}_updates"
            node.create_subscription(kind, name, self._on_update, _UPDATES)

    def take(self) -> Grid | None:
        """A copy for another thread, if there is news."""
        grid, self.is_news = self.grid if self.is_news else None, False
        return grid and replace(grid, cells=grid.cells.copy())

    def _on_grid(self, message: Any) -> None:
        self.heard = process.now(self._node)
        if self._message is not None and message == self._message:
            return
        self._message, stamp = message, seconds(message.header.stamp)
        try:
            self.grid = Grid.checked(*grid_of(message))
        except InputError as error:
            self.error = str(error)
            return
        self.frame, self.error, self.is_news = frame_of(message.header), "", True
        for update in self._updates:
            if 0 < stamp < seconds(update.header.stamp) <= self.heard:
                self._apply(update)

    def _on_update(self, update: Any) -> None:
        self._updates.append(update)
        stamp = seconds(update.header.stamp)
        if self._message is not None and not 0 < stamp < seconds(self._message.header.stamp):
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
            self.grid.cells[place], self.is_news = cells, True


class Maps:
    """Reads the grids off the control thread, and keeps the result in place as frames shift."""

    def __init__(self, node: Node) -> None:
        self._node, self._whole, self._local = node, _Feed(node, "map"), _Feed(node, "local_map")
        self._reader = ThreadPoolExecutor(1)  # a large map takes many control cycles to read
        self._reading: tuple[str, Future[Map]] | None = None
        self._read: tuple[str, Map] | None = None  # with its frame
        self._sources = Source(), Source()  # these and the next are the reader's alone
        self._cleaned: list[Grid | None] = [None, None]
        self._had_window = False

    @property
    def frame(self) -> str:
        return self._whole.frame or self._local.frame

    def update(
        self, controller: Controller, config: Config, frame: str, route: Points, locate: Locate
    ) -> Verdict | None:
        """Bring a controller that works in `frame` up to date. Gives a reason not to drive."""
        whole, local = self._whole, self._local
        if self._reading and self._reading[1].done():
            its_frame, reading = self._reading
            if (failure := reading.exception()) is None:
                self._read = its_frame, reading.result()
            elif whole.is_news or local.is_news:
                whole.is_news = local.is_news = True  # The failed reading used up its grids.
            else:
                raise RuntimeError(f"The map cannot be read: {failure!r}") from failure
            self._reading = None
        if self._reading is None and (whole.is_news or local.is_news):
            self._begin_reading(controller, config, frame, route, locate)
        if self._read:
            self._read = its_frame, walls = self._read[0], self._read[1].under(config)
            shift, in_use = _shift(locate, its_frame, frame), controller.current_map
            if walls is not in_use.map or shift != in_use.shift:
                controller.use_map(walls, shift)
        if error := whole.error or local.error:
            return Status.INVALID_INPUT, error
        if not self._read:
            return _READING if self._reading else _NO_COSTMAP if config.node.nav2 else None
        local.heard = min(local.heard, now := process.now(self._node))  # the clock may go back
        if local.grid and (age := now - local.heard) > config.map.timeout:
            advice = "Check its source, or raise map.timeout"
            return Status.STALE_INPUT, f"The latest local_map is {age:.1f} s old. {advice}."
        return None

    def _begin_reading(
        self, controller: Controller, config: Config, frame: str, route: Points, locate: Locate
    ) -> None:
        feeds, scene = (self._whole, self._local), controller.scene
        shifts = [_shift(locate, feed.frame, frame) for feed in feeds]
        between = _shift(locate, self._whole.frame, self._local.frame)
        has_window = self._local.grid is not None
        self._whole.is_news |= has_window and not self._had_window
        self._had_window, news = has_window, [feed.take() for feed in feeds]

        def read() -> Map:
            if not has_window and news[0]:
                return self._sources[0].read(config, news[0], scene, shifts[0])
            for number, grid in enumerate(news):
                if grid:
                    source = self._sources[number]
                    self._cleaned[number] = source.cleaned(config, grid, scene, shifts[number])
            beyond, window = self._cleaned
            assert window is not None
            return windowed(config, window, beyond, between, shifted(route, shifts[1]))

        self._reading = feeds[has_window].frame, self._reader.submit(read)
