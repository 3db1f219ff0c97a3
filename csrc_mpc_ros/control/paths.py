"""Geometry: from waypoints or a goal to legs that the rear axle can follow."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.config import Config
from csrc_mpc_ros.control.model import State
from csrc_mpc_ros.control.tuning import turning_radius
from csrc_mpc_ros.obstacles.types import Floats

_CUSP = math.cos(math.radians(135))  # a path that turns by more than this doubles back
_MAX_POINTS = 200_000


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch that is driven in one direction, from a start or cusp to a stop."""

    points: Floats  # (n, 2), `spacing` apart; they go on straight beyond the end
    profile: NDArray[np.float32]  # (3, n): heading of travel, curvature just ahead, speed limit
    spacing: float
    stop_at: float  # where along the points the rear axle is when the vehicle is at `end`
    end: tuple[float, float]
    direction: int  # 1 forwards, -1 in reverse
    is_straight: bool


def distinct(points: Floats, tolerance: float) -> Floats:
    """The points without repeats, or the jitter of a path recorded at rest."""
    kept = [points[0].tolist()]
    for point in points[1:].tolist():
        if math.dist(point, kept[-1]) > tolerance:
            kept.append(point)
    kept[-1] = points[-1].tolist()
    return np.array(kept)


def split_at_cusps(points: Floats) -> list[Floats]:
    steps = np.diff(points, axis=0)
    steps /= np.hypot(*steps.T)[:, None]
    cusps = np.flatnonzero((steps[1:] * steps[:-1]).sum(axis=1) < _CUSP) + 1
    return [points[a : b + 1] for a, b in zip([0, *cusps], [*cusps, len(points) - 1], strict=True)]


def approach_to(config: Config, state: State, goal: Floats, direction: int) -> Floats:
    """Waypoints from the rear axle to a goal: a line if that will do, else an arc and a line."""
    vehicle, yaw = config.vehicle, state[2]
    ahead = direction * np.array([math.cos(yaw), math.sin(yaw)])
    left = np.array([-ahead[1], ahead[0]])
    rear = np.array(state[:2]) - direction * vehicle.rear_length * ahead
    x, y = float((goal - rear) @ ahead), float((goal - rear) @ left)
    radius, bearing = 1.15 * turning_radius(vehicle), math.atan2(abs(y), x)
    if bearing < 0.8 and x > 8 * radius * bearing:
        return np.array([rear, goal])
    side = math.copysign(1.0, y)
    if math.hypot(x, abs(y) - radius) < math.hypot(radius, max(direction, 0) * vehicle.rear_length):
        side = -side  # the goal is inside the near turning circle, so go round the other
    y = side * y - radius
    tangent = math.sqrt(max(x * x + y * y - radius**2, 0.0))
    arc = (math.atan2(y, x) + math.atan2(radius, tangent) + 1e-6) % (2 * math.pi)
    angles = np.linspace(0, arc, 2 + int(arc / 0.03))[:, None]
    on_arc = rear + radius * (np.sin(angles) * ahead + side * (1 - np.cos(angles)) * left)
    return distinct(np.vstack([on_arc, goal]), 1e-3 * radius)


def length_of(points: Floats) -> float:
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def _resampled(points: Floats, spacing: float) -> Floats:
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    places = np.linspace(0, along[-1], max(round(along[-1] / spacing), 2) + 1)
    return np.column_stack([np.interp(places, along, column) for column in points.T])


def _blurred(values: Floats, width: float) -> Floats:
    """A Gaussian blur, `width` samples wide, that leaves lines and both ends where they are."""
    reach = math.ceil(3 * width)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    padded = np.pad(values, reach, mode="reflect", reflect_type="odd")
    return np.convolve(padded, weights / weights.sum(), mode="valid")


