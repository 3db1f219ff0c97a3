"""Which plans are tried. A plan is an offset from the route, a speed and a turn away from it."""

import math

from numba import int64

from csrc_mpc_ros.control.problem import NEVER, Problem, Singles, Work
from csrc_mpc_ros.control.simd.jit import inlined, kernel
from csrc_mpc_ros.control.simd.lanes import WIDTH, Lanes, highest, load, noise, store
from csrc_mpc_ros.control.world.zones import COUNT, LINE, useful_width

# A sample aims at `keep * nominal(t) + knots(t)` in each channel. Its rows are each channel's
# `keep`, and then each channel's knots.
OFFSET, PACE, TURN = range(CHANNELS := 3)
KNOTS = 5
SAMPLE_ROWS = CHANNELS * (1 + KNOTS)

# Lanes of block 0. The rest of it is a lattice of steady moves aside and speeds.
PREVIOUS, FOLLOWER, BRAKING = range(3)
_ASIDE = (0.0, 0.15, -0.15, 0.35, -0.35, 0.55, -0.55, 0.75, -0.75, 1.0, -1.0, 1.5, -1.5)
# A robot that is held below this share of its speed also tries to turn on the spot by each of these
# angles (rad), and then to drive off. The last two give its speed and its turn at each knot.
_HELD, _PIVOTS = 0.2, (0.35, -0.35, 0.65, -0.65, 1.0, -1.0, 1.4, -1.4)
_PIVOT_PACES, _PIVOT_TURNS = (0.0, 0.0, 0.7, 1.0, 1.0), (1.0, 1.0, 0.6, 0.0, 0.0)
_NEAR_GOAL = 4.0  # s at the target speed

# Spreads, as shares of each channel's extent.
_REFINING_SPREADS, _EXPLORING_SPREAD = (0.1, 0.25, 0.03, 0.5), 0.45
_BLOCK_ASIDE, _BLOCK_SPEED, _BLOCK_SPEED_SPREAD = 0.6, 0.85, 0.4  # of an exploring block's centre
_EACH = 0.7  # of a spread, for a sample's level and for its knots
_TOP_MEAN, _TOP_SPREAD = 2.3, 0.37  # of the highest of 64 draws: a cheap normal draw for a block
_CLEARING = 1.5  # times the offset that just clears the widest disc
_TURN_EXTENT, _SPOT_TURN_EXTENT = 1.5, 2.3  # rad: for a car, and for what turns on the spot
_TURNING_BLOCKS = 4  # along a route with no lane, one pair of blocks in this many turns away


@inlined
def first_knot(channel: int) -> int:
    return CHANNELS + channel * KNOTS


@inlined
def knot_of(step: int, steps: int) -> tuple[int, float]:
    """The knot before `step`, and how far the step is towards the next. Early knots lie closer."""
    share = step / steps
    place = (KNOTS - 1) * share * (3 - share) / 2
    return int(place), place - int(place)


@inlined
def aim(work: Work, block: int, channel: int, step: int) -> Lanes:
    """What each sample of a block aims at in this step."""
    knot, share = knot_of(step, work.nominal.shape[1])
    row = first_knot(channel) + knot
    before, after = load(work.samples, (block, row)), load(work.samples, (block, row + 1))
    kept = load(work.samples, (block, channel)) * work.nominal[channel, step]
    return kept + before + (after - before) * share


@inlined
def extents_of(problem: Problem) -> tuple[float, float, float]:
    """How far it is useful to go in each channel; 0 for one that this leg has no use for."""
    leg, clearing = problem.leg, _CLEARING * useful_width(problem)
    offset = 0.0 if leg.is_homing else min(max(clearing, 2 * problem.scales.size), leg.max_offset)
    turn = _SPOT_TURN_EXTENT if problem.vehicle.turns_on_the_spot else _TURN_EXTENT
    return offset, problem.timing.target_speed, turn * (leg.max_offset >= NEVER)


@kernel
def _set_steady(samples: Singles, lane: int, levels: tuple[float, float, float]) -> None:
    for channel in range(CHANNELS):
        samples[0, channel, lane] = 0
        for knot in range(KNOTS):
            samples[0, first_knot(channel) + knot, lane] = levels[channel]


