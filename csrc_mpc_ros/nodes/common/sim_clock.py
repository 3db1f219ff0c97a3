"""When a node must listen to /clock. A simulator may send it a thousand times a second."""

import math
import time
from typing import Any

from rclpy.clock import ClockType
from rclpy.time import Time

from csrc_mpc_ros.messages.cdr import nanoseconds_of

_WINDOW = 0.2  # s of real time over which the simulation's speed is measured
_SHORTEST = 5e-4  # s: a shorter rest would save no wake-up


class SimClock:
    """The node sleeps until its next timer should be due, and only then wakes for /clock."""

    def __init__(self) -> None:
        self._subscription: Any = None
        self._clock: Any = None  # the node's, while it is simulated
        self._speed, self._mark = 1.0, (-math.inf, 0.0)  # The mark is a real and a simulated time.
        self._time, self._heard = 0.0, -math.inf  # the simulated time, and when that was new

    def follow(self, node: Any) -> Any:
        """The node's subscription to /clock, or None if it keeps real time."""
        self._subscription = node._time_source._clock_sub  # rclpy has no public way to it
        self._clock = self._subscription and node.get_clock()
        return self._subscription

    def read(self) -> None:
        """Set the node's clock by the latest message, if there is a new one."""
        if (subscription := self._subscription) is None:
            return
        if not (taken := subscription.handle.take_message(subscription.msg_type, True)):
            return
        nanoseconds = max(nanoseconds_of(taken[0]), 0)
        self._clock.set_ros_time_override(
            Time(nanoseconds=nanoseconds, clock_type=ClockType.ROS_TIME)
        )
        now, simulated = time.monotonic(), nanoseconds * 1e-9
        if simulated != self._time:
            self._time, self._heard = simulated, now
        if (elapsed := now - self._mark[0]) > _WINDOW:
            self._speed = max((simulated - self._mark[1]) / elapsed, 1)
            self._mark = now, simulated

    def rest(self, timers: list[Any]) -> float:
        """For how long (s of real time) /clock need not wake the node."""
        handles = [timer.handle for timer in timers if timer.clock is self._clock]
        waits = [one.time_until_next_call() for one in handles if not one.is_timer_canceled()]
        if not waits:
            return math.inf
        rest = self._heard + min(waits) * 1e-9 / self._speed - time.monotonic()
        return rest if rest > _SHORTEST else 0.0
