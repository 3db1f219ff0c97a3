"""Between the world, the vehicle's frame, the route and the grid. All of it is float64."""

import math

from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.control.kernels.data import Array, Model, Scene
from csrc_mpc_ros.control.kernels.discs import FARTHEST, rising, within
from csrc_mpc_ros.control.kernels.jit import inlined, kernel

Frame = tuple[float, float, float, float]  # x, y, cos, sin
State = tuple[float, float, float, float, float, float]


@inlined
def start_from(model: Model, state: State) -> None:
    model.speed, model.steering, model.acceleration = state[3], state[4], state[5]
    model.min_speed = min(-model.reverse_speed, state[3])  # brakes stop a vehicle, no more


@inlined
def frame_of(state: State) -> Frame:
    return state[0], state[1], math.cos(state[2]), math.sin(state[2])


@kernel
def usable(predictions: tuple[Array, Array, Array, Array, Array, Array]) -> bool:
    leads, positions, radii, _, sizes, yaws = predictions
    for size in sizes.flat:
        if size < 0 or size > 1e6:  # NaN is allowed: that row is a disc
            return False
    return len(positions) == 0 or (
        rising(leads)
        and within(positions, -FARTHEST, FARTHEST)
        and within(radii, 0.0, 1e6)
        and within(yaws, -1e6, 1e6)
    )


@inlined
def grid_frame(model: Model, frame: Frame) -> Frame:
    """The vehicle's frame in the grid's, scaled to cells."""
    cos, sin = model.wall_cos / model.wall_resolution, model.wall_sin / model.wall_resolution
    dx, dy = frame[0] - model.wall_x, frame[1] - model.wall_y
    turned = frame[2] * cos + frame[3] * sin, frame[3] * cos - frame[2] * sin
    return dx * cos + dy * sin, dy * cos - dx * sin, turned[0], turned[1]


@inlined
def _distance_squared(points: Array, index: int, x: float, y: float) -> float:
    return (points[index, 0] - x) ** 2 + (points[index, 1] - y) ** 2


@kernel
def locate(model: Model, scene: Scene, frame: Frame, yaw: float) -> None:
    """Place the rear axle on the leg by walking from where it was, so that no loop is skipped."""
    points = scene.points
    x, y = frame[0] - frame[2] * model.rear_length, frame[1] - frame[3] * model.rear_length
    index = min(max(int(model.progress + 0.5), 0), len(points) - 1)
    for way in (1, -1):
        while 0 <= index + way < len(points) and (
            _distance_squared(points, index + way, x, y) < _distance_squared(points, index, x, y)
        ):
            index += way
    heading = float(scene.profile[data.HEADING, index])
    cos, sin = math.cos(heading), math.sin(heading)
    dx, dy = x - points[index, 0], y - points[index, 1]
    model.progress = index + (dx * cos + dy * sin) / model.spacing
    model.offset = dy * cos - dx * sin
    error = yaw - heading + (math.pi if model.direction < 0 else 0.0)
    model.heading_error = (error + math.pi) % (2 * math.pi) - math.pi
    model.remaining = model.stop_at - model.progress * model.spacing
    if abs(model.remaining) < model.wheelbase and abs(model.heading_error) < 1:
        # It is the centre of mass that must end at the goal.
        to_end = (model.end_x - frame[0]) * frame[2] + (model.end_y - frame[1]) * frame[3]
        model.remaining = model.direction * to_end


@inlined
def to_world(plan: Array, frame: Frame, yaw: float, states: Array) -> None:
    x, y, cos, sin = frame
    for step in range(len(plan)):
        states[step, 0] = x + plan[step, 0] * cos - plan[step, 1] * sin
        states[step, 1] = y + plan[step, 0] * sin + plan[step, 1] * cos
        states[step, 2] = yaw + plan[step, 2]
        for column in range(3, 6):
            states[step, column] = plan[step, column]


@inlined
def shift(nominal: Array, steps_elapsed: float) -> None:
    """Move the warm start on by the time that has passed, which need not be whole steps."""
    last = nominal.shape[1] - 1
    whole = int(min(steps_elapsed, last))
    share = min(steps_elapsed - whole, 1.0)
    for row in range(2):
        for step in range(last + 1):
            before, after = min(step + whole, last), min(step + whole + 1, last)
            nominal[row, step] = nominal[row, before] * (1 - share) + nominal[row, after] * share