@kernel
def seed_candidates(problem: Problem, samples: Singles) -> None:
    """Fill block 0 with the plans that are always tried, whatever the noise."""
    (offset, target, turn), limits, leg = extents_of(problem), problem.limits, problem.leg
    turn, place = turn * leg.is_homing, problem.place
    _set_steady(samples, int64(PREVIOUS), (0.0, 0.0, 0.0))
    samples[0, OFFSET, PREVIOUS] = samples[0, PACE, PREVIOUS] = samples[0, TURN, PREVIOUS] = 1
    _set_steady(samples, int64(FOLLOWER), (problem.zones.extent[LINE], target, 0.0))
    _set_steady(samples, int64(BRAKING), (place.offset, 0.0, place.heading_error * leg.is_homing))
    lane = BRAKING + 1
    for aside in _ASIDE:
        for speed in (target, 0.5 * target, 0.0, -limits.reverse_speed or limits.speed):
            _set_steady(samples, lane, (aside * offset, speed, aside * turn))
            lane += 1
    near_goal = leg.overrun_from < NEVER and place.remaining < _NEAR_GOAL * target
    is_held = problem.scales.is_passive and abs(problem.start.speed) < _HELD * target
    pivots = is_held and problem.vehicle.turns_on_the_spot and extents_of(problem)[TURN] > 0
    for rest in range(WIDTH - lane):
        if pivots and rest < len(_PIVOTS) and problem.zones.extent[COUNT]:
            _set_steady(samples, lane + rest, (place.offset, 0.0, 0.0))
            for knot in range(KNOTS):
                samples[0, first_knot(PACE) + knot, lane + rest] = target * _PIVOT_PACES[knot]
                angle = place.heading_error + _PIVOTS[rest]
                samples[0, first_knot(TURN) + knot, lane + rest] = angle * _PIVOT_TURNS[knot]
        elif near_goal:  # on past the goal: left, straight or right, at three speeds
            speed = leg.overrun_from + target * (rest // 3 + 1) / 3
            _set_steady(samples, lane + rest, (0.0, speed, (rest % 3 - 1) * turn))
        else:  # the previous plan's way, at steady speeds
            _set_steady(samples, lane + rest, (0.0, limits.speed * rest / (WIDTH - 1 - lane), 0.0))
            samples[0, OFFSET, lane + rest] = samples[0, TURN, lane + rest] = 1


@kernel
def draw_block(samples: Singles, extents: tuple[float, float, float], block: int, key: int) -> None:
    """Odd blocks refine the previous plan, each at its own scale. Even ones try something new.

    A block's samples stay together, so that most obstacles can be culled for all of them at once.
    """
    draw, refining = block * (SAMPLE_ROWS + CHANNELS), block % 2 == 1
    spread = (
        _REFINING_SPREADS[block // 2 % len(_REFINING_SPREADS)] if refining else _EXPLORING_SPREAD
    )
    turns = extents[TURN] > 0 and (not extents[OFFSET] or block // 2 % _TURNING_BLOCKS == 1)
    for channel in range(CHANNELS):
        store(samples, (block, channel), 1.0 if refining else 0.0)
        extent, rows = extents[channel], range(first_knot(channel), first_knot(channel) + KNOTS)
        if channel == (OFFSET if turns else TURN):
            for row in rows:
                store(samples, (block, row), 0.0)
            continue
        level = noise(key, draw + channel) * (_EACH * spread * extent)
        if not refining:
            centre = (highest(noise(key, draw + SAMPLE_ROWS + channel)) - _TOP_MEAN) / _TOP_SPREAD
            speed = _BLOCK_SPEED + _BLOCK_SPEED_SPREAD * centre
            level += extent * (speed if channel == PACE else _BLOCK_ASIDE * centre)
        for row in rows:
            store(samples, (block, row), level + noise(key, draw + row) * (_EACH * spread * extent))


@kernel
def adopt(problem: Problem, work: Work, lane: int) -> None:
    """Make a finalist the warm start of the next cycle."""
    leg, limits, samples, extents = problem.leg, problem.limits, work.samples, extents_of(problem)
    widest = min(2 * extents[OFFSET] + abs(problem.place.offset), leg.max_offset)
    highs = widest, limits.speed, math.pi * (extents[TURN] > 0)
    for channel in range(CHANNELS):
        low = -limits.reverse_speed if channel == PACE else -highs[channel]
        for step in range(problem.steps):
            knot, share = knot_of(step, problem.steps)
            row = first_knot(channel) + knot
            value = samples[-1, channel, lane] * work.nominal[channel, step]
            value += (
                samples[-1, row, lane]
                + (samples[-1, row + 1, lane] - samples[-1, row, lane]) * share
            )
            overruns = channel == PACE and value > leg.overrun_from
            high = highs[channel] + leg.overrun_from * overruns
            work.nominal[channel, step] = min(max(value, low), high)


@kernel
def shift(nominal: Singles, steps_elapsed: float) -> None:
    """Move the warm start on by the time that has passed, which need not be whole steps."""
    last = nominal.shape[1] - 1
    whole = int(min(steps_elapsed, last))
    share = min(steps_elapsed - whole, 1.0)
    for row in range(len(nominal)):
        for step in range(last + 1):
            before, after = min(step + whole, last), min(step + whole + 1, last)
            nominal[row, step] = nominal[row, before] * (1 - share) + nominal[row, after] * share
