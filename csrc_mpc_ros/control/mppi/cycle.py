"""One control cycle: sample, score, average, and send only what passes the check."""

from numba import int64

from csrc_mpc_ros.control.costs import plan_price, prepare
from csrc_mpc_ros.control.mppi.braking import write_stop
from csrc_mpc_ros.control.mppi.check import SOUND, WALL, check_plan, check_stop
from csrc_mpc_ros.control.mppi.request import (
    ASSIST,
    BRAKE,
    OPTIMISED,
    OVERLAPPED,
    SWERVE,
    UNUSABLE,
    Request,
    Result,
    frame_of,
    from_world,
    no_plan,
    pose_problem,
    set_scene,
    to_world,
)
from csrc_mpc_ros.control.mppi.rollout import roll_out
from csrc_mpc_ros.control.mppi.sampling import (
    BRAKING,
    FOLLOWER,
    PREVIOUS,
    adopt,
    draw_block,
    extents_of,
    seed_candidates,
)
from csrc_mpc_ros.control.mppi.weights import BEST, gather_finalists
from csrc_mpc_ros.control.problem import (
    CONTROLS,
    JERK,
    STEERING_RATE,
    CheckResult,
    Obstacles,
    Problem,
    Settings,
    Stop,
    Work,
    Zones,
)
from csrc_mpc_ros.control.simd.jit import entry, kernel
from csrc_mpc_ros.control.simd.lanes import WIDTH, store
from csrc_mpc_ros.control.simd.sharing import (
    Queue,
    claim,
    claim_next,
    open_queue,
    wait_for,
    wait_until_open,
)
from csrc_mpc_ros.control.world.zones import overhang, overlapping, place_discs, usable
from csrc_mpc_ros.obstacles.types import Floats

VIOLATION = 1000.0  # s: more than any plan costs otherwise
_CLEARLY = 0.1  # s, by which a plan that fails the check must be better than braking


@entry
def route_cycle(
    settings: Settings,
    work: Work,
    zones: Zones,
    obstacles: Obstacles,
    request: Request,
    queue: Queue,
    states: Floats,
) -> Result:
    """Fill `states` with the plan. Helper threads take part in the scoring alone."""
    problem, blocks = pose_problem(settings, zones, request), len(work.samples) - 1
    if request.task == ASSIST:
        wait_until_open(queue)
        score_samples(problem, work, request.key, queue)
    if request.task == ASSIST or not usable(obstacles):
        return no_plan(int64(UNUSABLE), int64(-1))
    set_scene(problem, settings.margin_leads, obstacles, work.nominal, request)
    late = overhang(settings.margin_leads, obstacles, problem.steps * problem.timing.dt)
    row = overlapping(problem.vehicle.body, zones, obstacles, request.state[2])
    if row >= 0:
        return no_plan(int64(OVERLAPPED), row)

    prepare(problem)
    seed_candidates(problem, work.samples)
    open_queue(queue)
    score_samples(problem, work, request.key, queue)
    wait_for(queue, blocks)
    gather_finalists(work.costs, work.samples, blocks)
    score(problem, work, blocks)
    outcome, lane, clearance, first = choose(problem, work)
    adopt(problem, work, lane)
    to_world(work.plan, request, states)
    return Result(outcome, clearance, late, first)


@entry
def stop_cycle(
    settings: Settings,
    work: Work,
    zones: Zones,
    obstacles: Obstacles,
    request: Request,
    stop: Stop,
    last_plan: Floats,
    states: Floats,
) -> Result:
    """Fill `states` with a stop along `last_plan`, and check it. It takes sound obstacles."""
    problem, way = pose_problem(settings, zones, request), work.plan[: len(last_plan)]
    dt, rows = problem.timing.dt, len(states)
    place_discs(zones, settings.margin_leads, obstacles, frame_of(request.state), dt)
    from_world(last_plan, request, way)
    steps = write_stop(problem, way, stop, work.stop, int64(0))
    # A turn on the spot is no stop yet, so margins count for as long as they do in any plan.
    found = check_stop(
        problem, work.stop[: steps + 1], stop.least_steps if stop.turn else steps, stop.minds_rest
    )
    to_world(work.stop[:rows], request, states)
    late = overhang(settings.margin_leads, obstacles, problem.steps * dt)
    is_touched = overlapping(problem.vehicle.body, zones, obstacles, request.state[2]) >= 0
    outcome = int64(OVERLAPPED) if is_touched else int64(BRAKE)
    return Result(outcome, found.clearance, late, found)


@kernel
def score_samples(problem: Problem, work: Work, key: int, queue: Queue) -> None:
    """Draw and score blocks until none is left."""
    block, extents = claim(queue), extents_of(problem)
    while block < len(work.samples) - 1:
        if block > 0:
            draw_block(work.samples, extents, block, key)
        score(problem, work, block)
        block = claim_next(queue)


@kernel
def score(problem: Problem, work: Work, block: int) -> None:
    """Roll a block out and store its costs. Only the finalists are rolled out step by step."""
    cost, rollout = roll_out(problem, work, block, block == len(work.samples) - 1)
    price = plan_price(problem, rollout)
    store(work.costs, (0, block), cost + price.cost + price.violations * VIOLATION)


@kernel
def choose(problem: Problem, work: Work) -> tuple[int, int, float, CheckResult]:
    """The first finalist that passes the check, or else the least harmful; it ends in `work.plan`.

    Gives the outcome, the lane, its clearance, and the check's result for the first plan tried.
    A plan that fails is only a `SWERVE` if it keeps off the walls, and is clearly better than
    braking. Otherwise the outcome is `BRAKE`, which leaves the command to `stop_cycle`. A passive
    vehicle never swerves.
    """
    costs, optimised = work.costs[0, -1], FOLLOWER
    for lane in range(WIDTH):
        if lane != BEST and lane != BRAKING and costs[lane] < costs[optimised]:
            optimised = lane
    evasive = optimised if costs[optimised] < costs[BEST] else BEST
    lanes = optimised, BEST, PREVIOUS, evasive  # They are in the order of the outcomes.
    first = found = CheckResult(0.0, int64(SOUND), int64(-1), 0.0)
    for outcome in range(SWERVE + 1):
        for step in range(problem.steps):
            work.plan[step, CONTROLS] = work.track[step, STEERING_RATE, lanes[outcome]]
            work.plan[step, CONTROLS + 1] = work.track[step, JERK, lanes[outcome]]
        found = check_plan(problem, work)
        first = found if outcome == OPTIMISED else first
        if found.flaw == SOUND:
            return outcome, lanes[outcome], found.clearance, first
    may_swerve = not problem.scales.is_passive and found.flaw != WALL
    if may_swerve and costs[evasive] < costs[BRAKING] - _CLEARLY:
        return int64(SWERVE), evasive, found.clearance, found
    return int64(BRAKE), int64(BRAKING), found.clearance, first
