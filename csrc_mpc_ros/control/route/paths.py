"""Geometry: from waypoints or a goal to legs that the axle can follow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.problem import Leg
from csrc_mpc_ros.control.route.cusps import distinct
from csrc_mpc_ros.control.vehicles import model_of
from csrc_mpc_ros.control.vehicles.base import State, Vehicle
from csrc_mpc_ros.obstacles.types import Floats

_MAX_POINTS, _MAX_EXTRA = 200_000, 1000
_SHORTEST = 1e-3  # m
_COARSEST, _FINEST = 1 / 40, 1 / 400  # the spacing of a leg's points, in turning radii
_ARC_RADII, _ARC_STEP = 1.15, 0.03  # of an arc towards a goal: in turning radii, and in rad
_NEARLY_AHEAD, _LINE_ROOM = 0.8, 8  # a line serves within this bearing, given this many arcs' room
_SMOOTHING, _STEERING_SMOOTHING, _ROUNDINGS = 0.25, 0.3, 6  # in turning radii; and passes
# A grid planner's path wavers by half a cell, whatever the vehicle. So a small one smooths it over
# three of Nav2's usual cells (m), though over no more than this many turning radii.
_GRID_SMOOTHING, _MOST_SMOOTHING = 0.15, 0.7
_CORNERING_SHARE, _BRAKING_SHARE = 0.8, 0.5  # of the limits, that a path's speeds count on
_LEAD_STEPS = 3  # by which a speed limit is met early
_EASING = 0.1  # turning radii over which the joints of a manoeuvre are eased


class Kind(Enum):
    PATH = auto()  # Its points are smoothed before they are followed.
    EXACT = auto()  # Its points can be driven as they are.
    HOMING = auto()  # Only its last point counts.
    TURN = auto()  # The vehicle turns on the spot.


@dataclass(frozen=True, eq=False)
class Segment:
    """A part of a local route, from one stop to the next. A leg is made from it."""

    points: Floats
    direction: int  # 1 to drive them forwards, -1 in reverse, and 0 for a turn
    kind: Kind = Kind.PATH
    of_axle: bool = False  # The axle stops at the last point, and not the centre of mass.
    searched: float = 0.0  # m from its start that the search has found to fit
    yaw: float = 0.0  # to which a turn leads
    turn: float = 0.0  # rad of that turn; 0 for the shorter way


def axle_of(vehicle: Vehicle, state: Sequence[float]) -> tuple[float, float, float]:
    back, yaw = vehicle.body.axle_to_centre, state[2]
    return state[0] - back * math.cos(yaw), state[1] - back * math.sin(yaw), yaw


def approach_to(vehicle: Vehicle, state: State, goal: Floats, direction: int) -> Floats:
    """Waypoints from the axle to a goal: a line if that will do, else an arc and a line."""
    back, yaw = vehicle.body.axle_to_centre, state[2]
    ahead = direction * np.array([math.cos(yaw), math.sin(yaw)])
    left = np.array([-ahead[1], ahead[0]])
    rear = np.array(state[:2]) - direction * back * ahead
    x, y = float((goal - rear) @ ahead), float((goal - rear) @ left)
    radius, bearing = _ARC_RADII * vehicle.turning_radius, math.atan2(abs(y), x)
    if vehicle.turns_on_the_spot or (bearing < _NEARLY_AHEAD and x > _LINE_ROOM * radius * bearing):
        return np.array([rear, goal])
    side = math.copysign(1.0, y)
    if math.hypot(x, abs(y) - radius) < math.hypot(radius, max(direction, 0) * back):
        side = -side  # the goal is inside the near turning circle, so go round the other
    y = side * y - radius
    tangent = math.sqrt(max(x * x + y * y - radius**2, 0.0))
    arc = (math.atan2(y, x) + math.atan2(radius, tangent) + 1e-6) % (2 * math.pi)
    angles = np.linspace(0, arc, 2 + int(arc / _ARC_STEP))[:, None]
    on_arc = rear + radius * (np.sin(angles) * ahead + side * (1 - np.cos(angles)) * left)
    return distinct(np.vstack([on_arc, goal]), 1e-3 * radius)


def length_of(points: Floats) -> float:
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def resampled(points: Floats, spacing: float) -> Floats:
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    places = np.linspace(0, along[-1], max(round(along[-1] / spacing), 2) + 1)
    return np.column_stack([np.interp(places, along, column) for column in points.T])


def _blurred(values: Floats, width: float) -> Floats:
    """A Gaussian blur, `width` samples wide, that leaves lines and both ends where they are."""
    reach = math.ceil(3 * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    padded = np.pad(values, reach, mode="reflect", reflect_type="odd")
    return np.convolve(padded, weights / weights.sum(), mode="valid")


def bends_of(points: Floats) -> tuple[Floats, Floats, float]:
    """Heading and curvature at each of evenly spaced points, and their spacing."""
    spacing = length_of(points) / (len(points) - 1)
    dx, dy = np.gradient(points, axis=0).T
    heading = np.unwrap(np.arctan2(dy, dx))
    return heading, np.gradient(heading) / spacing, spacing


def smoothed(points: Floats, width: float) -> Floats:
    """Evenly spaced points, blurred over `width` of them in a way that leaves arcs their radius."""
    once = np.column_stack([_blurred(column, width) for column in points.T])
    return np.asarray(2 * once - np.column_stack([_blurred(column, width) for column in once.T]))


def _drivable(points: Floats, spacing: float, radius: float) -> Floats:
    """Smooth out a grid's steps everywhere, then round the corners that are still too tight."""
    width = _SMOOTHING * radius / spacing
    of_grid = min(_GRID_SMOOTHING, _MOST_SMOOTHING * radius) / spacing
    points = resampled(smoothed(resampled(points, spacing), max(width, of_grid)), spacing)
    for _ in range(_ROUNDINGS):
        tight = np.abs(bends_of(points)[1]) * radius > 1.0
        if not tight.any():
            break
        share = np.clip(4 * _blurred(tight.astype(float), 2 * width), 0, 1)[:, None]
        rounded = np.column_stack([_blurred(c, width) for c in points.T])
        points = resampled(points + share * (rounded - points), spacing)
    return points


