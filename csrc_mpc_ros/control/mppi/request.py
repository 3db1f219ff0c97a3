"""From a request in the world's frame to a problem in the vehicle's, and back to a result."""

import math
from typing import NamedTuple

from numba import int64

from csrc_mpc_ros.control.disturbance import Disturbance
from csrc_mpc_ros.control.mppi.rollout import turning_room
from csrc_mpc_ros.control.mppi.sampling import shift
from csrc_mpc_ros.control.problem import (
    CheckResult,
    Obstacles,
    Problem,
    Projection,
    Settings,
    Singles,
    Walls,
    Zones,
)
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.vehicles.base import (
    Actuators,
    Limits,
    Pose,
    State,
)
from csrc_mpc_ros.control.world.collision import composed
from csrc_mpc_ros.control.world.footprint import seen_from
from csrc_mpc_ros.control.world.zones import FIRST_STEP, bound_discs, first_step_near, place_discs
from csrc_mpc_ros.obstacles.types import Floats

# A call either plans, or helps the thread that does.
PLAN, ASSIST = range(2)
# Which plan a cycle chose, or why it made none.
OPTIMISED, BEST_SAMPLE, PREVIOUS_PLAN, SWERVE, BRAKE, OVERLAPPED, UNUSABLE = range(7)

_LEAST_LEFT = 0.1  # of the drive and of the brakes, whatever the slope


class Request(NamedTuple):
    task: int
    state: State  # with the actuators as commanded
    disturbance: Disturbance
    place: Projection
    elapsed: float  # s since the last cycle
    key: int  # of this cycle's noise


class Result(NamedTuple):
    outcome: int
    clearance: float  # m, of the plan that was chosen
    overhang: float  # s
    first: CheckResult  # of the first plan that was checked


@inlined
def frame_of(state: State) -> Pose:
    return Pose(state[0], state[1], math.cos(state[2]), math.sin(state[2]))


@inlined
def _limits_left(limits: Limits, disturbance: Disturbance) -> Limits:
    push, braking = limits.acceleration, limits.deceleration
    return Limits(
        limits.speed,
        limits.reverse_speed,
        max(disturbance.effect(push), _LEAST_LEFT * push),
        max(-disturbance.effect(-braking), _LEAST_LEFT * braking),
        limits.jerk * disturbance.brake_share,
        limits.lateral_acceleration,
        limits.steering,
        limits.steering_rate,
        disturbance.steering_offset,
        limits.wheel_speed,
        limits.half_track,
    )


@inlined
def _seen_by(frame: Pose, walls: Walls) -> Walls:
    rows, columns, size, cells, is_closed, present, half_side = walls
    return Walls(rows, columns, size, composed(cells, frame), is_closed, present, half_side)


@inlined
def pose_problem(settings: Settings, zones: Zones, request: Request) -> Problem:
    vehicle, outline, timing, scales, leg, walls, _, _ = settings
    state, disturbance, frame = request.state, request.disturbance, frame_of(request.state)
    start = Actuators(
        state[3], state[4] + disturbance.steering_offset, disturbance.effect(state[5])
    )
    limits, slowest = (
        _limits_left(vehicle.limits, disturbance),
        min(-vehicle.limits.reverse_speed, state[3]),
    )
    walls = _seen_by(frame, walls)
    goal = seen_from(frame, leg.end_x, leg.end_y)
    return Problem(
        vehicle,
        outline,
        limits,
        timing,
        scales,
        leg,
        walls,
        zones,
        start,
        slowest,
        request.place,
        goal,
        len(zones.sweeps),
    )


@inlined
def set_scene(
    problem: Problem, margin_leads: Floats, obstacles: Obstacles, nominal: Singles, request: Request
) -> None:
    """Write what all threads then share: the zones, and the warm start moved on to now."""
    vehicle, dt = problem.vehicle, problem.timing.dt
    place_discs(problem.zones, margin_leads, obstacles, frame_of(request.state), dt)
    reach = problem.limits.speed * dt * problem.steps + turning_room(vehicle) + vehicle.body.radius
    bound_discs(problem.zones, reach, problem.scales.hold_steps)
    body, (speed, _, push) = vehicle.body, problem.start
    surge = abs(push) * (abs(push) / problem.limits.jerk + dt)
    stride = (max(problem.limits.speed, problem.limits.reverse_speed, abs(speed)) + surge) * dt
    reach = (
        body.radius
        + abs(body.axle_to_middle)
        + abs(body.axle_to_centre)
        + 2 * problem.scales.buffer
        + stride * problem.scales.hold_steps
    )
    problem.zones.extent[FIRST_STEP] = first_step_near(problem.zones, reach, stride)
    shift(nominal, request.elapsed / dt)


@kernel
def to_world(plan: Floats, request: Request, states: Floats) -> None:
    """Fill `states` from a plan, with the actuators as they are to be commanded."""
    (x, y, cos, sin), disturbance = frame_of(request.state), request.disturbance
    for step in range(len(plan)):
        states[step, 0] = x + plan[step, 0] * cos - plan[step, 1] * sin
        states[step, 1] = y + plan[step, 0] * sin + plan[step, 1] * cos
        states[step, 2], states[step, 3] = request.state[2] + plan[step, 2], plan[step, 3]
        states[step, 4] = plan[step, 4] - disturbance.steering_offset
        states[step, 5] = disturbance.cause(plan[step, 5])


@inlined
def from_world(states: Floats, request: Request, plan: Floats) -> None:
    """The inverse of `to_world`."""
    frame, disturbance = frame_of(request.state), request.disturbance
    for step in range(len(plan)):
        plan[step, 0], plan[step, 1] = seen_from(frame, states[step, 0], states[step, 1])
        plan[step, 2], plan[step, 3] = states[step, 2] - request.state[2], states[step, 3]
        plan[step, 4] = states[step, 4] + disturbance.steering_offset
        plan[step, 5] = disturbance.effect(states[step, 5])


@inlined
def no_plan(outcome: int, obstacle: int) -> Result:
    return Result(outcome, math.inf, 0.0, CheckResult(math.inf, int64(0), obstacle, 0.0))
