"""The check of a plan: in float64, with exact functions, and between steps as well as at them.

A gap closes no faster than the body and a zone move, so each test says when the next one is due.
"""

import math

from numba import int64

from csrc_mpc_ros.control.mppi.braking import write_stop
from csrc_mpc_ros.control.problem import (
    ACCELERATION_COLUMN,
    BODY,
    BODY_HALFWAY,
    CONTROLS,
    NEVER,
    SPEED_COLUMN,
    STEERING_COLUMN,
    CheckResult,
    Problem,
    Stop,
    Work,
    Zones,
)
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.vehicles.base import (
    Body,
    Pose,
    Vehicle,
)
from csrc_mpc_ros.control.vehicles.feedback import stopping_distance
from csrc_mpc_ros.control.vehicles.motion import (
    Axle,
    actuators_after,
    controls_towards,
    simpson_step,
)
from csrc_mpc_ros.control.world.collision import wall_gap
from csrc_mpc_ros.control.world.footprint import seen_from, towards_body
from csrc_mpc_ros.control.world.zones import (
    COUNT,
    DISC_COLUMNS,
    RADIUS,
    ROW,
    X,
    Y,
    margin_towards,
    owed,
    widest_margin,
)
from csrc_mpc_ros.obstacles.types import Floats

# Values of `CheckResult.flaw`.
SOUND, MARGIN, WALL, LIMIT = range(4)

RESOLUTION = 0.002  # m: no violation deeper than this can fall between two tests
_ROUNDING, _INTERPOLATION = 1e-7, 3e-4  # m by which a pose may be wrong: at a step, and between two
_INSIDE_STRIDE = 0.125  # Inside a margin, the approach is tested after each such share of a step.
_CORNERING_TOLERANCE, _SPEED_TOLERANCE = 1.05, 1e-3  # a factor, and m/s


@inlined
def _put_body(plan: Floats, step: int, column: int, axle: Axle, ahead: float) -> None:
    plan[step, column], plan[step, column + 1] = (
        axle.x + axle.cos * ahead,
        axle.y + axle.sin * ahead,
    )
    plan[step, column + 2], plan[step, column + 3] = axle.cos, axle.sin


@kernel
def integrate(problem: Problem, plan: Floats) -> bool:
    """Hold the plan's controls to the actuators' limits, and fill in its states.

    Gives whether speed and cornering stay within their limits, or within what the start forces.
    """
    vehicle, limits, dt, now = problem.vehicle, problem.limits, problem.timing.dt, problem.start
    centre, middle = vehicle.body.axle_to_centre, vehicle.body.axle_to_middle
    speed, yaw_rate = vehicle.motion(now.speed, now.steering, 1.0)
    axle = Axle(-centre, 0.0, 0.0, 1.0, 0.0, speed, yaw_rate)
    surge = now.acceleration * (abs(now.acceleration) / (2 * limits.jerk) + dt)
    fastest = max(limits.speed, now.speed + max(surge, 0.0)) + _SPEED_TOLERANCE
    sharpest, sound, unwinding = _CORNERING_TOLERANCE * limits.lateral_acceleration, True, True
    wheel = max(abs(speed) + abs(yaw_rate) * limits.half_track, limits.wheel_speed)
    for step in range(len(plan)):
        plan[step, 0], plan[step, 1] = axle.x + axle.cos * centre, axle.y + axle.sin * centre
        plan[step, 2], plan[step, SPEED_COLUMN] = axle.yaw, now.speed
        plan[step, STEERING_COLUMN], plan[step, ACCELERATION_COLUMN] = (
            now.steering,
            now.acceleration,
        )
        _put_body(plan, step, BODY, axle, middle)
        if step == len(plan) - 1:
            break
        wanted = (
            now.steering + plan[step, CONTROLS] * dt,
            now.acceleration + plan[step, CONTROLS + 1] * dt,
        )
        controls = controls_towards(limits, (now.steering, now.acceleration), wanted, dt)
        unwinding = unwinding and controls[0] * now.steering < 0
        halfway = actuators_after(now, controls, dt / 2, problem.slowest)
        now = actuators_after(now, controls, dt, problem.slowest)
        between, axle = simpson_step(vehicle, axle, halfway, now, dt)
        _put_body(plan, step, BODY_HALFWAY, between, middle)
        lateral = max(abs(halfway.speed * between.yaw_rate), abs(now.speed * axle.yaw_rate))
        sound &= max(now.speed, halfway.speed) <= fastest and (lateral <= sharpest or unwinding)
        outer = abs(axle.speed) + abs(axle.yaw_rate) * limits.half_track
        sound &= outer <= _CORNERING_TOLERANCE * wheel
    return sound


