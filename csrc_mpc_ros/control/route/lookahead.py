"""Whether the vehicle fits along the next part of its route, and can end it as asked."""

import math
from functools import cached_property

import numpy as np

from csrc_mpc_ros.control.problem import CURVATURE, HEADING, Projection, Settings
from csrc_mpc_ros.control.route.local_route import LocalRoute
from csrc_mpc_ros.control.route.paths import Kind, Segment, approach_to, axle_of, make_leg
from csrc_mpc_ros.control.search.records import Surroundings
from csrc_mpc_ros.control.search.room import COMFORTABLE
from csrc_mpc_ros.control.search.search import gaps_at
from csrc_mpc_ros.control.vehicles.base import State
from csrc_mpc_ros.obstacles.types import Floats

_SPACING = 0.1  # spans between the poses that are tested
_TURN_STEP = 0.1  # rad between those of a turn
_ASKEW = 0.5  # rad: a vehicle that is turned further from the route has yet to join it.
_TIGHT = 0.9  # A car cannot keep to a bend that is more than this share of its tightest.
_TAIL = 2.5  # turning radii before the end, in which a car cannot mend an error
_MISS_SHARE = 0.7  # A leg may end this share of the tolerance from the goal.
_ASKEW_SHARE, _TRACKING = 0.3, 0.15  # It may use this share of the yaw's, or all but these rad.
_SHORT_CUT = 2.5  # A route comes back on itself where it is this many times the direct way.


