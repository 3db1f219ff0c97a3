"""Turns predictions into discs at the plan's own times, each with a zone to keep out of."""

import math

from csrc_mpc_ros.control.problem import (
    Obstacles,
    Problem,
    Singles,
    Zones,
)
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.simd.lanes import (
    WIDTH,
    Lanes,
    bits_below,
    higher,
    load,
    magnitude,
)
from csrc_mpc_ros.control.vehicles.base import (
    Body,
    Pose,
)
from csrc_mpc_ros.control.world.footprint import Box, Point, seen_from, towards_body
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.zones import zone_reach

MAX_DISCS = 8  # for one box
X, Y, AHEAD, BEHIND, ASIDE, BASE = range(DISC_COLUMNS := 6)  # of `Zones.discs`
# Columns of `Zones.traits`, and items of `Zones.extent`. Cost terms fill the second line of each.
ROW, RADIUS, HEADING_X, HEADING_Y = range(4)
LEAD_SPEED, WIDTH_NEEDED, LEFT_END, RIGHT_END = range(4, TRAIT_COLUMNS := 8)
COUNT, WIDEST, FIRST_STEP = range(3)
LEADING, STANDING, LINE = range(3, EXTENT_ITEMS := 6)

TAIL = 2.0  # margins, beyond which an obstacle is not heeded

FARTHEST, LARGEST = 1e9, 1e6  # a coordinate, and any other value, beyond which it is a fault
_NOWHERE = 1e15
_STRETCH = 0.2  # a disc covers this much more of a box's length than its width

_Between = tuple[int, int, float]  # two entries of a table, and the share of the way between them


@kernel
def _within(values: Floats, low: float, high: float) -> bool:
    """Whether all values are in a range, which NaN never is."""
    outside = 0
    for value in values.flat:
        outside += not (low <= value <= high)
    return outside == 0


@kernel
def usable(obstacles: Obstacles) -> bool:
    leads = obstacles.lead_times
    if len(obstacles.positions) == 0:
        return True
    for size in obstacles.sizes.flat:
        if size < 0 or size > LARGEST:  # NaN is allowed: that row is a disc
            return False
    for index in range(1, len(leads)):
        if not leads[index] > leads[index - 1] + 1e-9:
            return False
    return (
        len(leads) > 0
        and _within(leads, -LARGEST, LARGEST)
        and _within(obstacles.positions, -FARTHEST, FARTHEST)
        and _within(obstacles.radii, 0.0, LARGEST)
        and _within(obstacles.yaws, -LARGEST, LARGEST)
    )


@inlined
def _interval(times: Floats, time: float, start: int) -> _Between:
    while start + 2 < len(times) and times[start + 1] < time:
        start += 1
    if len(times) == 1:
        return 0, 0, 0.0
    return start, start + 1, (time - times[start]) / (times[start + 1] - times[start])


@inlined
def _grown(before: float, after: float, share: float, stretch: float) -> float:
    """Linear between lead times. Past the last it keeps its last slope, or grows in proportion to
    the lead time (by `stretch`) if that is more. Stationary margins stay as they are.
    """
    return max(before + (after - before) * max(share, 0.0), after * stretch)


@inlined
def _is_box(obstacles: Obstacles, row: int) -> bool:
    sizes = obstacles.sizes
    return len(sizes) > 0 and sizes[row, 0] >= 0 and sizes[row, 1] >= 0


@inlined
def _cover(obstacles: Obstacles, row: int) -> tuple[int, float, float]:
    """How many discs cover an obstacle along its longer side, their spacing, and their radius."""
    if not _is_box(obstacles, row):
        return 1, 0.0, obstacles.radii[row]
    length, width = obstacles.sizes[row, 0], obstacles.sizes[row, 1]
    long, short = max(length, width), min(length, width)
    count = max(math.ceil(min(long / (short + 1e-9) - _STRETCH, MAX_DISCS)), 1)
    return count, long / count, math.hypot(long / count, short) / 2


@inlined
def _long_axis(obstacles: Obstacles, row: int, when: _Between, frame: Pose) -> tuple[float, float]:
    """Of a box, in the vehicle's frame. A box turned by half a circle is the same box."""
    before, after, share = when
    yaws, sizes = obstacles.yaws, obstacles.sizes
    turn = (yaws[row, after] - yaws[row, before] + math.pi / 2) % math.pi - math.pi / 2
    yaw = yaws[row, before] + turn * min(max(share, 0.0), 1.0)
    yaw += math.pi / 2 * (sizes[row, 1] > sizes[row, 0])
    return seen_from(frame, math.cos(yaw), math.sin(yaw))


