"""MPPI as the paper states it: white noise on the controls, indicator costs, and a goal."""

import math

from csrc_mpc_ros.control.kernels import check, data
from csrc_mpc_ros.control.kernels.bicycle import move
from csrc_mpc_ros.control.kernels.collision import pose_at, seen_from, swept_distance
from csrc_mpc_ros.control.kernels.cycle import OPTIMISED, UNUSABLE
from csrc_mpc_ros.control.kernels.data import Array, Model, Scene, Work
from csrc_mpc_ros.control.kernels.discs import place_discs
from csrc_mpc_ros.control.kernels.frames import Frame, State, shift, start_from, to_world, usable
from csrc_mpc_ros.control.kernels.jit import entry, inlined, kernel
from csrc_mpc_ros.control.kernels.lanes import (
    Lanes,
    higher,
    highest,
    if_below,
    lowest,
    magnitude,
    noise,
    spread,
    sqrt,
    store,
)
from csrc_mpc_ros.control.kernels.rollout import record
from csrc_mpc_ros.control.kernels.weights import cheapest, weigh, weighted_sum


@kernel
def roll_out(model: Model, work: Work, frame: Frame, block: int, key: int) -> Lanes:
    """Draw a block of controls, fill `work.track`, and give every cost but the obstacles'."""
    dx, dy = model.end_x - frame[0], model.end_y - frame[1]
    goal_x, goal_y = dx * frame[2] + dy * frame[3], dy * frame[2] - dx * frame[3]
    pose = spread(-model.rear_length), spread(0.0), spread(1.0), spread(0.0)
    actuators = spread(model.speed), spread(model.steering), spread(model.acceleration)
    steps, cost = work.nominal.shape[1], spread(0.0)
    for step in range(steps):
        draw = 2 * (block * steps + step)
        steering_rate = noise(key, draw) * model.steering_rate_noise + work.nominal[0, step]
        jerk = noise(key, draw + 1) * model.jerk_noise + work.nominal[1, step]
        store(work.samples, (block, 2 * step), steering_rate)
        store(work.samples, (block, 2 * step + 1), jerk)
        pose, actuators, _, _ = move(model, pose, actuators, steering_rate, jerk)
        speed, steering, acceleration = actuators
        record(model, work.track, step + 1, pose, speed)
        state_excess = higher(
            higher(speed - model.max_speed, magnitude(steering) - model.max_steering),
            higher(acceleration - model.max_acceleration, -model.max_deceleration - acceleration),
        )
        control_excess = higher(
            magnitude(steering_rate) - model.max_steering_rate, magnitude(jerk) - model.max_jerk
        )
        x = pose[0] + pose[2] * model.rear_length - goal_x
        y = pose[1] + pose[3] * model.rear_length - goal_y
        cost += (
            (sqrt(x * x + y * y) - math.hypot(goal_x, goal_y)) * model.goal_weight
            + (steering_rate * steering_rate + jerk * jerk) * model.control_weight
            + if_below(0.0, state_excess, model.constraint_weight, 0.0)
            + if_below(0.0, control_excess, model.constraint_weight, 0.0)
        )
    return cost


@kernel
def violations(model: Model, work: Work) -> Lanes:
    """At how many steps each rollout is inside some disc."""
    count, discs = spread(0.0), work.discs
    for step in range(1, len(work.track)):
        pose, inside = pose_at(work.track, step), spread(0.0)
        left, right, low, high = (
            lowest(pose[0]),
            highest(pose[0]),
            lowest(pose[1]),
            highest(pose[1]),
        )
        for disc in range(int(model.discs)):
            x, y, radius = discs[disc, step, 0], discs[disc, step, 1], discs[disc, step, 2]
            reach = radius + model.body_radius
            if (x > left - reach) & (x < right + reach) & (y > low - reach) & (y < high + reach):
                point = seen_from(pose, x, y)
                inside = if_below(swept_distance(model, point, point), radius, 1.0, inside)
        count += inside
    return count


@inlined
def update(model: Model, work: Work, plan: Array) -> None:
    """Make the weighted mean of the samples the plan, held to the actuators' limits."""
    blocks = len(work.samples) - 1
    block, lane = cheapest(work.costs, blocks)
    mass, _ = weigh(work.costs, blocks, work.costs[0, block, lane], model.temperature)
    for step in range(len(plan) - 1):
        for channel in range(2):
            mean = weighted_sum(work.costs, work.samples, blocks, 2 * step + channel) / mass
            work.nominal[channel, step] = plan[step, check.STEERING_RATE + channel] = mean


@entry
def paper_cycle(
    models: Array,
    scene_arrays: tuple[Array, ...],
    work_arrays: tuple[Array, ...],
    plan: Array,
    state: State,
    times: tuple[float, float],
    predictions: tuple[Array, Array, Array, Array, Array, Array],
    key: int,
    must_brake: bool,
    states: Array,
) -> tuple[int, float, float, float, float, float]:
    """As `route_cycle`. The plan's clearance is measured, and the plan is sent whatever it is."""
    model, scene, work = models[0], Scene(*scene_arrays), Work(*work_arrays)
    if must_brake or not usable(predictions):
        return UNUSABLE, 0.0, 0.0, 0.0, 0.0, 0.0
    frame = start_from(model, state)
    place_discs(model, scene.margins, work, frame, times[0], predictions)
    shift(work.nominal, times[1] / model.dt)
    for block in range(len(work.samples) - 1):
        cost = roll_out(model, work, frame, block, key)
        store(work.costs, (0, block), cost + violations(model, work) * model.constraint_weight)
    update(model, work, plan)
    check.check_plan(model, scene.walls, work, frame, plan)
    to_world(plan, frame, state[2], states)
    controls = plan[0, check.STEERING_RATE], plan[0, check.JERK]
    remaining = math.hypot(model.end_x - state[0], model.end_y - state[1])
    return OPTIMISED, controls[0], controls[1], model.clearance, model.overhang, remaining