def _bends(points: Floats) -> tuple[Floats, Floats, float]:
    """Heading and curvature at each of evenly spaced points, and their spacing."""
    spacing = length_of(points) / (len(points) - 1)
    dx, dy = np.gradient(points, axis=0).T
    heading = np.unwrap(np.arctan2(dy, dx))
    return heading, np.gradient(heading) / spacing, spacing


def _drivable(points: Floats, spacing: float, radius: float) -> Floats:
    """Smooth out a grid's steps everywhere, then round the corners that are still too tight."""
    points = _resampled(points, spacing)
    once = np.column_stack([_blurred(c, 0.25 * radius / spacing) for c in points.T])
    twice = np.column_stack([_blurred(c, 0.25 * radius / spacing) for c in once.T])
    points = _resampled(2 * once - twice, spacing)  # this undoes the shrinking of true arcs
    width = 0.25 * radius / spacing
    for _ in range(6):
        tight = np.abs(_bends(points)[1]) * radius > 1.0
        if not tight.any():
            break
        share = np.clip(4 * _blurred(tight.astype(float), 2 * width), 0, 1)[:, None]
        rounded = np.column_stack([_blurred(c, width) for c in points.T])
        points = _resampled(points + share * (rounded - points), spacing)
    return points


def _speed_limits(config: Config, curvature: Floats, spacing: float) -> Floats:
    """As fast as cornering and steering allow, slowing in good time for what lies ahead."""
    vehicle = config.vehicle
    bend = np.minimum(np.abs(curvature), 1 / turning_radius(vehicle))
    width = 0.3 * turning_radius(vehicle) / spacing
    steering = np.arctan(vehicle.wheelbase * np.copysign(bend, curvature))
    twist = np.abs(np.gradient(_blurred(steering, width))) / spacing
    limit = np.minimum(
        np.sqrt(0.8 * vehicle.max_lateral_acceleration / (bend + 1e-9)),
        np.minimum(0.8 * vehicle.max_steering_rate / (twist + 1e-9), vehicle.max_speed),
    )
    braking = 0.5 * min(vehicle.max_deceleration, vehicle.max_acceleration)
    energy = 2 * braking * spacing * np.arange(len(limit))
    limit = np.sqrt(np.minimum.accumulate((limit**2 + energy)[::-1])[::-1] - energy + 1e-9)
    lead = braking / vehicle.max_jerk + 3 * config.mppi.model_dt
    return np.minimum(limit, _ahead(limit, limit * lead / spacing))


def _ahead(values: Floats, samples: Floats) -> Floats:
    places = np.arange(len(values))
    return np.interp(places + samples, places, values)


def make_leg(config: Config, waypoints: Floats, direction: int) -> Leg:
    vehicle, origin = config.vehicle, waypoints[0]
    radius, length = turning_radius(vehicle), length_of(waypoints)
    spacing = max(min(radius / 40, length / 4), length / _MAX_POINTS, radius / 400)
    points = waypoints - origin
    points = _drivable(points, spacing, radius) if len(points) > 2 else _resampled(points, spacing)
    heading, curvature, spacing = _bends(points)
    stop_at = spacing * (len(points) - 1) - direction * vehicle.rear_length
    extra = min(math.ceil(2 * vehicle.wheelbase / spacing), 1000)
    onward = spacing * np.array([math.cos(heading[-1]), math.sin(heading[-1])])
    points = np.vstack([points, points[-1] + np.arange(1, extra + 1)[:, None] * onward])
    heading, curvature = np.pad(heading, (0, extra), "edge"), np.pad(curvature, (0, extra))
    limits = _speed_limits(config, curvature, spacing)
    pace = np.minimum(limits, config.route.target_speed or math.inf)
    curvature = _ahead(curvature, pace * config.mppi.model_dt / spacing)
    profile = np.array([heading, curvature, limits], dtype=np.float32)
    end = float(waypoints[-1, 0]), float(waypoints[-1, 1])
    is_straight = bool(np.ptp(heading) < 1e-6)
    return Leg(points + origin, profile, spacing, stop_at, end, direction, is_straight)