@kernel
def place_discs(zones: Zones, leads: Floats, obstacles: Obstacles, frame: Pose, dt: float) -> None:
    """Fill `zones` with discs in the vehicle's `frame`. `leads` are the margins' lead times."""
    positions, axes, discs, traits = obstacles.positions, obstacles.axes, zones.discs, zones.traits
    turned, when, where = Pose(0.0, 0.0, frame.cos, frame.sin), (0, 0, 0.0), (0, 0, 0.0)
    zones.extent[COUNT] = count = 0
    for row in range(len(positions)):
        parts, _, radius = _cover(obstacles, row)
        heading = seen_from(turned, obstacles.headings[row, 0], obstacles.headings[row, 1])
        for disc in range(count, count + parts):
            traits[disc, ROW], traits[disc, RADIUS] = row, radius
            traits[disc, HEADING_X], traits[disc, HEADING_Y] = heading
        zones.extent[COUNT] = count = count + parts
    for step in range(discs.shape[1] if count else 0):
        lead, first = obstacles.age + step * dt, 0
        when, where = (
            _interval(obstacles.lead_times, lead, when[0]),
            _interval(leads, lead, where[0]),
        )
        stretch = lead / leads[-1] if lead > leads[-1] > 0 else 0.0
        for row in range(len(positions)):
            x0, y0 = positions[row, when[0], 0], positions[row, when[0], 1]
            dx, dy = positions[row, when[1], 0] - x0, positions[row, when[1], 1] - y0
            x, y = seen_from(frame, x0 + dx * when[2], y0 + dy * when[2])
            parts, spacing, _ = _cover(obstacles, row)
            along_x = along_y = 0.0
            if parts > 1:
                axis_x, axis_y = _long_axis(obstacles, row, when, turned)
                if step > 0:  # the discs keep their order from step to step
                    along_x = discs[first + 1, step - 1, X] - discs[first, step - 1, X]
                    along_y = discs[first + 1, step - 1, Y] - discs[first, step - 1, Y]
                signed = -spacing if axis_x * along_x + axis_y * along_y < 0 else spacing
                along_x, along_y = signed * axis_x, signed * axis_y
            for disc in range(first, first + parts):
                shift = disc - first - (parts - 1) / 2
                discs[disc, step, X], discs[disc, step, Y] = (
                    x + along_x * shift,
                    y + along_y * shift,
                )
                for axis in range(BASE + 1 - AHEAD):
                    before, after = axes[row, where[0], axis], axes[row, where[1], axis]
                    discs[disc, step, AHEAD + axis] = _grown(before, after, where[2], stretch)
            first += parts


_zone_reach = inlined(zone_reach)


@inlined
def margin_towards(zones: Zones, disc: int, step: int, x: Lanes, y: Lanes) -> Lanes:
    """θ + the margin, from a disc towards the unit vector x, y of the vehicle's first frame."""
    discs, hx, hy = zones.discs, zones.traits[disc, HEADING_X], zones.traits[disc, HEADING_Y]
    ahead, behind = discs[disc, step, AHEAD], discs[disc, step, BEHIND]
    aside, base = discs[disc, step, ASIDE], discs[disc, step, BASE]
    return _zone_reach(ahead, behind, aside, base, x * hx + y * hy, y * hx - x * hy)


@inlined
def owed(present: Lanes, later: Lanes, cosine: Lanes) -> Lanes:
    """What a passive vehicle keeps of a `later` margin, while it approaches.

    The `present` margin counts in full. Its growth counts by the cosine between the vehicle's
    heading and the way to the obstacle, so in full for somebody straight ahead.
    """
    return later - higher(later - present, 0.0) * (1 - magnitude(cosine))


@inlined
def longest_axis(discs: Floats, disc: int, step: int) -> float:
    """0 for a zone that is round."""
    return max(max(discs[disc, step, AHEAD], discs[disc, step, BEHIND]), discs[disc, step, ASIDE])


@inlined
def widest_margin(discs: Floats, disc: int, step: int) -> float:
    return discs[disc, step, BASE] + longest_axis(discs, disc, step)


@inlined
def overhang(margin_leads: Floats, obstacles: Obstacles, horizon: float) -> float:
    """How far (s) a plan reaches past the predictions or the calibration."""
    reach, leads = obstacles.age + horizon, obstacles.lead_times
    known = leads[-1] if len(obstacles.positions) and len(leads) > 1 else reach
    calibrated = margin_leads[-1] if margin_leads[-1] > 0 else reach
    beyond = reach - min(known, calibrated)
    return beyond if beyond > 1e-6 else 0.0