@kernel
def _body_at(plan: Floats, step: int, share: float, stop: float) -> Pose:
    """The body's pose within a step; the step after the last is the straight stop."""
    if step == len(plan) - 1:
        cos, sin, moved = plan[step, BODY + 2], plan[step, BODY + 3], stop * share
        return Pose(plan[step, BODY] + cos * moved, plan[step, BODY + 1] + sin * moved, cos, sin)
    a, b, c = (2 * share - 1) * (share - 1), 4 * share * (1 - share), share * (2 * share - 1)
    return Pose(
        a * plan[step, BODY] + b * plan[step, BODY_HALFWAY] + c * plan[step + 1, BODY],
        a * plan[step, BODY + 1] + b * plan[step, BODY_HALFWAY + 1] + c * plan[step + 1, BODY + 1],
        a * plan[step, BODY + 2] + b * plan[step, BODY_HALFWAY + 2] + c * plan[step + 1, BODY + 2],
        a * plan[step, BODY + 3] + b * plan[step, BODY_HALFWAY + 3] + c * plan[step + 1, BODY + 3],
    )


@inlined
def _sweep(vehicle: Vehicle, dt: float, plan: Floats, step: int) -> float:
    """At least the distance that any point of the body covers in a step at its highest speed."""
    speed = (
        max(abs(plan[step, SPEED_COLUMN]), abs(plan[step + 1, SPEED_COLUMN]))
        + vehicle.limits.jerk * dt * dt / 8
    )
    steering = max(abs(plan[step, STEERING_COLUMN]), abs(plan[step + 1, STEERING_COLUMN]))
    arm = vehicle.body.radius + abs(vehicle.body.axle_to_middle)
    return (speed + vehicle.fastest_turn(speed, steering) * arm) * dt


@inlined
def _zone_gap(
    body: Body,
    pose: Pose,
    zones: Zones,
    disc: int,
    step: int,
    after: int,
    share: float,
    is_passive: bool,
) -> float:
    """From the body to a disc, less the margin towards the body's nearest point."""
    discs = zones.discs
    x = discs[disc, step, X] + (discs[disc, after, X] - discs[disc, step, X]) * share
    y = discs[disc, step, Y] + (discs[disc, after, Y] - discs[disc, step, Y]) * share
    x, y = towards_body(body, pose, x, y)
    distance = math.sqrt(x * x + y * y) + 1e-9
    x, y = x / distance, y / distance
    early, late = margin_towards(zones, disc, step, x, y), margin_towards(zones, disc, after, x, y)
    margin = early + (late - early) * share
    if is_passive:
        margin = owed(margin_towards(zones, disc, 0, x, y), margin, x * pose.cos + y * pose.sin)
    return distance - zones.traits[disc, RADIUS] - margin - 2e-9


@inlined
def _approach(
    plan: Floats, step: int, share: float, pose: Pose, zones: Zones, disc: int, now: int, after: int
) -> float:
    """The part of the vehicle's own speed that leads from its middle towards a disc."""
    discs, later = zones.discs, min(step + 1, len(plan) - 1)
    x = discs[disc, now, X] + (discs[disc, after, X] - discs[disc, now, X]) * share
    y = discs[disc, now, Y] + (discs[disc, after, Y] - discs[disc, now, Y]) * share
    ahead, aside = seen_from(pose, x, y)
    speed = plan[step, SPEED_COLUMN] * (1 - share) + plan[later, SPEED_COLUMN] * share
    return speed * ahead / math.sqrt(ahead * ahead + aside * aside + 1e-18)


@inlined
def _noted(found: CheckResult, gap: float, flaw: int, obstacle: int, time: float) -> CheckResult:
    if gap >= found.clearance:
        return found
    return CheckResult(gap, found.flaw if gap >= 0 else flaw, obstacle, time)


@inlined
def _stop_after(problem: Problem, plan: Floats, step: int) -> float:
    speed, acceleration = plan[step, SPEED_COLUMN], plan[step, ACCELERATION_COLUMN]
    return stopping_distance(problem.limits, problem.timing, speed, acceleration)


