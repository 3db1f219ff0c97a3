"""MPPI as the paper states it: white noise on the controls, indicator costs, and a goal."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.kernels import check
from csrc_mpc_ros.control.kernels.bicycle import move
from csrc_mpc_ros.control.kernels.cycle import ASSIST, OPTIMISED, PLAN, UNUSABLE
from csrc_mpc_ros.control.kernels.data import Array, Model, Scene, Work
from csrc_mpc_ros.control.kernels.discs import bound_discs, place_discs
from csrc_mpc_ros.control.kernels.footprint import pose_at, seen_from
from csrc_mpc_ros.control.kernels.frames import (
    Frame,
    State,
    frame_of,
    shift,
    start_from,
    to_world,
    usable,
)
from csrc_mpc_ros.control.kernels.jit import entry, inlined, kernel, snapshot
from csrc_mpc_ros.control.kernels.lanes import (
    WIDTH,
    Lanes,
    higher,
    if_below,
    magnitude,
    noise,
    spread,
    sqrt,
    store,
)
from csrc_mpc_ros.control.kernels.obstacle_costs import box_round, near_discs
from csrc_mpc_ros.control.kernels.rollout import record
from csrc_mpc_ros.control.kernels.sharing import (
    claim,
    claim_next,
    open_queue,
    wait_for,
    wait_until_open,
)
from csrc_mpc_ros.control.kernels.weights import cheapest, weigh, weighted_sum


@kernel
def roll_out(model: Model, work: Work, frame: Frame, block: int, key: int) -> Lanes:
    """Draw a block of controls, fill `work.track`, and give every cost but the obstacles'."""
    model = snapshot(model)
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
    model, count, discs = snapshot(model), spread(0.0), work.discs
    for step in range(1, len(work.track)):
        pose, inside = pose_at(work.track, step), spread(0.0)
        box = box_round(pose, pose)
        for first in range(0, int(model.discs), WIDTH):
            bits = near_discs(work, step - 1, first, box, model.body_radius)
            while bits:
                disc, bits = first + int(trailing_zeros(bits)), bits & (bits - 1)
                x, y, radius = discs[disc, step, 0], discs[disc, step, 1], discs[disc, step, 2]
                ahead, aside = x - pose[0], y - pose[1]
                if model.body_radius:
                    ahead, aside = seen_from(pose, x, y)
                    ahead = higher(magnitude(ahead) - model.half_length, 0.0)
                    aside = higher(magnitude(aside) - model.half_width, 0.0)
                inside = if_below(ahead * ahead + aside * aside, radius * radius, 1.0, inside)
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
    task: int,
    queue: Array,
    states: Array,
) -> tuple[int, float, float, float, float, float]:
    """As `route_cycle`. The plan's clearance is measured, and the plan is sent whatever it is."""
    model, scene, work = models[0], Scene(*scene_arrays), Work(*work_arrays)
    frame, blocks = frame_of(state), len(work.samples) - 1
    if task == ASSIST:
        wait_until_open(queue)
    elif task == PLAN and usable(predictions):
        start_from(model, state)
        place_discs(model, scene.margins, work, frame, times[0], predictions)
        bound_discs(model, work)
        shift(work.nominal, times[1] / model.dt)
        open_queue(queue)
    else:
        return UNUSABLE, 0.0, 0.0, 0.0, 0.0, 0.0
    block = claim(queue)
    while block < blocks:
        cost = roll_out(model, work, frame, block, key)
        store(work.costs, (0, block), cost + violations(model, work) * model.constraint_weight)
        block = claim_next(queue)
    if task == ASSIST:
        return UNUSABLE, 0.0, 0.0, 0.0, 0.0, 0.0
    wait_for(queue, blocks)
    update(model, work, plan)
    check.check_plan(model, scene.walls, work, frame, plan)
    to_world(plan, frame, state[2], states)
    controls = plan[0, check.STEERING_RATE], plan[0, check.JERK]
    remaining = math.hypot(model.end_x - state[0], model.end_y - state[1])
    return OPTIMISED, controls[0], controls[1], model.clearance, model.overhang, remaining