def _speed_limits(config: Config, curvature: Floats, spacing: float, segment: Segment) -> Floats:
    """As fast as cornering and steering allow, slowing in good time for what lies ahead."""
    vehicle = model_of(config.vehicle)
    limits, radius = vehicle.limits, vehicle.turning_radius
    bend = np.minimum(np.abs(curvature), 1 / radius)
    width = (_EASING if segment.kind is Kind.EXACT else _STEERING_SMOOTHING) * radius / spacing

    def slope_of(values: Floats) -> Floats:
        return np.abs(np.gradient(_blurred(values, width))) / spacing

    limit = np.minimum(
        np.sqrt(_CORNERING_SHARE * limits.lateral_acceleration / (bend + 1e-9)),
        np.minimum(vehicle.bend_speeds(np.copysign(bend, curvature), slope_of), limits.speed),
    )
    braking = _BRAKING_SHARE * min(limits.deceleration, limits.acceleration)
    energy = 2 * braking * spacing * np.arange(len(limit))
    limit = np.sqrt(np.minimum.accumulate((limit**2 + energy)[::-1])[::-1] - energy + 1e-9)
    lead = braking / limits.jerk + _LEAD_STEPS * config.mppi.model_dt
    return np.minimum(limit, _ahead(limit, limit * lead / spacing))


def _ahead(values: Floats, samples: Floats) -> Floats:
    places = np.arange(len(values))
    return np.interp(places + samples, places, values)


def make_leg(config: Config, segment: Segment) -> Leg:
    waypoints, direction = segment.points, segment.direction or 1
    waypoints = waypoints[[0, -1]] if segment.kind is Kind.HOMING else waypoints
    if length_of(waypoints) < _SHORTEST:  # the vehicle is exactly at its goal
        waypoints = waypoints[-1] - np.array([[_SHORTEST, 0.0], [0.0, 0.0]])
    vehicle, origin = model_of(config.vehicle), waypoints[0]
    radius, length = vehicle.turning_radius, length_of(waypoints)
    spacing = max(min(_COARSEST * radius, length / 4), length / _MAX_POINTS, _FINEST * radius)
    points = waypoints - origin
    is_ready = segment.kind is Kind.EXACT or len(points) == 2
    points = resampled(points, spacing) if is_ready else _drivable(points, spacing, radius)
    heading, curvature, spacing = bends_of(points)
    lead, end = direction * vehicle.body.axle_to_centre, waypoints[-1]
    stop_at = spacing * (len(points) - 1) - lead * (not segment.of_axle)
    extra = min(math.ceil(2 * vehicle.span / spacing), _MAX_EXTRA)
    onward = spacing * np.array([math.cos(heading[-1]), math.sin(heading[-1])])
    points = np.vstack([points, points[-1] + np.arange(1, extra + 1)[:, None] * onward])
    heading, curvature = np.pad(heading, (0, extra), "edge"), np.pad(curvature, (0, extra))
    if segment.kind is Kind.EXACT:
        curvature[:2], curvature[-extra - 2 :] = curvature[2], curvature[-extra - 3]
    limits = _speed_limits(config, curvature, spacing, segment)
    if segment.kind is Kind.EXACT:
        curvature = _blurred(curvature, _EASING * radius / spacing)
    pace = np.minimum(limits, config.route.target_speed or math.inf)
    curvature = _ahead(curvature, pace * config.mppi.model_dt / spacing)
    profile = np.array([heading, curvature, limits], dtype=np.float32)
    x, y = (end + onward * (lead / spacing) * segment.of_axle).tolist()
    is_straight = bool(np.ptp(heading) < 1e-6)
    leg = Leg(points + origin, profile, spacing, stop_at, x, y, float(direction), is_straight)
    if segment.kind is Kind.HOMING:
        return leg._replace(is_homing=True, overrun_from=2 * config.vehicle.max_speed)
    return leg._replace(is_exact=segment.searched > 0)