@kernel
def _check_zones(
    problem: Problem, plan: Floats, is_passive: bool, found: CheckResult
) -> CheckResult:
    """If it `is_passive`, a margin binds only while the vehicle moves towards its obstacle.

    Otherwise obstacles stand still during the straight stop after the last step.
    """
    zones, body, last, dt = problem.zones, problem.vehicle.body, len(plan) - 1, problem.timing.dt
    discs, stop = zones.discs, _stop_after(problem, plan, last)
    for step in range(last if is_passive else last + 1):
        now, after = min(step, problem.steps), min(step + 1, last, problem.steps)
        sweep = abs(stop) if step == last else _sweep(problem.vehicle, dt, plan, step)
        for disc in range(int(zones.extent[COUNT])):
            x, y, closing = discs[disc, now, X], discs[disc, now, Y], sweep + 1e-9
            margin = max(widest_margin(discs, disc, now), widest_margin(discs, disc, after))
            for column in range(DISC_COLUMNS):
                closing += abs(discs[disc, after, column] - discs[disc, now, column])
            harmless = max(found.clearance, 0.0) + closing + zones.traits[disc, RADIUS] + margin
            apart = (x - plan[step, BODY]) ** 2 + (y - plan[step, BODY + 1]) ** 2
            share = math.inf if apart > (harmless + body.radius) ** 2 else 0.0
            while share <= 1:
                pose, row = _body_at(plan, step, share, stop), int(zones.traits[disc, ROW])
                gap = _zone_gap(body, pose, zones, disc, now, after, share, False)
                stride = (gap + RESOLUTION) / closing
                if gap < 0 and is_passive:
                    gap = _zone_gap(body, pose, zones, disc, now, after, share, True)
                    approach = _approach(plan, step, share, pose, zones, disc, now, after)
                    if gap < 0 and approach <= problem.scales.approach_speed:
                        gap = 0.0
                    stride = _INSIDE_STRIDE
                found = _noted(found, gap, int64(MARGIN), row, (step + share) * dt)
                share += stride if gap >= 0 else math.inf
    return found


@kernel
def _check_walls(problem: Problem, plan: Floats, stop: float, found: CheckResult) -> CheckResult:
    """Through the plan, and `stop` metres straight on. A wall outranks every other flaw.

    A vehicle that starts nearer than `scales.wall_gap` may get no nearer.
    """
    walls, body, outline, scales = (
        problem.walls,
        problem.vehicle.body,
        problem.outline,
        problem.scales,
    )
    last, dt, start = len(plan) - 1, problem.timing.dt, _body_at(plan, int64(0), 0.0, stop)
    first = wall_gap(walls, body, outline, start, scales.buffer, start, 0.0)
    floor, overlap = (
        min(max(first, 0.0), scales.wall_gap) - _ROUNDING,
        min(max(-first, 0.0), body.radius),
    )
    for step in range(last + 1):
        share, sweep = 0.0, abs(stop) if step == last else _sweep(problem.vehicle, dt, plan, step)
        while share <= 1:
            pose, time = _body_at(plan, step, share, stop), (step + share) * dt
            spare = wall_gap(walls, body, outline, pose, scales.buffer, start, overlap) - floor
            spare += _INTERPOLATION if share else 0.0
            if spare < 0:
                return CheckResult(min(spare, found.clearance), int64(WALL), int64(-1), time)
            found = _noted(found, spare, int64(WALL), int64(-1), time)
            share += (spare + max(floor / 2, RESOLUTION)) / (sweep + 1e-9)
    return found


@inlined
def check_stop(problem: Problem, stop: Floats, watched: int, minds_rest: bool) -> CheckResult:
    """Whether a stop keeps margins and walls, through to standstill.

    Margins count for the first `watched` steps.
    """
    integrate(problem, stop)
    is_passive = problem.scales.is_passive and not minds_rest
    found = CheckResult(math.inf, int64(SOUND), int64(-1), 0.0)
    found = _check_zones(problem, stop[: watched + 1], is_passive, found)
    if not problem.walls.present:
        return found
    return _check_walls(problem, stop, _stop_after(problem, stop, len(stop) - 1), found)


@kernel
def check_plan(problem: Problem, work: Work) -> CheckResult:
    """Whether `work.plan` keeps limits, margins and walls through its checked steps.

    The stop that the next cycle would fall back on must keep off the walls too. That of a passive
    vehicle must also keep the margins.
    """
    plan, checked = work.plan, work.plan[: problem.scales.checked_steps + 1]
    is_passive, has_walls = problem.scales.is_passive, problem.walls.present
    found = CheckResult(math.inf, SOUND if integrate(problem, plan) else LIMIT, int64(-1), 0.0)
    found = _check_zones(problem, checked, is_passive, found)
    if has_walls:
        found = _check_walls(problem, checked, 0.0, found)
    has_zones = is_passive and problem.zones.extent[COUNT] > 0
    if found.flaw == WALL or not (has_walls or has_zones):
        return found
    for channel in range(CONTROLS, CONTROLS + 2):
        work.stop[0, channel] = plan[0, channel]
    fallback = Stop(int64(1), -NEVER, 0.0, int64(0), 0.0, False)
    steps = write_stop(problem, plan, fallback, work.stop, int64(1))
    stop = work.stop[: steps + 1]
    integrate(problem, stop)
    if has_zones:
        found = _check_zones(problem, stop, is_passive, found)
    if not has_walls:
        return found
    return _check_walls(problem, stop, _stop_after(problem, stop, steps), found)
