"""Prices how near a block's rollouts come to walls, between steps as well as at them."""

from csrc_mpc_ros.control.kernels import data
from csrc_mpc_ros.control.kernels.data import Array, Model, Work
from csrc_mpc_ros.control.kernels.footprint import Pose, crowding, faded, harm_of, moved_on, pose_at
from csrc_mpc_ros.control.kernels.jit import inlined, kernel, snapshot
from csrc_mpc_ros.control.kernels.lanes import (
    Lanes,
    higher,
    highest,
    if_below,
    load,
    look_up,
    lower,
    magnitude,
    spread,
    sqrt,
)


@inlined
def wall_distance(
    model: Model, walls: Array, cells: Pose, start: Pose, end: Pose
) -> tuple[Lanes, Lanes]:
    """Of a row of discs that covers the body through a step: from walls to centres, and radius."""
    parts = int(model.wall_discs)
    x, y = (start[0] + end[0]) * 0.5, (start[1] + end[1]) * 0.5
    cos, sin = (start[2] + end[2]) * 0.5, (start[3] + end[3]) * 0.5
    swept = magnitude((end[0] - start[0]) * cos + (end[1] - start[1]) * sin)
    spacing = (swept + 2 * model.half_length) * (1 / parts)
    column, row = cells[0] + x * cells[2] - y * cells[3], cells[1] + x * cells[3] + y * cells[2]
    along_column = (cos * cells[2] - sin * cells[3]) * spacing
    along_row = (cos * cells[3] + sin * cells[2]) * spacing
    distance = spread(1e9)
    for part in range(parts):
        shift = part - (parts - 1) / 2
        found = look_up(walls, row + along_row * shift, column + along_column * shift)
        distance = lower(distance, found)
    return distance, sqrt(spacing * spacing * 0.25 + model.half_width**2)


@kernel
def wall_costs(
    model: Model, walls: Array, work: Work, cells: Pose, stop: Lanes, room: Lanes
) -> tuple[Lanes, Lanes]:
    """Discomfort and harm, as for obstacles.

    `cells` is the vehicle's frame (x, y, cos, sin) in units of cells."""
    model, steps = snapshot(model), len(work.sweeps)
    blur = 0.71 * model.wall_resolution + model.slack  # a point is this near its cell's centre
    # These discs are coarser than the check's. A vehicle that starts with them over a wall, as one
    # parked beside it does, may stay as near as it is, to within a cell.
    start, coarseness = pose_at(work.track, 0), 0.25 * model.half_width + blur
    parked, radius = wall_distance(model, walls, cells, start, start)
    nearest = parked - 1.1 * model.wall_resolution
    nearest = if_below(nearest, radius + blur, nearest, 1e9)
    discomfort, harm = spread(0.0), spread(0.0)
    weight = urgency = model.dt
    # The final stop is cut into pieces that the same number of discs can cover.
    piece = max(model.max_speed * model.dt, model.half_length)
    pieces = int(min(highest(magnitude(stop)) / piece, 1000.0)) + 1
    for step in range(steps + pieces):
        start = pose_at(work.track, min(step, steps))
        if step < steps:
            end = pose_at(work.track, step + 1)
        else:
            end = moved_on(start, stop * ((step - steps + 1) / pieces))
            start = moved_on(start, stop * ((step - steps) / pieces))
        distance, radius = wall_distance(model, walls, cells, start, end)
        gap = distance - radius - blur
        excused = higher(gap, lower(distance - nearest, gap + coarseness))
        speed = load(work.track, (min(step + 1, steps), data.SPEED))
        discomfort += crowding(model, gap) * (weight * data.BUFFER_COST * (step < steps))
        harm += harm_of(model, excused, 4 * blur + model.half_width, speed, 1.0) * urgency
        weight, urgency = faded(model, weight, urgency)
    if model.is_straight:  # on a bend, the wall straight ahead is not in the way
        last, least = pose_at(work.track, steps), spread(0.0)
        for share in (0.25, 0.5, 0.75, 1.0):
            start, end = (
                moved_on(last, stop + room * (share - 0.25)),
                moved_on(last, stop + room * share),
            )
            distance, radius = wall_distance(model, walls, cells, start, end)
            least = lower(least, higher(distance - radius + blur, distance - nearest))
        discomfort -= least * (data.WALL_ROOM_COST / model.scale)
    return discomfort, harm
