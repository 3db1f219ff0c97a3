"""The commands sent lately, to carry an old state forward to when the next one will act."""

import math
from collections import deque
from typing import NamedTuple

from csrc_mpc_ros.control.disturbance import Disturbance
from csrc_mpc_ros.control.vehicles.base import State, Vehicle

_KEPT = 2048  # commands: over the longest delay and odometry age, at the highest control rate
_OLDEST = 3.0  # s


class Sent(NamedTuple):
    acts_at: float
    duration: float
    steering_rate: float
    jerk: float
    start: State  # the state that it was planned from


class History:
    """A command acts from its time until the next one does, and for its duration at most."""

    def __init__(self) -> None:
        self.commands: deque[Sent] = deque(maxlen=_KEPT)

    def _since(self, time: float) -> list[Sent]:
        """The command in force at `time`, if any, and all later ones."""
        found = []
        for sent in reversed(self.commands):
            found.append(sent)
            if sent.acts_at <= time:
                break
        return found[::-1]

    def shift(self, step: float) -> None:
        """The clock has stepped by this many seconds."""
        moved = [sent._replace(acts_at=sent.acts_at + step) for sent in self.commands]
        self.commands = deque(moved, maxlen=_KEPT)

    def actuators_at(self, time: float) -> tuple[float, float]:
        """The steering angle and acceleration, had the vehicle done as it was told."""
        if not self.commands:
            return 0.0, 0.0
        # No odometry is as old as `_OLDEST`, so such a time comes from a clock that has gone back.
        last = self.commands[-1]
        sent = self._since(time)[0] if time > last.acts_at - _OLDEST else last
        elapsed = min(max(time - sent.acts_at, 0.0), sent.duration)
        return sent.start[4] + sent.steering_rate * elapsed, sent.start[5] + sent.jerk * elapsed

    def carry(
        self, vehicle: Vehicle, disturbance: Disturbance, state: State, start: float, end: float
    ) -> State:
        """The state at `end`, from the one at `start`."""
        time, commands, advance = start, self._since(start), disturbance.advance
        ends = [later.acts_at for later in commands[1:]] + [math.inf] * bool(commands)
        for sent, replaced in zip(commands, ends, strict=True):
            if (begin := min(sent.acts_at, end)) > time:
                state, time = advance(vehicle, state, 0.0, 0.0, begin - time), begin
            if (finish := min(replaced, sent.acts_at + sent.duration, end)) > time:
                state = advance(vehicle, state, sent.steering_rate, sent.jerk, finish - time)
                time = finish
        return advance(vehicle, state, 0.0, 0.0, end - time) if end > time else state

    def reckon(self, vehicle: Vehicle, disturbance: Disturbance, time: float) -> State:
        """Where the commands so far have put the vehicle, for when nothing is measured.

        With none, it is taken to be moving, so that it gets braked; but not if it can reverse,
        since that braking would drive it backwards.
        """
        if not self.commands:
            return (
                0.0,
                0.0,
                0.0,
                0.0 if vehicle.limits.reverse_speed else vehicle.limits.speed,
                0.0,
                0.0,
            )
        last = self.commands[-1]
        end = min(time, last.acts_at + 1.0) if math.isfinite(time) else last.acts_at
        return self.carry(vehicle, disturbance, last.start, last.acts_at, end)
