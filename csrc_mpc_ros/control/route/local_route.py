"""The segments that are being driven, and where the vehicle is on the first of them."""

import math

import numpy as np

from csrc_mpc_ros.control.problem import CURVATURE, SPEED_LIMIT, Projection
from csrc_mpc_ros.control.route.paths import Kind, Segment, length_of
from csrc_mpc_ros.control.route.projection import locator_for
from csrc_mpc_ros.control.route.route import Route
from csrc_mpc_ros.control.vehicles.base import State

_CREEP = 0.03  # m/s, while the wheels come round for a manoeuvre


class LocalRoute:
    """Either what is left of the route, or a manoeuvre that replaces the next part of it.

    `beyond` is the length of the route (m) that comes after these segments.
    """

    def __init__(
        self, route: Route, segments: list[Segment], state: State, beyond: float = 0.0
    ) -> None:
        self.route, self.segments, self.beyond = route, segments, beyond
        self.segment = first = segments[0]
        self.leg = route.leg_of(first)
        self._locate = locator_for(route.vehicle, self.leg)
        self.is_turn, self.is_manoeuvre = first.kind is Kind.TURN, first.searched > 0
        self.later = beyond + sum(length_of(segment.points) for segment in segments[1:])
        shortest = math.remainder(first.yaw - state[2], math.tau)
        # The angle that is left is counted from half way round, so that a long turn stays long.
        self._halfway = (first.turn or shortest) / 2
        self._top_speed, self._creep_for = math.inf, 0.0
        vehicle = route.vehicle
        if first.direction < 0:
            self._top_speed = vehicle.limits.reverse_speed
        if self.is_manoeuvre and not vehicle.turns_on_the_spot:
            self._top_speed = min(self._top_speed, float(np.max(self.leg.profile[SPEED_LIMIT])))
            bend = float(self.leg.profile[CURVATURE, 0]) * first.direction
            swing = abs(vehicle.steering_for(0.0, bend) - state[4]) / vehicle.limits.steering_rate
            self._creep_for = swing if abs(state[3]) < 4 * _CREEP else 0.0

    def locate(self, state: State, progress: float) -> Projection:
        """`progress` is the place that the vehicle had before, in points of the leg."""
        if self.is_turn:
            left = math.remainder(self.segment.yaw - state[2] - self._halfway, math.tau)
            return Projection(0.0, 0.0, 0.0, -self._halfway - left)
        return self._locate(self.route.vehicle, self.leg, self.route.tolerance, state, progress)

    def is_left_behind(self, place: Projection) -> bool:
        """Whether a manoeuvre has led back on to the route, or the vehicle has had to leave it."""
        searched, span = self.segment.searched, self.route.vehicle.span
        has_rejoined = searched < min(
            place.progress * self.leg.spacing, self.leg.stop_at - span / 4
        )
        return self.is_manoeuvre and (has_rejoined or abs(place.offset) > span)

    def is_setting_wheels(self, elapsed: float) -> bool:
        """Count down the time in which a car steers for a manoeuvre before it sets off."""
        self._creep_for -= elapsed
        return self._creep_for > 0

    @property
    def top_speed(self) -> float:
        """Of this leg, so that a slow one is costed as such."""
        return _CREEP if self._creep_for > 0 else self._top_speed
