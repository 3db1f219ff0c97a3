"""The one owner of progress: the place along the route, the way made, and how long that took.

It has a clock of its own, and credits only what the vehicle's motion can explain. So a replan, a
pose correction or a step of the clock neither makes progress nor undoes any.
"""

import math
from bisect import bisect_right
from enum import Enum, auto

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.problem import Projection
from csrc_mpc_ros.control.scales import target_speed
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, State

_SETTING_OFF = 1.0  # s without progress, after which a vehicle is waiting
# The least that counts as progress is this share of the span, or this time at the target speed.
_STRIDE_SPANS, _STRIDE_TIME = 0.1, 0.2
_TURN_RADII = 2.2  # Each radian towards the route's direction is worth this many turning radii.
_FACING = {True: 0.1, False: 1.1}  # rad within which turning is worth nothing; True on the spot
_KEPT = 4096  # milestones


class Phase(Enum):
    ADVANCING = auto()
    WAITING = auto()
    BLOCKED = auto()
    ARRIVED = auto()


class Progress:
    """It lasts for as long as the goal stays the same."""

    def __init__(self, config: Config) -> None:
        self.place = Projection(0.0, math.inf, 0.0, 0.0)
        self.phase = Phase.ADVANCING
        self.clock = 0.0  # s for which the vehicle has been free to drive
        self.made = 0.0  # m of progress. Ground that was lost and regained counts once.
        self.is_gaining = False  # The last state was nearer to the goal than the one before.
        self._lost, self._to_go = 0.0, math.inf
        self._milestones, self._times = [0.0], [0.0]
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._config, self._vehicle = config, model_of(config.vehicle)
        self.stride = min(_STRIDE_SPANS * self._vehicle.span, _STRIDE_TIME * target_speed(config))

    def update(self, place: Projection, state: State, elapsed: float, may_drive: bool) -> None:
        """The vehicle is at `place`, `elapsed` seconds after the last update."""
        vehicle, lever = self._vehicle, _TURN_RADII * self._vehicle.turning_radius
        askew = max(abs(place.heading_error) - _FACING[vehicle.turns_on_the_spot], 0.0)
        to_go, gain = place.remaining + lever * askew, 0.0
        if self._to_go < math.inf and vehicle.pace(state[3], state[4]) > AT_REST / 2:
            gain, explained = self._to_go - to_go, 2 * abs(state[3]) * elapsed
            if abs(gain) > explained:
                explained += (
                    2 * lever * vehicle.fastest_turn(abs(state[3]), abs(state[4])) * elapsed
                )
                gain = min(max(gain, -explained), explained)
        self.place, self._to_go, self.is_gaining = place, to_go, gain > 0
        self.clock += elapsed * may_drive
        is_ahead = gain > self._lost
        self._credit(max(gain - self._lost, 0.0))
        # No more ground has to be regained than turning to and fro can lose.
        self._lost = min(max(self._lost - gain, 0.0), math.pi * lever + vehicle.span)
        if self.phase is not Phase.ARRIVED:
            self.phase = self._phase_after(self.time_for(self.stride), is_ahead)

    def finish_segment(self) -> None:
        """That is progress, however slowly its last centimetres were driven."""
        self._milestones[-1], self._times[-1] = self.made, self.clock
        self.made += self.stride
        self.phase = Phase.ADVANCING

    def _credit(self, distance: float) -> None:
        self.made += distance
        if self.made - self._milestones[-1] > self.stride / 2:
            self._milestones.append(self.made)
            self._times.append(self.clock)
            if len(self._times) > 2 * _KEPT:
                del self._milestones[:_KEPT], self._times[:_KEPT]

    def begin(self, place: Projection, is_new_way: bool) -> None:
        """The place is now counted along another leg. On a new way, no ground has been lost."""
        self.place, self._to_go = place, math.inf
        if is_new_way:
            self._lost = 0.0

    def arrive(self) -> None:
        self.phase = Phase.ARRIVED

    def resume(self) -> None:
        """The vehicle is no longer at its goal."""
        self.phase, self._milestones, self._times = Phase.ADVANCING, [self.made], [self.clock]

    def time_for(self, distance: float) -> float:
        """How long (s) the last `distance` metres of progress have taken."""
        milestone = bisect_right(self._milestones, self.made - distance)
        return self.clock - self._times[max(milestone - 1, 0)]

    def _phase_after(self, stalled: float, is_ahead: bool) -> Phase:
        if stalled > self._config.route.blocked_after:
            return Phase.BLOCKED
        return Phase.WAITING if stalled > _SETTING_OFF and not is_ahead else Phase.ADVANCING