class Lookahead:
    """The axle's poses along the current segment, for three times the route's `foresight`."""

    def __init__(
        self, local: LocalRoute, place: Projection, state: State, around: Surroundings
    ) -> None:
        route, leg = local.route, local.leg
        self._local, self._place, self._state, self._around = local, place, state, around
        self._vehicle, here = route.vehicle, place.progress * leg.spacing
        if leg.is_homing:
            way = approach_to(route.vehicle, state, np.array(route.goal), 1)
            leg, here = make_leg(route.config, Segment(way, 1, Kind.EXACT, route.of_axle)), 0.0
        here = min(max(here, 0.0), max(leg.stop_at, 0.0))
        length = min(max(leg.stop_at - here, 0.0), 3 * route.foresight)
        self._along = np.linspace(0, length, 2 + int(length / (_SPACING * route.vehicle.span)))
        rows = np.minimum(
            ((here + self._along) / leg.spacing + 0.5).astype(int), len(leg.points) - 1
        )
        yaws = leg.profile[HEADING, rows] + math.pi * (leg.direction < 0)
        self.poses: Floats = np.column_stack([leg.points[rows], yaws])
        self._bends = np.abs(leg.profile[CURVATURE, rows]) * route.vehicle.turning_radius
        self._is_searched = (
            here + self._along <= local.segment.searched + leg.spacing
        ) & local.is_manoeuvre
        self.beyond = max(leg.stop_at - here - length, 0.0) + local.later
        self.reaches_goal = self.beyond < 1e-6

    def left_after(self, row: int) -> float:
        return self.beyond + float(self._along[-1] - self._along[row])

    def has_trouble(self) -> bool:
        """Within the foresight, and before the route comes back on itself."""
        near = self._along <= self._local.route.foresight
        rows = np.flatnonzero(self._misfits & near)
        return bool(len(rows)) and rows[0] <= self._last_row

    def past_trouble(self, around: Surroundings, is_modest: bool) -> int:
        """The row at which a manoeuvre should end: in the first long stretch that fits.

        One that `is_modest` ends in a short stretch too, and leaves later trouble for later.
        """
        misfits, along, corridor = self._misfits, self._along, self._local.route.corridor
        troubles = along[: self._last_row + 1][misfits[: self._last_row + 1]]
        stretch = self._vehicle.span / 2 if is_modest and len(troubles) else corridor
        is_last = np.diff(troubles, append=math.inf) > 2 * stretch
        wanted = stretch + (troubles[is_last][0] if len(troubles) else 0.0)
        first, last = min(int(np.searchsorted(along, wanted)), self._last_row), len(along) - 1
        misfits = misfits | (gaps_at(around, self.poses) < COMFORTABLE * around.wall_gap)
        row = first + int(np.argmin(misfits[first:])) if not misfits[first:].all() else last
        return last if self.left_after(row) < self._vehicle.span else row

    @cached_property
    def _last_row(self) -> int:
        """A manoeuvre that went further could leave out a loop, or have no route to run on to."""
        places, along = self.poses[::4, :2] @ (1, 1j), self._along[::4]
        direct = np.abs(places[:, None] - places)
        returns = along[:, None] - along > _SHORT_CUT * direct + 2 * self._vehicle.span
        rows = np.flatnonzero(returns.any(axis=1) | (along > 2 * self._local.route.foresight))
        return 4 * int(rows[0]) if len(rows) else len(self.poses) - 1

    def poses_within(self, distance: float) -> Floats:
        return self.poses[self._along <= distance]

    def room_within(self, distance: float) -> float:
        """The least gap (m) that the body has along so much of the route, up to the buffer."""
        return float(self._gaps[self._along <= distance].min())

    @cached_property
    def _gaps(self) -> Floats:
        return gaps_at(self._around, self.poses)

    @cached_property
    def _misfits(self) -> np.ndarray:
        around, vehicle, gaps = self._around, self._vehicle, self._gaps
        misfits = gaps < COMFORTABLE * around.wall_gap
        if not vehicle.turns_on_the_spot:
            misfits |= (self._bends > _TIGHT) & (gaps < around.buffer)
        # What the search has chosen is only given up if the surroundings have closed it.
        misfits = np.where(
            self._is_searched, gaps < min(gaps[0], 0.0) - around.wall_gap / 2, misfits
        )
        if not self._local.is_manoeuvre:
            misfits[0] |= not self._can_join()
        if self.reaches_goal and not self._is_searched[-1]:
            misfits[-1] |= not self._can_end()
        return misfits

    def _can_join(self) -> bool:
        """A vehicle that faces away from its route needs room to turn."""
        error, vehicle = self._place.heading_error, self._vehicle
        if abs(error) < _ASKEW:
            return True
        x, y, yaw = axle_of(vehicle, self._state)
        if vehicle.turns_on_the_spot:
            return self._can_turn(x, y, yaw, -error)
        # A car drives round its turning circle, and then has as far again to come back.
        angles = np.linspace(0, -error, 2 + int(abs(error) / _TURN_STEP))
        radius = math.copysign(vehicle.turning_radius, -error) * self._local.leg.direction
        arc = complex(x, y) - 1j * radius * (np.exp(1j * (yaw + angles)) - np.exp(1j * yaw))
        gaps = gaps_at(self._around, np.column_stack([arc.real, arc.imag, yaw + angles]))
        return bool(gaps.min() >= self._around.buffer)

    def _can_turn(self, x: float, y: float, yaw: float, angle: float) -> bool:
        yaws = yaw + np.linspace(0, angle, 2 + int(abs(angle) / _TURN_STEP))
        gaps = gaps_at(self._around, np.column_stack([np.tile((x, y), (len(yaws), 1)), yaws]))
        return bool(gaps.min() >= COMFORTABLE * self._around.wall_gap)

    def _can_end(self) -> bool:
        route, (x, y, yaw) = self._local.route, self.poses[-1].tolist()
        if self._vehicle.turns_on_the_spot:
            angle = 0.0 if route.yaw is None else math.remainder(route.yaw - yaw, math.tau)
            return self._can_turn(x, y, yaw, angle)
        if self._local.leg.is_homing:
            return True
        ahead = self._vehicle.body.axle_to_centre
        miss, askew = route.miss((x + ahead * math.cos(yaw), y + ahead * math.sin(yaw), yaw))
        allowed = max(_ASKEW_SHARE * route.yaw_tolerance, route.yaw_tolerance - _TRACKING)
        tail = self._bends[self._along > self._along[-1] - _TAIL * self._vehicle.turning_radius]
        return miss <= _MISS_SHARE * route.tolerance and askew <= allowed and tail.max() < _TIGHT


def is_straight_to_goal(ahead: Lookahead, settings: Settings) -> bool:
    """Whether all that is left of the route lies along one line."""
    places = ahead.poses[:, :2] @ (1, 1j)
    chord = places[-1] - places[0]
    aside = np.abs(((places - places[0]) * chord.conjugate()).imag).max()
    return ahead.reaches_goal and bool(aside <= settings.scales.size * abs(chord))
