"""When a node must listen to /clock. A simulator may send it a thousand times a second."""

import math
import time
from typing import Any

_WINDOW = 0.2  # s of real time over which the simulation's speed is measured
_SHORTEST = 5e-4  # s: a shorter rest would save no wake-up


class SimClock:
    """The node sleeps until its next timer should be due, and only then wakes for /clock."""

    def __init__(self) -> None:
        self._clock: Any = None  # the node's, while it is simulated
        self._speed, self._mark = 1.0, (-math.inf, 0.0)  # The mark is a real and a simulated time.
        self._time, self._heard = 0.0, -math.inf  # the simulated time, and when that was new

    def follow(self, node: Any) -> Any:
        """The node's subscription to /clock, or None if it keeps real time."""
        subscription = node._time_source._clock_sub  # rclpy has no public way to it
        self._clock = subscription and node.get_clock()
        return subscription

    def rest(self, timers: list[Any]) -> float:
        """For how long (s of real time) /clock need not wake the node."""
        simulated = [timer for timer in timers if timer.clock is self._clock]
        if not simulated:
            return math.inf
        now, time_now = time.monotonic(), self._clock.now().nanoseconds * 1e-9
        if time_now != self._time:
            self._time, self._heard = time_now, now
        if (elapsed := now - self._mark[0]) > _WINDOW:
            self._speed, self._mark = max((time_now - self._mark[1]) / elapsed, 1), (now, time_now)
        waits = [
            t.handle.time_until_next_call() for t in simulated if not t.handle.is_timer_canceled()
        ]
        rest = self._heard + min(waits, default=math.inf) * 1e-9 / self._speed - now
        return rest if rest > _SHORTEST else 0.0
