"""MPPI as the paper states it: white noise on the controls, indicator costs, and a goal."""

import math

from numba import int64
from numba.cpython.unsafe.numbers import trailing_zeros

from csrc_mpc_ros.control.mppi.check import check_plan
from csrc_mpc_ros.control.mppi.request import (
    ASSIST,
    OPTIMISED,
    UNUSABLE,
    Request,
    Result,
    no_plan,
    pose_problem,
    set_scene,
    to_world,
)
from csrc_mpc_ros.control.mppi.rollout import setting_off
from csrc_mpc_ros.control.mppi.weights import cheapest, weigh, weighted_sum
from csrc_mpc_ros.control.problem import (
    CONTROLS,
    Obstacles,
    Paper,
    Problem,
    Settings,
    Singles,
    Work,
    Zones,
)
from csrc_mpc_ros.control.simd.jit import entry, inlined, kernel
from csrc_mpc_ros.control.simd.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    higher,
    if_below,
    magnitude,
    noise,
    sqrt,
    store,
)
from csrc_mpc_ros.control.simd.sharing import (
    Queue,
    claim,
    claim_next,
    open_queue,
    wait_for,
    wait_until_open,
)
from csrc_mpc_ros.control.vehicles.base import (
    Body,
)
from csrc_mpc_ros.control.vehicles.motion import midpoint_step
from csrc_mpc_ros.control.world.footprint import box_round, pose_at, record, towards_body
from csrc_mpc_ros.control.world.zones import (
    BASE,
    COUNT,
    RADIUS,
    X,
    Y,
    longest_axis,
    margin_towards,
    near_discs,
    overhang,
    usable,
)
from csrc_mpc_ros.obstacles.types import Floats


@kernel
def roll_out(problem: Problem, paper: Paper, work: Work, request: Request, block: int) -> Lanes:
    """Draw a block of controls, fill `work.track`, and give every cost but the obstacles'."""
    vehicle, limits, key = problem.vehicle, problem.limits, request.key
    goal_x, goal_y = problem.goal
    (pose, actuators), cost = setting_off(problem), broadcast(0.0)
    for step in range(problem.steps):
        draw = 2 * (block * problem.steps + step)
        steering_rate = noise(key, draw) * paper.steering_rate_noise + work.nominal[0, step]
        jerk = noise(key, draw + 1) * paper.jerk_noise + work.nominal[1, step]
        store(work.samples, (block, 2 * step), steering_rate)
        store(work.samples, (block, 2 * step + 1), jerk)
        pose, actuators, _, _ = midpoint_step(
            vehicle, pose, actuators, (steering_rate, jerk), problem.timing.dt, problem.slowest
        )
        speed, steering, acceleration = actuators
        record(vehicle.body, work.track, step + 1, pose, speed, 1.0)
        state_excess = higher(
            higher(speed - limits.speed, magnitude(steering) - limits.steering),
            higher(acceleration - limits.acceleration, -limits.deceleration - acceleration),
        )
        control_excess = higher(
            magnitude(steering_rate) - limits.steering_rate, magnitude(jerk) - limits.jerk
        )
        x = pose.x + pose.cos * vehicle.body.axle_to_centre - goal_x
        y = pose.y + pose.sin * vehicle.body.axle_to_centre - goal_y
        cost += (
            (sqrt(x * x + y * y) - math.hypot(goal_x, goal_y)) * paper.goal_weight
            + (steering_rate * steering_rate + jerk * jerk) * paper.control_weight
            + if_below(0.0, state_excess, paper.constraint_weight, 0.0)
            + if_below(0.0, control_excess, paper.constraint_weight, 0.0)
        )
    return cost


@kernel
def violations(body: Body, zones: Zones, track: Singles) -> Lanes:
    """At how many steps each rollout is inside some disc."""
    count, discs = broadcast(0.0), zones.discs
    for step in range(1, len(track)):
        pose, inside = pose_at(track, step), broadcast(0.0)
        box = box_round(pose, pose)
        for first in range(0, int(zones.extent[COUNT]), WIDTH):
            bits = near_discs(zones.sweeps, step - 1, first, box, body.radius)
            while bits:
                disc, bits = first + int(trailing_zeros(bits)), bits & (bits - 1)
                x, y = discs[disc, step, X], discs[disc, step, Y]
                ahead, aside = pose.x - x, pose.y - y
                radius = broadcast(zones.traits[disc, RADIUS] + discs[disc, step, BASE])
                if body.radius:
                    ahead, aside = towards_body(body, pose, x, y)
                if longest_axis(discs, disc, step):
                    scale = 1 / sqrt(ahead * ahead + aside * aside + 1e-12)
                    margin = margin_towards(zones, disc, step, ahead * scale, aside * scale)
                    radius = margin + zones.traits[disc, RADIUS]
                inside = if_below(ahead * ahead + aside * aside, radius * radius, 1.0, inside)
        count += inside
    return count


@inlined
def update(work: Work, temperature: float) -> None:
    """Make the weighted mean of the samples the plan's controls."""
    blocks = len(work.samples) - 1
    block, lane = cheapest(work.costs, blocks)
    mass, _ = weigh(work.costs, blocks, work.costs[0, block, lane], temperature)
    for step in range(len(work.plan) - 1):
        for channel in range(2):
            mean = weighted_sum(work.costs, work.samples, blocks, 2 * step + channel) / mass
            work.nominal[channel, step] = work.plan[step, CONTROLS + channel] = mean


@entry
def paper_cycle(
    settings: Settings,
    work: Work,
    zones: Zones,
    obstacles: Obstacles,
    request: Request,
    queue: Queue,
    states: Floats,
) -> Result:
    """As `route_cycle`. The plan's clearance is measured, and the plan is sent whatever it is."""
    problem, blocks = pose_problem(settings, zones, request), len(work.samples) - 1
    paper = settings.paper
    if request.task == ASSIST:
        wait_until_open(queue)
    elif usable(obstacles):
        set_scene(problem, settings.margin_leads, obstacles, work.nominal, request)
        open_queue(queue)
    else:
        return no_plan(int64(UNUSABLE), int64(-1))
    block = claim(queue)
    while block < blocks:
        cost = roll_out(problem, paper, work, request, block)
        cost += violations(problem.vehicle.body, zones, work.track) * paper.constraint_weight
        store(work.costs, (0, block), cost)
        block = claim_next(queue)
    if request.task == ASSIST:
        return no_plan(int64(UNUSABLE), int64(-1))
    wait_for(queue, blocks)
    update(work, paper.temperature)
    found = check_plan(problem, work)
    to_world(work.plan, request, states)
    late = overhang(settings.margin_leads, obstacles, problem.steps * problem.timing.dt)
    return Result(int64(OPTIMISED), found.clearance, late, found)
