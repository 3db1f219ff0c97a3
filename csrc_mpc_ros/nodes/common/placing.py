"""Holds each live sighting until the transform of its own instant has come."""

from collections.abc import Callable

from rclpy.node import Node

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.messages.placing import Placed, Placer, Screen
from csrc_mpc_ros.messages.sighting import Sighting
from csrc_mpc_ros.messages.transforms import NoTransform
from csrc_mpc_ros.nodes.common import process, topics
from csrc_mpc_ros.obstacles.types import Floats

_PERIOD = 0.05  # s between looks for a wait that has run out
_MOST_WAITING = 200  # messages

Unplaced = tuple[Sighting, NoTransform]
Receiver = Callable[[list[Placed], list[Unplaced]], None]


def warn_of_heights(node: Node, screen: Screen) -> None:
    if screen.unmeasured:
        screen.unmeasured = 0
        node.get_logger().warning(
            "No transform leads from the obstacles to perception.height_frame, so the height band "
            "is off. Provide it, or name another frame.",
            throttle_duration_sec=30.0,
        )


class LivePlacer:
    """Call `restart` first. `on_move` gets the way to a new frame, when that replaces the old."""

    def __init__(self, node: Node, on_move: Callable[[Floats], None]) -> None:
        self._node, self._on_move = node, on_move
        self._waiting: list[tuple[float, list[Sighting], Receiver]] = []
        self.tree = topics.listen_to_transforms(node, self._retry, lambda: bool(self._waiting))
        self._timer = process.every(node, _PERIOD, self._retry)

    def restart(self, config: Config) -> None:
        self._placer, self._wait = Placer(config, self.tree), config.perception.transform_wait
        self._waiting = []

    @property
    def frame(self) -> str:
        return self._placer.frame or ""

    def take(self, sightings: list[Sighting], receiver: Receiver) -> None:
        """`receiver` gets the message once: when all of it is placed, or the wait has run out."""
        if (transform := self._placer.reconsider()) is not None:
            self._on_move(transform)
        self._waiting.append((process.now(self._node) + self._wait, sightings, receiver))
        self._retry()

    def _retry(self) -> None:
        if not self._waiting:
            self._timer.cancel()
            return
        waiting, self._waiting, now = self._waiting, [], process.now(self._node)
        for number, (deadline, sightings, receiver) in enumerate(waiting):
            placed, unplaced = [], []
            for sighting in sightings:
                try:
                    placed.append(self._placer.place(sighting))
                except NoTransform as error:
                    unplaced.append((sighting, error))
            has_time = 0 < deadline - now < 2 * self._wait  # the clock may have gone back
            if unplaced and has_time and len(waiting) - number <= _MOST_WAITING:
                self._waiting.append((deadline, sightings, receiver))
            else:
                receiver(placed, unplaced)
        if self._waiting and self._timer.is_canceled():
            self._timer.reset()
        warn_of_heights(self._node, self._placer.screen)
