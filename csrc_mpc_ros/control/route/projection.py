"""Where a vehicle is on a leg of its route."""

import math
from collections.abc import Callable

from csrc_mpc_ros.control.problem import HEADING, Leg, Projection
from csrc_mpc_ros.control.route.homing import bearing_of
from csrc_mpc_ros.control.simd.jit import compiled_for, entry, inlined
from csrc_mpc_ros.control.vehicles.base import Pose, State, Vehicle
from csrc_mpc_ros.control.world.footprint import seen_from
from csrc_mpc_ros.obstacles.types import Floats

_ALIGNED = 1.0  # rad


@inlined
def _distance_squared(points: Floats, index: int, x: float, y: float) -> float:
    return (points[index, 0] - x) ** 2 + (points[index, 1] - y) ** 2


@entry
def locate(
    vehicle: Vehicle, leg: Leg, tolerance: float, state: State, progress: float
) -> Projection:
    """Walks along the leg from the last `progress`, so that no loop is skipped."""
    yaw, frame = state[2], Pose(state[0], state[1], math.cos(state[2]), math.sin(state[2]))
    points, back = leg.points, vehicle.body.axle_to_centre
    x, y = frame.x - frame.cos * back, frame.y - frame.sin * back
    if leg.is_homing:
        goal = seen_from(Pose(x, y, frame.cos, frame.sin), leg.end_x, leg.end_y)
        bearing = bearing_of(vehicle, tolerance, goal)
        return Projection(0.0, bearing.remaining, 0.0, bearing.heading_error)
    index = min(max(int(progress + 0.5), 0), len(points) - 1)
    for way in (1, -1):
        while 0 <= index + way < len(points) and (
            _distance_squared(points, index + way, x, y) < _distance_squared(points, index, x, y)
        ):
            index += way
    heading = float(leg.profile[HEADING, index])
    cos, sin = math.cos(heading), math.sin(heading)
    dx, dy = x - points[index, 0], y - points[index, 1]
    progress = index + (dx * cos + dy * sin) / leg.spacing
    error = yaw - heading + (math.pi if leg.direction < 0 else 0.0)
    error = (error + math.pi) % (2 * math.pi) - math.pi
    remaining = leg.stop_at - progress * leg.spacing
    if abs(remaining) < vehicle.span and abs(error) < _ALIGNED and not leg.is_exact:
        # It is the centre of mass that must end at the goal.
        to_end = (leg.end_x - frame.x) * frame.cos + (leg.end_y - frame.y) * frame.sin
        remaining = leg.direction * to_end
    return Projection(progress, remaining, dy * cos - dx * sin, error)


def locator_for(vehicle: Vehicle, leg: Leg) -> Callable[..., Projection]:
    """`locate` for this kind of vehicle. It is quicker, since it no longer checks its arguments."""
    return compiled_for(locate, vehicle, leg, 0.0, (0.0,) * 6, 0.0)