@kernel
def bound_discs(zones: Zones, reach: float, hold: int) -> None:
    """Fill `zones.sweeps`, and note the widest disc that comes within `reach` of the vehicle."""
    discs, sweeps, count, widest = zones.discs, zones.sweeps, int(zones.extent[COUNT]), 0.0
    for step in range(len(sweeps)):
        after = min(step + hold, len(sweeps))
        for disc in range(count):
            x, y = discs[disc, step, X], discs[disc, step, Y]
            dx, dy = discs[disc, after, X] - x, discs[disc, after, Y] - y
            margin = max(widest_margin(discs, disc, step), widest_margin(discs, disc, after))
            radius = zones.traits[disc, RADIUS] + margin
            sweeps[step, 0, disc], sweeps[step, 1, disc] = x + dx / 2, y + dy / 2
            sweeps[step, 2, disc] = radius + (TAIL - 1) * margin + (abs(dx) + abs(dy)) / 2
            if x * x + y * y < (reach + radius) ** 2:
                widest = max(widest, radius)
        for disc in range(count, sweeps.shape[2]):
            sweeps[step, 0, disc] = _NOWHERE
    zones.extent[WIDEST] = widest


@inlined
def useful_width(problem: Problem) -> float:
    """The offset that clears the widest disc near the vehicle."""
    return problem.zones.extent[WIDEST] + problem.vehicle.body.half_width


@kernel
def first_step_near(zones: Zones, reach: float, stride: float) -> int:
    """Before it, no disc comes within `reach` of anything that moves by `stride` at each step."""
    sweeps = zones.sweeps
    for step in range(len(sweeps)):
        for first in range(0, int(zones.extent[COUNT]), WIDTH):
            if near_discs(
                sweeps, step, first, Box(0.0, 0.0, 0.0, 0.0), reach + stride * (step + 1)
            ):
                return step
    return len(sweeps)


@inlined
def near_discs(sweeps: Singles, step: int, first: int, box: Box, reach: float) -> int:
    """One bit for each of WIDTH discs that may come within `reach` of a box in this step."""
    x, y = load(sweeps, (step, 0, first)), load(sweeps, (step, 1, first))
    dx = higher(higher(box.left - x, x - box.right), 0.0)
    dy = higher(higher(box.bottom - y, y - box.top), 0.0)
    radius = load(sweeps, (step, 2, first)) + reach
    return bits_below(dx * dx + dy * dy, radius * radius)


@inlined
def any_near(sweeps: Singles, step: int, disc: int, places: Point, reach: Lanes) -> bool:
    """Whether one disc may come within `reach` of any of a block's places in this step."""
    dx, dy = places[0] - sweeps[step, 0, disc], places[1] - sweeps[step, 1, disc]
    radius = reach + sweeps[step, 2, disc]
    return bits_below(dx * dx + dy * dy, radius * radius) != 0


@inlined
def _box_overlaps(body: Body, x: float, y: float, yaw: float, size: tuple[float, float]) -> bool:
    """Whether no axis separates the body from a box at `x`, `y` from its middle."""
    cos, sin, length, width = math.cos(yaw), math.sin(yaw), size[0] / 2, size[1] / 2
    c, s = abs(cos), abs(sin)
    if body.is_round:
        along, across = abs(x * cos + y * sin) - length, abs(y * cos - x * sin) - width
        return math.hypot(max(along, 0.0), max(across, 0.0)) < body.radius
    return (
        abs(x) < body.half_length + length * c + width * s
        and abs(y) < body.half_width + length * s + width * c
        and abs(x * cos + y * sin) < length + body.half_length * c + body.half_width * s
        and abs(y * cos - x * sin) < width + body.half_length * s + body.half_width * c
    )


@kernel
def overlapping(body: Body, zones: Zones, obstacles: Obstacles, yaw: float) -> int:
    """The row of an obstacle whose own outline overlaps the body as the plan starts, or -1."""
    discs, first = zones.discs, 0
    for row in range(len(obstacles.positions)):
        parts, _, radius = _cover(obstacles, row)
        last = first + parts - 1
        x = (discs[first, 0, 0] + discs[last, 0, 0]) / 2 - body.axle_to_middle + body.axle_to_centre
        y = (discs[first, 0, 1] + discs[last, 0, 1]) / 2
        if _is_box(obstacles, row):
            size = obstacles.sizes[row, 0], obstacles.sizes[row, 1]
            touches = _box_overlaps(body, x, y, obstacles.yaws[row, 0] - yaw, size)
        else:
            ahead, aside = towards_body(body, Pose(0.0, 0.0, 1.0, 0.0), x, y)
            touches = ahead * ahead + aside * aside <= radius * radius
        if touches:
            return row
        first = last + 1
    return -1
