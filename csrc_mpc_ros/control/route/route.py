"""A goal or a path, and how a vehicle joins it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.problem import HEADING, Leg
from csrc_mpc_ros.control.route.cusps import stretches_of
from csrc_mpc_ros.control.route.endings import ending_for_axle, without_last_kink
from csrc_mpc_ros.control.route.paths import Kind, Segment, approach_to, length_of, make_leg
from csrc_mpc_ros.control.scales import foresight, search_corridor
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import AT_REST, State
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.obstacles.types import Floats

_JITTER, _HOOK, _SHORT = 0.02, 0.15, 3.0  # spans
_BACKWARDS = math.cos(math.radians(135))  # a path that leads further round is driven in reverse
_YAW_TOLERANCE = 0.25  # rad, unless route.yaw_tolerance is set


class Route:
    """Validated waypoints, and perhaps the `yaw` to end with.

    `of_axle` says that they are places for the axle, and not for the centre of mass.
    """

    def __init__(
        self, config: Config, points: ArrayLike, yaw: float | None = None, of_axle: bool = False
    ) -> None:
        try:
            self.waypoints = np.array(points, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            self.waypoints = np.empty((0, 0))
        if self.waypoints.shape[1:] != (2,) or not self.waypoints.size:
            raise InputError("A route is a list of [x, y]. Give one point for a goal, or more.")
        if not np.all(np.abs(self.waypoints) <= 1e9):
            raise InputError("The route holds a NaN, infinite or huge value. Give finite points.")
        if yaw is not None and not (isinstance(yaw, Real) and abs(yaw) <= 1e6):
            raise InputError(f"The goal's yaw is {yaw!r}. Give a finite angle, in radians.")
        self.config, self.vehicle = config, model_of(config.vehicle)
        self._given = self.waypoints, yaw, of_axle
        self.tolerance = config.route.goal_tolerance
        self.yaw_tolerance = config.route.yaw_tolerance or _YAW_TOLERANCE
        self.yaw = None if yaw is None or self.yaw_tolerance >= math.pi else float(yaw)
        self.of_axle, vehicle, span = of_axle, self.vehicle, self.vehicle.span
        if vehicle.turns_on_the_spot:
            self.waypoints = without_last_kink(self.waypoints)
        if self.yaw is not None and vehicle.turns_on_the_spot and vehicle.body.axle_to_centre:
            self.waypoints = ending_for_axle(self.waypoints, vehicle.body.axle_to_centre, self.yaw)
            self.of_axle = True
        self.goal: tuple[float, float] = tuple(self.waypoints[-1].tolist())
        self.corridor = search_corridor(vehicle)
        self.foresight = foresight(config)
        has_lane = config.route.max_offset is not None
        self.may_home = not has_lane and (self.yaw is None or vehicle.turns_on_the_spot)
        self._legs: dict[tuple[int, int], Leg] = {}
        self._stretches = stretches_of(
            self.waypoints, _JITTER * span, max(_HOOK * span, self.tolerance)
        )
        self.is_goal = not self._stretches or config.mppi.formulation == "paper"
        self._length = sum(map(length_of, self._stretches))
        self._is_nimble = bool(config.vehicle.max_reverse_speed or self.vehicle.turns_on_the_spot)
        if len(self._stretches) > 1 and not self._is_nimble:
            x, y = self._stretches[0][-1]
            raise InputError(
                f"The path doubles back at ({x:.2f}, {y:.2f}), and reversing is off. Set "
                "vehicle.max_reverse_speed, or send a path with no cusp."
            )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Route)
            and self.yaw == other.yaw
            and np.array_equal(self.waypoints, other.waypoints)
        )

    @property
    def remedy(self) -> str:
        """For a vehicle that has stopped beside the goal."""
        if self.vehicle.turns_on_the_spot:
            return "Make room to manoeuvre, raise the tolerances, or check vehicle.axle_offset."
        if self._is_nimble:
            return "Make room to manoeuvre, or raise the tolerances."
        return "Send a new route, or set vehicle.max_reverse_speed so that it can shunt."

    def under(self, config: Config) -> "Route":
        return Route(config, *self._given)

    def ends_as(self, other: "Route") -> bool:
        """Whether an arrival at one would all but be an arrival at the other."""
        if self.yaw is None or other.yaw is None:
            turned = 0.0 if self.yaw == other.yaw else math.inf
        else:
            turned = abs(math.remainder(self.yaw - other.yaw, math.tau))
        near = math.dist(self.goal, other.goal) < self.tolerance / 4
        return near and turned < self.yaw_tolerance / 4

    def miss(self, pose: Sequence[float]) -> tuple[float, float]:
        """By how much (m and rad) a centre of mass at x, y and yaw is off the goal."""
        x, y, yaw = pose[:3]
        back = self.vehicle.body.axle_to_centre * self.of_axle
        askew = 0.0 if self.yaw is None else abs(math.remainder(yaw - self.yaw, math.tau))
        return math.dist((x - back * math.cos(yaw), y - back * math.sin(yaw)), self.goal), askew

    def passes_near(self, point: Floats) -> bool:
        """Whether a point lies in the corridor of the path."""
        if self.is_goal:
            return True
        starts, steps = self.waypoints[:-1] @ (1, 1j), np.diff(self.waypoints, axis=0) @ (1, 1j)
        offsets = complex(*point) - starts
        shares = (offsets * steps.conj()).real / (np.abs(steps) ** 2 + 1e-12)
        return bool(np.abs(offsets - shares.clip(0, 1) * steps).min() < self.corridor)

    def starts_afresh(self, old: "Route", state: State) -> bool:
        """Whether this is another path than `old`, and has been planned from the vehicle."""
        is_other = abs(self._length - old._length) > self.vehicle.span
        return is_other and math.dist(self.waypoints[0], state[:2]) < self._beside

    @property
    def _beside(self) -> float:
        """Two places that are this near together (m) cannot be told apart along a path."""
        return self.vehicle.span / 2 + 2 * self.tolerance

    def leg_of(self, segment: Segment) -> Leg:
        """Those of the route's own stretches are made once, since a long one takes a while."""
        for number, stretch in enumerate(self._stretches):
            if segment.points is stretch:
                if (key := (number, segment.direction)) not in self._legs:
                    self._legs[key] = make_leg(self.config, segment)
                return self._legs[key]
        return make_leg(self.config, segment)

    def homing(self, state: State) -> Segment:
        way = approach_to(self.vehicle, state, np.array(self.goal), 1)
        return Segment(way, 1, Kind.HOMING, self.of_axle)

    def last_turn(self, state: State) -> Segment:
        """With no heading to meet, it only ends the turning that is under way."""
        limits = self.vehicle.limits
        coasting = state[2] + state[4] * abs(state[4]) / (2 * limits.steering_rate)
        yaw = coasting if self.yaw is None else self.yaw
        return Segment(np.array([self.goal]), 0, Kind.TURN, yaw=yaw)

    def segments_from(
        self, state: State, left: float, may_back: bool
    ) -> tuple[list[Segment], float]:
        """What remains for a vehicle at `state`, and how far (m) into the first segment it is.

        `left` is about how far it had to go before, or infinite if it is new to the route. Unless a
        car `may_back`, it turns round for a path that lies behind it.
        """
        vehicle, may_reverse = self.vehicle, self.vehicle.limits.reverse_speed > 0
        if self.is_goal:
            goal = np.array(self.goal)
            ahead, back = (approach_to(vehicle, state, goal, way) for way in (1, -1))
            # Backing must save half the distance. Its leg ends a rear length further on.
            saving = length_of(ahead) - 2 * length_of(back) - 3 * vehicle.body.axle_to_centre
            if may_reverse and saving > 0 and not vehicle.turns_on_the_spot:
                return [Segment(back, -1, of_axle=self.of_axle)], 0.0
            if self.may_home or self.config.mppi.formulation == "paper":
                return [self.homing(state)], 0.0
            return [Segment(ahead, 1, of_axle=self.of_axle)], 0.0
        legs = [self.leg_of(Segment(points, 1, of_axle=self.of_axle)) for points in self._stretches]
        first, index = self._entry(legs, state, left)
        leg, travelled = legs[first], index * legs[first].spacing
        agreement = math.cos(leg.profile[HEADING, index] - state[2])
        is_short = leg.stop_at - travelled < _SHORT * vehicle.span
        keeps_backing = state[3] < -AT_REST and (is_short or not vehicle.turns_on_the_spot)
        if len(legs) > 1 or keeps_backing:
            reverses = agreement < 0
        else:
            may_back = may_back and not vehicle.turns_on_the_spot
            reverses = agreement < _BACKWARDS and (is_short or may_back)
        way = -1 if reverses else 1
        segments = [
            Segment(points, way * (-1) ** n if may_reverse else 1, of_axle=self.of_axle)
            for n, points in enumerate(self._stretches[first:])
        ]
        return segments, travelled

    def _entry(self, legs: list[Leg], state: State, left: float) -> tuple[int, int]:
        """The leg and point at which to join the path.

        Where the path passes the vehicle more than once, it is the pass that has about `left` to
        go. A vehicle that is new to it takes the start, or else the first pass that it faces along.
        """
        vehicle, passes, later = self.vehicle, [], self._length
        for number, leg in enumerate(legs):
            length = length_of(self._stretches[number])
            points = leg.points[: int(length / leg.spacing) + 1]
            apart = np.hypot(*(points - state[:2]).T)
            is_nearest = np.r_[True, apart[1:] < apart[:-1]] & np.r_[apart[:-1] <= apart[1:], True]
            for index in np.flatnonzero(is_nearest).tolist():
                agreement = math.cos(leg.profile[HEADING, index] - state[2])
                askew = 1 - (abs(agreement) if vehicle.limits.reverse_speed else agreement)
                passes.append(
                    _Pass(number, index, apart[index], askew, later - index * leg.spacing)
                )
            later -= length
        nearest = min(one.apart for one in passes)
        near = [one for one in passes if one.apart <= nearest + self._beside]
        if left < math.inf:
            best = min(near, key=lambda one: abs(one.left - left))
        elif self._length - near[0].left < self._beside:
            best = near[0]
        else:
            misfits = [one.apart + vehicle.span * one.askew for one in passes]
            best = passes[int(np.argmax(np.array(misfits) <= min(misfits) + vehicle.span / 2))]
        return best.leg, best.index


@dataclass(frozen=True)
class _Pass:
    """A place at which a path is nearer to the vehicle than just before and after."""

    leg: int
    index: int
    apart: float  # m
    askew: float  # 0 if the vehicle faces along it, and 2 if it faces the other way
    left: float  # m to the path's end
