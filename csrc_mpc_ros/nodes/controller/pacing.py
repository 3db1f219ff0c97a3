"""When the controller node runs a cycle: on news, and by a timer when there is none."""

import math
from collections.abc import Callable

from rclpy.node import Node

from csrc_mpc_ros.config.nodes import NodeConfig
from csrc_mpc_ros.nodes.common import process

_SOONEST = 0.001  # s
# After news the timer waits this many periods. With just one, it would often beat by a hair the
# next message of a sensor whose period is a multiple of its own.
_GRACE = 1.1


class Pacing:
    """It calls `cycle` with the time and whether that is late, until it is stopped."""

    def __init__(
        self, node: Node, settings: NodeConfig, cycle: Callable[[float, bool], None]
    ) -> None:
        self._node, self._settings, self._cycle = node, settings, cycle
        self._last, self._is_grace = -math.inf, False
        self._floor = node.create_timer(1 / settings.control_rate, self._on_floor)
        self._soon = node.create_timer(_SOONEST, self._on_soon)
        self._soon.cancel()

    def fits(self, settings: NodeConfig) -> bool:
        own = self._settings
        return (own.control_rate, own.reaction_rate) == (
            settings.control_rate,
            settings.reaction_rate,
        )

    def stop(self) -> None:
        for timer in (self._floor, self._soon):
            self._node.destroy_timer(timer)

    def news(self, stamp: float) -> None:
        """A simulated clock may lag its messages. Then, as within the cap, the cycle is put off."""
        if not self._settings.reaction_rate:
            return
        now, gap = process.now(self._node), 1 / self._settings.reaction_rate
        wait = max(min(self._last + gap - now, gap), min(stamp - now, gap))
        if wait < 1e-6:
            self._react(now)
        elif self._soon.is_canceled():
            self._soon.timer_period_ns = round(max(wait, _SOONEST) * 1e9)
            self._soon.reset()

    def _on_soon(self) -> None:
        if not self._soon.is_canceled():
            self._react(process.now(self._node))

    def _on_floor(self) -> None:
        now = process.now(self._node)
        periods = (now - self._last) * self._settings.control_rate
        if not 0 <= periods < 0.5:  # not on the heels of a late cycle
            if self._is_grace:
                self._restart_floor(is_grace=False)
            self._run(now)

    def _react(self, now: float) -> None:
        self._run(now)
        self._restart_floor(is_grace=True)

    def _restart_floor(self, is_grace: bool) -> None:
        self._is_grace, periods = is_grace, _GRACE if is_grace else 1.0
        self._floor.timer_period_ns = round(1e9 * periods / self._settings.control_rate)
        self._floor.reset()

    def _run(self, now: float) -> None:
        self._soon.cancel()
        is_late = 1.5 < (now - self._last) * self._settings.control_rate < math.inf
        self._last = now
        self._cycle(now, is_late)
